"""Corrections: the rules of `previous`, and how far a stroke reaches."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ictmseg
from Testing.core.phantoms import CT, DAB, LESION, MM, SHAPE, axes, ball, dab, noisy
from Testing.overlap import dice

WIDE = (51, 61, 111)
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@st.composite
def paintings(draw):
    """Any image, any previous mask, and a few specks of each kind of stroke."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    shape = rng.choice([1, 2, 9, 24, 33], 3) if draw(st.booleans()) else rng.choice([5, 40, 90], 2)
    shape[-2:] = np.maximum(shape[-2:], 5)

    def field(width):
        values = ndimage.gaussian_filter(rng.normal(size=shape), width)
        return (values - values.mean()) / values.std()

    def specks():
        points = np.zeros(shape, bool)
        points.flat[rng.integers(points.size, size=rng.integers(0, 4))] = True
        return ndimage.maximum_filter(points, rng.integers(1, 4, len(shape)))

    anatomy = field(3)
    previous = anatomy + field(4) > 0.5
    previous.flat[0] = True
    keywords = {"outside": specks(), "previous": previous, "fill_holes": draw(st.booleans())}
    keywords |= draw(st.sampled_from([{}, {}, {"method": "ictm"}, {"method": "drlse"}]))
    image = 3 * (anatomy > 0.3) + field(0)
    return image, specks(), rng.choice([0.5, 1, 1, 4], len(shape)), keywords


def _joined_to(change, stroke):
    return np.array_equal(ndimage.binary_propagation(change & stroke, mask=change), change)


@seeded
@given(paintings())
def test_each_stroke_changes_one_way_and_only_what_is_joined_to_it(painting):
    image, seed, spacing, keywords = painting
    previous, outside = keywords["previous"], keywords["outside"]
    mask = ictmseg.segment(image, seed, spacing, **keywords).mask
    assert mask[seed & ~outside].all() and not mask[outside].any()
    assert _joined_to(mask & ~previous, seed) and _joined_to(previous & ~mask, outside)
    again = ictmseg.segment(image, seed, spacing, **{**keywords, "previous": mask})
    assert np.array_equal(again.mask, mask)


@seeded
@given(paintings())
def test_strokes_that_agree_change_nothing(painting):
    image, seed, spacing, keywords = painting
    previous = keywords["previous"]
    keywords["outside"] &= ~previous
    result = ictmseg.segment(image, seed & previous, spacing, **keywords)
    assert np.array_equal(result.mask, previous)


@pytest.mark.parametrize("sign", [1, -1], ids=["bright", "dark"])
@pytest.mark.parametrize("at", [(0, 0, 34), (4, -7, 24), (-6, 5, 42)])
@pytest.mark.parametrize("method", ["auto", "ictm"])
def test_one_dab_anywhere_adds_a_whole_lobe_or_takes_off_a_whole_leak(method, at, sign):
    main, lobe = ball(WIDE, 19), ball(WIDE, 17, (0, 0, 31))
    image, stroke = noisy(sign * 100 * (main | lobe)), dab(WIDE, 2, at)
    added = ictmseg.segment(image, stroke, MM, previous=main, method=method)
    assert dice(added.mask, main | lobe) > 0.96
    removed = ictmseg.segment(
        image, dab(WIDE), MM, outside=stroke, previous=main | lobe, method=method
    )
    # From beyond the far side of its middle, some of the leak stays at the neck.
    assert dice(removed.mask, main) > (0.88 if at[2] > 40 else 0.95)


@pytest.mark.parametrize("offset", [-2, 3], ids=["inside", "outside"])
def test_a_dab_beside_the_outline_only_nudges_it(offset):
    truth, stroke = ball(SHAPE, 18), dab(SHAPE, 2, (0, 0, 18 + offset))
    seed, outside = (stroke, None) if offset > 0 else (None, stroke)
    result = ictmseg.segment(noisy(100 * truth), seed, MM, outside=outside, previous=truth)
    assert 0 < np.count_nonzero(result.mask != truth) < 0.03 * truth.sum()


@pytest.mark.parametrize("sign", [1, -1], ids=["bump", "dent"])
def test_a_click_smooths_a_bump_away_and_keeps_the_users_margin_beside_it(sign):
    wanted, bump = ball(SHAPE, 21), ball(SHAPE, 5, (0, 0, 21))
    previous, click = (
        wanted | bump if sign > 0 else wanted & ~bump,
        dab(SHAPE, 1, (0, 0, 21 + 3 * sign)),
    )
    seed, outside = (None, click) if sign > 0 else (click, None)
    image = noisy(100 * ball(SHAPE, 21 - 3 * sign))
    mask = ictmseg.segment(image, seed, MM, outside=outside, previous=previous).mask
    assert np.count_nonzero(mask != wanted) < 0.6 * np.count_nonzero(previous != wanted)


@pytest.mark.parametrize("seeded", [True, False], ids=["seeded", "from another tool"])
@pytest.mark.parametrize(("radius", "depth"), [(11, 3), (11, 4), (20, 4), (20, 6)])
def test_an_outside_dab_in_an_even_object_leaves_most_of_it(radius, depth, seeded):
    whole, stroke = ball(SHAPE, radius), dab(SHAPE, 2, (0, 0, radius - depth))
    seed = dab(SHAPE, 2) if seeded else None
    result = ictmseg.segment(noisy(100 * whole), seed, MM, outside=stroke, previous=whole)
    assert 0.6 * whole.sum() < result.mask.sum() < whole.sum()


