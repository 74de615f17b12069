"""Carries a segment through the frames of its volume, in short steps. No node is changed."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import slicer

import ictmseg
from ictmseg import InputError, Patch, Result
from ictmseg._translation import _

from ._baseline import isMeasured
from ._contrast import channelsOf, mixed, weightsFor
from ._finished import FINISHED_TAG
from ._frames import FRAME_TAG, TRACKED_TAG, frameOf, framesOf, indexValues
from ._scan import Scan, browserOf, shownFrame, transformStamp
from ._segments import (
    LABELMAP,
    SURFACE,
    allSegments,
    nameOf,
    readSegments,
    referenceGrid,
    segmentOf,
    segmentStamp,
    sourceData,
    storesLabelmaps,
    tagOf,
)
from ._table import findTable, measuredOn
from ._voxels import centreOf, imageFromPatch, patchFromImage, regridStrokes

# The share of the progress bar that tracking takes. Building the frames takes the rest.
_TRACKING = 0.9


class TrackJob:
    """Tracks from the frame `given`, by default the one that the segment lies on.

    It goes on to the next frame that the user has outlined or corrected, and also back to the
    start if there is no such frame before it. `frames` then has the new vtkSegmentation of each
    frame that changes, by index value.
    """

    def __init__(self, volume: Any, node: Any, segmentId: str, given: str | None = None) -> None:
        _checkNodes(volume, node)
        self.volume, self.segmentation, self.segmentId = volume, node, segmentId
        self.progress, self.warnings = 0.0, tuple[str, ...]()
        self.frames: dict[str, Any] = {}
        self.tracked: list[str] = []
        self._values = indexValues(browserOf(volume).GetSequenceNode(volume))
        self._stored, self._shown = framesOf(node), str(shownFrame(volume))
        self.given = given or self.homeOf(segmentId)
        self._source = self._stored.get(None) or self._stored.get(self.given)
        self._scan, self._stamp = Scan(volume, self.given), self._currentStamp()
        present = segmentOf(self._source, segmentId) is not None
        self._outline = readSegments(self._scan, self._source, segmentId if present else None)
        if self._outline.voxels.size == 0:
            raise InputError(
                _("The segment is empty on this frame. Outline it, or go to a frame that has it.")
            )

    @property
    def isStale(self) -> bool:
        """Whether the segments have changed since the job began."""
        return self._stamp != self._currentStamp()

    def steps(self) -> Generator[None, None, None]:
        start = self._values.index(self.given)
        fixed = []
        for number, value in enumerate(self._values):
            if number != start and self._isUsersOwn(value):
                fixed.append(number)
            yield
        first = start if fixed and fixed[0] < start else 0
        values = self._values[first : next((n for n in fixed if n > start), None)]
        spacing = self._scan.spacing(centreOf(self._outline))
        weights = weightsFor(channelsOf(self._scan.voxels), [self._outline], spacing)
        images = _Images(self.volume, values, self._scan, weights)
        run = ictmseg.start_track(images, self._outline, spacing, start - first)
        while run.step():
            self.progress = _TRACKING * run.progress
            yield
        results = dict(zip(values, run.result or (), strict=True))
        del results[self.given]
        yield from self._build(results)
        self.tracked, self.warnings = list(results), self._warningsAbout(results)

    def homeOf(self, segmentId: str) -> str:
        """Return the index value of the frame that a segment lay on when the job began."""
        made = frameOf(self.segmentation, segmentId) if None in self._stored else None
        return made if made in self._values else self._shown

    def _isUsersOwn(self, value: str) -> bool:
        """Tell whether the user has outlined or corrected the segment on a frame."""
        frame, key = self._stored.get(value), self.segmentId
        if segmentOf(frame, key) is None or frameOf(frame, key) not in (None, value):
            return False  # Slicer fills a new frame with a copy of the one before.
        labels = patchFromImage(sourceData(frame, key)).voxels
        count = np.count_nonzero(labels == segmentOf(frame, key).GetLabelValue())
        return str(count) != (tagOf(frame, key, TRACKED_TAG) or "0")

    def _build(self, results: dict[str, Result]) -> Generator[None, None, None]:
        frames = {}
        for number, value in enumerate(self._values):
            isGiven = value == self.given
            lacksRow = isGiven and not isMeasured(self._source, self.segmentId)
            if None in self._stored or value in results or lacksRow:
                frames[value] = segments = self._copyOf(value)
                yield
                if value in results:
                    self._put(segments, value, results[value].patch.trimmed())
                elif isGiven:
                    segments.GetSegment(self.segmentId).SetTag(FRAME_TAG, value)
            self.progress = _TRACKING + (1 - _TRACKING) * (number + 1) / len(self._values)
            yield
        self.frames = frames

    def _copyOf(self, value: str) -> Any:
        """Return a copy of a frame's segments. In a new sequence, each lies on its own frame."""
        segments, stored = slicer.vtkSegmentation(), self._stored.get(value)
        if stored is not None:
            segments.DeepCopy(stored.GetSegmentation())
            return segments
        ids = allSegments(self._source)
        kept = [key for key in ids if None in self._stored and self.homeOf(key) == value]
        if kept:
            segments.DeepCopy(self.segmentation.GetSegmentation())
            for key in set(ids) - set(kept):
                segments.RemoveSegment(key)
        else:
            segments.CopyConversionParameters(self.segmentation.GetSegmentation())
        return segments

    def _put(self, segments: Any, value: str, outline: Patch) -> None:
        """Give a frame the segment with this outline, in a layer of its own."""
        grid, toGrid = self._scan.gridIn(self.segmentation, referenceGrid(self.segmentation))
        voxels = regridStrokes(outline, toGrid)
        segment, key = slicer.vtkSegment(), self.segmentId
        segment.DeepCopyMetadata(segmentOf(self._source, key))
        image, label = imageFromPatch(voxels, grid), segment.GetLabelValue()
        if voxels.voxels.size:
            slicer.vtkOrientedImageDataResample.CastImageForValue(image, label)
            patchFromImage(image).voxels[...] *= label
        segment.AddRepresentation(LABELMAP, image)
        segment.RemoveTag(FINISHED_TAG)
        segment.SetTag(FRAME_TAG, value)
        segment.SetTag(TRACKED_TAG, str(np.count_nonzero(voxels.voxels)))
        ids = list(segments.GetSegmentIDs())
        following = ids[ids.index(key) + 1 :] if key in ids else []
        if key in ids:
            segments.RemoveSegment(key)
        segments.AddSegment(segment, key, next(iter(following), ""))
        if self.segmentation.GetSegmentation().ContainsRepresentation(SURFACE):
            segments.CreateRepresentation(SURFACE)

    def _warningsAbout(self, results: dict[str, Result]) -> tuple[str, ...]:
        doubts: dict[str, list[str]] = {}
        for value, result in results.items():
            for text in result.warnings:
                doubts.setdefault(text, []).append(str(self._values.index(value)))
        message = _("Frame {numbers}: {text}")
        return tuple(message.format(numbers=", ".join(n), text=text) for text, n in doubts.items())

    def _currentStamp(self) -> object:
        browser = browserOf(self.volume)
        values = browser and indexValues(browser.GetSequenceNode(self.volume))
        return values, transformStamp(self.volume), framesStamp(self.segmentation)


