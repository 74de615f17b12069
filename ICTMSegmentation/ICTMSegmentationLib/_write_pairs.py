"""Stores a scan's baseline, and pairs its lesions with those of the baseline."""

from __future__ import annotations

import uuid
from typing import Any

from ictmseg import InputError
from ictmseg._translation import _

from ._baseline import (
    IN_SUM,
    NAME_ATTRIBUTE,
    PAIR_TAG,
    SEGMENTATION_ROLE,
    SUM_TAG,
    VOLUME_ROLE,
    Baseline,
)
from ._scan import Scan
from ._search import SearchJob
from ._segments import isPainted, isResult, nameOf, segmentOf, storesLabelmaps
from ._table import addTable, findTable, measuredOn, recordVolume
from ._write import BeforeWrite, Outcome, writeFollowUps


def setBaseline(volume: Any, baseline: Baseline | None) -> None:
    """Pairs with another baseline are kept, and hold again when that one is chosen."""
    node, scan = baseline or (None, None)
    if node is not None and not node.GetAttribute(NAME_ATTRIBUTE):
        node.SetAttribute(NAME_ATTRIBUTE, uuid.uuid4().hex)
    volume.SetNodeReferenceID(SEGMENTATION_ROLE, node and node.GetID())
    volume.SetNodeReferenceID(VOLUME_ROLE, scan and scan.GetID())


def setInSum(node: Any, segmentId: str, axis: str) -> None:
    if axis not in IN_SUM:
        message = _("The axis cannot be {value!r}. Use one of {choices}.")
        raise InputError(message.format(value=axis, choices=", ".join(map(repr, IN_SUM))))
    segmentOf(node, segmentId).SetTag(SUM_TAG, axis)


def writeFound(scene: Any, job: SearchJob, beforeWrite: BeforeWrite | None) -> list[Outcome]:
    """Write and pair the lesions that a finished search has found."""
    nodes = filter(None, (job.volume, job.segmentation, *job.baseline))
    if not all(map(scene.IsNodePresent, nodes)) or job.isStale:
        raise InputError(
            _("The scene changed during the search, so nothing was written. Try again.")
        )
    models = job.baseline.segmentation
    found = [(segmentOf(models, key), result) for key, result in job.found.items()]
    outcomes = writeFollowUps(scene, job.scan, job.segmentation, found, beforeWrite)
    setBaseline(job.volume, job.baseline)
    for key, outcome in zip(job.found, outcomes, strict=True):
        segment = segmentOf(outcome.segmentationNode, outcome.segmentId)
        segment.SetTag(PAIR_TAG, job.baseline.pairTag(key))
    return outcomes


def pair(
    volume: Any,
    node: Any,
    baseline: Baseline,
    lesionId: str,
    segmentId: str | None,
    gone: bool,
    beforeWrite: BeforeWrite | None,
) -> Any:
    """Make a segment, or with `gone` a new empty one, a lesion's follow-up. None unpairs it.

    Returns the segmentation, which is made for a lesion that is gone if there is none.
    """
    scene = volume.GetScene()
    _checkPair(volume, node, baseline, lesionId, segmentId)
    earlier = baseline.partnerOf(lesionId, node, volume)
    if gone:
        model = segmentOf(baseline.segmentation, lesionId)
        (outcome,) = writeFollowUps(scene, Scan(volume), node, [(model, None)], beforeWrite)
        node, segmentId = outcome.segmentationNode, outcome.segmentId
    elif node is not None and beforeWrite is not None:
        beforeWrite(node)
    setBaseline(volume, baseline)
    if earlier is not None and earlier != segmentId:
        segmentOf(node, earlier).RemoveTag(PAIR_TAG)
        if not (isPainted(node, earlier) or isResult(node, earlier)):  # It only stood for "gone".
            name = nameOf(node, earlier)
            node.RemoveSegment(earlier)
            if gone:
                segmentOf(node, segmentId).SetName(name)
    if segmentId is not None:
        segmentOf(node, segmentId).SetTag(PAIR_TAG, baseline.pairTag(lesionId))
        recordVolume(findTable(scene, node) or addTable(scene, node), segmentId, volume)
    return node


def _checkPair(
    volume: Any, node: Any, baseline: Baseline, lesionId: str, segmentId: str | None
) -> None:
    table = node and findTable(volume.GetScene(), node)
    if lesionId not in baseline.lesionIds:
        message = _("{name} is not a result on the baseline's scan. Choose one that is.")
        raise InputError(message.format(name=repr(nameOf(baseline.segmentation, lesionId))))
    if node is not None and not storesLabelmaps(node):
        message = _("{name} stores surfaces. Use a new segmentation.")
        raise InputError(message.format(name=repr(node.GetName())))
    if segmentId is not None and measuredOn(table, segmentId) not in (None, volume):
        message = _("{name} was made on another scan than {volume}. Choose one of that scan.")
        raise InputError(
            message.format(name=repr(nameOf(node, segmentId)), volume=repr(volume.GetName()))
        )
