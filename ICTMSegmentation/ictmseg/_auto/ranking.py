"""Ranks candidate outlines by small networks.

One looks at each candidate alone. The next also sees what it found among the smaller, the like
and the larger candidates: a dab on a nodule means the nodule, though its lung has better edges.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._grid.products import product
from .tuned import EXPECTATION, network, numbers

_BINS, _STEP = 48, 0.35

# A candidate's neighbours fall into five groups by the log of their volume over its own. This
# gives, for each bin and each group, how much each other bin belongs to it.
_PLACES = np.interp(_STEP * (np.arange(_BINS) - np.c_[:_BINS]), [-3, -1, 0, 1, 3], range(5))
GROUPS = np.maximum(1 - np.abs(_PLACES[:, None] - np.c_[:5]), 0).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Ranking:
    """One value per candidate."""

    score: np.ndarray  # about the log of its chance to be the best, but for a constant
    dice: np.ndarray  # its expected Dice
    short: np.ndarray  # the chance that it is smaller than the object


def rank(table: np.ndarray, volume: np.ndarray) -> Ranking:
    """Rank candidates from their measures, by the mean of several pairs of networks."""
    bins, outputs = binned(volume), []
    for member in range(int(numbers("ranking")["members"])):
        alone = network("ranking", f"alone{member}")(table)
        summary = np.tanh(alone[:, :8])
        summary[:, 0] = 1
        context = GROUPS @ (bins.T @ (softmax(alone[:, 0])[:, None] * summary))
        rows = np.hstack([alone, product(bins, context.reshape(_BINS, -1))])
        outputs.append(network("ranking", f"among{member}")(rows))
    score, *odds = np.mean(outputs, axis=0).T
    dice, short = 0.5 + 0.5 * np.tanh(np.array(odds) / 2)
    return Ranking(score + EXPECTATION * dice, dice, short)


def binned(volume: np.ndarray) -> np.ndarray:
    """Each candidate's share in each bin of log volume."""
    size = np.log(volume, dtype=float)
    place = np.clip((size - size.mean()) / _STEP + _BINS / 2, 0, _BINS - 1).astype(np.float32)
    return np.maximum(1 - np.abs(place[:, None] - np.arange(_BINS, dtype=np.float32)), 0)


def softmax(scores: np.ndarray) -> np.ndarray:
    weights = np.exp(np.maximum(scores - scores.max(), -50))
    return weights / weights.sum()
