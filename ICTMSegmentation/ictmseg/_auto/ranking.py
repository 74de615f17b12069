"""Ranks candidate outlines by small networks.

One looks at each candidate alone. The next also sees what it found among the smaller, the like
and the larger candidates: a dab on a nodule means the nodule, though its lung has better edges.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .tuned import network, numbers

# A candidate's neighbours are grouped about these logs of their volume over its own.
_GROUPS = np.array([-3, -1, 0, 1, 3], np.float32)


@dataclass(frozen=True, eq=False)
class Ranking:
    """One value per candidate."""

    score: np.ndarray  # the log of its chance to be the best, but for a constant
    dice: np.ndarray  # its expected Dice
    short: np.ndarray  # the chance that it is smaller than the object


def rank(table: np.ndarray, volume: np.ndarray) -> Ranking:
    """Rank candidates from their measures, by the mean of several pairs of networks."""
    groups, outputs = neighbourhoods(volume), []
    for member in range(int(numbers("ranking")["members"])):
        alone = network("ranking", f"alone{member}")(table)
        summary = np.tanh(alone[:, :8])
        summary[:, 0] = 1
        context = np.einsum("gij,jk->igk", groups, softmax(alone[:, 0])[:, None] * summary)
        rows = np.hstack([alone, context.reshape(len(table), -1)])
        outputs.append(network("ranking", f"among{member}")(rows))
    score, *odds = np.mean(outputs, axis=0).T
    return Ranking(score, *(1 / (1 + np.exp(-np.clip(odds, -30, 30)))))


def neighbourhoods(volume: np.ndarray) -> np.ndarray:
    """How much each candidate (last axis) belongs to each group of each other (middle axis)."""
    size = np.log(volume, dtype=float)
    place = np.interp(size - size[:, None], _GROUPS, np.arange(len(_GROUPS))).astype(np.float32)
    return np.maximum(
        1 - np.abs(place - np.arange(len(_GROUPS), dtype=np.float32)[:, None, None]), 0
    )


def softmax(scores: np.ndarray) -> np.ndarray:
    weights = np.exp(np.maximum(scores - scores.max(), -50))
    return weights / weights.sum()
