"""Lasso, box, diameter and finished slices."""

import numpy as np
import pytest
from scipy import ndimage

import ictmseg
from Testing.core.phantoms import CT, DAB, LESION, MM, SHAPE, axes, ball, dab, noisy
from Testing.overlap import dice

Z, Y, X = (np.broadcast_to(line, SHAPE) for line in axes(SHAPE))
ROUGH = ndimage.binary_dilation(LESION, iterations=2)
WIDE = (51, 61, 111)


def _drawings(radius, centre=(0, 0, 0), shape=SHAPE):
    z, y, x = (
        np.broadcast_to(line - c, shape) for line, c in zip(axes(shape), centre, strict=True)
    )
    middle = np.array(shape) // 2 + centre
    return {
        "lasso": dab(shape, radius + 1.5, centre),
        "box": (z == 0) & (abs(y) < radius + 2) & (abs(x) < radius + 2),
        "diameter": middle + np.outer([-1, 1], [0, 0, radius - 0.5]),
    }


@pytest.mark.parametrize(
    "drawing",
    [
        {"lasso": ROUGH & (Z == 0)},
        {"lasso": ROUGH & (Z == 5)},
        {"lasso": ROUGH & (X == 2)},
        {"lasso": ROUGH & (abs(Z + 0.6 * Y) <= 0.5)},
        {"box": (Z == 0) & (abs(Y) < 15) & (abs(X - 2) < 17)},
        {"box": (abs(Z) < 14) & (abs(Y) < 15) & (abs(X - 2) < 17)},
        {"box": (Z == 0) & (abs(Y) < 20) & (abs(X - 2) < 23)},
        {"diameter": ((24, 22.5, 21.4), (24, 36.5, 47.8))},
    ],
    ids=["lasso", "off centre", "sagittal", "oblique", "rectangle", "3D box", "loose", "diameter"],
)
@pytest.mark.parametrize("method", ["auto", "ictm"])
def test_a_drawing_gives_the_whole_lesion(drawing, method):
    assert dice(ictmseg.segment(CT, None, MM, method=method, **drawing).mask, LESION) > 0.93


@pytest.mark.parametrize("kind", ["lasso", "box", "diameter"])
def test_its_size_tells_the_core_from_the_whole(kind):
    core, whole = ball(SHAPE, 8), ball(SHAPE, 19)
    image = noisy(80 * whole + 80 * core)
    for truth, radius in ((core, 8), (whole, 19)):
        result = ictmseg.segment(image, None, MM, **{kind: _drawings(radius)[kind]})
        assert dice(result.mask, truth) > 0.9


def test_a_lasso_works_in_2d():
    assert dice(ictmseg.segment(CT[24], None, lasso=ROUGH[24]).mask, LESION[24]) > 0.93


@pytest.mark.parametrize("kind", ["lasso", "box", "diameter"])
def test_on_an_outline_it_adds_or_removes_its_object(kind):
    main, lobe = ball(WIDE, 19), ball(WIDE, 12, (0, 0, 29))
    image, drawing = (
        noisy(100 * main + 170 * (lobe & ~main)),
        {kind: _drawings(12, (0, 0, 29), WIDE)[kind]},
    )
    added = ictmseg.segment(image, None, MM, previous=main, **drawing).mask
    assert added[main].all() and added[lobe].mean() > 0.85 and dice(added, main | lobe) > 0.95
    left = ictmseg.segment(image, None, MM, previous=main | lobe, remove=True, **drawing).mask
    assert left[lobe].mean() < 0.15 and dice(left, main) > 0.95


def test_a_lasso_overrules_the_strokes_that_it_encloses():
    lasso = dab(SHAPE, 4, (0, 0, -9))
    seed = DAB | dab(SHAPE, 1, (0, 0, -9))
    left = ictmseg.segment(CT, seed, MM, previous=LESION, lasso=lasso, remove=True).mask
    assert not left[lasso].any() and left[DAB & ~lasso].all()


FORK = (np.hypot(Y, abs(X) - np.maximum(Z, 0) * 0.7) < 7) & (abs(Z) < 20)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("given", [True, False], ids=["axis given", "axis found"])
def test_finished_slices_are_kept_and_the_rest_follows_the_image(axis, given):
    # The user's outline is not the image's, and must stay all the same.
    drawn = np.isin((Z, Y, X)[axis], (-7, 0, 7))
    slices = drawn & np.roll(LESION, 1, (axis + 1) % 3)
    result = ictmseg.segment(CT, None, MM, slices=slices, slice_axis=axis if given else None)
    assert np.array_equal(result.mask & drawn, slices)
    assert dice(result.mask, LESION) > 0.93


