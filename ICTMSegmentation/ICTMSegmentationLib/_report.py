"""A segmentation's rows with all that is derived from them: axes set by hand, changes, curves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ictmseg._measure.change import Lesion, lesion_change, sum_change, sum_of_diameters

from ._axes import Lines, drawAxes, followAxes, linesOf, withHandAxes
from ._baseline import NOT_IN_SUM, SHORT_AXIS, Baseline, baselineOf, inSum, resultsOn
from ._frames import Frame, framesOf, shownValue
from ._measurements import Measurements, resultsNode
from ._scan import browserOf, describe, transformStamp
from ._segments import allSegments, nameOf, segmentStamp
from ._table import Rows, addTable, findTable, readRows, recordVolume, tableOf

if TYPE_CHECKING:
    from ictmseg._measure.axes import Axes


@dataclass(frozen=True)
class Comparison:
    """The columns that a later scan's rows gain by segment ID, and those of the sum of diameters.

    `missing` names the lesions of the sum that have not been measured on the later scan.
    """

    changes: Rows
    sums: dict[str, float]
    missing: tuple[str, ...]


class Report:
    """Measures each frame of a segmentation and its baselines, and writes its table node."""

    def __init__(self, scene: Any) -> None:
        self._scene = scene
        self.segmentation: Any = None
        self._shown: str | None = None
        self._parts: dict[tuple[Any, str | None], Measurements] = {}
        self._stamps: dict[str | None, object] = {}
        self._lines: dict[Any, Lines] = {}
        self._published: Rows = {}

    @property
    def busy(self) -> bool:
        return any(part.busy for part in self._parts.values())

    @property
    def nodes(self) -> list[Any]:
        """The nodes that the rows depend on."""
        lines = (line for lines in self._lines.values() for line in lines.values())
        volumes = (volume for part in self._parts.values() for volume in part.volumes)
        browser = self.segmentation and browserOf(self.segmentation)
        return [*self._lines, *lines, *volumes, browser]

    def follow(self, segmentation: Any, volume: Any) -> None:
        """Catch up with the scene. `volume` serves the results whose own is not known."""
        node, earlier = resultsNode(segmentation), self._parts
        if node is not self.segmentation:
            self.segmentation, self._stamps = node, {}
            self._published = readRows(node and findTable(self._scene, node))
        self._shown, self._parts = shownValue(node), {}
        volumes = {volume, *(it for part in earlier.values() for it in part.volumes)} - {None}
        context = transformStamp(node), {(transformStamp(it), describe(it)[:3]) for it in volumes}
        for value, frame in framesOf(node).items():
            part = self._parts[node, value] = earlier.get((node, value)) or Measurements(value)
            stamp = context, [segmentStamp(frame, key) for key in allSegments(frame)]
            # A clip has hundreds of frames, and those that are not on show seldom change.
            if value == self._shown or stamp != self._stamps.get(value) or part.frame is None:
                part.follow(frame, volume if value == self._shown else None)
            self._stamps[value] = stamp
        own = [it for part in self._parts.values() for it in part.volumes]
        for other, _scan in filter(None, map(baselineOf, dict.fromkeys([volume, *own]))):
            if (other, None) not in self._parts:
                part = self._parts[other, None] = earlier.get((other, None)) or Measurements(None)
                part.follow(Frame(other, other.GetSegmentation()), None)
        self._lines = {owner: linesOf(owner) for owner in {owner for owner, _value in self._parts}}
        self._publish()

    def step(self) -> None:
        part = next((it for it in (self._own, *self._parts.values()) if it and it.busy), None)
        if part is not None:
            part.step()
            if not self.busy:
                self._publish()

    def finish(self) -> None:
        while self.busy:
            self.step()

    def rows(self) -> Rows:
        """Return the rows of the frame on show. One that is being measured has only its name."""
        rows = self._rowsOf(self.segmentation, self._shown)
        for volume in dict.fromkeys(map(self.volumeOf, rows)):
            if comparison := self.comparison(volume):
                for key, changes in comparison.changes.items():
                    rows[key] |= changes | comparison.sums
        return rows

    def allRows(self) -> list[dict[str, Any]]:
        """Return the rows of all frames, frame by frame."""
        if self._shown is None:
            return list(self.rows().values())
        frames = (self._rowsOf(*key) for key in self._parts if key[0] is self.segmentation)
        return [row for rows in frames for row in rows.values()]

    def volumeOf(self, segmentId: str) -> Any:
        """Return the volume that a row was measured on, or None if that is gone or unknown."""
        return self._own and self._own.volumeOf(segmentId)

    def axes(self, segmentId: str) -> Axes | None:
        """Return where a row's axes were measured, or None if it lies in no scan or is empty."""
        return self._own.axes(segmentId) if self._own else None

    def drawAxes(self, segmentId: str) -> None:
        """Draw a row's axes as measured, if it has any. That ends what was set by hand."""
        if axes := self.axes(segmentId):
            drawAxes(axes, self.segmentation, segmentId, self._shown)

    def rowsOverTime(self, segmentId: str) -> Rows:
        """Return a segment's row by the index value of each frame, once all are measured."""
        values = [value for node, value in self._parts if value and node is self.segmentation]
        frames = {} if self.busy else {v: self._rowsOf(self.segmentation, v) for v in values}
        return {
            v: rows[segmentId] for v, rows in frames.items() if len(rows.get(segmentId, ())) > 1
        }

    def sumOfDiameters(self, volume: Any) -> float:
        """Return the sum in mm over this segmentation's results on a scan, or NaN until known."""
        node, rows = self.segmentation, self._rowsOf(self.segmentation, self._shown)
        kinds = {key: inSum(node, key) for key in resultsOn(node, volume) if key in rows}
        counted = [(rows[k], kind == SHORT_AXIS) for k, kind in kinds.items() if kind != NOT_IN_SUM]
        return sum_of_diameters(counted) if all(_hasAxes(r) for r, _n in counted) else math.nan

    def comparison(self, volume: Any) -> Comparison | None:
        """Compare a scan with its baseline. Returns None without one, and until it is measured."""
        baseline = baselineOf(volume)
        if baseline is None or self.busy:
            return None
        before, later = (
            self._rowsOf(baseline.segmentation, None),
            self._rowsOf(self.segmentation, None),
        )
        changes, lesions = {}, []
        for key in (key for key in baseline.lesionIds if _hasAxes(before.get(key))):
            kind = inSum(baseline.segmentation, key)
            partnerId = baseline.partnerOf(key, self.segmentation, volume)
            row = later.get(partnerId or "")
            if partnerId and row and _hasAxes(row):
                changes[partnerId] = _changeColumns(baseline, key, before[key], row, kind)
            if kind != NOT_IN_SUM:
                measured = row if partnerId in changes else None
                lesions.append(Lesion(before[key], measured, kind == SHORT_AXIS))
        missing = tuple(it.baseline["Segment"] for it in lesions if it.follow_up is None)
        return Comparison(changes, sum_change(lesions) if lesions else {}, missing)

    @property
    def _own(self) -> Measurements | None:
        return self._parts.get((self.segmentation, self._shown))

    def _rowsOf(self, node: Any, value: str | None) -> Rows:
        part, lines = self._parts.get((node, value)), self._lines.get(node, {})
        return {
            key: withHandAxes(row, lines, key, value) if _hasAxes(row) else row
            for key, row in (part.rows() if part else {}).items()
        }

    def _publish(self) -> None:
        node, own = self.segmentation, self._own
        if own is None or self.busy:
            return
        for (owner, value), part in self._parts.items():
            for key in {key for _kind, key, frame in self._lines[owner] if frame == value}:
                if axes := part.axes(key):
                    followAxes(axes, self._lines[owner], key, value)
        rows = {key: row for key, row in self.rows().items() if len(row) > 1}
        table = findTable(self._scene, node)
        changed = repr(rows) != repr(self._published)  # NaN equals no NaN.
        if changed and (rows or table):
            table = table or addTable(self._scene, node)
            table.SetAndObserveTable(tableOf(node, rows))
            for key in rows:
                recordVolume(table, key, own.volumeOf(key))
        self._published = rows


def _hasAxes(row: dict[str, Any] | None) -> bool:
    return row is not None and math.isfinite(row.get("Long axis mm", math.nan))


def _changeColumns(
    baseline: Baseline, lesionId: str, before: dict[str, Any], later: dict[str, Any], kind: str
) -> dict[str, Any]:
    return {
        "Baseline": nameOf(baseline.segmentation, lesionId),
        "Baseline scan": before.get("Scan"),
        "Baseline date": before.get("Date"),
        **lesion_change(before, later, node=kind == SHORT_AXIS),
        "In sum": kind,
    }
