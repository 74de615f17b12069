"""Method auto for one piece of seed: search, rank, and settle the best outline by ICTM."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._solvers.problem import Solution
from .._steps import Steps, portion
from .candidate import Candidates
from .doubt import Doubt, of_odds, of_ranking
from .network.looking import look
from .network.stroke import Stroke
from .outline import Outline, judged, seen, voted
from .ranking import rank
from .search import search
from .sizes import Size, ladder
from .strokes import Strokes
from .votes import of_best, of_size

# Within a fence, Size offers these multiples of the volume, and these shares of the fence's box.
_MULTIPLES = np.array([1, 0.25, 0.5, 0.75, 1.35, 2, 4])
_SHARES = np.array([0.1, 0.25])

# In log volume, about how far off a candidate may be to stand for one of those.
_NEAR = 0.15


@dataclass(frozen=True, eq=False)
class Found:
    """An object's best outline, and what is needed for its other sizes."""

    best: Solution
    doubt: Doubt
    sizes: dict[int, Size]
    _outline: Callable[[Size], Steps[Outline]]

    def sized(self, size: int) -> Steps[Solution]:
        """The outline at `size`, or at the nearer end of `sizes`."""
        size = min(max(size, min(self.sizes)), max(self.sizes))
        if size == 0:
            return self.best
        wanted = self.sizes[size]
        outline = yield from portion(self._outline(wanted), 0, 0.3)
        solution = yield from portion(outline.settled(), 0.3, 0.9)
        if wanted.least <= np.count_nonzero(solution.patch.voxels) < wanted.most:
            return solution
        patch = yield from portion(outline.of_volume(round(wanted.volume)), 0.9, 1)
        return replace(solution, patch=patch)


def find(stroke: Stroke) -> Steps[Found]:
    """`stroke` is a piece of seed, with no previous mask."""
    # In 2D the search is quick, and the more accurate of the two.
    if len(stroke.problem.shape) == 3 and stroke.fenced:
        return _within_fence(stroke)
    return _among_candidates(stroke)


def choose(boxes: list[Candidates]) -> tuple[np.ndarray, int, Doubt]:
    """The candidates' scores, the index of the best, and how sure that is."""
    table, volume = (
        np.concatenate([getattr(box, name) for box in boxes]) for name in ("table", "volume")
    )
    ranking = rank(table, volume)
    chosen = int(ranking.score.argmax())
    return ranking.score, chosen, of_ranking(ranking, volume, chosen)


class _Contest(NamedTuple):
    strokes: Strokes
    boxes: list[Candidates]
    score: np.ndarray
    chosen: int
    doubt: Doubt

    @property
    def voxels(self) -> np.ndarray:
        """Of each candidate, within the mask."""
        volume = np.concatenate([box.allowed for box in self.boxes])
        return volume / self.strokes.problem.spacing.prod()


def _contest(stroke: Stroke) -> Steps[_Contest]:
    strokes = Strokes.of(stroke)
    yield 0.0
    boxes = yield from search(strokes)
    return _Contest(strokes, boxes, *choose(boxes))


def _among_candidates(stroke: Stroke) -> Steps[Found]:
    contest = yield from portion(_contest(stroke), 0, 0.6)
    strokes, boxes, score, chosen, doubt = contest
    vote = of_best(strokes, boxes, score, chosen)
    yield 0.7
    solution = yield from portion(judged(stroke, strokes, vote, doubt).settled(), 0.7, 1)

    def other(size: Size) -> Steps[Outline]:
        vote = of_size(strokes, boxes, score, size.candidate)
        yield 1.0
        return voted(stroke, vote)

    return Found(solution, doubt, _sizes(stroke, solution, score, contest.voxels, chosen), other)


def _within_fence(stroke: Stroke) -> Steps[Found]:
    """Outside strokes all round tell the size, so the search waits until another is asked for."""
    outline = seen((yield from portion(look(stroke), 0, 0.6)))
    solution = yield from portion(outline.settled(), 0.6, 1)
    count = max(int(np.count_nonzero(solution.patch.voxels)), 1)
    contest = None

    def other(size: Size) -> Steps[Outline]:
        nonlocal contest
        contest = contest or (yield from _contest(stroke))
        off = np.log(contest.voxels / size.volume) / _NEAR
        nearest = int(np.argmax(contest.score - off**2 / 2))
        if abs(off[nearest]) > 2:
            return outline
        return voted(stroke, of_size(contest.strokes, contest.boxes, contest.score, nearest))

    problem = stroke.problem
    assert problem.outside is not None
    sides = problem.outside.voxels.shape * problem.spacing
    # One loop is flat, and is taken to be as deep as it is wide.
    box = np.prod(np.maximum(sides, np.median(sides)) / problem.spacing)
    voxels = np.r_[count * _MULTIPLES, box * _SHARES]
    sizes = _sizes(stroke, solution, -np.abs(np.log(voxels / count)), voxels, 0)
    return Found(solution, of_odds(outline.odds), sizes, other)


def _sizes(
    stroke: Stroke, best: Solution, score: np.ndarray, voxels: np.ndarray, chosen: int
) -> dict[int, Size]:
    problem, count = stroke.problem, max(int(np.count_nonzero(best.patch.voxels)), 1)
    room = (
        math.prod(problem.shape) if problem.mask is None else np.count_nonzero(problem.mask.voxels)
    )
    least = min(int(np.count_nonzero(stroke.painted.voxels)), count)
    return ladder(score, voxels, chosen, count, least, 0.8 * room)
