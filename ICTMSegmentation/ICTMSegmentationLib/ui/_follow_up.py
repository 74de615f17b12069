"""The Follow-up section: a scan's baseline, the search for its lesions, their pairs and sum."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from ictmseg import InputError

from .._baseline import (
    LONG_AXIS,
    NOT_IN_SUM,
    SHORT_AXIS,
    Baseline,
    baselineOf,
    chooseBaseline,
    inSum,
    possibleBaselines,
    resultsOn,
)
from .._scan import browserOf
from .._search import SearchJob
from .._segments import isPainted, nameOf
from .._source import dateOf
from ._controls import Choice
from ._session import Mode, Session
from ._settings import OWN_SCAN_ONLY
from ._tasks import Task, Tasks

_GONE = object()


class FollowUpControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(
        self, ui: Any, session: Session, tasks: Tasks, act: Callable[..., Callable[..., None]]
    ) -> None:
        self._ui, self._session, self._host, self._tasks = ui, session, session.host, tasks
        self._act, self._logic = act, session.host.logic
        self._baselines = Choice(ui.baselineBox, lambda it: act(self._chooseBaseline, it)())
        self._rows: list[_LesionRow] = []
        self._lesions: list[tuple[Any, str]] = []
        ui.findButton.connect("clicked()", act(self._find))
        ui.followUpSection.connect("toggled(bool)", act(lambda: None))
        ui.ownScanBox.connect(
            "clicked(bool)", lambda on: act(self._host.settings().set, OWN_SCAN_ONLY, on)()
        )

    def show(self) -> None:
        ui, volume = self._ui, self._host.volume
        baseline, others = baselineOf(volume), possibleBaselines(volume)
        hasResults = bool(others or self._logic.measurements.rows())
        applies = bool(baseline) or (hasResults and volume is not None and len(_scans()) > 1)
        ui.followUpSection.visible = applies
        isOpen = applies and not ui.followUpSection.collapsed
        ui.sumLabel.text = text = self._sumText(baseline) if baseline or isOpen else ""
        ui.sumLabel.visible = bool(text)
        if not isOpen:
            return
        choices = {it: _titleOf(it, others) for it in (*others, *filter(None, [baseline]))}
        self._baselines.show({None: _("(none)"), **choices}, baseline)
        isFree = self._session.mode is Mode.IDLE and not self._tasks.busy
        ui.baselineBox.enabled = ui.lesionFrame.enabled = isFree
        ui.findButton.enabled = isFree and bool(choices)
        ui.ownScanBox.checked = self._host.settings().flag(OWN_SCAN_ONLY)
        self._showLesions(baseline)

    @property
    def _segmentation(self) -> Any:
        """The segmentation for the chosen scan's lesions, or None if one must be made."""
        host = self._host
        hasSome = resultsOn(host.segmentation, host.volume)
        return host.segmentation if hasSome else host.segmentationFor(host.volume)

    def _showLesions(self, baseline: Baseline | None) -> None:
        node, volume = self._segmentation, self._host.volume
        owner, scan = baseline or (node, volume)
        self._lesions = [(owner, key) for key in resultsOn(owner, scan)]
        while len(self._rows) < len(self._lesions):
            number = len(self._rows)
            pair, count = (
                functools.partial(self._do, it, number) for it in (self._pair, self._count)
            )
            self._rows.append(_LesionRow(self._ui.lesionFrame.layout(), number, pair, count))
        drawn = [key for key in resultsOn(node, volume) if baseline and self._hasVoxels(node, key)]
        partners = {None: _("(unpaired)"), _GONE: _("(gone)")}
        partners |= {key: nameOf(node, key) for key in drawn}
        for row, (_owner, key) in zip(self._rows, self._lesions, strict=False):
            partnerId = baseline.partnerOf(key, node, volume) if baseline else None
            partner = partnerId if partnerId is None or partnerId in drawn else _GONE
            row.show(nameOf(owner, key), inSum(owner, key), partners if baseline else {}, partner)
        for row in self._rows[len(self._lesions) :]:
            row.hide()

    def _hasVoxels(self, node: Any, key: str) -> bool:
        return (
            self._host.isPainted(key) if node is self._host.segmentation else isPainted(node, key)
        )

    def _sumText(self, baseline: Baseline | None) -> str:
        report, volume = self._logic.measurements, self._host.volume
        if report.busy:
            return str(self._ui.sumLabel.text)
        if self._segmentation not in (None, report.segmentation):
            return ""
        if baseline is None:
            total = report.sumOfDiameters(volume)
            text = _("Sum of diameters: {sum:.1f} mm.")
            return str(text.format(sum=total)) if total > 0 else ""
        comparison = report.comparison(volume)
        if comparison is None or not comparison.sums:
            return ""
        before, now, change, percent = comparison.sums.values()
        if comparison.missing:
            text = _(
                "Sum of diameters: {before:.1f} mm at baseline. Not measured here yet: {names}."
            )
        elif math.isfinite(percent):
            text = _(
                "Sum of diameters: {now:.1f} mm, from {before:.1f} mm at baseline "
                "({change:+.1f} mm, {percent:+.1f}%)."
            )
        else:
            text = _("Sum of diameters: {now:.1f} mm, from {before:.1f} mm at baseline.")
        names = ", ".join(comparison.missing)
        return str(text.format(before=before, now=now, change=change, percent=percent, names=names))

    def _chooseBaseline(self, baseline: Baseline | None) -> None:
        self._logic.setBaseline(self._host.volume, baseline)
        if baseline is not None:
            self._host.workOn(self._host.volume, self._segmentation)

    def _find(self) -> None:
        volume, node = self._host.volume, self._segmentation

        def begin() -> SearchJob:
            return self._logic.beginSearch(volume, node, chooseBaseline(volume))

        status = _("Looking for the baseline's lesions. Cancel stops it.")
        self._tasks.add(Task(status, begin, self._writeFound))

    def _writeFound(self, job: SearchJob) -> str:
        self._host.workOn(job.volume, job.segmentation)
        outcomes = self._logic.writeFound(job, self._host.beforeWrite)
        job.warnings += tuple(dict.fromkeys(text for it in outcomes for text in it.warnings))
        if not outcomes:
            return str(_("None of the baseline's lesions was found on this scan."))
        self._host.select(outcomes[0].segmentId)
        self._host.afterWrite(outcomes[0].segmentId)
        text = _("Found {count} of {wanted} lesions. Check each: click its row.")
        return str(text.format(count=len(outcomes), wanted=len(job.wanted)))

    def _do(self, action: Callable[[Any, str, Any], object], number: int, choice: Any) -> None:
        try:
            self._act(action, *self._lesions[number], choice)()
        except InputError as error:
            self._act(self._tasks.tell, str(error))()

    def _count(self, node: Any, lesionId: str, axis: str) -> None:
        self._logic.setInSum(node, lesionId, axis)

    def _pair(self, _baselineNode: Any, lesionId: str, partner: Any) -> None:
        host, node, gone = self._host, self._segmentation, partner is _GONE
        host.workOn(host.volume, node)
        partnerId = None if gone else partner
        self._logic.pair(
            host.volume, node, lesionId, partnerId, gone=gone, beforeWrite=host.beforeWrite
        )
        self._tasks.tell("")


