"""Methods ictm and drlse as they come, and their moving front."""

import numpy as np
import pytest

import ictmseg
from Testing.core.phantoms import CT, DAB, LESION, MM, SHAPE, axes, ball, dab, noisy
from Testing.overlap import dice

pytestmark = pytest.mark.parametrize("method", ["ictm", "drlse"])
STRONG = {"ictm": -0.9, "drlse": -8}
DISC = ball((90, 110), 20)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (6, 0.9, 0.9)])
def test_one_dab_is_enough_and_the_chosen_values_repeat_it(method, spacing):
    shape = tuple(int(70 / h) | 1 for h in spacing)
    truth, seed = ball(shape, 21, spacing=spacing), dab(shape, 2, spacing=spacing)
    image = noisy(100 * truth)
    result = ictmseg.segment(image, seed, spacing, method=method)
    assert dice(result.mask, truth) > 0.93
    assert result.converged and result.warnings == ()
    assert result.energy[-1] <= result.energy[0]
    assert np.array_equal(
        ictmseg.segment(image, seed, spacing, **result.parameters).mask, result.mask
    )


def test_a_given_pressure_grows_from_the_seed(method):
    image, seed, lam = noisy(100 * DISC, 3), ball(DISC.shape, 10), STRONG[method] / 3
    result = ictmseg.segment(image, seed, method=method, lam=lam, contrast=2, fill_holes=False)
    g = ictmseg.edge_indicator(image, contrast=2)
    assert result.parameters["start_from"] == "seed"
    assert dice(result.mask, getattr(ictmseg, method)(g, seed, lam=lam).mask) > 0.995


def test_outside_strokes_and_masks_are_honoured(method):
    mask, outside = np.broadcast_to(axes(SHAPE)[1] < 6, SHAPE), dab(SHAPE, 2, (0, 0, 13))
    result = ictmseg.segment(CT, DAB, MM, method=method, mask=mask, outside=outside)
    assert not result.mask[outside | ~mask].any()
    assert dice(result.mask, LESION & mask) > 0.85


@pytest.mark.parametrize("start", ["auto", "seed"])
def test_a_leak_is_stopped_early_with_advice(method, start):
    settings = {"method": method, "lam": STRONG[method], "contrast": 1e4, "start_from": start}
    result = ictmseg.segment(noisy(100 * DISC), ball(DISC.shape, 10), **settings)
    assert result.stop_reason == "leaked" and not result.mask.all()
    assert "weaker pressure" in result.warnings[0]


def test_a_front_that_shrinks_away_is_stopped_early_with_advice(method):
    settings = {"method": method, "lam": -STRONG[method] / 2, "contrast": 1e4, "start_from": "auto"}
    result = ictmseg.segment(noisy(100 * DISC), ball(DISC.shape, 3), **settings)
    assert result.stop_reason == "shrank" and result.mask.any()
    assert "more negative pressure" in result.warnings[0]


def test_the_front_can_be_watched_and_kept(method):
    seed = ball(DISC.shape, 8)
    run = ictmseg.start(
        noisy(100 * DISC, 3)[None], seed[None], method=method, lam=STRONG[method] / 2
    )
    assert run.outline is None
    while run.outline is None or run.outline.voxels.sum() < 1.5 * seed.sum():
        assert run.step()
    seen = run.outline.full((1, *DISC.shape))
    run.stop()
    assert (run.result.stop_reason, run.outline) == ("stopped", None)
    assert np.array_equal(run.result.mask, seen) and seen.sum() < 0.8 * DISC.sum()
    assert run.result.iterations > 0
