"""Which sets of networks are fitted, on what, and for how long."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ictmseg._auto import tuned
from Testing.fitting.folds import BUILD, COUNTS, folds


class Fit(NamedTuple):
    name: str
    without: tuple[str, ...] = ()  # folds
    start: str | None = None  # the fit whose U-Nets it goes on from
    steps: tuple[int, int] = (0, 0)  # for the U-Nets in 2D and in 3D
    rates: tuple[float, float] = (1, 0)  # at first and at last, as shares of the full rate
    real: float = 0.45  # the share of its scenes that are from scans
    searching: float = 0.75  # the share of its first outlines that are from the search

    @property
    def folder(self) -> Path:
        return tuned.FOLDER if self.name == "product" else BUILD / self.name

    def left_out(self, folders: Sequence[Path]) -> set[str]:
        pairs = (pair for by in COUNTS for pair in folds(folders, by).items())
        return {patient for patient, fold in pairs if fold in self.without}


_PHANTOMS = Fit("phantoms", steps=(1000, 2500), rates=(1, 1), real=0, searching=0)
_PRODUCT = Fit("product", (), "half-0", (1500, 6000), (0.7, 0))

# U-Nets are slow to fit, so two quarters of the patients share those fitted without either.
_HALVES = [
    Fit(f"half-{n}", (f"patient-{2 * n}", f"patient-{2 * n + 1}"), "phantoms", (2000, 5500))
    for n in range(2)
]
_QUARTERS = [
    Fit(f"patient-{n}", (f"patient-{n}",), f"half-{n // 2}") for n in range(COUNTS["patient"])
]

# These are measured only from one piece of seed, which needs no U-Net.
_DATA_SETS = [Fit(f"data-set-{n}", (f"data-set-{n}",)) for n in range(COUNTS["data-set"])]

# The sets that are used for segmenting, and those that have a ranking.
FINAL = [_PRODUCT, *_QUARTERS, *_DATA_SETS]
RANKED = [*FINAL, *_HALVES]

# Each round of U-Nets needs the one before.
ROUNDS = [[_PHANTOMS], _HALVES, [_PRODUCT, *_QUARTERS]]
