import math

import numpy as np
import pytest
from scipy import ndimage

import ictmseg
from Testing.core.phantoms import CT, DAB, LESION, MM, SHAPE, axes, ball, dab, noisy
from Testing.overlap import dice

WIDE = (51, 61, 111)


@pytest.mark.parametrize(
    ("spacing", "error"), [((1, 1, 1), 0.05), ((3, 0.7, 0.7), 0.05), ((8, 1, 1), 0.08)]
)
def test_one_physical_ball_has_its_true_volume_at_any_spacing(spacing, error):
    shape = tuple(int(72 / h) | 1 for h in spacing)
    fine = ball((shape[0] * 8, *shape[1:]), 22, spacing=(spacing[0] / 8, *spacing[1:]))
    partial_volume = fine.reshape(shape[0], 8, *shape[1:]).mean(axis=1)
    result = ictmseg.segment(noisy(100 * partial_volume), dab(shape, 4, spacing=spacing), spacing)
    assert result.mask.sum() * math.prod(spacing) == pytest.approx(
        4 / 3 * math.pi * 22**3, rel=error
    )
    assert result.converged
    assert result.warnings == ()
    assert np.all(np.diff(result.energy) <= 1e-3)


@pytest.mark.parametrize(
    "seed",
    [
        DAB,
        ball(SHAPE, 0.5),
        dab(SHAPE, 2, (0, 0, -8), axis=2),
        dab(SHAPE, 2, (0, -6, 0)) | dab(SHAPE, 2, (3, 6, 10)),
        np.roll(LESION, 1, 1),
    ],
    ids=["dab", "one voxel", "sagittal and off centre", "two dabs", "rough whole mask"],
)
@pytest.mark.parametrize("sign", [1, -1], ids=["bright", "dark"])
def test_any_way_of_painting_finds_the_lesion(seed, sign):
    assert dice(ictmseg.segment(sign * CT, seed, MM).mask, LESION) > 0.96


def test_a_dab_in_the_core_of_a_ring_takes_the_rim_too():
    truth = ball(SHAPE, 17)
    image = noisy(np.where(ball(SHAPE, 13), -30, 100 * truth))
    assert dice(ictmseg.segment(image, DAB, MM).mask, truth) > 0.97


@pytest.mark.parametrize("name", ["tube", "bent", "cut by the border"])
def test_a_plain_object_is_taken_whole_whatever_its_shape(name):
    z, y, x = axes(WIDE)
    truth = {
        "tube": (z**2 + y**2 < 25) & (abs(x) < 48),
        "bent": (abs(z) < 7)
        & (((abs(y) < 7) & (abs(x - 20) < 27)) | ((abs(x) < 7) & (abs(y - 12) < 13))),
        "cut by the border": ball(WIDE, 29, (10, 0, 20)),
    }[name]
    assert dice(ictmseg.segment(noisy(100 * truth), dab(WIDE), MM).mask, truth) > 0.97


def test_a_thin_slab_and_a_single_slice_work():
    for depth in (1, 2, 5):
        part = slice(24 - depth // 2, 24 - depth // 2 + depth)
        assert dice(ictmseg.segment(CT[part], DAB[part], MM).mask, LESION[part]) > 0.96


def test_one_small_outside_stroke_removes_a_whole_leak():
    truth, leak = ball(WIDE, 18), ball(WIDE, 18, (0, 0, 28))
    image = noisy(100 * (truth | leak))
    assert ictmseg.segment(image, dab(WIDE), MM).mask[leak & ~truth].mean() > 0.9
    mended = ictmseg.segment(image, dab(WIDE), MM, outside=dab(WIDE, 2, (0, 0, 33)))
    assert mended.mask[leak & ~truth].mean() < 0.1
    assert dice(mended.mask, truth) > 0.92


def test_another_seed_stroke_adds_what_was_missed():
    first, second = ball(WIDE, 16), ball(WIDE, 11, (0, 0, 36))
    image = noisy(100 * (first | second))
    assert not ictmseg.segment(image, dab(WIDE), MM).mask[second].any()
    result = ictmseg.segment(image, dab(WIDE) | dab(WIDE, 2, (0, 0, 36)), MM)
    assert dice(result.mask, first | second) > 0.97


def test_sizes_run_from_small_to_large():
    result = ictmseg.segment(CT, DAB, MM)
    asked = ictmseg.segment(CT, DAB, MM, size=-1)
    volumes = [result.resize(size).mask.sum() for size in result.sizes]
    assert result.size == 0
    assert 3 <= len(volumes) <= 9
    assert volumes == sorted(volumes)
    assert volumes[0] < result.mask.sum() < volumes[-1]
    assert np.array_equal(result.resize(-1).mask, asked.mask)
    assert result.resize(8).size == result.sizes[-1] == result.resize(8).parameters["size"]


def test_holes_are_filled_unless_the_user_says_otherwise():
    truth, hole = ball(SHAPE, 20), ball(SHAPE, 5, (0, 0, 9))
    image, seed = noisy(100 * (truth & ~hole)), dab(SHAPE, 3, (0, 0, -6))
    assert ictmseg.segment(image, seed, MM).mask[hole].all()
    assert ictmseg.segment(image, seed, MM, fill_holes=False).mask[hole].mean() < 0.2
    assert (
        ictmseg.segment(image, seed, MM, outside=dab(SHAPE, 1, (0, 0, 9))).mask[hole].mean() < 0.2
    )


def test_a_mask_is_honoured_exactly_and_its_limit_is_reported():
    mask = np.broadcast_to(axes(SHAPE)[2] < 4, SHAPE)
    result = ictmseg.segment(CT, DAB, MM, mask=mask)
    assert not result.mask[~mask].any()
    assert dice(result.mask, LESION & mask) > 0.96
    assert "ran into its limit" in result.warnings[0]


def test_an_outline_with_no_edge_is_doubted():
    assert "no edge" in " ".join(ictmseg.segment(noisy(np.zeros(SHAPE)), DAB, MM).warnings)


def test_a_result_that_barely_grew_is_doubted():
    assert "barely grew" in ictmseg.segment(CT, LESION, MM).warnings[0]


@pytest.mark.parametrize("distance", [None, 5])
def test_refine_moves_a_rough_outline_both_in_and_out(distance):
    rough = np.roll(LESION, (2, -2), (1, 2))
    result = ictmseg.segment(CT, rough, MM, refine=True, refine_distance=distance)
    assert dice(rough, LESION) < 0.86 < 0.97 < dice(result.mask, LESION)
    with pytest.raises(ValueError, match="one size only"):
        result.resize(1)


@pytest.mark.parametrize("radius", [15.5, 20.5])
def test_refine_stays_within_its_distance_in_millimetres(radius):
    spacing, shape = (2.0, 1.0, 1.0), (31, 61, 61)
    truth, rough = (ball(shape, r, spacing=spacing) for r in (18, radius))
    result = ictmseg.segment(noisy(100 * truth), rough, spacing, refine=True, refine_distance=2)
    distance = sum(ndimage.distance_transform_edt(side, spacing) for side in (rough, ~rough))
    assert 1 < distance[result.mask != rough].max() <= 2
    assert "refining distance" in result.warnings[0]