def test_branches_split_and_end_between_and_beyond_the_slices():
    result = ictmseg.segment(noisy(100 * FORK), None, MM, slices=FORK & np.isin(Z, (-14, 0, 15)))
    assert dice(result.mask, FORK) > 0.9


def test_close_slices_end_where_the_user_stopped_though_like_tissue_goes_on():
    column = np.hypot(Y, X) < 10
    mask = ictmseg.segment(
        noisy(100 * column), None, MM, slices=column & np.isin(Z, range(-9, 10, 3))
    )
    assert dice(mask.mask, column & (abs(Z) <= 11)) > 0.9


@pytest.mark.parametrize("levels", [(-2, 2), (0,), (0, 1), (3, 4, 5)])
def test_a_few_slices_amid_a_clear_object_give_all_of_it(levels):
    result = ictmseg.segment(CT, None, MM, slices=LESION & np.isin(Z, levels), slice_axis=0)
    assert dice(result.mask, LESION) > 0.9


def test_slices_hold_where_the_image_shows_nothing():
    result = ictmseg.segment(noisy(np.zeros(SHAPE)), None, MM, slices=LESION & (Z % 3 == 0))
    assert dice(result.mask, LESION) > 0.92


@pytest.mark.parametrize("step", [3, 6])
def test_finished_slices_given_as_a_seed_do_not_flood(step):
    image = noisy(60 * ball(SHAPE, 23) + 40 * LESION)
    assert dice(ictmseg.segment(image, LESION & (Z % step == 0), MM).mask, LESION) > 0.9


def test_a_notch_in_a_redrawn_slice_takes_only_what_lies_near_it():
    notch = dab(SHAPE, 4, (0, 0, 9))
    slices = LESION & (Z == 0) & ~notch
    result = ictmseg.segment(CT, None, MM, slices=slices, previous=LESION).mask
    assert not result[notch].any()
    assert ndimage.distance_transform_edt(~notch)[result != LESION].max() < 9


def test_a_redrawn_slice_takes_its_neighbours_along_and_stays_for_good():
    previous, slices = LESION & (X < 5), LESION & (Z == 0)
    redrawn = ictmseg.segment(CT, None, MM, slices=slices, previous=previous).mask
    assert np.array_equal(redrawn[24], LESION[24]) and dice(redrawn, LESION) > 0.95
    keywords = {"slices": slices, "previous": redrawn, "margin": 2}
    later = ictmseg.segment(
        CT, dab(SHAPE, 3, (1, 0, -15)), MM, outside=dab(SHAPE, 3, (1, 6, 12)), **keywords
    )
    assert np.array_equal(later.mask[24], LESION[24]) and not np.array_equal(
        later.mask[25], redrawn[25]
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"lasso": np.zeros(SHAPE)}, "lasso encloses nothing"),
        ({"lasso": (Z == 0) & (Y == 0)}, "lasso encloses nothing"),
        ({"box": ball(SHAPE, 0.5)}, "box encloses nothing"),
        ({"box": ROUGH[1:]}, "box has shape"),
        ({"diameter": ((3, 3, 3), (3, 3, 4))}, "too short"),
        ({"diameter": ((-9, 3, 3), (-9, 3, 40))}, "off the image"),
        ({"diameter": ((3, 3), (3, 40))}, "not two points"),
        ({"diameter": ((3, 3, np.nan), (3, 3, 40))}, "not two points"),
        ({"lasso": ROUGH, "box": ROUGH}, "Only one of"),
        ({"lasso": ROUGH, "remove": True}, "nothing to remove"),
        ({"lasso": ROUGH, "mask": X < -25}, "outside the allowed region"),
        ({"slices": np.zeros(SHAPE)}, "slices are empty"),
        ({"slices": DAB, "slice_axis": 3}, "slice_axis cannot be 3"),
        ({"slices": DAB, "lasso": ROUGH}, "cannot both start"),
    ],
)
def test_a_degenerate_drawing_is_refused(keywords, message):
    with pytest.raises(ictmseg.InputError, match=message):
        ictmseg.segment(CT, None, MM, **keywords)
