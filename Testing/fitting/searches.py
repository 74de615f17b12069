"""Runs the search on an example, and scores its candidates against the label."""

from __future__ import annotations

import zlib
from dataclasses import replace

import numpy as np

from ictmseg import Patch, _inputs
from ictmseg._auto.candidate import Candidates
from ictmseg._auto.pieces import leading_piece
from ictmseg._auto.strokes import Strokes
from ictmseg._grid.mask_stack import sums
from Testing.benchmarks.scans import Case
from Testing.fitting.examples import meant


def posed(case: Case) -> tuple[Strokes, Patch]:
    """What the search is given, and the object that it should find."""
    problem = _inputs.problem(case.image, case.seed, case.spacing, case.outside, None)
    lead, others = leading_piece(problem.seed)
    by_chance = zlib.crc32(lead.voxels.tobytes() + bytes(str(lead.start), "ascii")) % 25 == 0
    hollow = case.group == "wall" or (by_chance and case.group != "rim")
    truth = Patch(meant(case, lead.full(case.truth.shape)), (0,) * case.truth.ndim).trimmed()
    return Strokes(replace(problem, seed=lead), others, hollow), truth


def overlaps(found: Candidates, truth: Patch) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's Dice with the whole label, and with its part in the box.

    Cells on the outline count half by their share of the label, and half by their majority, which
    is nearer to what settling makes of them.
    """
    cover = found.cells.cover(truth).ravel()
    label = (cover + (cover > 0.5)) / 2
    shared = sums(found.bits.ravel(), np.float32(label)[None])[0, found.layers]
    own, here = found.volume / found.cells.volume, max(label.sum(), 0.95 * cover.sum())
    beyond = np.count_nonzero(truth.voxels) / found.cells.step.prod() - cover.sum()
    return 2 * shared / (own + here + max(beyond, 0)), 2 * shared / (own + here)