def test_two_dabs_repair_the_segment_of_another_tool():
    truth, neighbour = ball(WIDE, 20), ball(WIDE, 13, (0, 0, 30))
    image = noisy(np.where(truth, 100, 50 * neighbour))
    previous = (truth | neighbour) & (axes(WIDE)[2] > -8)
    result = ictmseg.segment(
        image, dab(WIDE, 2, (0, 3, -14)), MM, outside=dab(WIDE, 2, (0, -3, 33)), previous=previous
    )
    assert dice(previous, truth) < 0.8 < 0.96 < dice(result.mask, truth)
    assert result.converged and result.sizes == (0,)
    assert np.array_equal(result.resize(2).mask, result.mask)


def test_a_correction_stays_within_the_mask():
    x = np.broadcast_to(axes(SHAPE)[2], SHAPE)
    result = ictmseg.segment(
        CT, dab(SHAPE, 2, (0, 0, 3)), MM, previous=LESION & (x < -2), mask=x < 8
    )
    assert not result.mask[x >= 8].any()
    assert dice(result.mask, LESION & (x < 8)) > 0.95


def test_an_empty_previous_mask_is_none_at_all():
    nothing = np.zeros(SHAPE, bool)
    assert np.array_equal(
        ictmseg.segment(CT, DAB, MM, previous=nothing).mask, ictmseg.segment(CT, DAB, MM).mask
    )
    for seed in (nothing, None):
        with pytest.raises(ictmseg.InputError, match="seed is empty"):
            ictmseg.segment(CT, seed, MM, previous=nothing)


def test_strokes_over_all_of_it_leave_nothing():
    result = ictmseg.segment(CT, None, MM, outside=LESION, previous=LESION)
    assert (result.stop_reason, result.mask.any()) == ("vanished", False)


def test_a_previous_mask_of_another_shape_is_refused():
    with pytest.raises(ictmseg.InputError, match="previous mask has shape"):
        ictmseg.segment(CT, DAB, MM, previous=LESION[1:])


@seeded
@given(paintings(), st.sampled_from([0.4, 2, 5, 11]))
def test_nothing_changes_beyond_the_reach(painting, reach):
    image, seed, spacing, keywords = painting
    previous, outside = keywords["previous"], keywords["outside"]
    mask = ictmseg.segment(image, seed, spacing, reach=reach, **keywords).mask
    assert mask[seed & ~outside].all() and not mask[outside].any()
    for change, strokes in ((mask & ~previous, seed & ~outside), (previous & ~mask, outside)):
        if change.any():
            assert ndimage.distance_transform_edt(~strokes, spacing)[change].max() <= reach + 1e-3


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize("method", ["auto", "ictm"])
def test_a_correction_can_keep_to_its_slice(axis, method):
    previous, plane = LESION & (axes(SHAPE)[1] < 2), axes(SHAPE)[axis] == 0
    stroke = dab(SHAPE, 2, (0, 7, 0), axis=axis)
    mask = ictmseg.segment(
        CT, stroke, MM, previous=previous, keep_to_slice=True, method=method
    ).mask
    assert np.array_equal(mask & ~plane, previous & ~plane)
    assert dice(mask & plane, LESION & plane) > 0.93


@pytest.mark.parametrize("margin", [3, -3])
def test_a_margin_moves_the_outline_by_millimetres(margin):
    shape, spacing = (41, 91, 91), (1.5, 0.6, 0.6)
    truth = ball(shape, 18, spacing=spacing)
    result = ictmseg.segment(noisy(100 * truth), None, spacing, previous=truth, margin=margin)
    radius = (result.mask.sum() * np.prod(spacing) * 3 / (4 * np.pi)) ** (1 / 3)
    assert radius == pytest.approx(18 + margin, abs=0.4)


def test_every_size_gets_the_margin():
    plain, wide = (ictmseg.segment(CT, DAB, MM, margin=margin).resize(1) for margin in (0, 1))
    assert np.array_equal(wide.mask, ndimage.binary_dilation(plain.mask))


@pytest.mark.parametrize("seeded_end", [-1, 1, 0], ids=["long end", "short end", "no seed"])
def test_a_cut_keeps_the_seeded_part_or_else_the_largest(seeded_end):
    z, y, x = (np.broadcast_to(line, WIDE) for line in axes(WIDE))
    tube = (np.hypot(z, y) < 6) & (abs(x) < 50)
    seed = dab(WIDE, 2, (0, 0, 38 * seeded_end)) if seeded_end else None
    cut = (x == 12) & (np.hypot(z, y) < 9)
    mask = ictmseg.segment(noisy(100 * tube), seed, MM, outside=cut, previous=tube).mask
    kept = tube & (x > 12 if seeded_end > 0 else x < 12)
    assert ndimage.label(mask)[1] == 1 and not mask[~kept].any() and dice(mask, kept) > 0.85


def test_a_correction_that_changes_nothing_gives_an_array_of_its_own():
    previous = LESION.copy()
    result = ictmseg.segment(CT, DAB, MM, previous=previous)
    assert not np.shares_memory(result.patch.voxels, previous)
