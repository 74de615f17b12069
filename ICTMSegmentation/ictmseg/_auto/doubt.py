"""How likely the chosen outline is to be poor, and in which way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .ranking import Ranking, softmax


class Doubt(NamedTuple):
    dice: float  # the expected Dice
    short: float  # the chance that the outline is smaller than the object
    smaller: float  # the chance that an outline of under half the volume is the best
    larger: float  # the same, of over twice the volume


def doubt(ranking: Ranking, volume: np.ndarray, chosen: int) -> Doubt:
    chance, ratio = softmax(ranking.score), volume / volume[chosen]
    smaller, larger = (float(chance[far].sum()) for far in (ratio < 0.5, ratio > 2))
    return Doubt(float(ranking.dice[chosen]), float(ranking.short[chosen]), smaller, larger)
