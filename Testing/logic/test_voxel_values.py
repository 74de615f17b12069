"""Untidy voxel values give the clean case's result."""

import numpy as np
import pytest

from Testing.overlap import dice
from Testing.scenes import addSegmentation, addVolume, ball, picture

CLEAN = picture(ball(10), inside=100, outside=20)


def withCorners(value, dtype):
    voxels = CLEAN.astype(dtype)
    voxels[:, :3, :3] = voxels[:2, -3:, -3:] = value
    return voxels


CASES = {
    **{name: CLEAN.astype(name) for name in ("i1", "u1", "u2", "i4", "u4", "f4", "f8")},
    "CT padding": withCorners(-3024, "i2"),
    "metal": withCorners(30000, "i2"),
    "NaN": withCorners(np.nan, "f4"),
    "infinite": withCorners(np.inf, "f8"),
    "grey as RGB": np.stack([CLEAN] * 3, axis=-1).astype("u1"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_segment_and_its_intensities_are_the_clean_ones(logic, case):
    clean, untidy = (
        logic.run(volume, addSegmentation(volume, seed=ball(4)), "seed")
        for volume in (addVolume(CLEAN), addVolume(CASES[case]))
    )
    assert dice(untidy.result.mask, clean.result.mask) > 0.98
    assert untidy.statistics["Mean"] == pytest.approx(CLEAN[untidy.result.mask].mean())
