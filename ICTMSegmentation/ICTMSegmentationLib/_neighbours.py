"""What a result means for the segments around it: which give way, and which it overlaps."""

from __future__ import annotations

from collections.abc import Iterable

from ictmseg._grid.patch import without
from ictmseg._translation import _

from ._frames import frameOf
from ._job import Job, Part
from ._segments import (
    allSegments,
    nameOf,
    readOnGrid,
    segmentsUnder,
    sharingLayer,
    storesLabelmaps,
    visibleSegments,
)
from ._table import findTable, measuredOn


def givingWay(job: Job, part: Part) -> list[str]:
    """List the segments that lose the voxels which a part takes.

    A mark spares the results of other scans and frames.
    """
    request = job.request
    ids = _ofThisScan(job, request.overwrittenIds) if request.marks else request.overwrittenIds
    return [*request.targetIds, *ids, *_bordering(job, part)]


def neighbourNotes(job: Job, part: Part) -> tuple[str, ...]:
    """Return warnings that name the segments whose border a part moves, or that it overlaps."""
    request, node = job.request, job.request.segmentation
    if node is None or not storesLabelmaps(node):
        return ()
    yielding = givingWay(job, part)
    layer = sharingLayer(node, part.targetId) if part.targetId else []
    inLayer = segmentsUnder(part.voxels, part.grid, node, [k for k in layer if k not in yielding])
    others = [key for key in _others(job) if key not in (*yielding, *inLayer)]
    had = readOnGrid(part.grid, node, *filter(None, [request.previousId]))
    gained = without(part.voxels, had)
    notes = {
        _("The result takes voxels from {names}, so their common border moves."): segmentsUnder(
            gained, part.grid, node, _bordering(job, part)
        ),
        _(
            "The result overlaps {names}, so it needs a layer of its own, and saving may renumber "
            "the labels. To keep them, leave the other segments out."
        ): inLayer,
        _(
            "The result overlaps {names}. If it should not, leave the other segments out."
        ): segmentsUnder(gained, part.grid, node, others),
    }
    return tuple(
        text.format(names=", ".join(repr(nameOf(node, key)) for key in ids))
        for text, ids in notes.items()
        if ids
    )


def _bordering(job: Job, part: Part) -> list[str]:
    """List the visible segments that a repair has marked in, and did not overlap before."""
    node = job.request.segmentation
    if not (
        job.request.movesBorders
        and job.request.previousId
        and part.targetId
        and storesLabelmaps(node)
    ):
        return []
    visible = set(visibleSegments(node))
    marked = segmentsUnder(part.marked, part.grid, node, [k for k in _others(job) if k in visible])
    nested = segmentsUnder(readOnGrid(part.grid, node, part.targetId), part.grid, node, marked)
    return [key for key in marked if key not in nested]


def _others(job: Job) -> list[str]:
    """List the segments of this scan that are neither prompts nor targets."""
    request = job.request
    own = (*request.seedIds, *request.targetIds, request.outsideId, request.previousId)
    return _ofThisScan(job, (key for key in allSegments(request.segmentation) if key not in own))


def _ofThisScan(job: Job, segmentIds: Iterable[str]) -> list[str]:
    volume, node = job.request.volume, job.request.segmentation
    table = findTable(node.GetScene(), node) if node else None
    return [
        key
        for key in segmentIds
        if measuredOn(table, key) is None
        or (measuredOn(table, key), frameOf(node, key)) == (volume, job.frame)
    ]
