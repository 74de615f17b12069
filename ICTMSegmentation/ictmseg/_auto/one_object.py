"""Method auto for one piece of seed: search, rank, and settle the best outline by ICTM."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._grid.patch import shape_of
from .._solvers.problem import Solution
from .._steps import Steps, portion
from .candidate import Candidates
from .doubt import Doubt, doubt
from .outline import of_volume, settled
from .ranking import rank
from .search import search
from .sizes import Size, ladder
from .strokes import Strokes
from .votes import of_best, of_size


@dataclass(frozen=True, eq=False)
class Found:
    """An object's best outline, and what is needed for its other sizes."""

    best: Solution
    doubt: Doubt
    sizes: dict[int, Size]
    _strokes: Strokes
    _boxes: list[Candidates]
    _score: np.ndarray

    def sized(self, size: int) -> Steps[Solution]:
        """The outline at `size`, or at the nearer end of `sizes`."""
        size = min(max(size, min(self.sizes)), max(self.sizes))
        if size == 0:
            return self.best
        wanted = self.sizes[size]
        outline = of_size(self._strokes, self._boxes, self._score, wanted.candidate)
        yield 0.1
        solution = yield from portion(settled(self._strokes, outline), 0.1, 0.9)
        if wanted.least <= np.count_nonzero(solution.patch.voxels) < wanted.most:
            return solution
        yield 0.9
        return replace(
            solution, patch=of_volume(self._strokes.problem, outline, round(wanted.volume))
        )


def choose(boxes: list[Candidates]) -> tuple[np.ndarray, int, Doubt]:
    """The candidates' scores, the index of the best, and how sure that is."""
    table, volume = (
        np.concatenate([getattr(box, name) for box in boxes]) for name in ("table", "volume")
    )
    ranking = rank(table, volume)
    chosen = int(ranking.score.argmax())
    return ranking.score, chosen, doubt(ranking, volume, chosen)


def find(strokes: Strokes) -> Steps[Found]:
    boxes = yield from portion(search(strokes), 0, 0.6)
    score, chosen, unsure = choose(boxes)
    vote = of_best(strokes, boxes, score, chosen)
    yield 0.7
    solution = yield from portion(settled(strokes, vote, unsure), 0.7, 1)
    voxels = np.concatenate([box.allowed for box in boxes]) / strokes.problem.spacing.prod()
    count = max(int(np.count_nonzero(solution.patch.voxels)), 1)
    room = 0.8 * math.prod(shape_of(strokes.limit))
    sizes = ladder(score, voxels, chosen, count, min(strokes.seed_count, count), room)
    return Found(solution, unsure, sizes, strokes, boxes, score)
