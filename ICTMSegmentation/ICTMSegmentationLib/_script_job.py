"""A job that a script advances, cancels and resizes by itself."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ictmseg import InputError, Patch, Result
from ictmseg._result import cancelled
from ictmseg._translation import _

from ._job import Job
from ._request import Request
from ._voxels import NOTHING

Progress = Callable[[float], object]


def finish(job: Any, progress: Progress | None) -> None:
    """Take all the steps of a tracking or a search. A cancel raises `InputError`."""
    for _step in itertools.chain(job.steps(), [None]):
        if _cancels(progress, job.progress):
            raise InputError(_("That was cancelled, so nothing was written. Run it again."))


def _cancels(progress: Progress | None, fraction: float) -> bool:
    answer = progress(fraction) if progress else None
    return answer is False or answer is np.False_


class ScriptJob(Job):
    """Refuses bad input at once. Where its result goes is decided only when it is committed."""

    def __init__(self, request: Request) -> None:
        super().__init__(request, None)
        self.segmentationNode = request.segmentation
        self.seedSegmentId = next(iter(request.seedIds), None)
        self._steps = self.outlineSteps()
        while not self._runs:
            next(self._steps)

    @property
    def result(self) -> Result | None:
        """The result, which is None while there are steps left."""
        return self.results[0] if self.results else None

    @property
    def patch(self) -> Patch:
        """The result on the scan's grid, which is empty until there is one."""
        return NOTHING if self.result is None else self.result.patch.trimmed()

    @property
    def volumeCm3(self) -> float:
        return self.scan.volumeCm3(self.patch)

    @property
    def canResize(self) -> bool:
        return any(run.result and len(run.result.sizes) > 1 for run in self._sizes.values())

    def labelmap(self) -> Any:
        """Return the result as a new vtkOrientedImageData in the segmentation's frame."""
        return self.labelmapOf(self.patch)

    def step(self) -> bool:
        """Do a short piece of work. Returns False once there is none left."""
        return next(self._steps, False) is None

    def finish(self, progress: Progress | None = None) -> None:
        """Step to the end. `progress` gets the fraction done, and cancels by returning False."""
        running = not self.results
        while running:
            running = self.step()
            if _cancels(progress, self.progress):
                self.cancel()
                return

    def cancel(self) -> None:
        """Stop with an empty result. A finished job keeps its result."""
        self._steps.close()
        for run in self._runs:
            run.cancel()
        self.results = self.results or [cancelled(self.scan.shape)]

    def resize(self, size: int) -> None:
        """Start stepping towards another size. An earlier resize may still be under way."""
        if not self._sizesDone():
            raise InputError(_("There is no result to resize. Let the segmentation finish."))
        request = replace(self.request, parameters=self.request.parameters | {"size": size})
        self._runs = [self._runForSize(request.size)]
        self.request, self.results, self._steps = request, [], self.outlineSteps()
