import numpy as np
import pytest

from ictmseg._grid import topology


@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("density", [0, 0.3, 0.55, 1])
@pytest.mark.parametrize("shape", [(31, 40), (1, 12, 9), (14, 15, 1), (14, 15, 16)])
def test_labelling_runs_keeps_the_same_pieces_as_labelling_voxels(
    monkeypatch, shape, density, share
):
    rng = np.random.default_rng(0)
    mask, anchor = rng.random(shape) < density, rng.random(shape) < 0.02
    by_voxels = topology.attached(mask, anchor, share)
    monkeypatch.setattr(topology, "_LARGE", 0)
    assert np.array_equal(topology.attached(mask, anchor, share), by_voxels)
