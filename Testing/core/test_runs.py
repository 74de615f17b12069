import numpy as np
import pytest

import ictmseg
from Testing.core.phantoms import CT, MM, SHAPE, ball

SEED = ball(SHAPE, 9)
methods = pytest.mark.parametrize("method", ["auto", "ictm", "drlse"])


@methods
def test_stepping_gives_the_same_result_with_rising_progress(method):
    run = ictmseg.start(CT, SEED, MM, method=method)
    seen = []
    while run.step():
        seen.append(run.progress)
    assert len(seen) > 3
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] < run.progress == 1
    assert np.array_equal(run.result.mask, ictmseg.segment(CT, SEED, MM, method=method).mask)
    run.cancel()
    assert run.result.converged


@methods
def test_a_progress_callback_cancels_by_returning_false(method):
    seen = []
    result = ictmseg.segment(
        CT, SEED, MM, method=method, progress=lambda f: seen.append(f) or len(seen) < 3
    )
    assert (len(seen), result.stop_reason, result.converged) == (3, "cancelled", False)
    assert result.mask.shape == SHAPE
    assert not result.mask.any()


def test_every_default_passes_its_own_check_and_has_help():
    for parameter in ictmseg.PARAMETERS:
        assert parameter.check(parameter.default) == parameter.default
        assert parameter.help.endswith(".")