@dataclass(frozen=True)
class _Images:
    """The images to track through, each of which is read when it is asked for."""

    volume: Any
    values: Sequence[str]
    given: Scan
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> np.ndarray:
        scan = Scan(self.volume, self.values[index])
        sameShape = scan.voxels.shape == self.given.voxels.shape
        if not (sameShape and np.allclose(scan.matrix, self.given.matrix, atol=1e-3)):
            raise InputError(
                _(
                    "Frame {number} of {name} has another voxel grid than the outlined frame. "
                    "Resample all frames onto one grid."
                ).format(number=scan.source.frame, name=repr(scan.source.scan))
            )
        return mixed(channelsOf(scan.voxels), self.weights)


def framesStamp(node: Any) -> object:
    """Return a value that changes whenever a segment does, on any frame of a segmentation."""
    return transformStamp(node), {
        value: [
            (segmentStamp(frame, key), nameOf(frame, key), segmentOf(frame, key).GetColor())
            for key in allSegments(frame)
        ]
        for value, frame in framesOf(node).items()
    }


def _checkNodes(volume: Any, node: Any) -> None:
    browser, own, table = browserOf(volume), browserOf(node), findTable(node.GetScene(), node)
    if node.GetScene() is None or volume.GetScene() is None:
        message = _("{name} or {volume} has been removed from the scene. Choose others.")
    elif shownFrame(volume) is None or browser.GetSequenceNode(volume).GetNumberOfDataNodes() < 2:
        message = _("{volume} is not a sequence of frames. Load it as a volume sequence.")
    elif not storesLabelmaps(node):
        message = _("{name} stores surfaces. Make binary labelmap its source representation.")
    elif own is not None and own is not browser:
        message = _("{name} follows another sequence than {volume}. Use a new segmentation.")
    elif own is not None and not own.GetSaveChanges(own.GetSequenceNode(node)):
        message = _("{name} does not keep edits. Tick Save changes for it in the Sequences module.")
    elif any(measuredOn(table, key) not in (None, volume) for key in allSegments(node)):
        message = _("{name} has results of other scans than {volume}. Use a new segmentation.")
    else:
        return
    raise InputError(message.format(name=repr(node.GetName()), volume=repr(volume.GetName())))
