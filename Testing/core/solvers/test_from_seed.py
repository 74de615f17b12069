"""Methods ictm and drlse from the user's own seed or drawing, with no parameter and no network."""

import numpy as np
import pytest

import ictmseg
from ictmseg import _weights
from ictmseg._network.unet import trained
from ictmseg._solvers import growth
from Testing.core.phantoms import CT, DAB, LESION, SHAPE, axes, ball, dab, noisy
from Testing.overlap import dice

pytestmark = pytest.mark.parametrize("method", ["ictm", "drlse"])
FLAT = (120, 150)
BLOB = ball(FLAT, 30) | ball(FLAT, 18, (10, 30))
SLICE, SPOT = noisy(100 * BLOB, 20), ball(FLAT, 2, (-10, -8))


@pytest.fixture(autouse=True)
def no_weights(monkeypatch, tmp_path):
    monkeypatch.setattr(_weights, "FILE", tmp_path / "removed.npz")
    trained.cache_clear()


@pytest.fixture
def grow(method):
    def run(image, seed, spacing=None, **more):
        return ictmseg.segment(image, seed, spacing, method=method, start_from="seed", **more)

    return run


def test_the_network_is_out_of_reach_here(method):
    with pytest.raises(FileNotFoundError):
        ictmseg.segment(SLICE, SPOT, method=method)


@pytest.mark.parametrize("spacing", [(1, 1), (1, 1, 1), (6, 0.9, 0.9)])
def test_a_dab_off_centre_grows_to_the_object_and_the_values_repeat_it(grow, spacing):
    shape = tuple(int(70 / h) | 1 for h in spacing)
    truth = ball(shape, 21, spacing=spacing)
    image, seed = noisy(100 * truth), dab(shape, 2, (0, 9, 4), spacing=spacing)
    result = grow(image, seed, spacing)
    assert dice(result.mask, truth) > 0.95
    assert result.converged and result.warnings == ()
    assert [name for name, value in result.parameters.items() if value is None] == ["reach"]
    assert result.parameters["grow_to"] == pytest.approx(42, rel=0.1)
    again = ictmseg.segment(image, seed, spacing, **result.parameters)
    assert np.array_equal(again.mask, result.mask)
    assert np.array_equal(again.energy, result.energy)


@pytest.mark.parametrize("image, seed", [(SLICE, SPOT), (CT, DAB)], ids=["2D", "3D"])
def test_the_energy_falls_through_all_grids_with_no_jump(grow, method, image, seed):
    energy = grow(image, seed).energy
    shares = np.diff(energy, prepend=0) / -energy[-1]
    assert energy[-1] < 0
    assert shares.min() > -0.3 and shares.max() < (1e-6 if method == "ictm" else 0.02)


@pytest.mark.parametrize("radius", [4, 150])
@pytest.mark.parametrize("noise", [0, 10])
def test_one_voxel_finds_a_small_or_a_large_object(grow, radius, noise):
    shape = (421, 441)
    truth = ball(shape, radius)
    assert dice(grow(noisy(100 * truth, noise), ball(shape, 0.5)).mask, truth) > 0.9


def test_a_seed_that_nearly_fills_the_object_stays_in_it(grow):
    truth = ball(SHAPE, 14)
    assert dice(grow(noisy(100 * truth), ball(SHAPE, 13)).mask, truth) > 0.95


def test_a_gap_in_the_edge_is_bridged(grow):
    rows, columns = axes(FLAT)
    disc = ball(FLAT, 25)
    image = noisy(100 * (disc | (columns > 32) | ((abs(rows) < 4) & (columns > 0))))
    assert dice(grow(image, SPOT).mask, disc) > 0.93


def _drawings():
    z, y, x = axes(SHAPE)
    plane, slanted = z == 0, abs(z - 0.6 * x) < 0.55
    around = (abs(z) < 14) & (abs(y) < 14) & (abs(x) < 14)
    return {
        "lasso": {"lasso": ball(SHAPE, 13) & plane},
        "slanted lasso": {"lasso": ball(SHAPE, 13) & slanted},
        "rectangle": {"box": around & plane},
        "box": {"box": around},
        "diameter": {"diameter": [(24, 19, 24), (24, 37, 40)]},
    }


@pytest.mark.parametrize("kind", _drawings())
def test_a_drawing_starts_the_front_and_says_which_outline_is_meant(grow, kind):
    truth = ball(SHAPE, 12)
    image = noisy(30 * truth + 200 * ball(SHAPE, 6) + 200 * ball(SHAPE, 21), 5)
    assert dice(grow(image, None, **_drawings()[kind]).mask, truth) > 0.85


