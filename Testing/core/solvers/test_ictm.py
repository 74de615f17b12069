import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ictmseg
from ictmseg._grid.kernels import heat_kernels
from ictmseg._solvers.ictm_plain import plain_ictm
from ictmseg._steps import exhaust
from Testing.core.phantoms import ball, noisy
from Testing.overlap import dice

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@st.composite
def problems(draw):
    """A rough edge map, a seed that often touches the border, and parameters."""
    ndim = draw(st.sampled_from([2, 3]))
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    shape = rng.integers(3, 100 if ndim == 2 else 40, ndim)
    spacing = np.array([draw(st.floats(0.5, 4)) for _ in range(ndim)])
    g = ictmseg.edge_indicator(rng.normal(size=shape), 2.0, spacing)
    seed = np.zeros(shape, bool)
    seed[tuple(slice(max(0, c - 7), c + 7) for c in rng.integers(0, shape))] = True
    seed.flat[0], seed.flat[-1] = True, False
    return g, seed, draw(st.floats(0.1, 10)), draw(st.floats(-0.8, 0.5)), spacing


def paper_energy(g, u, tau, lam, spacing):
    root = np.sqrt(g.astype(float))
    heat = root * ~u
    for axis, kernel in enumerate(heat_kernels(tau, spacing)):
        heat = ndimage.convolve1d(heat, kernel, axis, mode="reflect")
    return math.sqrt(math.pi / tau) * np.prod(spacing) * np.sum(root * u * heat + lam * g * u)


@seeded
@given(problems(), st.booleans())
def test_the_fast_path_gives_the_voxels_of_the_plain_form(problem, masked):
    g, seed, tau, lam, spacing = problem
    blocked = masked & ~seed & (np.random.default_rng(0).random(g.shape) < 0.1)
    fast = ictmseg.ictm(g, seed, tau, lam, spacing, mask=~blocked)
    mask, energy, reason = exhaust(plain_ictm(g, seed, tau, lam, spacing, 5000, blocked))
    assert np.array_equal(fast.mask, mask)
    assert fast.energy == pytest.approx(energy, rel=1e-4, abs=1e-2)
    assert fast.stop_reason == (reason if mask.any() else "vanished")


@seeded
@given(problems())
def test_the_energy_is_the_papers_and_never_rises(problem):
    g, seed, tau, lam, spacing = problem
    result = ictmseg.ictm(g, seed, tau, lam, spacing)
    energy = np.r_[paper_energy(g, seed, tau, lam, spacing), result.energy]
    slack = 1e-5 * np.abs(energy).max() + 1e-4
    assert np.all(np.diff(energy) <= slack)
    assert energy[-1] == pytest.approx(paper_energy(g, result.mask, tau, lam, spacing), abs=slack)


@seeded
@given(st.floats(0.01, 50), st.floats(0.5, 8))
def test_the_heat_kernel_has_the_right_variance_and_no_negative_spectrum(tau, step):
    (kernel,) = heat_kernels(tau, np.array([step]))
    x = (np.arange(len(kernel)) - len(kernel) // 2) * step
    assert kernel @ x**2 == pytest.approx(2 * tau, rel=1e-3, abs=2e-4 * step**2)
    assert np.cos(np.outer(np.linspace(0, math.pi, 200), x / step)).dot(kernel).min() > -1e-12


@pytest.mark.parametrize("spacing", [(0.25, 0.25), (0.5, 0.5, 0.5), (1.0, 0.5, 0.5)])
def test_a_ball_shrinks_at_the_mean_curvature_rate(spacing):
    shape = tuple(int(52 / h) for h in spacing)
    seed, tau, steps = ball(shape, 20, spacing=spacing), 8.0, 4
    result = ictmseg.ictm(np.ones(shape), seed, tau, 0.0, spacing, max_iterations=steps)
    radius_squared = 400 * (result.mask.sum() / seed.sum()) ** (2 / len(shape))
    assert 400 - radius_squared == pytest.approx(2 * (len(shape) - 1) * tau * steps, rel=0.06)
    assert (result.stop_reason, result.converged) == ("iteration limit", False)


def test_no_island_appears_away_from_the_front():
    inside = ball((80, 80), 15)
    g = np.where(ball((80, 80), 19) & ~inside, 1e-4, 1.0)
    g[60:, 60:] = 1e-4
    g[70, 70] = 1  # the paper's threshold would switch this lone pixel on
    result = ictmseg.ictm(g, ball((80, 80), 9), lam=-0.4)
    assert not result.mask[70, 70]
    assert dice(result.mask, inside) > 0.85


def test_the_region_term_holds_a_front_that_edges_alone_let_through():
    truth = ball((90, 90), 25)
    image = noisy(ndimage.gaussian_filter(100.0 * truth, 3), 25)
    seed, common = ball((90, 90), 10), {"method": "ictm", "lam": -0.4, "contrast": 10}
    assert dice(ictmseg.segment(image, seed, **common).mask, truth) < 0.6
    assert dice(ictmseg.segment(image, seed, region=1.0, **common).mask, truth) > 0.93


def test_an_edge_map_beyond_zero_to_one_is_refused():
    with pytest.raises(ValueError, match="edge_indicator"):
        ictmseg.ictm(np.full((30, 30), np.nan), ball((30, 30), 5))
