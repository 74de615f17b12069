"""Fits the network that says which outlines are worth following, on phantoms alone."""

from __future__ import annotations

import numpy as np

from ictmseg._auto.candidate import Candidates
from ictmseg._auto.following import follow
from ictmseg._auto.search import in_boxes
from ictmseg._steps import exhaust
from Testing.fitting.examples import PHANTOMS, painted
from Testing.fitting.networks import Arrays, classifier
from Testing.fitting.phantoms import phantom
from Testing.fitting.searches import overlaps, posed

_SLENDER = ("tube", "wall")


def lessons(part: int, parts: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The measures of outlines that reach their box's faces, and the worth of following each."""
    found: list[tuple[np.ndarray, np.ndarray]] = []
    for number in range(PHANTOMS + part, PHANTOMS + 700, parts):
        case = phantom(number, {0: "tube", 1: "tube", 2: "wall"}.get(number % 7))
        strokes, truth = posed(painted(case, np.random.default_rng(number)))

        def judge(
            candidates: Candidates, truth=truth, slender=case.group in _SLENDER
        ) -> np.ndarray:
            worth = slender * np.clip((overlaps(candidates, truth)[1] - 0.5) / 0.4, 0, 1)
            runs_out = candidates.measures["at box"] > 0
            found.append((candidates.table[runs_out], worth[runs_out]))
            return 4 * worth - 2

        exhaust(follow(strokes, exhaust(in_boxes(strokes)), judge))
    return found


def fit(found: list[tuple[np.ndarray, np.ndarray]]) -> Arrays:
    rows, worth = map(np.concatenate, zip(*found, strict=True))
    return classifier("promise", rows, worth, np.ones(len(rows)), [24], 1000, decay=0.3)
