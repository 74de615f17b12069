"""Where several outlines hold the seed, method auto chooses the one that was meant."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

import ictmseg
from Testing.core.phantoms import MM, SHAPE, ball, dab, noisy
from Testing.overlap import dice


def _lung():
    """A dark organ with vessels and a perfect edge, in slices of 3 mm."""
    shape, spacing = (41, 121, 121), (3.0, 1.0, 1.0)
    organ = ball(shape, 45, spacing=spacing)
    texture = ndimage.gaussian_filter(noisy(np.zeros(shape)), (0.5, 1.5, 1.5))
    return np.where(organ, -850 + 70 * texture / texture.std(), 40), organ, spacing


@pytest.mark.parametrize(("radius", "density"), [(3.2, 30), (3.2, -350), (4.5, -350)])
def test_a_dab_on_a_small_nodule_gives_the_nodule_and_not_its_lung(radius, density):
    image, organ, spacing = _lung()
    nodule = ball(organ.shape, radius, (6, 10, -8), spacing)
    image += (density + 850) * ndimage.gaussian_filter(nodule.astype(float), (0.4, 0.8, 0.8))
    image = noisy(image)
    result = ictmseg.segment(image, dab(organ.shape, 2, (6, 10, -8), spacing), spacing)
    assert dice(result.mask, nodule) > 0.7
    beside = ictmseg.segment(image, dab(organ.shape, 2, (0, -10, 8), spacing), spacing)
    assert dice(beside.mask, organ) > 0.95


@pytest.mark.parametrize(("radius", "step"), [(6, -35), (12, -25), (7, 30)])
def test_a_dab_on_a_faint_lesion_gives_the_lesion_and_offers_its_organ(radius, step):
    shape, spacing, centre = (41, 141, 141), (3.0, 1.0, 1.0), (6, 14, -10)
    organ, lesion = ball(shape, 48, spacing=spacing), ball(shape, radius, centre, spacing)
    body = np.where(ball(shape, 64, spacing=spacing), -90, -1000)
    image = noisy(ndimage.gaussian_filter(np.where(organ, 110.0 + step * lesion, body), 0.6), 12)
    result = ictmseg.segment(image, dab(shape, 2, centre, spacing), spacing)
    assert dice(result.mask, lesion) > 0.65
    assert max(dice(result.resize(size).mask, organ) for size in result.sizes) > 0.9
    beside = ictmseg.segment(image, dab(shape, 2, (0, -10, 8), spacing), spacing)
    assert dice(beside.mask, organ) > 0.95


@pytest.mark.parametrize("contrast", [1, -1], ids=["bright", "dark"])
@pytest.mark.parametrize(("core", "whole"), [(9, 12), (15, 19)])
def test_a_rim_unlike_both_of_its_sides_belongs_to_its_core(core, whole, contrast):
    truth = ball(SHAPE, whole)
    image = contrast * noisy(np.where(ball(SHAPE, core), 10, 120 * truth))
    assert dice(ictmseg.segment(image, dab(SHAPE, 2, (0, 2, 1)), MM).mask, truth) > 0.9


def test_a_click_in_a_speckled_lesion_does_not_stop_at_one_speckle():
    truth = ball((201, 201), 45)
    waves = np.random.default_rng(0).normal(size=(2, *truth.shape))
    speckle = np.hypot(*ndimage.gaussian_filter(waves, (0, 1.3, 1.3)))
    image = np.sqrt(speckle * np.where(truth, 0.25, 1))
    for centre in itertools.product((-15, 0, 15), repeat=2):
        assert dice(ictmseg.segment(image, ball(truth.shape, 1.2, centre)).mask, truth) > 0.8


def test_a_close_call_between_a_core_and_the_whole_is_reported_with_the_way_to_the_other():
    core, whole = ball(SHAPE, 9), ball(SHAPE, 18)

    def result(contrast):
        texture = ndimage.gaussian_filter(noisy(np.zeros(SHAPE), 120), 1)
        return ictmseg.segment(100 * whole + contrast * core + texture, dab(SHAPE), MM)

    faint, clear = 0, 400
    assert result(faint).warnings == result(clear).warnings == ()
    while clear - faint > 5:
        middle = (faint + clear) / 2
        overlooked = dice(result(middle).mask, whole) > 0.9
        faint, clear = (middle, clear) if overlooked else (faint, middle)
    assert (
        "much smaller outline fits nearly as well. Compare the smaller" in result(faint).warnings[0]
    )
    chosen = result(clear)
    assert "much larger outline fits nearly as well. Compare the larger" in chosen.warnings[0]
    (other, *_) = (r for r in map(chosen.resize, chosen.sizes) if dice(r.mask, whole) > 0.97)
    assert other.size > 0 and other.warnings == ()