def test_finished_slices_and_a_drawing_that_is_struck_out_are_refused(grow):
    plane = LESION & (axes(SHAPE)[0] == 0)
    with pytest.raises(ictmseg.InputError, match="Start from the automatic outline"):
        grow(CT, None, slices=plane)
    with pytest.raises(ictmseg.InputError, match="cover all of the drawing"):
        grow(CT, None, lasso=plane, outside=plane)


def test_the_mask_is_honoured(grow):
    mask = np.broadcast_to(axes(SHAPE)[1] < 6, SHAPE)
    result = grow(CT, DAB, mask=mask)
    assert not result.mask[~mask].any() and result.mask[DAB].all()
    assert dice(result.mask, LESION & mask) > 0.9


def test_an_outside_stroke_parts_two_objects_that_look_alike(grow):
    left, right = ball(FLAT, 22, (0, -18)), ball(FLAT, 22, (0, 18))
    image, seed = noisy(100 * (left | right)), ball(FLAT, 3, (0, -18))
    outside = ball(FLAT, 4, (0, 20))
    assert dice(grow(image, seed).mask, left | right) > 0.95
    result = grow(image, seed, outside=outside)
    assert not result.mask[outside].any()
    assert dice(result.mask, left) > 0.85


def test_turning_inverting_and_scaling_change_nothing(grow):
    spacing = np.array([2.0, 1.0, 1.0])
    found = grow(CT, DAB, spacing).mask

    def turned(array):
        return array.transpose(2, 0, 1)[::-1, :, ::-1]

    other = grow(turned(7.0 - 3.0 * CT), turned(DAB), 0.37 * spacing[[2, 0, 1]]).mask
    assert dice(other, turned(found)) > 0.999


def test_a_given_size_picks_another_outline(grow):
    inner, outer = ball(FLAT, 15), ball(FLAT, 40)
    image, seed = noisy(100 * inner + 100 * outer), ball(FLAT, 3)
    for truth, diameter in ((inner, 31), (outer, 77)):
        result = grow(image, seed, grow_to=diameter)
        assert dice(result.mask, truth) > 0.95 and result.parameters["grow_to"] == diameter


def test_values_that_cannot_work_are_explained(grow, method):
    assert "larger Coarse grid" in grow(SLICE, SPOT, grow_to=70, cell_size=0.5).warnings[0]
    with pytest.raises(ictmseg.InputError, match="cell_size cannot be"):
        grow(SLICE, BLOB, cell_size=0.1)
    with pytest.raises(ictmseg.InputError, match="no effect on the automatic outline"):
        ictmseg.segment(SLICE, SPOT, method=method, start_from="auto", grow_to=70)


def test_the_named_solver_alone_moves_the_front(grow, method, monkeypatch):
    values = grow(SLICE, SPOT).parameters
    other = growth.DrlseGrowth if method == "ictm" else growth.IctmGrowth
    monkeypatch.delattr(other, "_advance")
    monkeypatch.delattr(
        f"ictmseg._solvers.by_name.{'band_drlse' if method == 'ictm' else 'fast_ictm'}"
    )
    assert dice(ictmseg.segment(SLICE, SPOT, **values).mask, BLOB) > 0.95


def test_the_iteration_limit_counts_every_grid(grow):
    whole = grow(SLICE, SPOT)
    for limit in (5, whole.iterations - 1):
        result = grow(SLICE, SPOT, max_iterations=limit)
        assert (result.stop_reason, result.iterations) == ("iteration limit", limit)
        assert result.parameters["lam"] is not None and "raise the limit" in result.warnings[0]


def test_the_front_can_be_watched_and_kept_on_the_coarse_grid(method):
    run = ictmseg.start(SLICE[None], SPOT[None], method=method, start_from="seed", fill_holes=False)
    areas = []
    while not areas or areas[-1] < 0.4 * BLOB.sum():
        assert run.step()
        if run.outline is not None:
            areas.append(run.outline.voxels.sum())
    seen = run.outline.full((1, *FLAT))
    run.stop()
    assert len(set(areas)) > 10 and areas[-1] < 0.5 * BLOB.sum()
    assert run.result.stop_reason == "stopped" and np.array_equal(run.result.mask, seen)
    assert run.result.iterations == len(areas) and run.result.warnings == ()
