"""The paper's two solvers run from the seed, with defaults taken from the image."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import InputError
from ._grid.intensity import Scale, lattice
from ._grid.kernels import WIDEST
from ._grid.tiles import Tiles
from ._outcome import finish
from ._result import Result
from ._solvers.drlse import Flow, band_drlse
from ._solvers.edge_map import Smoothed, TileFields, TileReader, default_sigma, estimate_contrast
from ._solvers.ictm_fast import fast_ictm
from ._solvers.problem import Problem, seed_scale, surroundings
from ._steps import Steps
from ._translation import _

DEFAULT_LAM = {"ictm": -0.22, "drlse": -2.0}


def manual(problem: Problem, parameters: dict[str, Any]) -> Steps[Result]:
    """Run method ictm or drlse. The result's parameters have every automatic value filled in."""
    p = dict(parameters)
    scale = seed_scale(problem)
    if p["sigma"] is None:
        p["sigma"] = default_sigma(problem.spacing)
    if p["contrast"] is None:
        p["contrast"] = yield from estimate_contrast(
            problem, scale, p["sigma"], surroundings(problem)
        )
    if p["lam"] is None:
        p["lam"] = DEFAULT_LAM[p["method"]]
    if p["method"] == "ictm" and p["tau"] is None:
        p["tau"] = _default_tau(problem.spacing)
    source = _image_fields(problem, scale, p["sigma"], p["contrast"], p.get("region", 0.0))
    return (yield from solve(problem, source, p))


def solve(problem: Problem, source: TileFields, p: dict[str, Any]) -> Steps[Result]:
    """Run the solver that `p` names on the edge map that `source` gives."""
    if p["method"] == "ictm":
        steps = fast_ictm(problem, source, p["tau"], p["lam"], p["max_iterations"])
    else:
        relative = problem.spacing / problem.spacing.max()
        flow = Flow(p["alpha"], p["lam"], p["mu"], p["potential"] == "double-well", relative)
        steps = band_drlse(problem, source, flow, p["max_iterations"])
    patch, energy, reason = yield from steps
    return (yield from finish(problem, patch, energy, reason, p))


def given_fields(g: np.ndarray) -> TileFields:
    """Serve tiles from an edge map that the caller made."""

    def source(tile: tuple[int, ...]) -> TileReader:
        def read(tiles: Tiles) -> tuple[np.ndarray, float]:
            out = np.ones((len(tiles), *tile), np.float32)
            for target, corner in zip(out, (tiles * tile).tolist(), strict=True):
                values = g[tuple(slice(a, a + t) for a, t in zip(corner, tile, strict=True))]
                target[tuple(map(slice, values.shape))] = values
            if not (out.min() >= 0 and out.max() <= 1):
                raise InputError(
                    _("g has values outside 0 to 1. Make it with edge_indicator, or rescale it.")
                )
            return out, 0.0

        return read

    return source


def _default_tau(spacing: np.ndarray) -> float:
    """The paper's two voxels, and wider if the slices are so thick that they would not mix."""
    deviation = min(max(0.67 * spacing.max(), 2 * spacing.min()), WIDEST * spacing.min())
    return float(deviation**2 / 2)


def _image_fields(
    problem: Problem, scale: Scale, sigma: float, contrast: float, weight: float
) -> TileFields:
    region = _region_term(problem, scale) if weight else None

    def source(tile: tuple[int, ...]) -> TileReader:
        smoothed = Smoothed(problem, scale, sigma, tile)

        def read(tiles: Tiles) -> tuple[np.ndarray, np.ndarray | float]:
            windows = smoothed.windows(tiles)
            g = smoothed.indicator(windows, tiles, contrast)
            return g, weight * region(smoothed.values(windows, tiles)) if region else 0.0

        return read

    return source


def _region_term(problem: Problem, scale: Scale) -> Callable[[np.ndarray], np.ndarray]:
    """The two-phase fidelity of Wang and Wang's ICTM: -1 like the seed, +1 like the rest.

    It works on the distance from the seed's intensity, so the rest may be both brighter and
    darker. Its mean is found once, by two-means, so that scores change only at the front.
    """
    distances = np.abs(scale(problem.image[np.ix_(*lattice(surroundings(problem), 40))]))
    rest = 1.0
    for _round in range(10):
        far = distances[distances > rest / 2]
        rest = float(np.median(far)) if far.size else rest
    return lambda values: np.minimum(2 * np.abs(values) / rest - 1, 1)
