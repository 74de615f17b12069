"""ICTM and DRLSE with no parameter given, against the contours of SimpleITK and scikit-image."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

import ictmseg
from Testing.benchmarks import peers
from Testing.benchmarks.held_out import measured
from Testing.benchmarks.measures import table, timed
from Testing.benchmarks.scans import Case
from Testing.overlap import dice

# The peers are slow on larger crops at full resolution, so they are compared on the others.
_PEERS_UP_TO = 4e5

# Their contrast, curvature or threshold, and iterations, for each kind of seed.
_PEERS = {
    "SimpleITK": (peers.simpleitk_gac, {"eroded": (0.25, 0.2, 250), "stroke": (0.6, 0.2, 250)}),
    "scikit-image": (peers.skimage_gac, {"eroded": (0.25, 0.4, 20), "stroke": (0.6, 0.4, 20)}),
}


def _run(case: Case) -> dict[str, list[float]]:
    found = {}
    for method in ("ictm", "drlse"):
        result, seconds = timed(
            partial(ictmseg.segment, case.image, case.seed, case.spacing, method=method)
        )
        found[method] = [
            dice(result.mask, case.truth),
            seconds,
            result.converged,
            not result.mask.any(),
        ]
    if case.image[peers.crop(case)].size < _PEERS_UP_TO:
        if case.kind == "stroke":  # curvature would erase a seed that is one slice thick
            case = replace(case, seed=ndimage.binary_dilation(case.seed))
        for name, (peer, settings) in _PEERS.items():
            mask, seconds = timed(partial(peer, case, *settings[case.kind]))
            found[name] = [dice(mask, case.truth), seconds, math.nan, not mask.any()]
    return found


def compare(folders: Sequence[Path]) -> None:
    rows, found = [], measured(folders, _run, ["eroded", "stroke"], only=1)
    for kind in ("eroded", "stroke"):
        every = [row.value for row in found if row.kind == kind]
        for some in (every, [value for value in every if len(value) > 2]):
            for name in min(some, key=len):
                score, seconds, converged, empty = np.array([value[name] for value in some]).T
                counts = (f"{column.sum():.0f}" for column in (converged, empty))
                rows.append([kind, len(some), name, score.mean(), np.median(seconds), *counts])
    header = ["seed", "cases", "method", "mean Dice", "median seconds", "converged", "empty"]
    table("The solvers by name, at full resolution", header, rows)
