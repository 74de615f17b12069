"""The U-Net's arithmetic."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from ictmseg._auto.network import unet
from ictmseg._auto.tuned import numbers


def _inputs(ndim):
    rng, weights = np.random.default_rng(0), numbers(f"unet{ndim}d")
    shape = (len(weights["down0"]) // 2**ndim, *[16] * ndim)
    facts = rng.random(len(weights["down0.facts"]) - 1, np.float32)
    return weights, rng.standard_normal(shape, np.float32), facts


@pytest.mark.parametrize("shape", [(5, 4), (3, 3, 3), (1, 4, 2)])
def test_a_layer_is_a_rectified_correlation(shape):
    rng, ndim = np.random.default_rng(0), len(shape)
    x = rng.standard_normal((*shape, 2), np.float32)
    kernel = rng.standard_normal((*[3] * ndim, 2, 4), np.float32)
    found = unet._convolved(x, kernel.reshape(-1, 6, 4))
    for new in range(4):
        parts = (
            ndimage.correlate(x[..., old].clip(0), kernel[..., old, new], mode="constant")
            for old in range(2)
        )
        assert found[..., new] == pytest.approx(sum(parts), abs=1e-5)


@pytest.mark.parametrize("ndim", [2, 3])
def test_turning_the_view_turns_the_answer(ndim):
    weights, channels, facts = _inputs(ndim)
    answer = unet.odds(weights, channels, facts)
    assert answer.std() > 0.1
    for order, flip in itertools.product(itertools.permutations(range(ndim)), range(ndim)):
        turned = np.array([np.flip(channel, flip).transpose(order) for channel in channels])
        expected = np.flip(answer, flip).transpose(order)
        assert np.array_equal(unet.odds(weights, turned, facts), expected)


@pytest.mark.parametrize("ndim", [2, 3])
def test_numpy_gives_what_was_trained(ndim):
    torch = pytest.importorskip("torch")
    from Testing.fitting.unet import forward

    weights, channels, facts = _inputs(ndim)
    cells = unet.blocks(np.moveaxis(channels, 0, -1))
    tensors = {name: torch.tensor(array) for name, array in weights.items()}
    trained = forward(tensors, torch.tensor(cells)[None], torch.tensor(facts)[None])[0].numpy()
    expected = unet.unblocked(trained)[..., 0]
    assert unet._forward(weights, cells, facts) == pytest.approx(expected, rel=1e-3, abs=1e-2)
