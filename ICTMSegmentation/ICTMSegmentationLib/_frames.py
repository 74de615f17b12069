"""The frames of a segmentation that shows a sequence. No node is changed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ._scan import browserOf
from ._segments import allSegments, tagOf

# On a segment that was made on a sequence, the index value of its frame.
FRAME_TAG = "ICTM.frame"

# On a segment that tracking made, its number of voxels then. Any other number shows an edit.
TRACKED_TAG = "ICTM.tracked"


@dataclass(frozen=True, eq=False)
class Frame:
    """Reads like the segmentation `node`, but has the segments of one of its frames."""

    node: Any
    segments: Any

    def GetSegmentation(self) -> Any:
        return self.segments

    def __getattr__(self, name: str) -> Any:
        return getattr(self.node, name)


def indexValues(sequence: Any) -> list[str]:
    return [sequence.GetNthIndexValue(n) for n in range(sequence.GetNumberOfDataNodes())]


def shownValue(node: Any) -> str | None:
    """Return the index value at which a node's browser stands, or None if it has no browser."""
    browser = node and browserOf(node)
    if browser is None or browser.GetSelectedItemNumber() < 0:
        return None
    return str(browser.GetMasterSequenceNode().GetNthIndexValue(browser.GetSelectedItemNumber()))


def framesOf(node: Any) -> dict[str | None, Frame]:
    """Return a segmentation's frames by index value. One that is no sequence has the key None."""
    if node is None:
        return {}
    frames: dict[str | None, Frame] = {}
    if (shown := shownValue(node)) is not None:
        sequence = browserOf(node).GetSequenceNode(node)
        for number, value in enumerate(indexValues(sequence)):
            frames[value] = Frame(node, sequence.GetNthDataNode(number).GetSegmentation())
    return frames | {shown: Frame(node, node.GetSegmentation())}


def segmentsOfAllFrames(node: Any) -> list[str]:
    return [*dict.fromkeys(key for frame in framesOf(node).values() for key in allSegments(frame))]


def frameOf(node: Any, segmentId: str) -> str | None:
    """Return the index value of the frame that a result was made on, if that was in a sequence."""
    return tagOf(node, segmentId, FRAME_TAG)


def isTracked(node: Any, segmentId: str | None) -> bool:
    """Tell whether tracking has put a segment on any frame of the segmentation."""
    return any(tagOf(frame, segmentId, TRACKED_TAG) for frame in framesOf(node).values())
