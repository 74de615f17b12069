"""One segmentation in progress, tied to its nodes but changing none of them."""

from __future__ import annotations

from typing import Any

import numpy as np

import ictmseg
from ictmseg import InputError, Patch

from ._geometry import Map
from ._inputs import readLimits, readOutside, readSeed
from ._scan import Scan
from ._sizes import Sizes
from ._statistics import volumeMm3
from ._voxels import NOTHING, centreOf, imageFromPatch, regridStrokes


class Job:
    """Made by `ICTMSegmentationLogic.start`. Nothing is computed between calls to `step`."""

    def __init__(
        self,
        volumeNode: Any,
        segmentationNode: Any,
        seedSegmentId: str,
        outsideSegmentId: str | None,
        roiNode: Any,
        editable: Any,
        parameters: dict[str, Any],
    ) -> None:
        if outsideSegmentId == seedSegmentId:
            raise InputError(
                "The seed and the outside strokes are the same segment. "
                "Paint the outside strokes in a segment of their own."
            )
        self.segmentationNode = segmentationNode
        self.seedSegmentId = seedSegmentId
        self.scan = Scan(volumeNode)
        self._toFrame = self.scan.toFrameOf(segmentationNode)
        seed = readSeed(self.scan, segmentationNode, seedSegmentId)
        self._run = ictmseg.start(
            self.scan.voxels,
            seed,
            spacing=self.scan.spacing(centreOf(seed)),
            outside=readOutside(self.scan, segmentationNode, outsideSegmentId),
            mask=readLimits(self.scan, seed, segmentationNode, roiNode, editable),
            **parameters,
        )
        self._sizes: Sizes | None = None

    @property
    def progress(self) -> float:
        """The fraction done."""
        return self._run.progress

    @property
    def result(self) -> ictmseg.Result | None:
        """None while there are steps left."""
        return self._run.result

    def step(self) -> bool:
        """Do a short piece of work. Returns False once `result` is set."""
        return self._run.step()

    def finish(self, progress: Any = None) -> None:
        """Step to the end. `progress` gets the fraction done, and cancels by returning False."""
        self._run.finish(progress)

    def cancel(self) -> None:
        """Stop, with an empty result. A finished job keeps its result."""
        self._run.cancel()

    def resize(self, size: int) -> None:
        """Start stepping towards another size. An earlier resize may still be under way."""
        self._run = self._offer().run(size)

    def prepare(self) -> bool:
        """Do a short piece of work on the sizes next to the result. False if none is left."""
        return self.result is not None and self._offer().prepare(self.result.size)

    @property
    def patch(self) -> Patch:
        """The result on the scan's grid, which is empty until there is one."""
        return NOTHING if self.result is None else self.result.patch.trimmed()

    @property
    def volumeCm3(self) -> float:
        return volumeMm3(self.scan, self.patch) / 1000

    def labelmap(self) -> Any:
        """A new vtkOrientedImageData of the result, in the segmentation node's frame.

        It has the scan's own voxels, whatever grid the seed was on. Only a warp between the two
        nodes makes resampling necessary.
        """
        if self._toFrame.matrix is not None:
            return imageFromPatch(self.patch, self._toFrame.matrix)
        lattice: np.ndarray = self.scan.matrix
        moved = regridStrokes(self.patch, self._toFrame.then(Map(lattice).inverse()))
        return imageFromPatch(moved, lattice)

    def _offer(self) -> Sizes:
        if self._sizes is None:
            if self.result is None or self.result.stop_reason == "cancelled":
                raise InputError("There is no result to resize. Let the segmentation finish.")
            self._sizes = Sizes(self._run, self.result)
        return self._sizes
