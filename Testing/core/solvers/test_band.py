import numpy as np
import pytest
from scipy import ndimage

from ictmseg._grid.kernels import three_taps
from ictmseg._solvers.ictm_band import band_ictm
from ictmseg._steps import exhaust


@pytest.mark.parametrize("spacing", [(1, 1), (1, 1, 1), (5, 1, 1.5)])
def test_updating_neighbours_gives_the_voxels_of_convolving_anew(spacing):
    rng, spacing, shape = np.random.default_rng(0), np.array(spacing, float), (31,) * len(spacing)
    u, free = rng.random(shape) < 0.5, rng.random(shape) < 0.9
    root_g, region = np.float32([rng.uniform(0.1, 1, shape), rng.normal(0, 0.1, shape)])
    fields = (u, free, root_g, region)
    mask, energy, reason = exhaust(band_ictm(shape, spacing, 0.7, lambda s: [f[s] for f in fields]))
    for _ in energy:
        heat = np.where(u, -root_g, root_g).astype(float)
        for axis, a in enumerate(three_taps(0.7, spacing, 0.25)):
            heat = ndimage.correlate1d(heat, [a, 1 - 2 * a, a], axis, mode="constant")
        u = np.where(free, root_g * heat + region < 0, u)
    assert reason == "converged" and len(energy) > 3
    assert np.array_equal(mask, u)
    assert np.all(np.diff(energy) <= 0)
