"""How likely the chosen outline is to be poor, and in which way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .ranking import Ranking


class Doubt(NamedTuple):
    dice: float  # the expected Dice
    short: float  # the chance that the outline is smaller than the object
    smaller: float  # the odds of the best outline of under half the volume, against this one
    larger: float  # the same, of over twice the volume


def of_ranking(ranking: Ranking, volume: np.ndarray, chosen: int) -> Doubt:
    odds, ratio = np.exp(ranking.score - ranking.score[chosen]), volume / volume[chosen]
    smaller, larger = (float(odds[far].max(initial=0)) for far in (ratio < 0.5, ratio > 2))
    return Doubt(float(ranking.dice[chosen]), float(ranking.short[chosen]), smaller, larger)


def of_odds(odds: np.ndarray) -> Doubt:
    """From each cell's log odds to belong, which know of no rival outline."""
    chance, inside = 0.5 + 0.5 * np.tanh(odds / 2), odds > 0
    expected, count = float(chance.sum()), int(np.count_nonzero(inside))
    return Doubt(2 * float(chance[inside].sum()) / (expected + count), expected > count, 0, 0)
