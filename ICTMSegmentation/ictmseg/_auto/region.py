"""The region term of the best outline: each cell's odds to belong, from the votes and its looks."""

from __future__ import annotations

import numpy as np

from .._grid.patch import whole
from .appearance import Appearance, CellMeasures
from .doubt import Doubt
from .random_walker import RandomWalker
from .strokes import Strokes
from .votes import Vote


def region_measures(strokes: Strokes, vote: Vote, doubt: Doubt) -> CellMeasures:
    sample, cells, radius = (
        vote.sample,
        vote.sample.cells,
        max(vote.radius, 2 * vote.sample.cells.side),
    )
    u = np.maximum(vote.shares[0], sample.seed)
    blurs = [cells.smooth(u, width * radius) for width in (0.1, 0.25, 0.55)]
    near = np.maximum(blurs[1], vote.shares[1]) > 0.01
    core = sample.seed | ((blurs[1] > 0.9 * blurs[1].max()) & (u > 0.5) & ~sample.against)
    walker = RandomWalker.on(sample, whole(strokes.problem.shape))
    chance = walker.chance(
        core, ~core & (sample.against | (np.maximum(blurs[1], vote.shares[1]) < 0.03))
    )
    looks = Appearance(sample)
    own = looks.likelihood(u)
    ratio = own - looks.likelihood((1 - u) * near)
    others = sample.seed if strokes.others is None else sample.seed | cells.marks(strokes.others)
    measures = [
        *vote.shares,
        *blurs,
        cells.smooth(vote.shares[1], 0.2 * radius),
        chance,
        np.log(cells.smooth(others, 0.4 * radius) / others.mean() + 0.01),
        np.zeros(cells.shape) if sample.contest is None else sample.contest - 0.5,
        np.log(cells.smooth(sample.against, 0.25 * radius) + 0.01),
        own,
        ratio,
        *(cells.smooth(np.tanh(ratio / 2), width * radius) for width in (0.08, 0.25)),
        *looks.from_seed(),
        *looks.between(u, max(0.15 * radius, 1.5 * cells.side)),
        *looks.between(u, 0.5 * radius),
    ]
    shared = [
        doubt.dice,
        doubt.short,
        u.ndim == 2,
        strokes.hollow,
        sample.contest is not None,
        np.log(radius / cells.side),
        np.log(cells.step.prod()) / u.ndim,
        np.log(cells.relative.max()),
        np.log(sample.noise + 1e-3),
        np.log(vote.volume / radius**u.ndim),
        min(strokes.seed_count * strokes.problem.spacing.prod() / vote.volume, 1.5),
    ]
    return CellMeasures.of(measures, shared, near)
