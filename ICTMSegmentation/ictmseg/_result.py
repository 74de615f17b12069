"""A computation that its caller advances, and the result that it ends with."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ._errors import InputError
from ._grid.patch import Patch
from ._parameters import check
from ._steps import CANCELLED, CONVERGED, Progress, Steps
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
        "converged", "iteration limit", "vanished" or "cancelled". A cancelled result is empty.
    warnings : tuple of str
        Reasons to doubt the result, each with what to try.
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


class Run:
    """A segmentation in progress. `start` makes one; nothing is computed between calls."""

    def __init__(self, steps: Steps[Result], shape: tuple[int, ...]) -> None:
        self._steps = steps
        self._shape = shape
        self.progress = 0.0
        self.result: Result | None = None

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
            ndim = len(self._shape)
            nothing = Patch(np.zeros((0,) * ndim, bool), (0,) * ndim)
            self.result = Result(nothing, self._shape, np.zeros(0), CANCELLED)

    def finish(self, progress: Progress | None = None) -> Result:
        """Run to the end. `progress` gets the fraction done, and cancels by returning False."""
        while self.result is None:
            self.step()
            answer = progress(self.progress) if progress else None
            if answer is False or answer is np.False_:
                self.cancel()
        return self.result