class _LesionRow:
    """A lesion's name, which segment it is on the later scan, and what it adds to the sum."""

    def __init__(
        self, grid: Any, row: int, pair: Callable[[Any], object], count: Callable[[Any], object]
    ) -> None:
        self._widgets = self._name, partner, axis = qt.QLabel(), qt.QComboBox(), qt.QComboBox()
        self._name.setTextFormat(qt.Qt.PlainText)
        partner.objectName, axis.objectName = f"partnerBox{row}", f"inSumBox{row}"
        partner.toolTip = _("<p>Which segment this baseline lesion is on the later scan.</p>")
        axis.toolTip = _("<p>What this lesion adds to the sum of diameters, on every scan.</p>")
        self._partner, self._axis = Choice(partner, pair), Choice(axis, count)
        for column, widget in enumerate(self._widgets):
            widget.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
            grid.addWidget(widget, row, column, 1, 1)
            grid.setColumnStretch(column, 4 if column else 3)

    def show(self, name: str, axis: str, partners: dict[Any, str], partner: Any) -> None:
        self._name.text = name
        labels = _("Long axis"), _("Node: short axis"), _("Not in the sum")
        self._axis.show(dict(zip((LONG_AXIS, SHORT_AXIS, NOT_IN_SUM), labels, strict=True)), axis)
        self._partner.show(partners, partner)
        for widget, visible in zip(self._widgets, (True, bool(partners), True), strict=True):
            widget.visible = visible

    def hide(self) -> None:
        for widget in self._widgets:
            widget.visible = False


def _scans() -> list[Any]:
    volumes = slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")
    isScan = (not (v.IsA("vtkMRMLLabelMapVolumeNode") or v.GetHideFromEditors()) for v in volumes)
    return [v for v, counts in zip(volumes, isScan, strict=True) if counts and not browserOf(v)]


def _titleOf(baseline: Baseline, others: list[Baseline]) -> str:
    """Name a baseline by its scan and date, and by its segmentation if the scan has several."""
    node, volume = baseline
    if volume is None:
        return str(node.GetName())
    isShared = sum(it.volume is volume for it in others) > 1
    names = volume.GetName(), dateOf(volume), node.GetName() if isShared else ""
    return ", ".join(filter(None, names))
