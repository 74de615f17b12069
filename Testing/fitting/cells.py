"""Fits the two networks that judge single cells: the region term, and the reach of a correction."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictmseg import Patch, _inputs
from ictmseg._auto import votes
from ictmseg._auto.appearance import CellMeasures
from ictmseg._auto.one_object import choose
from ictmseg._auto.outline import settled
from ictmseg._auto.region import region_measures
from ictmseg._correct.cell_measures import surroundings
from ictmseg._correct.stroke import Stroke
from ictmseg._grid.patch import whole
from ictmseg._grid.topology import attached
from ictmseg._steps import exhaust
from Testing.benchmarks.scans import Case
from Testing.fitting import mistakes
from Testing.fitting.examples import examples
from Testing.fitting.folds import networks_from
from Testing.fitting.networks import Arrays, classifier, set_weights
from Testing.fitting.phantoms import phantom
from Testing.fitting.ranking import Contest
from Testing.fitting.searches import posed

# Cells that are kept of each grid.
_ROWS = 300

_PHANTOMS = 1300


@dataclass(frozen=True)
class Lesson:
    """Some cells of one grid, with the right answer for each and what it counts for."""

    network: str
    patient: str
    data_set: str
    rows: np.ndarray
    share: np.ndarray
    weight: np.ndarray


def lessons(
    folders: Sequence[Path],
    rankers: dict[str, Path],
    contests: list[list[Contest]],
    part: int,
    parts: int,
) -> list[Lesson]:
    """`rankers` has networks that have not seen each patient, so their mistakes are real."""
    found = []
    for case, contest in zip(
        examples(folders, part, parts, _PHANTOMS), contests[part], strict=False
    ):
        rng = np.random.default_rng(
            zlib.crc32(case.name.encode() + np.packbits(case.seed).tobytes())
        )
        (strokes, truth), boxes = posed(case), pickle.loads(zlib.decompress(contest.boxes))
        with networks_from(rankers[case.patient]):
            score, chosen, doubt = choose(boxes)
        vote = votes.of_best(strokes, boxes, score, chosen)
        # Where another object was chosen, there is no outline to improve.
        if contest.dice[chosen] > 0.3:
            cells, first = vote.sample.cells, vote.shares[0]
            share = cells.cover(truth).clip(0, 1)
            weight = np.full(cells.shape, 1 / (share.sum() + first.sum()))
            interest = 0.1 + np.abs(share - first) + 2 * vote.shares[1] * (1 - vote.shares[1])
            measures = region_measures(strokes, vote, doubt)
            found.append(_lesson("region", case, measures, share, weight, interest, rng))
        if rng.random() < 0.2:
            vote = votes.of_size(strokes, boxes, score, rng.choice(np.argsort(-score)[:30]))
        first = exhaust(settled(strokes, vote)).patch.full(case.truth.shape)
        for state in mistakes.states(case, first, rng):
            found += _corrections(*state, rng)
    return found + lobes(part, parts)


def lobes(part: int, parts: int) -> list[Lesson]:
    """Plain cases, in which any one stroke should add a whole lobe or take off a whole leak."""
    found = []
    for number in range(20_000 + part, 20_700, parts):
        rng = np.random.default_rng(number)
        for state in mistakes.twins(phantom(number, "twin"), rng):
            found += _corrections(*state, rng)
    return found


def _corrections(
    case: Case, previous: np.ndarray, painted: np.ndarray, rng: np.random.Generator
) -> Iterator[Lesson]:
    """A lesson for the first box about a stroke, and for larger ones as they would be looked at."""
    problem, before = _inputs.correction(
        case.image, case.seed, case.spacing, case.outside, None, previous
    )
    origin, adding = (0,) * previous.ndim, not previous[painted].any()
    stroke = Stroke(problem, before, Patch(painted, origin).trimmed(), adding)
    error = Patch((case.truth > previous) if adding else (previous > case.truth), origin).trimmed()
    size = np.count_nonzero(case.truth) + stroke.previous_count
    for box in stroke.boxes():
        around = surroundings(stroke, box)
        cells, seed = around.sample.cells, around.sample.seed
        free = np.maximum(1 - around.held, 0.01)
        share = np.clip(cells.cover(error) / free, 0, 1)
        joined = attached((share > 0.3) | seed, seed)
        # Between counting every box alike, and counting its cells as Dice would.
        weight = free * np.sqrt(min(cells.step.prod() * share.size / size, 30)) / share.size
        near = cells.smooth(joined, 2 * cells.side)
        yield _lesson("correction", case, around.measures, share, weight, 0.1 + np.sqrt(near), rng)
        runs_out = joined[cells.face_cells(whole(problem.shape))].any()
        if rng.random() > (0.75 if runs_out else 0.3):
            break


def _lesson(
    network: str,
    case: Case,
    measures: CellMeasures,
    share: np.ndarray,
    weight: np.ndarray,
    interest: np.ndarray,
    rng: np.random.Generator,
) -> Lesson:
    """Cells are drawn by their `interest`, and their weights make up for that."""
    weight, interest = (field.take(measures.cells).astype(float) for field in (weight, interest))
    chance = weight * interest / (weight @ interest)
    some = rng.choice(len(chance), _ROWS, p=chance)
    rows = np.hstack([measures.table[some], np.tile(measures.shared, (_ROWS, 1))])
    answers = share.take(measures.cells[some]), weight[some] / chance[some]
    return Lesson(network, case.patient, case.data_set, np.float16(rows), *map(np.float32, answers))


def fit(found: Sequence[Lesson], name: str) -> Arrays:
    rows, share = (
        np.concatenate([getattr(one, key) for one in found]) for key in ("rows", "share")
    )
    by_set = set_weights([one.data_set for one in found])
    weight = np.concatenate([one.weight * w for one, w in zip(found, by_set, strict=True)])
    return classifier(name, rows, share, weight, (48, 24), 8000, 0.05)
