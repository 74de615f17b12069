"""The controls for a volume sequence: tracking, its undo, and the volume over time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import slicer
from slicer.i18n import tr as _

from ictmseg._measure.change import volume_curve

from .._frames import isTracked
from .._scan import browserOf, shownFrame
from .._segments import segmentOf
from .._tracking import TrackJob
from .._write_frames import WrittenFrames
from ._plots import curveFigures, hasVolumePlot, plotVolume, removeVolumePlot
from ._session import Mode, Session
from ._tasks import Task, Tasks


class TimeControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(
        self, ui: Any, session: Session, tasks: Tasks, act: Callable[..., Callable[..., None]]
    ) -> None:
        self._ui, self._session, self._host, self._tasks = ui, session, session.host, tasks
        self._written: WrittenFrames | None = None
        self._plotted: object = None
        self._wantsPlot = False
        self.undo = act(self._undo)
        ui.trackButton.connect("clicked()", act(self._trackSelected))
        ui.undoTrackButton.connect("clicked()", self.undo)
        ui.curveButton.connect("clicked()", act(self._askForPlot))

    @property
    def canUndo(self) -> bool:
        """Whether tracking is the latest step, and so the one that undo must take back."""
        if self._written is not None and not self._written.canUndo:
            self._written = None
        isOwn = self._written is not None and self._written.segmentation is self._host.segmentation
        return isOwn and self._session.mode is Mode.IDLE and not self._tasks.busy

    def show(self) -> None:
        ui, host, session = self._ui, self._host, self._session
        keptId, session.keptId = session.keptId, None
        if keptId is not None and isTracked(host.segmentation, keptId):
            self._track(keptId, shownFrame(host.volume), self._carriedOn)
        isSequence = host.volume is not None and shownFrame(host.volume) is not None
        ui.timeFrame.visible = isSequence
        ui.undoTrackButton.enabled = self.canUndo
        if isSequence:
            isFree = session.mode is Mode.IDLE and not self._tasks.busy
            ui.trackButton.enabled = isFree and host.isPainted(host.selectedId)
            self._showCurve()

    def _showCurve(self) -> None:
        ui, host, report = self._ui, self._host, self._host.logic.measurements
        if report.busy:  # The figures stay until there are new ones.
            return
        isCurve = isTracked(report.segmentation, host.selectedId)
        rows = report.rowsOverTime(str(host.selectedId)) if isCurve else {}
        ui.curveLabel.visible = ui.curveButton.enabled = bool(rows)
        if not rows:
            return
        volumes = [row["Volume cm3"] for row in rows.values()]
        frames = [row.get("Frame") for row in rows.values()]
        curve, name = volume_curve(volumes), segmentOf(host.segmentation, host.selectedId).GetName()
        ui.curveLabel.text = _(
            "{name}: largest {largest} cm³ on frame {high}, least {least} cm³ on frame {low}, "
            "ejection fraction {fraction}%."
        ).format(
            name=name,
            high=frames[curve.largest_frame],
            low=frames[curve.least_frame],
            **curveFigures(curve),
        )
        plot = name, *_timeAxis(host.segmentation, list(rows)), volumes, curve
        if self._wantsPlot or (repr(plot) != self._plotted and hasVolumePlot()):
            chart, self._plotted = plotVolume(*plot), repr(plot)
            if self._wantsPlot:
                self._wantsPlot = False
                slicer.modules.plots.logic().ShowChartInLayout(chart)

    def _askForPlot(self) -> None:
        self._wantsPlot = True

    def _trackSelected(self) -> None:
        host = self._host
        frame = shownFrame(host.volume) if browserOf(host.segmentation) else None
        self._track(str(host.selectedId), frame, self._tracked)

    def _track(self, segmentId: str, frame: str | None, write: Callable[[Any], str]) -> None:
        logic, nodes = self._host.logic, (self._host.volume, self._host.segmentation)
        status = _("Tracking through the frames. Cancel stops it.")
        self._tasks.add(Task(status, lambda: logic.beginTracking(*nodes, segmentId, frame), write))

    def _tracked(self, job: TrackJob) -> str:
        self._wantsPlot = self._write(job)
        if not job.tracked:
            return str(_("The next frame has an outline of your own, so nothing was tracked."))
        text = _(
            "Tracked to {count} frames. Check them: a repair on any frame carries on from there."
        )
        return str(text.format(count=len(job.tracked)))

    def _carriedOn(self, job: TrackJob) -> str:
        text = _("The correction was carried on to {count} frames.")
        return str(text.format(count=len(job.tracked))) if self._write(job) else ""

    def _write(self, job: TrackJob) -> bool:
        if job.frames:
            self._written = self._host.logic.writeFrames(job)
            if job.segmentation is self._host.segmentation:
                self._host.select(job.segmentId)
        return bool(job.frames)

    def _undo(self) -> None:
        if self.canUndo and self._written is not None:
            selectedId = self._host.selectedId
            self._written.undo()
            self._host.select(selectedId)
            self._tasks.tell(_("Tracking was undone."))
            if not isTracked(self._host.segmentation, selectedId):
                removeVolumePlot()


def _timeAxis(node: Any, values: list[str]) -> tuple[str, list[float]]:
    """Return the title of a sequence's index, and its values. Other than numbers are counted."""
    sequence = browserOf(node).GetSequenceNode(node)
    name, unit = sequence.GetIndexName() or _("Frame"), sequence.GetIndexUnit()
    try:
        return f"{name} ({unit})" if unit else name, [float(value) for value in values]
    except ValueError:
        return _("Frame"), [float(number) for number in range(len(values))]
