"""Fits the expected Dice under which a result gets a warning."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ictmseg import _inputs
from ictmseg._auto.tuned import CLOSE_CALL
from ictmseg._correct.seed_pieces import segment_pieces
from ictmseg._steps import exhaust
from Testing.benchmarks import variations
from Testing.benchmarks.held_out import measured
from Testing.benchmarks.scans import Case
from Testing.overlap import dice

# Results over this Dice are good, and at most this share of them may be warned about.
_GOOD, _FALSE_ALARMS = 0.85, 0.14


def _trials(case: Case) -> list[tuple[float, float]]:
    """The Dice and the expected Dice, which is 0 for a close call: that gets a warning anyway."""
    trials = []
    for painted in (case, variations.click(case)):
        problem = _inputs.problem(case.image, painted.seed, case.spacing, None, None)
        found = exhaust(segment_pieces(problem, True))
        doubt = found.objects[0].doubt
        score = dice(found.best.patch.full(case.truth.shape), case.truth)
        trials.append((score, doubt.dice * (max(doubt.smaller, doubt.larger) <= CLOSE_CALL)))
    return trials


def fit(folders: Sequence[Path], left_out: dict[Path, set[str]]) -> None:
    """From results on patients that their networks had not seen."""
    rows = measured(folders, _trials)
    for folder, patients in left_out.items():
        seen = [row.value for row in rows if row.name.split("/")[0] not in patients]
        score, expected = np.concatenate(seen).T
        np.savez(
            folder / "warnings.npz", doubtful=np.quantile(expected[score > _GOOD], _FALSE_ALARMS)
        )
