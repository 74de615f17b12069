import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ictmseg

OPTIONS = [{}, {"size": 3}, {"size": -3}, {"refine": True}, {"fill_holes": False}]
OPTIONS += [{"method": method, "max_iterations": 20} for method in ("ictm", "drlse")]


@settings(derandomize=True, database=None, deadline=None, max_examples=250)
@given(
    st.lists(st.sampled_from([2, 3, 5, 17, 40]), min_size=2, max_size=3),
    st.integers(0, 10_000),
    st.sampled_from(OPTIONS),
)
def test_any_shape_spacing_and_painting_gives_a_result_within_its_limits(shape, number, options):
    rng = np.random.default_rng(number)
    spacing = rng.choice([0.3, 1, 1, 10], len(shape))
    image = ndimage.gaussian_filter(rng.normal(size=shape), rng.choice([0, 0.7]))
    if rng.random() < 0.3:
        image = image > np.median(image)
    seed, outside, hidden = (rng.random(shape) < rng.choice([0, 0, 0.02, 0.6]) for _ in range(3))
    place = rng.integers(1, seed.size)
    seed.flat[place], outside.flat[place], hidden.flat[place] = True, False, False
    seed.flat[0] = False
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = ictmseg.segment(image, seed, spacing, outside=outside, mask=~hidden, **options)
    assert result.mask.shape == tuple(shape)
    assert not (result.mask & (outside | hidden)).any()
    assert np.isfinite(result.energy).all()
    assert result.mask.any() or result.stop_reason == "vanished"
