"""Which scan is the baseline of which, and which lesions belong together. No node is changed."""

from __future__ import annotations

from typing import Any, NamedTuple

import slicer

from ictmseg import InputError
from ictmseg._translation import _

from ._frames import frameOf
from ._scan import browserOf
from ._segments import allSegments, isResult, tagOf
from ._table import findTable, measuredOn

# On the later volume.
SEGMENTATION_ROLE, VOLUME_ROLE = "ICTM.baselineSegmentation", "ICTM.baselineVolume"

# On a baseline's segmentation, a random name. Node IDs change when scenes are combined.
NAME_ATTRIBUTE = "ICTM.baselineName"

# On a later segment, that name and the ID of its baseline segment.
PAIR_TAG = "ICTM.baseline"

# On a baseline segment, what it adds to the sum of diameters.
SUM_TAG = "ICTM.inSum"
LONG_AXIS, SHORT_AXIS, NOT_IN_SUM = IN_SUM = "long axis", "short axis", "no"


class Baseline(NamedTuple):
    """The results that a segmentation has on one scan, which is None once it has been deleted."""

    segmentation: Any
    volume: Any

    @property
    def lesionIds(self) -> list[str]:
        return resultsOn(self.segmentation, self.volume)

    def pairTag(self, lesionId: str) -> str:
        return f"{self.segmentation.GetAttribute(NAME_ATTRIBUTE)} {lesionId}"

    def partnerOf(self, lesionId: str, node: Any, volume: Any) -> str | None:
        """Return the segment of `node` that is a lesion's follow-up on `volume`, if any is."""
        tag = self.pairTag(lesionId)
        return next((k for k in resultsOn(node, volume) if tagOf(node, k, PAIR_TAG) == tag), None)


def isMeasured(node: Any, segmentId: str) -> bool:
    """Tell whether a segment has a row: it is a result, or has been paired or tracked."""
    return bool(
        isResult(node, segmentId) or tagOf(node, segmentId, PAIR_TAG) or frameOf(node, segmentId)
    )


def resultsOn(node: Any, volume: Any) -> list[str]:
    table = node and findTable(node.GetScene(), node)
    return [k for k in allSegments(node) if isMeasured(node, k) and measuredOn(table, k) is volume]


def inSum(node: Any, segmentId: str) -> str:
    stored = tagOf(node, segmentId, SUM_TAG)
    return stored if stored in IN_SUM else LONG_AXIS


def baselineOf(volume: Any) -> Baseline | None:
    node = volume and volume.GetNodeReference(SEGMENTATION_ROLE)
    return node and Baseline(node, volume.GetNodeReference(VOLUME_ROLE))


def possibleBaselines(volume: Any) -> list[Baseline]:
    """List the results on the scene's other scans. A sequence has frames, and no baseline."""
    if volume is None or volume.GetScene() is None or browserOf(volume):
        return []
    scene, found = volume.GetScene(), []
    for node in slicer.util.getNodesByClass("vtkMRMLSegmentationNode", scene):
        table = findTable(scene, node)
        scans = (measuredOn(table, key) for key in allSegments(node) if isMeasured(node, key))
        others = [it for it in dict.fromkeys(scans) if it not in (None, volume)]
        found += [Baseline(node, other) for other in others if not browserOf(other)]
    return found


def chooseBaseline(volume: Any, segmentation: Any = None, scan: Any = None) -> Baseline:
    """Return the baseline that the arguments name. Without any it is the volume's, or the only."""
    if segmentation is None and scan is None and (own := baselineOf(volume)):
        return own
    found = [
        it
        for it in possibleBaselines(volume)
        if segmentation in (None, it.segmentation) and scan in (None, it.volume)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        message = _("There are several possible baselines for {name}. Choose one.")
    elif browserOf(volume):
        message = _("{name} is a sequence, and has no baseline. Track the object instead.")
    else:
        message = _("There is no baseline for {name}. Segment the lesions on the earlier scan.")
    raise InputError(message.format(name=repr(volume.GetName())))
