"""The U-Net's arithmetic."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from ictmseg._network.convolution import Convolution
from ictmseg._network.unet import trained
from ictmseg._weights import FILE, weights_hash
from Testing.core.phantoms import random_inputs


@pytest.mark.parametrize("width", [4, 64])
@pytest.mark.parametrize("shape", [(5, 5), (12, 12), (1, 1, 1), (3, 3, 3), (8, 8, 8)])
def test_a_layer_is_a_correlation(shape, width):
    rng, ndim = np.random.default_rng(0), len(shape)
    x = rng.standard_normal((*shape, 2), np.float32)
    kernel = rng.standard_normal((*[3] * ndim, 2, width), np.float32)
    found = Convolution(kernel.reshape(-1, 6, width))(x)
    for new in range(width):
        parts = (
            ndimage.correlate(x[..., old], kernel[..., old, new], mode="constant")
            for old in range(2)
        )
        assert found[..., new] == pytest.approx(sum(parts), abs=1e-4)


@pytest.mark.parametrize("ndim", [2, 3])
def test_turning_the_view_turns_the_answer(ndim):
    inputs = random_inputs(ndim)
    answer = trained(ndim)(inputs)
    assert answer.logits.std() > 0.1
    for order, flip in itertools.product(itertools.permutations(range(ndim)), range(ndim)):

        def turn(fields, order=order, flip=flip):
            return np.array([np.flip(field, flip).transpose(order) for field in fields])

        turned = inputs._replace(
            channels=turn(inputs.channels), by_axis=inputs.by_axis[list(order)]
        )
        other = trained(ndim)(turned)
        assert np.array_equal(other.logits, turn(answer.logits))
        assert np.array_equal(other.gains, turn(answer.gains))
        assert np.array_equal(other.scores, answer.scores)


def test_the_weights_are_small_and_their_card_is_theirs():
    card = FILE.with_name("MODEL_CARD.md").read_text(encoding="utf-8")
    assert FILE.stat().st_size < 8e6
    assert f"`{weights_hash()}`" in card
