"""Runs ICTM and DRLSE from the same seed, for results that lie side by side."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from ictmseg import InputError
from ictmseg._grid.patch import common
from ictmseg._translation import _

from ._job import Job
from ._request import DECLARED, Request
from ._segments import findId, nameOf

# Each solver's name, and its colour. People who confuse red and green can tell these apart.
SOLVERS = {"ictm": ("ICTM", (0.9, 0.6, 0.0)), "drlse": ("DRLSE", (0.0, 0.55, 0.95))}

# The pressure and the intensity weight that act alike in the two solvers are in about this ratio.
_UNIT = {"ictm": 1.0, "drlse": 10.0}


class CompareJob(Job):
    """Has a part for each of `SOLVERS`. Both are new segments, and change no other.

    The request's method says in which solver's unit its pressure and intensity weight are given.
    """

    def __init__(self, request: Request) -> None:
        nodes = filter(None, (request.volume, request.segmentation))
        if any(node.GetScene() is None for node in nodes):
            raise InputError(_("The scan or the segmentation has been removed. Choose another."))
        for key in request.seedIds:
            findId(request.segmentation, key)
        first, second = (_requestFor(method, request) for method in SOLVERS)
        super().__init__(first, None)
        self._second, self._stamp = Job(second, None), first.stamp()
        self.secondsOf: dict[str, float] = {}
        self.warnings = tuple[str, ...]()

    @property
    def progress(self) -> float:
        return (super().progress + self._second.progress) / 2

    @property
    def isStale(self) -> bool:
        return self.request.stamp() != self._stamp or self.request.volume.GetScene() is None

    @property
    def dice(self) -> float:
        """The overlap of the two results, from 0 to 1."""
        a, b = (part.result.patch for part in self.parts)
        shared, total = common(a, b).voxels, np.count_nonzero(a.voxels) + np.count_nonzero(b.voxels)
        return float(2 * np.count_nonzero(shared) / total)

    def steps(self) -> Generator[None, None, None]:
        parts, request = [], self.request
        seedName = nameOf(request.segmentation, request.seedIds[0]) if request.seedIds else ""
        for job, (method, (name, colour)) in zip(
            (self, self._second), SOLVERS.items(), strict=True
        ):
            try:
                yield from Job.steps(job)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            parts.append(replace(job.parts[0], name=f"{seedName} {name}".strip(), colour=colour))
            self.secondsOf[method] = job.seconds
            self.warnings += tuple(f"{name}: {text}" for text in parts[-1].result.warnings)
        self.parts = parts


def _requestFor(method: str, request: Request) -> Request:
    given = request.parameters.get("method") or "ictm"
    if given not in SOLVERS:
        message = _("Method {method} cannot be compared. Use ictm or drlse.")
        raise InputError(message.format(method=repr(given)))
    parameters: dict[str, Any] = {"start_from": "seed"}
    for name, value in request.parameters.items():
        # A name that neither solver knows is left in, for the core to refuse.
        methods = set(DECLARED[name].methods if name in DECLARED else ()) & set(SOLVERS)
        if value is not None and (method in methods or not methods):
            parameters[name] = value
    for declared in (DECLARED[name] for name in ("lam", "region") if name in parameters):
        value = declared.check(parameters[declared.name]) * _UNIT[method] / _UNIT[given]
        parameters[declared.name] = min(max(value, declared.minimum), declared.maximum)
    parameters["method"] = method
    return replace(request, parameters=parameters, targetIds=(), overwrites=False)
