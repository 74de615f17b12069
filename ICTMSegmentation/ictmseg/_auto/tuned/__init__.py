"""Every number that was fitted or tuned on labelled scans.

`python -m Testing.fitting` writes the networks in this folder, and docs/method.md describes them.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._grid.products import product

FOLDER = Path(__file__).parent

# Cells in a box, by dimension: for the search, for settling, for refining and for a correction.
SEARCH_CELLS = {2: 4900, 3: 14000}
SETTLING_CELLS = {2: 9000, 3: 24000}
REFINING_CELLS = {2: 12000, 3: 64000}
CORRECTION_CELLS = {2: 3600, 3: 8000}

# Cells on which outside strokes compete with the seed, and the lead at which they claim a cell.
OUTSIDE_CELLS = {2: 4900, 3: 8000}
OUTSIDE_CLAIM = 0.83

# The most cells on which an object is followed, and the log odds at which to go on.
FOLLOW_CELLS = 250_000
FOLLOW_ON = -1.5

# From one box of the search to the next.
SEARCH_GROWTH = 1.7

# Connected thresholds, as distances from the seed's intensity in spreads of the box.
THRESHOLDS = (0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.6, 0.75)

# Like candidates share their chance to be the best, so their expected Dice adds to their score.
EXPECTATION = 6.0

# How far off in log volume a candidate may be to be blended with the best, and how far settling
# may then move the outline, as a share of its radius.
VOTE_WIDTH = 0.4
TRAVEL = 0.2

# The share of a cell's chance to belong that comes straight from the vote.
REGION_VOTE = 0.3

# The share of their say that earlier frames keep where a later one overlaps them.
CORRECTION_MEMORY = 0.7
FENCED_MEMORY = 0.2

# The log odds above which a cell is drawn in. Dice is best served by a chance under a half.
LEVEL = -0.2
FENCED_LEVEL = -0.6

# Sizes differ by this factor at least, and lose this much score for each taken one close by.
SIZE_RATIO = 1.15
SIZE_CROWDING = 1.5

# The odds of an outline of quite another size at which it gets a warning.
CLOSE_CALL = 0.1


class Caution(NamedTuple):
    """The log odds that a correction needs: `least`, and more if it is large or reaches far."""

    least: float
    large: float  # times log(1 + its share of the object / `share`)
    share: float
    far: float  # times log(its reach / `reach` times the stroke's distance from the outline)
    reach: float


# For adding (True) and for removing.
CAUTION = {True: Caution(-1, 2.5, 1, 3, 1.8), False: Caution(-1, 2.5, 0.3, 1.5, 1)}


class Network:
    """Dense layers with rectified linear units between them."""

    def __init__(self, arrays: dict[str, np.ndarray], name: str) -> None:
        count = sum(key.startswith(f"{name}.weight") for key in arrays)
        self._layers = [
            (arrays[f"{name}.weight{n}"], arrays[f"{name}.bias{n}"]) for n in range(count)
        ]

    def __call__(self, rows: np.ndarray, shared: np.ndarray | None = None) -> np.ndarray:
        """The outputs for `rows` of inputs. `shared` holds further inputs, common to all rows."""
        (weight, bias), *others = self._layers
        if shared is not None:
            weight, bias = weight[: -len(shared)], bias + shared @ weight[-len(shared) :]
        rows = product(rows, weight)
        rows += bias
        for weight, bias in others:
            rows = product(np.maximum(rows, 0, out=rows), weight)
            rows += bias
        return rows


def network(file: str, name: str) -> Network:
    return Network(numbers(file), name)


def numbers(file: str) -> dict[str, np.ndarray]:
    return _read(FOLDER / f"{file}.npz")


@cache
def _read(path: Path) -> dict[str, np.ndarray]:
    with np.load(path) as arrays:
        return {key: arrays[key].astype(np.float32) for key in arrays.files}
