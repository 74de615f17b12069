"""Computes what a request asks for, in short steps. No node is changed."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

import ictmseg
from ictmseg import InputError, Patch, Result, Run
from ictmseg._grid.patch import joined
from ictmseg._translation import _

from ._contrast import contrastImage
from ._finished import Finished
from ._limits import Limits, place, readLimits
from ._prompts import History, PaintHistory, Prompts, afterMarks
from ._request import DECLARED, Request
from ._scan import Scan, shownFrame
from ._segments import isPainted, nameOf, readSegments
from ._voxels import NOTHING, Map, centreOf, imageFromPatch, regridStrokes

# These shape the first outline, and mean nothing to a correction.
FIRST_OUTLINE_ONLY = ("size", "refine", "refine_distance")

_UNREAD = Limits(None, None)


@dataclass(frozen=True, eq=False)
class Part:
    """One object of a finished job.

    It comes from the segment `sourceId` and replaces the segment `targetId`, where there are such.
    `first` is its first outline, which the corrections turned into `result`. `labelmap` has the
    voxels that a preview shows and that are written, in the segmentation's frame. `voxels` are the
    same on their `grid`, on which `marked` has those that the user said belong to the object.
    """

    sourceId: str | None
    targetId: str | None
    result: Result
    first: Result
    corrections: int
    labelmap: Any
    volumeCm3: float
    voxels: Patch
    grid: np.ndarray
    marked: Patch


class Job:
    """Runs the core once for each state of the prompts. Nothing is computed between steps.

    It takes over the outlines that it shares with an `earlier` job, whose parts stay valid.
    """

    def __init__(self, request: Request, earlier: Job | None) -> None:
        self.request, self.scan = request, Scan(request.volume)
        self.frame = shownFrame(request.volume)
        self.results: list[Result] = []
        self.parts: list[Part] = []
        self._context = request.contextStamp()
        self._seeds = {key: self._readSeed(key) for key in request.seedIds}
        alike = earlier if earlier and earlier._context == self._context else None
        self._previous: Patch = alike._previous if alike else self._readPrevious()
        self._painted: PaintHistory = earlier._painted if earlier else PaintHistory()
        self.history = self._readHistory()
        self._limits = _UNREAD
        self._image: Any = None  # What the method sees.
        self._sizes: dict[int, Any] = {}  # The runs for the first outline.
        self._runs: list[Any] = []  # One for each state of the history so far.
        self._mayPrepare = True
        if alike is not None:
            self._takeOver(alike)

    @property
    def progress(self) -> float:
        return sum(run.progress for run in self._runs) / len(self.history)

    @property
    def first(self) -> Result | None:
        """The first outline of a single object, with its sizes and the values chosen for it."""
        result = self._runs[0].result if self._runs else None
        return result if isinstance(result, Result) else None

    @property
    def front(self) -> Patch | None:
        """The outline that a manual method is moving, on the way to the first outline."""
        return self._runs[0].outline if len(self._runs) == 1 else None

    def labelmapOf(self, outline: Patch) -> Any:
        """Return an outline on the scan's grid as a labelmap like that of a part."""
        return imageFromPatch(*place(self.request, self.scan, self._limits, outline.trimmed()))

    def stop(self) -> None:
        """Take the moving outline as the first outline."""
        if self.front is not None:
            self._runs[0].stop()

    def steps(self) -> Generator[None, None, None]:
        """Fill `parts`. The steps may be abandoned at any point."""
        yield from self.outlineSteps()
        yield from self.placingSteps()

    def outlineSteps(self) -> Generator[None, None, None]:
        """Fill `results` with the core's outline of each object."""
        request = self.request
        repairs = bool(request.previousId and not request.painted)
        if self._limits is _UNREAD:
            limits = self._limits = yield from readLimits(request, self.scan)
            if repairs and limits.mask is not None:  # It holds back clicks, and cuts nothing off.
                limits.mask = joined(limits.mask, self._previous)
        for seed in () if repairs else self._seeds.values() or [self.history[0].seed]:
            self._limits.check(request, seed)
        if self._image is None:
            self._image = yield from self._readImage()
        for state in range(len(self.history)):
            if state == len(self._runs):
                self._runs.append(self._correct(state) if state else self._begin())
                yield
            while self._runs[state].result is None:
                self._runs[state].step()
                yield
        last = self._runs[-1].result
        self.results = (
            [*last.values()] if request.several else [(yield from self._withMargin(last))]
        )

    def placingSteps(self) -> Generator[None, None, None]:
        """Fill `parts` from `results`, for the targets that the request has now."""
        if self.results and self.results[0].stop_reason == "cancelled":
            raise InputError(
                _("The segmentation was cancelled, so nothing was written. Run it again.")
            )
        parts = []
        for number in range(len(self.results)):
            parts.append(self._part(number))
            yield
        self.parts = parts

    def prepare(self) -> bool:
        """Work a little on the sizes next to the result. Returns False if no work is left."""
        first = self.first
        if first is None or not self._mayPrepare:
            return False
        for size in (first.size + 1, first.size - 1):
            if size in first.sizes and not _finished(self._sizes.get(size)):
                try:
                    self._runForSize(size).step()
                except MemoryError:  # Nobody has asked for this size, so the shown one stays.
                    self._mayPrepare = False
                return True
        return False

    def _readSeed(self, key: str) -> Patch:
        node = self.request.segmentation
        seed, name = readSegments(self.scan, node, key), repr(nameOf(node, key))
        if seed.voxels.size == 0 and isPainted(node, key):
            raise InputError(
                _(
                    "The seed {name} lies outside the volume {volume}. "
                    "Choose the volume that it was painted on, or paint it again."
                ).format(name=name, volume=repr(self.scan.name))
            )
        if seed.voxels.size == 0 and not self.request.previousId:
            message = _("The seed {name} is empty. Paint a dab inside the object.")
            raise InputError(message.format(name=name))
        return seed

    def _readPrevious(self) -> Patch:
        node, key = self.request.segmentation, self.request.previousId
        previous = readSegments(self.scan, node, key)
        if key and previous.voxels.size == 0:
            raise InputError(
                _(
                    "The segment {name} has nothing to correct within the volume {volume}. "
                    "Choose another segment, or the volume that it belongs to."
                ).format(name=repr(nameOf(node, key)), volume=repr(self.scan.name))
            )
        return previous

    def _readHistory(self) -> History:
        request, scan, node = self.request, self.scan, self.request.segmentation
        seed = next(iter(self._seeds.values()), NOTHING)
        outside = readSegments(scan, node, request.outsideId) if request.painted else NOTHING
        finished = Finished.fromTag(scan, node, request.previousId, self._previous)
        if request.seedIsSlices:
            seed, finished = NOTHING, finished.joinedWith(Finished.fromPainted(scan, seed))
        painted = Prompts(seed, outside, finished)
        isOrdered = request.seedIds and not (request.several or request.seedIsSlices)
        history = self._painted.follow(painted) if isOrdered else (painted,)
        return afterMarks(scan, history, request.marks, repairs=bool(request.previousId))

    def _readImage(self) -> Generator[None, None, np.ndarray]:
        """The first prompts choose the mix of channels, which then serves their corrections too."""
        request, first = self.request, self.history[0]
        if request.parameters.get("method") == "threshold":  # A level is in the reported unit.
            from ictmseg._measure.statistics import brightness  # It loads scipy.

            return brightness(self.scan.voxels)
        marked = _orNone(self._previous) or joined(first.inside, first.drawn)
        prompts = [*self._seeds.values()] if request.several else [marked]
        return (yield from contrastImage(self.scan, request.channels, prompts, first.outside))

    def _takeOver(self, earlier: Job) -> None:
        self._limits = earlier._limits
        if self.request.several or self.history[0] != earlier.history[0]:
            return
        self._sizes, self._image = earlier._sizes, earlier._image
        if self.request.size == earlier.request.size:
            for run, old, new in zip(earlier._runs, earlier.history, self.history, strict=False):
                if _cancelled(run) or old != new:
                    break
                self._runs.append(run)

    def _begin(self) -> Any:
        request = self.request
        if not request.several:
            return self._runForSize(request.size)
        seeds: dict[str, Patch] = {}  # The core names a structure in its messages.
        for key, seed in self._seeds.items():
            name = nameOf(request.segmentation, key)
            seeds[f"{name} ({key})" if name in seeds else name] = seed
        arguments = self._arguments(self.history[0]) | request.outlineParameters
        return ictmseg.start_all(self._image, seeds, **arguments)

    def _sizesDone(self) -> dict[int, Any]:
        return {run.result.size: run for run in self._sizes.values() if _finished(run)}

    def _runForSize(self, size: int) -> Run:
        """Return the run for a size, or for the nearest on offer. The object is found only once."""
        done = self._sizesDone()
        if done:
            found = next(iter(done.values())).result
            size = min(max(size, min(found.sizes)), max(found.sizes))
        run = done.get(size) or self._sizes.get(size)
        if run is None or _cancelled(run):
            first = self.history[0], self._previous, self.request.outlineParameters
            run = found.start_resize(size) if done else self._start(*first)
        self._sizes = done | {size: run}  # A run under way takes far more memory than a result.
        return run

    def _correct(self, state: int) -> Run:
        prompts, outline = self.history[state], self._runs[-1].result.patch.trimmed()
        if outline.voxels.size == 0 and not prompts.marksAnObject:
            return self._runs[-1]  # There is nothing to correct, and nothing to grow from.
        parameters = self.request.outlineParameters.items()
        return self._start(
            prompts, outline, {k: v for k, v in parameters if k not in FIRST_OUTLINE_ONLY}
        )

    def _start(self, prompts: Prompts, previous: Patch, parameters: dict[str, Any]) -> Run:
        drawings = prompts.drawings(self.scan)
        if previous.voxels.size and prompts.mark is not None:
            method, scope = parameters.get("method") or "auto", prompts.mark.scope.items()
            parameters = parameters | {k: v for k, v in scope if method in DECLARED[k].methods}
        if previous.voxels.size and parameters.get("keep_to_slice"):
            drawings.pop("slice_axis", None)  # The core would take it for the stroke's axis too.
        return ictmseg.start(
            self._image,
            _orNone(prompts.seed),
            previous=_orNone(previous),
            **self._arguments(prompts),
            **(drawings | parameters),
        )

    def _withMargin(self, result: Result) -> Generator[None, None, Result]:
        """Move a result's outline by the margin. The limits and the finished slices hold."""
        outline, margin = result.patch.trimmed(), self.request.margin
        if not (margin and outline.voxels.size):
            return result
        run = self._start(Prompts(finished=self.history[-1].finished), outline, {"margin": margin})
        while run.result is None:
            run.step()
            yield
        return replace(
            result, patch=run.result.patch, parameters={**result.parameters, "margin": margin}
        )

    def _arguments(self, prompts: Prompts) -> dict[str, Any]:
        first = self.history[0]
        spacing = self.scan.spacing(
            centreOf(_orNone(self._previous) or joined(first.inside, first.drawn))
        )
        return {"spacing": spacing, "outside": _orNone(prompts.outside), "mask": self._limits.mask}

    def _part(self, number: int) -> Part:
        request, scan, result = self.request, self.scan, self.results[number]
        sourceId = request.seedIds[number] if request.seedIds else request.previousId
        targetId = request.targetIds[number] if request.targetIds else None
        if request.several:
            first, marked = result, self._seeds[request.seedIds[number]]
        else:
            first = self._runs[0].result
            marked = reduce(joined, (prompts.inside for prompts in self.history))
        outline = result.patch.trimmed()
        corrections = len(self.history) - (request.previousId is None)
        target = self._seeds.get(targetId or "", self._previous)
        voxels, grid = place(request, scan, self._limits, outline, marked, targetId, target)
        if outline.voxels.size == 0 or voxels.voxels.size == 0:
            reason = self._whyEmpty(result, corrections)
            name = nameOf(request.segmentation, sourceId) if sourceId and request.several else ""
            raise InputError(f"{name}: {reason}" if name else reason)
        toScan = Map(grid).then(scan.toFrameOf(request.segmentation).inverse())
        if request.editor or request.correctsInPlace:  # Placing may have changed the outline.
            outline = regridStrokes(voxels, toScan, scan.shape)
        return Part(
            *(sourceId, targetId, replace(result, patch=outline), first, corrections),
            labelmap=imageFromPatch(voxels, grid),
            volumeCm3=scan.volumeCm3(outline),
            voxels=voxels,
            grid=grid,
            marked=regridStrokes(marked, toScan.inverse()),
        )

    def _whyEmpty(self, result: Result, corrections: int) -> str:
        if result.parameters.get("margin"):
            return _("The margin removed the whole outline. Raise it.")
        if corrections:
            return _("The corrections removed the whole outline. Take back the last of them.")
        if result.parameters.get("method") == "threshold" and result.warnings:
            return result.warnings[-1]
        if "lam" in result.parameters:
            return _(
                "The outline shrank to nothing. Mark more of the object, or lower the pressure."
            )
        return _("The outline shrank to nothing. Mark more of the object.")


def _orNone(patch: Patch) -> Patch | None:
    return patch if patch.voxels.size else None


def _cancelled(run: Run) -> bool:
    return run.result is not None and run.result.stop_reason == "cancelled"


def _finished(run: Run | None) -> bool:
    return run is not None and run.result is not None and not _cancelled(run)
