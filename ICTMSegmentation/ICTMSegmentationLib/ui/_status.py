"""The line that says what to do next, what is missing, or how large the result is."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from slicer.i18n import tr as _

from .._marks import Tool
from .._segments import nameOf
from ._controls import formatNumber
from ._session import Mode, Session
from ._settings import SIZE

if TYPE_CHECKING:
    from ictmseg._measure.axes import Axes

# What the keyboard calls the key that Qt takes for Ctrl.
CTRL = _("Cmd") if sys.platform == "darwin" else _("Ctrl")


def status(session: Session, canStart: bool, axes: Axes | None) -> str:
    host, notes, idle = session.host, session.notes, session.mode is Mode.IDLE
    wantsSeed = (host.paintedSegmentId or session.request.several) and not (
        notes.appliedCm3 is not None or session.repairId or session.justDropped
    )
    problem = session.obstacle or notes.error
    if not problem and (wantsSeed or not idle):
        problem = session.problem
    if problem:
        return problem
    text = _idle(session, canStart) if idle else _working(session)
    volume = sum(part.volumeCm3 for part in session.parts) or notes.appliedCm3 or 0
    name = nameOf(host.segmentation, host.selectedId) if host.selectedId else ""
    lengths = map(formatNumber, (axes.long_mm, axes.short_mm) if axes else ())
    size = ", {} \N{MULTIPLICATION SIGN} {} mm".format(*lengths) if axes else ""
    return str(text.format(volume=formatNumber(volume), axes=size, name=name, ctrl=CTRL))


def _idle(session: Session, canStart: bool) -> str:
    if session.picking:
        return str(_("Click on the segment that you want to repair."))
    if session.justDropped and not session.repairId:
        return str(_("Dropped. {ctrl}+Z brings it back. A click starts a new segment."))
    if session.repairId and session.tool is not Tool.CLICK:
        return str(_("Repairing {name}: draw on what it misses, or with {ctrl} on a leak."))
    if session.repairId:
        return str(_("Clicks repair {name}: click on what it misses, {ctrl}+click on a leak."))
    if session.notes.appliedCm3 is not None and session.tool is not Tool.CLICK:
        return str(_("Applied: {volume} cm³. The next drawing starts a new segment."))
    if session.notes.appliedCm3 is not None:
        return str(_("Applied: {volume} cm³. A click starts a new segment."))
    if session.tool is not Tool.CLICK:
        return _howToStart(session.tool)
    if not canStart:
        return str(_("Click inside an object in a slice view. That starts a new segment."))
    if session.request.several:
        return str(_("Apply grows all visible seeds. A click starts a new segment instead."))
    return str(_("Apply grows {name} as a seed. A click starts a new segment instead."))


def _howToStart(tool: Tool) -> str:
    texts = {
        Tool.LASSO: _("Draw a rough loop around an object. That starts a new segment."),
        Tool.BOX: _("Drag a box around an object. That starts a new segment."),
        Tool.DIAMETER: _("Drag across an object, from edge to edge. That starts a new segment."),
        Tool.SLICE: _("Trace an object's edge on a few slices. That starts a new segment."),
    }
    return str(texts[tool])


def _working(session: Session) -> str:
    if not session.parts:
        return str(_("Segmenting. Cancel stops it."))
    if session.request.previousId:
        return str(
            _("Repairing {name}: {volume} cm³{axes}. Enter replaces it, Esc leaves it as it was.")
        )
    if session.marks and session.tool is Tool.SLICE:
        return str(
            _(
                "Preview: {volume} cm³{axes}. Draw any slice that is off. Enter keeps it, "
                "Esc drops it."
            )
        )
    if session.marks and session.tool is not Tool.CLICK:
        return str(
            _(
                "Preview: {volume} cm³{axes}. Draw to add, with {ctrl} to remove. Enter keeps it, "
                "Esc drops it."
            )
        )
    if session.marks:
        return str(
            _(
                "Preview: {volume} cm³{axes}. Click to add, {ctrl}+click to remove. "
                "Enter keeps it, Esc drops it."
            )
        )
    if SIZE in session.request.parameters:
        return str(
            _("Preview: {volume} cm³{axes}. Adjust it with Size or strokes, then press Apply.")
        )
    return str(_("Preview: {volume} cm³{axes}. Adjust it with strokes, then press Apply."))
