"""The methods that need tuning, with the settings that are tried for each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import ictmseg
from Testing.benchmarks import peers
from Testing.benchmarks.scans import Case
from Testing.overlap import dice

Method = Callable[..., np.ndarray]
Grid = dict[str, Sequence[Any]]


def best(method: Method, grid: Grid, cases: Sequence[Case]) -> dict[str, Any]:
    """The settings with the highest mean Dice."""
    settings = [
        dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())
    ]
    return max(settings, key=lambda s: sum(dice(method(case, **s), case.truth) for case in cases))


def _manual(solver: Callable[..., ictmseg.Result]) -> Method:
    """Our manual solvers, on the same crop, grid and edge map as the peers."""

    def run(case: Case, contrast: float, lam: float, iterations: int, voxels: float) -> np.ndarray:
        box, g, seed = peers.edge_map(case, contrast, voxels)
        found = solver(g, seed, lam=lam, max_iterations=iterations).mask
        return peers.restored(found, box, case)

    return run


def _paper(solver: Callable[..., ictmseg.Result]) -> Method:
    def run(case: Case, sigma: float, lam: float, iterations: int) -> np.ndarray:
        g = ictmseg.edge_indicator(case.image, sigma, contrast=1)
        return solver(g, case.seed, lam=lam, max_iterations=iterations).mask

    return run


def _grids(iterations: tuple[int, int], **own: Sequence[Any]) -> dict[int, Grid]:
    """Contrast is in mean gradients. 3D cases are resampled to an isotropic grid, for time."""
    return {
        2: {"contrast": (0.1, 0.25, 0.6), **own, "iterations": iterations[:1], "voxels": (1e6,)},
        3: {"contrast": (0.25, 0.6), **own, "iterations": iterations[1:], "voxels": (64000,)},
    }


RIVALS: dict[str, tuple[Method, dict[int, Grid]]] = {
    "manual ICTM": (_manual(ictmseg.ictm), _grids((300, 100), lam=(-0.22, -0.35, -0.5))),
    "DRLSE": (_manual(ictmseg.drlse), _grids((500, 150), lam=(-2.0, -4.0))),
    "SimpleITK": (peers.simpleitk_gac, _grids((500, 250), curvature=(0.2, 1.0))),
    "scikit-image": (peers.skimage_gac, _grids((60, 20), threshold=(0.15, 0.4))),
}

PAPER: dict[str, tuple[Method, Grid, str]] = {
    "ICTM": (
        _paper(ictmseg.ictm),
        {"sigma": (2, 3, 4), "lam": (-0.2, -0.22, -0.25), "iterations": (60, 150)},
        "89.10 ± 3.99",
    ),
    "DRLSE": (
        _paper(ictmseg.drlse),
        {"sigma": (1.5, 3), "lam": (-2, -3), "iterations": (300, 720)},
        "87.75 ± 5.34",
    ),
}
