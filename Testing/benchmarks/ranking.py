"""Fits the weights that rank method auto's candidates, and scores the fit on held-out patients.

python -m Testing.benchmarks.ranking SCANS
"""

from __future__ import annotations

import sys
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize, special

from ictmseg import Patch, _inputs
from ictmseg._auto import ranking
from ictmseg._auto.search import search
from ictmseg._auto.strokes import Strokes
from ictmseg._steps import exhaust
from Testing.benchmarks import variations
from Testing.benchmarks.measures import table
from Testing.benchmarks.scans import Case, cases

FOLDS = 5


@dataclass(frozen=True)
class Contest:
    """One search's candidates: their ranking terms, and their Dice on the cells."""

    kind: str
    fold: int
    terms: np.ndarray
    dice: np.ndarray


def contest(case: Case, kind: str, outside: np.ndarray | None = None) -> Contest:
    problem = _inputs.problem(case.image, case.seed, case.spacing, outside, None)
    found, _ = exhaust(search(Strokes(problem)))
    truth = Patch(case.truth, (0,) * case.truth.ndim).trimmed()
    volume = np.count_nonzero(truth.voxels) * np.prod(case.spacing)
    shared = np.array([c.cells.cover(truth)[c.mask].sum() * c.cells.volume for c in found])
    volumes = np.array([c.volume for c in found])
    fold = zlib.crc32(case.name.split("/")[0].encode()) % FOLDS
    terms = ranking.terms([c.measures for c in found], list(volumes))
    return Contest(kind, fold, terms, 2 * shared / (volumes + volume))


def fit(contests: list[Contest]) -> np.ndarray:
    """Softmax regression towards the candidates within a few points of the best Dice."""
    spread = np.concatenate([c.terms for c in contests]).std(axis=0)

    def loss(weights: np.ndarray) -> float:
        each = [
            special.softmax(c.dice / 0.04) @ special.log_softmax(c.terms @ weights)
            for c in contests
        ]
        return -float(np.mean(each)) + 0.0005 * float(np.sum((weights * spread) ** 2))

    return optimize.minimize(loss, np.zeros(len(spread)), tol=1e-3).x


def main(folder: Path) -> None:
    contests = []
    for case in cases(folder):
        contests.append(contest(case, case.kind))
        contests.append(contest(case, f"{case.kind} + outside", case.outside))
        contests += [contest(other, name) for name, other in variations.paintings(case)]
    used = np.array(list(ranking.WEIGHTS.values()))
    table(
        "Weights",
        ["measure", "in use", "fitted"],
        zip(ranking.WEIGHTS, used, fit(contests), strict=True),
    )
    held_out = [fit([c for c in contests if c.fold != fold]) for fold in range(FOLDS)]
    rows = []
    for kind in dict.fromkeys(c.kind for c in contests):
        picks = [
            [c.dice[np.argmax(c.terms @ w)] for w in (used, held_out[c.fold])] + [c.dice.max()]
            for c in contests
            if c.kind == kind
        ]
        rows.append([kind, *np.mean(picks, axis=0)])
    table(
        "Mean Dice of the chosen candidate, on its cells",
        ["seed", "weights in use", "held out", "best"],
        rows,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
