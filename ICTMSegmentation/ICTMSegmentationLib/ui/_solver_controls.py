"""The controls of ICTM and DRLSE by name: where they start, their pace, and their comparison."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from slicer.i18n import tr as _

from .._compare import SOLVERS, CompareJob
from .._segments import segmentOf
from ._controls import Choice, formatNumber
from ._plots import plotEnergies
from ._session import Session
from ._settings import PACE, START
from ._tasks import Task, Tasks
from ._work import Mode

_PACES = 0, 50, 10, 2

# These are for a front that grows from the seed, and the core refuses them with any other.
_SIZES = "grow_to", "cell_size"


class SolverControls:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(
        self, ui: Any, session: Session, tasks: Tasks, act: Callable[..., Callable[..., None]]
    ) -> None:
        self._ui, self._session, self._host, self._tasks = ui, session, session.host, tasks
        self._compared: tuple[Any, list[str], str] = None, [], ""
        self._pace = Choice(ui.paceBox, lambda pace: act(self.edit, PACE, pace)())
        ui.pauseButton.connect("clicked()", act(self._togglePause))
        ui.stepButton.connect("clicked()", act(self._step))
        ui.stopButton.connect("clicked()", act(session.stop))
        ui.compareButton.connect("clicked()", act(self._compare))

    def edit(self, name: str, value: Any) -> None:
        """Store the user's value, with what else it takes for a solver to start as they expect."""
        settings, chosen = self._host.settings(), self._session.chosen
        method, start = settings.text("method"), settings.text(START)
        if name == "method" and value in SOLVERS and not (settings.usesSolver or start):
            settings.set(START, "seed")  # Left empty, it would mean the automatic outline.
        elif name == "lam" and not settings.text(name) and chosen.get("method") == method:
            # A pressure alone would change the start, and leave out the growth on cells.
            grew = chosen.get("grow_to") is not None
            for other in (START, *((*_SIZES, "contrast") if grew else ())):
                settings.set(other, settings.text(other) or chosen[other])
        elif name in _SIZES and value is not None:
            settings.set(START, "seed")
        elif (name, value) == (START, "auto"):
            for other in _SIZES:
                settings.set(other, None)
        settings.set(name, value)

    def show(self, canStart: bool) -> None:
        ui, session, settings = self._ui, self._session, self._host.settings()
        ui.solverFrame.visible = settings.usesSolver
        if not settings.usesSolver:
            return
        ui.startLabel.text = (
            _("Starts from your seed, with no network.")
            if settings.start == "seed"
            else _("Starts from the automatic outline.")
        )
        paces = {
            pace: _("{count} steps a second").format(count=pace) if pace else _("Full speed")
            for pace in (*_PACES, settings.pace)
        }
        self._pace.show(paces, settings.pace)
        idle, request = session.mode is Mode.IDLE, session.request
        isMoving = session.mode is Mode.PREVIEW and session.busy
        ui.pauseButton.checked = session.pace.paused
        ui.stepButton.enabled = isMoving or (idle and canStart)
        ui.stopButton.enabled = session.busy and session.job is not None and session.job.hasFront
        isSingle = not (request.several or request.previousId or request.seedIsSlices)
        isFree = session.mode is not Mode.APPLY and not self._tasks.busy
        ui.compareButton.enabled = canStart and isSingle and isFree
        node, ids, text = self._compared
        isThere = node is self._host.segmentation and all(segmentOf(node, key) for key in ids)
        ui.compareLabel.text = text if isThere else ""
        ui.compareLabel.visible = bool(text and isThere)

    def _togglePause(self) -> None:
        self._session.pace.paused = not self._session.pace.paused

    def _step(self) -> None:
        self._session.startPreview()
        self._session.pace.step()

    def _compare(self) -> None:
        """Corrections go through the network, so only the seed or the first mark is used."""
        self._session.follow()
        request, settings = self._session.request, self._host.settings()
        request = replace(
            request,
            marks=() if request.seedIds else request.marks[:1],
            parameters=settings.solverParameters(),
        )
        self._session.drop()
        status = _("Running both solvers. Cancel stops it.")
        self._tasks.add(Task(status, lambda: self._host.logic.beginCompare(request), self._write))

    def _write(self, job: CompareJob) -> str:
        host = self._host
        outcomes = host.logic.write(job, None, host.beforeWrite, measure=False)
        node, ids = outcomes[0].segmentationNode, [it.segmentId for it in outcomes]
        if node.GetDisplayNode():  # The second result would else hide the first.
            node.GetDisplayNode().SetSegmentOpacity2DFill(ids[1], 0.0)
        if not job.request.seedIds and node is host.segmentation:
            host.select(ids[0])
        if host.selectedId is not None:  # A seed stays in hand, to compare other settings.
            host.afterWrite(host.selectedId)
        lines, curves = [], {}
        for (method, (name, colour)), part in zip(SOLVERS.items(), job.parts, strict=True):
            seconds, count = formatNumber(job.secondsOf[method], 2), part.first.iterations
            text = _("{name}: {count} iterations, {seconds} s")
            lines.append(text.format(name=name, count=count, seconds=seconds))
            curves[name] = part.first.energy, colour
        lines.append(_("Overlap (Dice): {dice:.3f}").format(dice=job.dice))
        self._compared = node, ids, "\n".join(lines)
        plotEnergies(curves)
        return str(_("Compared. ICTM's result is orange, and DRLSE's is blue."))
