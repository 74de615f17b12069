"""Settles an outline by ICTM, within the mask. Its region term is each cell's odds to belong."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._grid.coarse_grid import CoarseGrid
from .._grid.morphology import eroded
from .._grid.patch import Patch, grow, shape_of, start_of, whole
from .._grid.products import transform
from .._grid.topology import attached
from .._solvers.problem import Solution, without_holes
from .._solvers.sample import Sample, sample_on
from .._solvers.settling import PIECE, by_odds, on_cells, settle
from .._steps import Steps, portion
from .doubt import Doubt
from .network.framing import Framing
from .network.stroke import Stroke
from .region import region_measures
from .strokes import Strokes
from .tuned import FENCED_LEVEL, FENCED_MEMORY, LEVEL, REGION_VOTE, TRAVEL, network
from .votes import Vote, settling_cells

# A seed that fills this much of its object is a rough whole mask, whose outline may be wrong.
_WHOLE = 0.7

# An object is slender if its volume is over this times its radius to the power of the dimension:
# two discs, or three balls.
_SLENDER = {2: 2 * math.pi, 3: 4 * math.pi}


@dataclass(frozen=True, eq=False)
class Outline:
    stroke: Stroke
    sample: Sample
    odds: np.ndarray  # each cell's log odds to belong
    radius: float  # of the object, or of its cross-section if it is slender
    level: float = LEVEL  # the log odds above which a cell is drawn in
    rough: bool = False  # whether the odds tell only the shape, and the image must place it

    @property
    def voxels(self) -> float:
        return np.count_nonzero(self.odds > 0) * float(self.sample.cells.step.prod())

    def settled(self) -> Steps[Solution]:
        problem, sample = replace(self.stroke.problem, seed=self.stroke.painted), self.sample
        keep, kept, travel = problem.seed, sample.seed, TRAVEL * self.radius
        if np.count_nonzero(keep.voxels) > _WHOLE * self.voxels:
            keep = yield from eroded(keep, travel, problem)
            kept = sample.cells.marks(keep)
        if self.rough:
            stage = on_cells(sample, self.odds > 0, kept, self.radius, travel, self.stroke.hollow)
        else:
            stage = by_odds(sample, self.odds - self.level, kept, self.radius)
        yield 0.2
        solution = yield from portion(settle(replace(problem, mask=None), stage, keep), 0.2, 0.9)
        patch = solution.patch
        if not self.stroke.hollow:
            yield 0.9
            patch = without_holes(patch, problem)
        if problem.mask is not None:
            yield 0.95
            cut = patch.voxels & problem.mask.crop(patch.box)
            patch = Patch(attached(cut, problem.seed.crop(patch.box), PIECE), patch.start).trimmed()
        return replace(solution, patch=patch)

    def of_volume(self, count: int) -> Steps[Patch]:
        """The `count` voxels that lie deepest in it, for a size that settling would not hold."""
        problem, cells = self.stroke.problem, self.sample.cells
        chance = 0.5 + 0.5 * np.tanh(self.odds / 2)
        depth = np.add(*(cells.smooth(chance, w) for w in (cells.side, 0.3 * self.radius)))
        box = cells.box
        while (allowed := ~problem.blocked(box)).sum() < count and box != whole(problem.shape):
            box = grow(box, np.array(shape_of(box)) // 8 + 1, problem.shape)
        yield 0.2
        depth = transform(depth, cells.interpolation(CoarseGrid(problem, box, math.inf)))
        depth[self.stroke.painted.crop(box)] += 2
        depth[~allowed] = -1
        yield 0.5
        voxels, count = np.zeros(depth.shape, bool), min(count, depth.size)
        voxels.flat[np.argpartition(depth, -count, axis=None)[-count:]] = True
        return Patch(voxels & allowed, start_of(box)).trimmed()


def voted(stroke: Stroke, vote: Vote) -> Outline:
    """What the candidates agree on, for the image to place."""
    return Outline(stroke, vote.sample, 8 * vote.shares[0] - 4, vote.radius, rough=True)


def judged(stroke: Stroke, strokes: Strokes, vote: Vote, doubt: Doubt) -> Outline:
    """The vote, weighed cell by cell with how the cell looks."""
    ndim = len(stroke.problem.shape)
    slender = vote.volume > _SLENDER[ndim] * vote.radius**ndim
    if stroke.hollow or slender:  # the network has seen few walls and vessels, and thins them
        return voted(stroke, vote)
    chance = region_measures(strokes, vote, doubt).chance(network("region", "inside"))
    chance = (chance + REGION_VOTE * (vote.shares[0] - chance)).clip(0.01, 0.99)
    return Outline(stroke, vote.sample, np.log(chance / (1 - chance)), vote.radius)


def seen(framing: Framing) -> Outline:
    """What the U-Net has found."""
    stroke, radius = framing.stroke, max(framing.radius, framing.stroke.problem.voxel_size)
    problem = replace(stroke.problem, seed=stroke.painted)
    cells = settling_cells(problem, framing.box, radius)
    odds = framing.estimate.on(cells.centres(), -8, FENCED_MEMORY)
    return Outline(stroke, sample_on(problem, cells, stroke.intensity), odds, radius, FENCED_LEVEL)
