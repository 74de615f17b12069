"""Statistics against values known in closed form."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.spatial.distance import pdist

from ictmseg import Patch
from ICTMSegmentationLib._scan import Scan
from ICTMSegmentationLib._shape import largestDiameter
from ICTMSegmentationLib._statistics import measure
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


@settings(deadline=None)
@given(arrays(bool, array_shapes(min_dims=3, max_dims=3), elements=st.booleans()).filter(np.any))
def test_the_diameter_is_the_greatest_of_all_distances(mask):
    axes = affine((0.4, 1, 3), degrees=(10, 20, 30))[:3, :3]
    expected = pdist(np.argwhere(mask) @ axes.T).max(initial=0)
    assert largestDiameter(mask, axes) == pytest.approx(expected)


def test_intensities_leave_out_what_is_not_finite():
    image = np.array([[[1, 2, np.nan], [6, np.inf, -np.inf]]])
    found = statistics(np.ones(image.shape, bool), image=image)
    assert [found[name] for name in ("Voxel count", "Minimum", "Maximum", "Mean")] == [6, 1, 6, 3]
    assert math.isnan(statistics(np.isnan(image), image=image)["Mean"])
