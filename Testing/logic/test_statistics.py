"""Statistics against values known in closed form."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from ictmseg import Patch
from ictmseg._steps import exhaust
from ICTMSegmentationLib import _shape
from ICTMSegmentationLib._axes import findAxes
from ICTMSegmentationLib._scan import Scan
from ICTMSegmentationLib._shape import largestDiameter
from ICTMSegmentationLib._statistics import axesInWorld, measure, measureArray, measureSteps
from Testing.scenes import addVolume, affine, ball

pytestmark = pytest.mark.usefixtures("scene")


def statistics(mask, matrix=None, image=None):
    volume = addVolume(np.zeros(mask.shape, np.int16) if image is None else image, matrix)
    return measure(Scan(volume), Patch(mask, (0, 0, 0)).trimmed(), "Thing")


def test_a_box_on_a_ramp():
    mask = np.zeros((30, 50, 70), bool)
    mask[2:22, 5:45, 4:64] = True
    ramp = np.indices(mask.shape)[2].astype(np.int16) * 10

    found = statistics(mask, affine((0.5, 0.75, 1.5), origin=(-10, 20, 100)), ramp)

    assert found.pop("Segment") == "Thing"
    assert found.pop("Surface mm2") == pytest.approx(6 * 30**2, rel=0.04)
    assert found.pop("Long axis mm") == pytest.approx(30 * math.sqrt(2), abs=0.75)
    assert found.pop("Short axis mm") == pytest.approx(30 * math.sqrt(2), abs=1.5)
    assert found == pytest.approx(
        {
            "Voxel count": 48000,
            "Volume mm3": 27000,
            "Volume cm3": 27,
            "Feret diameter mm": math.hypot(29.5, 29.25, 28.5),
            "Centroid_r": -10 + 33.5 * 0.5,
            "Centroid_a": 20 + 24.5 * 0.75,
            "Centroid_s": 100 + 11.5 * 1.5,
            "Minimum": 40,
            "Maximum": 630,
            "Mean": 335,
            "Standard deviation": 10 * math.sqrt((60**2 - 1) / 12 * 48000 / 47999),
            "Median": 335,
        }
    )


@pytest.mark.parametrize("spacing", [(1, 1, 1), (0.7, 0.7, 1.25), (0.7, 0.7, 3)])
@pytest.mark.parametrize("shear", [0, 0.4])
def test_a_ball_on_any_grid(spacing, shear):
    matrix = affine(spacing, degrees=(10, 20, 30))
    matrix[:3, 2] += shear * spacing[2] * matrix[:3, 1] / spacing[1]
    offsets = np.indices((50, 90, 70))[::-1].T - (35.2, 44.7, 25.4)
    mask = np.linalg.norm(offsets @ matrix[:3, :3].T, axis=-1).T <= 20

    found = statistics(mask, matrix)

    assert found["Volume mm3"] == pytest.approx(4 / 3 * math.pi * 20**3, rel=0.01)
    assert found["Surface mm2"] == pytest.approx(4 * math.pi * 20**2, rel=0.03)
    assert found["Feret diameter mm"] == pytest.approx(40, rel=0.01)


def test_a_single_slice_is_a_slab_one_voxel_thick():
    found = statistics(ball(40, (0, 45, 45), (1, 91, 91)), affine((0.5, 0.5, 1)))
    assert found["Volume mm3"] == pytest.approx(math.pi * 20**2, rel=0.01)
    assert found["Surface mm2"] == pytest.approx(2 * math.pi * 20**2 + 2 * math.pi * 20, rel=0.01)
    assert found["Feret diameter mm"] == pytest.approx(40)


def test_one_voxel():
    found = statistics(np.ones((1, 1, 1), bool), affine((1, 2, 3)), np.full((1, 1, 1), 7, np.uint8))
    names = ("Volume mm3", "Surface mm2", "Feret diameter mm", "Median", "Standard deviation")
    assert [found[name] for name in names] == pytest.approx([6, 22, 0, 7, 0])


@settings(deadline=None, derandomize=True)
@given(arrays(bool, array_shapes(min_dims=3, max_dims=3), elements=st.booleans()).filter(np.any))
def test_the_diameter_is_the_greatest_of_all_distances(mask):
    axes = affine((0.4, 1, 3), degrees=(10, 20, 30))[:3, :3]
    expected = pdist(np.argwhere(mask) @ axes.T).max(initial=0)
    assert exhaust(largestDiameter(mask, axes)) == pytest.approx(expected)


def test_intensities_leave_out_what_is_not_finite():
    image = np.array([[[1, 2, np.nan], [6, np.inf, -np.inf]]])
    found = statistics(np.ones(image.shape, bool), image=image)
    assert [found[name] for name in ("Voxel count", "Minimum", "Maximum", "Mean")] == [6, 1, 6, 3]
    assert math.isnan(statistics(np.isnan(image), image=image)["Mean"])


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize("levels", [2, 200])
def test_small_steps_give_the_same_values(monkeypatch, dtype, levels):
    mask = ball(25, (26, 26, 26), (53, 53, 53))
    image = (np.random.default_rng(0).random(mask.shape) * levels).astype(dtype)
    scan, patch = Scan(addVolume(image, affine((1, 1, 3)))), Patch(mask, (0, 0, 0)).trimmed()
    whole = measure(scan, patch, "Thing")
    monkeypatch.setattr(_shape, "_VOXELS_AT_ONCE", 5000)
    monkeypatch.setattr(_shape, "_FACES_TO_SAMPLE", 3000)

    found = exhaust(measureSteps(scan, patch, "Thing")).statistics

    assert found.pop("Surface mm2") == pytest.approx(whole.pop("Surface mm2"), rel=0.005)
    assert found == pytest.approx(whole)
    values = image[mask].astype(float)
    assert found["Median"] == np.median(values)
    assert found["Standard deviation"] == pytest.approx(values.std(ddof=1))


ANGLES = st.tuples(*[st.floats(-180, 180)] * 3)
QUARTER_TURNS = st.tuples(*[st.sampled_from([0, 90, 180])] * 3)


@settings(deadline=None, derandomize=True, max_examples=60)
@given(
    radii=st.tuples(*[st.floats(6, 16)] * 3),
    turn=ANGLES,
    spacing=st.tuples(st.floats(0.6, 1.2), st.floats(0.6, 1.2), st.floats(0.6, 3)),
    orientation=QUARTER_TURNS | ANGLES,
    offset=st.tuples(*[st.floats(0, 1)] * 3),
    mirror=st.sampled_from([1, -1]),
)
def test_the_axes_of_any_ellipsoid_are_within_a_voxel(
    radii, turn, spacing, orientation, offset, mirror
):
    rotation = Rotation.from_euler("xyz", turn, degrees=True).as_matrix()
    form = rotation @ np.diag(np.power(radii, -2.0)) @ rotation.T
    matrix = affine(spacing, degrees=orientation, origin=(30, -20, 500)) @ np.diag(
        [mirror, 1, 1, 1]
    )
    half = np.ceil(max(radii) / np.array(spacing)).astype(int) + 1
    places = (np.indices(2 * half[::-1])[::-1].T - half - offset) @ matrix[:3, :3].T
    mask = ((places @ form * places).sum(axis=-1) <= 1).T
    centre = (matrix @ [*(half + offset), 1])[:3]

    axes = exhaust(findAxes(Patch(mask, (0, 0, 0)).trimmed(), matrix))

    voxel = max(spacing[:2] if abs(matrix[2, 2]) == spacing[2] else spacing)
    expected = 2 / np.sqrt(np.linalg.eigvalsh(form[:2, :2]))
    assert [axes.longMm, axes.shortMm] == pytest.approx(expected, abs=voxel)
    ends = np.concatenate([axes.long, axes.short]) - centre
    assert np.ptp(ends[:, 2]) < 0.1
    assert (ends[1] - ends[0]) @ (ends[3] - ends[2]) == pytest.approx(0, abs=1e-6)
    onSurface = ends / np.sqrt((ends @ form * ends).sum(axis=1, keepdims=True))
    assert np.linalg.norm(ends - onSurface, axis=1).max() < max(spacing)


def test_the_axes_lie_in_one_lesion_and_ignore_its_height():
    mask = np.zeros((60, 30, 70), bool)
    mask[5:55] = ball(10, (0, 15, 15), (1, 30, 70)) | ball(4, (0, 15, 60), (1, 30, 70))
    scan = Scan(addVolume(np.zeros(mask.shape, np.int16), affine(origin=(100, 0, 0))))
    axes = axesInWorld(scan, Patch(mask, (0, 0, 0)).trimmed())
    assert [axes.longMm, axes.shortMm] == pytest.approx([20, 20], abs=1)
    assert axes.long.mean(axis=0)[:2] == pytest.approx([115, 15], abs=1)


def test_a_single_sagittal_slice_is_measured_in_its_own_plane():
    mask = ball(20, (0, 25, 25), (1, 51, 51), (1, 1, 2))
    matrix = affine(degrees=(0, 90, 0))
    found = measureArray(np.zeros(mask.shape), matrix, Patch(mask, (0, 0, 0)).trimmed(), "")
    assert [found["Long axis mm"], found["Short axis mm"]] == pytest.approx([40, 20], abs=1)
