"""One object: a first outline, and then each correction of it in turn."""

from __future__ import annotations

from typing import Any

import ictmseg
from ictmseg import InputError, Patch, Result, Run
from ictmseg._translation import _

from ._job import Job, Part
from ._scan import Scan
from ._sizes import Sizes
from ._strokes import History, Strokes
from ._voxels import NOTHING, centreOf

# These shape the first outline, and mean nothing to a correction.
FIRST_OUTLINE_ONLY = ("size", "refine", "refine_distance")


class SingleJob(Job):
    """Runs the core once for each state of `history`, and keeps every outline on the way."""

    def __init__(
        self,
        scan: Scan,
        segmentationNode: Any,
        segmentId: str | None,
        history: History,
        mask: Patch | None,
        parameters: dict[str, Any],
        previous: Patch = NOTHING,
        previousSegmentId: str | None = None,
    ) -> None:
        super().__init__(scan, segmentationNode)
        self._segmentId, self._previousSegmentId = segmentId, previousSegmentId
        self._history, self._mask, self._parameters = history, mask, parameters
        self._previous = previous
        self._spacing = scan.spacing(
            centreOf(previous if previous.voxels.size else history[0].seed)
        )
        self._runs = [self._start(history[0], previous, parameters)]
        self._sizes: Sizes | None = None

    @property
    def progress(self) -> float:
        return (len(self._runs) - 1 + self._runs[-1].progress) / len(self._history)

    @property
    def first(self) -> Result | None:
        """The outline before any later stroke, with its sizes and the values chosen for it."""
        return self._runs[0].result

    @property
    def result(self) -> Result | None:
        """None while there are steps left."""
        result = self._runs[-1].result
        return result if len(self._runs) == len(self._history) or _cancelled(result) else None

    @property
    def parts(self) -> list[Part] | None:
        result, first = self.result, self.first
        if result is None or first is None:
            return None
        if _cancelled(result):
            return []
        corrections = len(self._runs) - (self._previous.voxels.size == 0)
        return [Part(self._segmentId, result, first, corrections, self._previousSegmentId)]

    @property
    def front(self) -> Patch | None:
        """The moving outline of a manual method, on its way to the first outline."""
        return self._runs[0].outline if self.first is None else None

    def step(self) -> bool:
        last = self._runs[-1].result
        if last is None:
            self._runs[-1].step()
        elif self.result is None:
            self._runs.append(self._correction(last))
        return self.result is None

    def cancel(self) -> None:
        if self.result is None and self._runs[-1].result is not None:
            self.step()
        self._runs[-1].cancel()

    def stop(self) -> None:
        """Take the moving front as the first outline."""
        if self.front is not None:
            self._runs[0].stop()

    def follow(self, history: History) -> bool:
        """Go on from the last outline that `history` shares. False if it shares none."""
        shared = 0
        for old, new in zip(self._history, history, strict=False):
            if not (old is new or old == new):
                break
            shared += 1
        if shared:
            self._history, self._runs = history, self._runs[:shared]
        return shared > 0

    @property
    def canResize(self) -> bool:
        first = self.first
        return self._sizes is not None or (first is not None and len(first.sizes) > 1)

    def resize(self, size: int) -> None:
        """Start on another size, and the corrections of that. A resize may still be under way."""
        self._runs = [self._offer().run(size)]

    def prepare(self) -> bool:
        """Do a short piece of work on the sizes next to the result. False if none is left."""
        first = self.first
        return first is not None and self.canResize and self._offer().prepare(first.size)

    @property
    def patch(self) -> Patch:
        """The result on the scan's grid, which is empty until there is one."""
        return NOTHING if self.result is None else self.result.patch.trimmed()

    @property
    def volumeCm3(self) -> float:
        return self.volumeOf(self.patch)

    def labelmap(self) -> Any:
        return self.labelmapOf(self.patch)

    def _correction(self, last: Result) -> Run:
        strokes, outline = self._history[len(self._runs)], last.patch.trimmed()
        if outline.voxels.size == strokes.seed.voxels.size == 0:
            return self._runs[-1]  # There is nothing to correct, and nothing to grow from.
        parameters = {k: v for k, v in self._parameters.items() if k not in FIRST_OUTLINE_ONLY}
        return self._start(strokes, outline, parameters)

    def _start(self, strokes: Strokes, previous: Patch, parameters: dict[str, Any]) -> Run:
        seed, outside, outline = (
            patch if patch.voxels.size else None
            for patch in (strokes.seed, strokes.outside, previous)
        )
        return ictmseg.start(
            self.scan.voxels,
            seed,
            spacing=self._spacing,
            outside=outside,
            mask=self._mask,
            previous=outline,
            **parameters,
        )

    def _offer(self) -> Sizes:
        if self._sizes is None:
            if self.first is None or _cancelled(self.first):
                raise InputError(_("There is no result to resize. Let the segmentation finish."))
            self._sizes = Sizes(self._runs[0], self.first)
        return self._sizes


def _cancelled(result: Result | None) -> bool:
    return result is not None and result.stop_reason == "cancelled"
