import numpy as np
import pytest
from scipy import ndimage

from ictmseg._grid import mask_stack


@pytest.mark.parametrize("count", [3, 12, 64])
@pytest.mark.parametrize("shape", [(30, 41), (1, 12, 9), (14, 15, 16), (30, 40, 41)])
def test_each_layer_behaves_as_the_mask_alone(shape, count):
    rng = np.random.default_rng(0)
    masks = [ndimage.gaussian_filter(rng.normal(size=shape), 3) > 0 for _ in range(count)]
    bits, anchor = mask_stack.stacked(masks), rng.random(shape) < 0.02
    assert mask_stack.counts(bits)[:count].tolist() == [mask.sum() for mask in masks]
    done = mask_stack.dilate(bits), mask_stack.erode(bits), mask_stack.flood(bits, anchor)
    for n, mask in enumerate(masks):
        alone = (
            ndimage.binary_dilation(mask),
            ndimage.binary_erosion(mask, border_value=1),
            ndimage.binary_propagation(anchor & mask, mask=mask),
        )
        assert all(map(np.array_equal, (mask_stack.layer(one, n) for one in done), alone))
