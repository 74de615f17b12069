"""Fits the network that gives the region term from the candidates' votes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictmseg._auto.one_object import choose
from ictmseg._auto.region import region_measures
from ictmseg._auto.search import search
from ictmseg._auto.votes import of_best
from ictmseg._steps import exhaust
from Testing.fitting.examples import examples
from Testing.fitting.folds import networks_from
from Testing.fitting.networks import Arrays, classifier, set_weights
from Testing.fitting.searches import posed

# Cells that are kept of each grid.
_ROWS = 300

_PHANTOMS = 900


@dataclass(frozen=True)
class Lesson:
    """Some cells of one grid, with the right answer for each and what it counts for."""

    patient: str
    data_set: str
    rows: np.ndarray
    share: np.ndarray
    weight: np.ndarray


def lessons(
    folders: Sequence[Path], rankers: dict[str, Path], part: int, parts: int
) -> list[Lesson]:
    """`rankers` has networks that have not seen each patient, so their mistakes are real."""
    found, rng = [], np.random.default_rng(part)
    for case in examples(folders, part, parts, _PHANTOMS):
        strokes, truth = posed(case)
        with networks_from(rankers[case.patient]):
            boxes = exhaust(search(strokes))
            score, chosen, doubt = choose(boxes)
        vote = of_best(strokes, boxes, score, chosen)
        cells, (first, lenient, *_) = vote.sample.cells, vote.shares
        share = cells.cover(truth).clip(0, 1)
        # Where another object was chosen, there is no outline to improve.
        both = first.sum() + np.count_nonzero(truth.voxels) / cells.step.prod()
        if 2 * np.sum(first * share) < 0.3 * both:
            continue
        measures = region_measures(strokes, vote, doubt)
        # Cells in doubt are drawn more often, and their weights make up for that.
        interest = 0.1 + np.abs(share - first) + 2 * lenient * (1 - lenient)
        chance = interest.take(measures.cells).astype(float)
        chance /= chance.sum()
        some = rng.choice(len(chance), _ROWS, p=chance)
        rows = np.hstack([measures.table[some], np.tile(measures.shared, (_ROWS, 1))])
        weight = np.float32(1 / ((share.sum() + first.sum()) * chance[some]))
        answer = share.take(measures.cells[some])
        found.append(Lesson(case.patient, case.data_set, np.float16(rows), answer, weight))
    return found


def fit(found: Sequence[Lesson]) -> Arrays:
    rows, share = (
        np.concatenate([getattr(one, key) for one in found]) for key in ("rows", "share")
    )
    by_set = set_weights([one.data_set for one in found])
    weight = np.concatenate([one.weight * w for one, w in zip(found, by_set, strict=True)])
    return classifier("inside", rows, share, weight, (48, 24), 8000, 0.05)
