"""The line that says what to do next, what is missing, or how large the result is."""

from __future__ import annotations

import sys

from slicer.i18n import tr as _

from .._inputs import segmentOf
from ._controls import formatNumber
from ._request import Request, Source
from ._session import Mode, Session


def status(session: Session, request: Request, canStart: bool) -> str:
    notes, proposal, idle = session.notes, session.proposal, session.mode is Mode.IDLE
    wantsSeed = not idle or session.host.paintedSegmentId or request.source is Source.ALL
    problem = request.obstacle or notes.error
    if not problem and wantsSeed and notes.appliedCm3 is None and not session.repairId:
        problem = request.problem
    if problem or (request.problem and not idle):
        return problem or request.problem
    text = _idle(session, request, canStart) if idle else _working(session, request)
    segment = segmentOf(request.segmentation, request.selectedId)
    return str(
        text.format(
            volume=formatNumber(proposal.volumeCm3 if proposal else notes.appliedCm3 or 0),
            name=segment.GetName() if segment else "",
            ctrl=_("Cmd") if sys.platform == "darwin" else _("Ctrl"),
        )
    )


def _idle(session: Session, request: Request, canStart: bool) -> str:
    if session.repairId:
        return str(_("Clicks repair {name}: click on what it misses, {ctrl}+click on a leak."))
    if session.notes.appliedCm3 is not None:
        return str(_("Applied: {volume} cm³. A click starts a new segment."))
    if not canStart:
        return str(_("Click inside an object in a slice view. That starts a new segment."))
    if request.source is Source.ALL:
        return str(_("Apply grows all visible seeds. A click starts a new segment instead."))
    return str(_("Apply grows {name} as a seed. A click starts a new segment instead."))


def _working(session: Session, request: Request) -> str:
    if session.busy or session.proposal is None:
        return str(_("Segmenting. Cancel stops it."))
    if not session.clicks:
        return str(_("Preview: {volume} cm³. Adjust it with Size or strokes, then press Apply."))
    if request.source is Source.REPAIR:
        return str(_("Repairing {name}: {volume} cm³. Enter replaces it, Esc leaves it as it was."))
    return str(
        _(
            "Preview: {volume} cm³. Click to add, {ctrl}+click to remove. Enter keeps it, "
            "Esc drops it."
        )
    )
