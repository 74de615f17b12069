"""A computation that its caller advances, and the result that it ends with."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic

import numpy as np

from ._errors import InputError
from ._grid.patch import Patch, nothing
from ._parameters import check
from ._steps import CANCELLED, CONVERGED, Progress, Steps, T
from ._translation import _


@dataclass(frozen=True, eq=False)
class Result:
    """A segmentation and how it came about.

    Attributes
    ----------
    patch : Patch
        The segment on its bounding box. `mask` is the same on the whole image.
    shape : tuple of int
        The image's shape.
    energy : ndarray
        The energy after each iteration.
    stop_reason : str
        "converged", "iteration limit", "leaked", "shrank", "stopped", "vanished" or "cancelled".
        The last two are empty.
    warnings : tuple of str
        Reasons to doubt the result, each with what to try.
    warning_places : mapping
        For the warnings that are about a stretch of the outline, the index of a voxel there.
    parameters : mapping
        Keywords with which `segment` gives this result again.
    size, sizes : int, tuple of int
        This result's place in the series of candidates, and the places on offer (0 is the best).
    """

    patch: Patch
    shape: tuple[int, ...]
    energy: np.ndarray
    stop_reason: str
    warnings: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    size: int = 0
    sizes: tuple[int, ...] = (0,)
    _resize: Callable[[int], Steps[Result]] | None = field(default=None, repr=False)
    warning_places: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    @cached_property
    def mask(self) -> np.ndarray:
        """The segment as a bool array of the image's shape."""
        return self.patch.full(self.shape)

    @property
    def iterations(self) -> int:
        return len(self.energy)

    @property
    def converged(self) -> bool:
        return self.stop_reason == CONVERGED

    def start_resize(self, size: int) -> Run:
        """Like `resize`, but step by step."""
        if self._resize is None:
            raise InputError(_("This result has one size only. Use method auto, without refine."))
        return Run(self._resize(check("size", size)), self.shape)

    def resize(self, size: int) -> Result:
        """The candidate at `size`, or the nearest of `sizes`, without searching again.

        It reads the arrays that `segment` was given, which must not have changed since.
        """
        return self.start_resize(size).finish()


@dataclass(eq=False)
class Live:
    """How a run shows its moving front, and ends with it."""

    outline: Callable[[], Patch | None] = lambda: None
    stopped: Callable[[], Result] | None = None


def cancelled(shape: tuple[int, ...]) -> Result:
    return Result(nothing(len(shape)), shape, np.zeros(0), CANCELLED)


class Stepper(Generic[T]):
    """Work in progress, which ends with `when_cancelled` if it is. Nothing runs between calls."""

    def __init__(self, steps: Steps[T], when_cancelled: T) -> None:
        self._steps = steps
        self._when_cancelled = when_cancelled
        self.progress = 0.0
        self.result: T | None = None

    def step(self) -> bool:
        """Do a short piece of work. Returns False once `result` is set."""
        if self.result is not None:
            return False
        try:
            self.progress = max(self.progress, next(self._steps))
        except StopIteration as stop:
            self.progress, self.result = 1.0, stop.value
        except BaseException:
            self.cancel()
            raise
        return self.result is None

    def cancel(self) -> None:
        """Stop, and free the working memory. A finished run keeps its result."""
        if self.result is None:
            self._steps.close()
            self.result = self._when_cancelled

    def finish(self, progress: Progress | None = None) -> T:
        """Run to the end. `progress` gets the fraction done, and cancels by returning False."""
        while self.result is None:
            self.step()
            answer = progress(self.progress) if progress else None
            if answer is False or answer is np.False_:
                self.cancel()
        return self.result

    @property
    def outline(self) -> Patch | None:
        """The moving front of method ictm or drlse, while there is one."""
        return None

    def stop(self) -> None:
        """End with `outline` as the result, or cancel if there is none."""
        self.cancel()


class Run(Stepper[Result]):
    """A segmentation in progress. `start` makes one."""

    def __init__(
        self, steps: Steps[Result], shape: tuple[int, ...], live: Live | None = None
    ) -> None:
        self._live = live or Live()
        super().__init__(self._letting_go(steps, self._live), cancelled(shape))

    @property
    def outline(self) -> Patch | None:
        return self._live.outline()

    def stop(self) -> None:
        if self._live.stopped and self.outline is not None:
            self._when_cancelled = self._live.stopped()
        self.cancel()

    @staticmethod
    def _letting_go(steps: Steps[Result], live: Live) -> Steps[Result]:
        """The front holds the solver's memory, so it must not outlive the work."""
        try:
            return (yield from steps)
        finally:
            live.outline, live.stopped = lambda: None, None
