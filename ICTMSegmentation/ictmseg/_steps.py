"""The step protocol: long work is a generator that its caller advances."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from typing import TypeVar

T = TypeVar("T")

# Work cut into short steps. Each yields the fraction done, or 0 if it cannot tell (a run's progress
# never falls). The generator returns the outcome.
Steps = Generator[float, None, T]

# Called after each step with the fraction done. Returning False cancels.
Progress = Callable[[float], object]

CONVERGED, ITERATION_LIMIT, VANISHED, CANCELLED = (
    "converged",
    "iteration limit",
    "vanished",
    "cancelled",
)
STOPPED, LEAKED, SHRANK = "stopped", "leaked", "shrank"


def portion(steps: Steps[T], begin: float, end: float) -> Steps[T]:
    """Run `steps` as the part of a larger job that lies between two fractions."""
    while True:
        try:
            fraction = next(steps)
        except StopIteration as stop:
            return stop.value
        yield begin + (end - begin) * fraction


def exhaust(steps: Generator[object, None, T]) -> T:
    """Run `steps` to the end and return their outcome."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


class Waning:
    """Progress for a front whose number of steps is unknown: how far its motion has died down."""

    def __init__(self) -> None:
        self.fraction = 0.0
        self._peak = 1

    def update(self, moved: int) -> None:
        self._peak = max(self._peak, moved)
        self.fraction = 0.99 * (1 - math.log1p(moved) / math.log1p(self._peak))
