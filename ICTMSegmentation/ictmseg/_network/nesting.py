"""The nested objects that a prompt may mean, such as core, lesion and organ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._grid.kernels import blurred
from .._grid.morphology import dilate
from .prediction import Prediction

# An outline is closed if its leak is under the first, and those within and around it leak more by
# the second. Both are logs.
_TIGHT, _CLOSED = -0.5, 0.15

# Leaks are compared in steps of this log of the number of cells.
_STEP = 0.15

# The volumes, against that of a prediction, between which a closed outline is the same object.
_SAME = (0.75, 1.1)


def closed_outlines(prediction: Prediction) -> list[Prediction]:
    """Return the random walk's level sets whose leak is a clear minimum, the smallest first."""
    chance, leaks = prediction.view.walk.chance, prediction.view.walk.leaks
    steps = (np.log(np.arange(len(leaks)) + prediction.view.walk.sure) / _STEP).astype(int)
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    least, ranked = np.minimum.reduceat(leaks, firsts), np.sort(chance.ravel())[::-1]
    found = []
    for n, (first, end) in enumerate(zip(firsts, [*firsts[1:], len(leaks)], strict=True)):
        if least[n] < _TIGHT and min(_rise(least[n::-1]), _rise(least[n:])) > _CLOSED:
            level = ranked[prediction.view.walk.sure - 1 + first + int(leaks[first:end].argmin())]
            logits = 12 * blurred(chance >= level, (0.4,) * chance.ndim) - 6
            outputs = prediction.outputs._replace(logits=logits[None], scores=np.ones(1))
            found.append(replace(prediction, outputs=outputs, outline=0))
    return found


def confined(prediction: Prediction) -> Prediction:
    """If the prediction is a closed outline and a little more, drop what has leaked out of that."""
    for closed in closed_outlines(prediction)[::-1]:
        if _SAME[0] * prediction.volume < closed.volume < _SAME[1] * prediction.volume:
            near, logits = dilate(dilate(closed.logits > 0)), prediction.outputs.logits
            logits = np.where(near, logits, np.minimum(logits, -2))
            return replace(prediction, outputs=prediction.outputs._replace(logits=logits))
    return prediction


def _rise(leaks: np.ndarray) -> float:
    """Find how far the leaks rise above the first, before one falls below it."""
    lower = np.flatnonzero(leaks < leaks[0])
    return float(leaks[: lower[0] if len(lower) else None].max() - leaks[0])
