"""A simulated user's work on one scene: a first outline, and corrections."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ictmseg._auto.network.framing import Framing
from ictmseg._auto.network.stroke import Stroke
from ictmseg._auto.network.view import View
from ictmseg._auto.one_object import choose
from ictmseg._auto.pieces import leading_piece
from ictmseg._auto.search import search
from ictmseg._auto.strokes import Strokes
from ictmseg._auto.votes import of_best
from ictmseg._grid.coarse_grid import CoarseGrid
from ictmseg._grid.frame import Frame
from ictmseg._grid.patch import Box, Patch, grow, nothing, start_of
from ictmseg._grid.products import transform
from ictmseg._grid.topology import attached
from ictmseg._solvers.problem import Problem
from ictmseg._steps import exhaust
from Testing.benchmarks.scans import Case
from Testing.fitting import mistakes
from Testing.fitting.painter import SEEDS, Painter
from Testing.overlap import dice


class Lesson(NamedTuple):
    view: View
    truth: np.ndarray  # each cell's share of the object, or -1 beyond the image
    kind: str


# It is sent the network's answer to each lesson, and yields None when it is over.
Episode = Generator[Lesson | None, np.ndarray | None, None]
Lessons = Generator[Lesson, np.ndarray, np.ndarray]


def episode(case: Case, searching: float, rng: np.random.Generator) -> Episode:
    """`searching` is the chance of a first outline from the search, which is slow to run."""
    painter = Painter(case.truth, case.spacing, rng)
    for _ in range(1 if case.data_set == "phantom" else 2):
        yield from _User(case, rng).work(painter, rng.random() < searching)
    yield None


class _User:
    def __init__(self, case: Case, rng: np.random.Generator) -> None:
        self.case, self.rng, self.made = case, rng, case.data_set == "phantom"
        self.hollow = case.group == "wall" or (case.group != "rim" and rng.random() < 0.06)

    def work(self, painter: Painter, searching: bool) -> Generator[Lesson, np.ndarray, None]:
        rng = self.rng
        if np.count_nonzero(self.case.outside) > 30:
            for state in mistakes.twins(self.case, rng):
                yield from self._look(*state)
            return
        kind = str(rng.choice(list(SEEDS), p=list(SEEDS.values())))
        seed = painter.seed("dabs" if self.case.group == "lesions" else kind)
        outside = painter.outside() if rng.random() < 0.42 else np.zeros_like(seed)
        self.case = case = replace(self.case, seed=seed, outside=outside & ~seed)
        if case.group == "lesions":
            self.case = replace(case, truth=attached(case.truth, seed))
            lead = leading_piece(_patch(seed))[0].full(seed.shape)
            case = replace(case, truth=attached(case.truth, lead))
        if not case.truth.any():
            return
        if searching and not self._stroke(case, None, seed).fenced:
            mask = self._search(case)
        else:
            mask = yield from self._look(case, None, seed)
        yield from self._corrections(mask)

    def _corrections(self, mask: np.ndarray) -> Generator[Lesson, np.ndarray, None]:
        rng, case = self.rng, self.case
        for mistake, chance in ((mistakes.nudge, 0.1), (mistakes.trim, 0.35)):
            if rng.random() < chance * (1 if self.made else 0.2):
                for state in mistake(case, rng):
                    yield from self._look(*state)
        if case.group == "lesions":
            case = replace(case, seed=case.seed & mask)
        elif rng.random() < (0.3 if dice(mask, case.truth) > 0.88 else 0.12):
            case, mask = mistakes.damaged(case, rng)
        for _ in range(rng.integers(2, 7)):
            errors = [case.truth > mask, mask > case.truth]
            painters = [Painter(error, case.spacing, rng) for error in errors if error.any()]
            if not (painters and mask.any()):
                return
            painter = max(painters, key=lambda p: p.deepest * rng.uniform(0.6, 1))
            if painter.deepest < 2 and (self.made or rng.random() < 0.5):
                return  # nobody corrects single voxels of a sharp outline
            stroke = painter.correction()
            case = mistakes.with_stroke(case, stroke, mask)
            mask = yield from self._look(case, mask, stroke)

    def _stroke(self, case: Case, previous: np.ndarray | None, painted: np.ndarray) -> Stroke:
        shape, outside = case.truth.shape, _patch(case.outside) if case.outside.any() else None
        problem = Problem(
            case.image, np.array(case.spacing), shape, _patch(case.seed), outside, None
        )
        if previous is None:
            lead = leading_piece(problem.seed)[0]
            return Stroke(problem, nothing(len(shape)), lead, True, self.hollow)
        adding = not previous[painted].any()
        return Stroke(problem, _patch(previous), _patch(painted), adding, self.hollow)

    def _search(self, case: Case) -> np.ndarray:
        """About the first mask that the product would give."""
        stroke = self._stroke(case, None, case.seed)
        strokes = Strokes.of(stroke)
        boxes = exhaust(search(strokes))
        vote = of_best(strokes, boxes, *choose(boxes)[:2])
        cells = vote.sample.cells
        share = cells.smooth(np.mean(vote.shares[:2], axis=0), 0.7 * cells.side)
        voxels = CoarseGrid(stroke.problem, cells.box, math.inf)
        return _change(stroke, cells.box, transform(share, cells.interpolation(voxels)) > 0.47)

    def _look(self, case: Case, previous: np.ndarray | None, painted: np.ndarray) -> Lessons:
        """The lessons of one stroke. Returns about the mask that the product would give."""
        rng, framing = self.rng, Framing(self._stroke(case, previous, painted))
        kind = ("first" if previous is None else "correction") + " on phantoms" * self.made
        truth = Patch(case.truth, (0,) * case.truth.ndim)
        for look in range(rng.integers(4, 8)):
            if framing.frame is None:
                break
            zoom = rng.normal(0, 0.1 if look else 0.3)
            if not look and previous is None:
                zoom += rng.choice([-0.4, 0, 0, 0, 0.4])
            framing.frame = frame = _shaken(framing.frame, np.exp(zoom), rng)
            seen = framing.view()
            share = (1.6 * frame.cover(truth) - 0.3).clip(0, 1)
            framing.take(seen, (yield Lesson(seen, np.where(frame.within, share, -1), kind)))
        return self._mask(framing, previous)

    def _mask(self, framing: Framing, previous: np.ndarray | None) -> np.ndarray:
        """Often at a wrong level, since the network errs less on the scans that it learns from."""
        stroke, shape = framing.stroke, self.case.truth.shape
        box = grow(tuple(slice(int(a), int(b)) for a, b in framing.ends.clip(0)), 3, shape)
        sign = 1 if stroke.adding else -1
        odds = sign * framing.estimate.on(
            [np.arange(s.start, s.stop) + 0.5 for s in box], -8 * sign
        )
        level = self.rng.normal(0, 1.3) * (self.rng.random() < 0.25)
        change = _change(stroke, box, odds > level)
        return change if previous is None else previous ^ change


def _change(stroke: Stroke, box: Box, taken: np.ndarray) -> np.ndarray:
    painted = stroke.painted.crop(box)
    change = attached((taken & ~stroke.held(box) & ~stroke.barred(box)) | painted, painted)
    return Patch(change, start_of(box)).full(stroke.problem.shape)


def _patch(mask: np.ndarray) -> Patch:
    return Patch(mask, (0,) * mask.ndim).trimmed()


def _shaken(frame: Frame, zoom: float, rng: np.random.Generator) -> Frame:
    ndim = len(frame.shape)
    centre = frame.corner + frame.size * (0.5 + rng.normal(0, 0.025, ndim))
    centre = np.clip(centre, 0, frame.grid.shape)
    half = frame.size * zoom * np.exp(rng.normal(0, 0.06, ndim)) / 2
    least = float(np.min(2 * half * frame.grid.spacing))
    return Frame.around(frame.grid, centre - half, centre + half, least, frame.count)
