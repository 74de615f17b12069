"""The Measurements section: a row for each result, its axes, the export and the energy plot."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import qt
from slicer.i18n import tr as _

from ictmseg import InputError
from ictmseg._measure.tables import delimited

from .._axes import BY_HAND
from .._frames import frameOf, shownValue
from ._columns import cellText, headings
from ._controls import silently
from ._plots import plotEnergy
from ._session import Mode, Session
from ._views import goToFrame, jumpTo, reveal

_WIDEST_NAME, _MOST_ROWS = 130, 6


class Results:
    """`act` wraps an action so that the panel is brought up to date after it."""

    def __init__(self, ui: Any, session: Session, act: Callable[..., Callable[..., None]]) -> None:
        self._ui, self._session, self._measurements = ui, session, session.host.logic.measurements
        self._headings = headings([])
        self._cells: dict[str, list[str]] = {}
        self._currentId: str | None = None
        self._selectedId: str | None = None
        self._fill()
        self._copyKey = _CopyKey()
        self._copyKey.action = self._copy
        ui.resultsTable.installEventFilter(self._copyKey)
        ui.resultsTable.connect("cellClicked(int,int)", lambda row, _c: act(self._choose, row)())
        ui.axesButton.connect("clicked()", act(self._drawAxes))
        ui.exportButton.connect("clicked()", act(self._export))
        ui.plotButton.connect("clicked()", lambda: plotEnergy(session.energy))

    def show(self) -> None:
        ui, rows, selectedId = self._ui, self._measurements.rows(), self._session.host.selectedId
        names = self._headings if self._measurements.busy else headings(rows.values())
        cells = {key: [cellText(row, name) for name in names] for key, row in rows.items()}
        added = [key for key in cells if key not in self._cells]
        if (cells, list(names)) != (self._cells, list(self._headings)):
            self._cells, self._headings = cells, names
            self._fill()
        if selectedId != self._selectedId and selectedId in cells:
            self._currentId = selectedId
        elif added or self._currentId not in cells:
            isNew = selectedId in added
            self._currentId = selectedId if isNew else next(reversed(added or cells), None)
        self._selectedId = selectedId
        if self._currentId is not None:
            row = list(cells).index(self._currentId)
            if ui.resultsTable.currentRow() != row and row not in self._selectedRows():
                with silently(ui.resultsTable):
                    ui.resultsTable.setCurrentCell(row, 0)
        isByHand = rows.get(self._currentId or "", {}).get(BY_HAND)
        ui.axesButton.text = _("Reset axes") if isByHand else _("Draw axes")
        ui.resultsFrame.visible = bool(cells)
        ui.plotButton.enabled = bool(cells and self._session.energy)

    def _fill(self) -> None:
        table = self._ui.resultsTable
        table.rowCount, table.columnCount = len(self._cells), len(self._headings)
        table.setHorizontalHeaderLabels(list(self._headings.values()))
        for row, texts in enumerate(self._cells.values()):
            for column, text in enumerate(texts):
                item = qt.QTableWidgetItem(text)
                if column:
                    item.setTextAlignment(qt.Qt.AlignRight | qt.Qt.AlignVCenter)
                table.setItem(row, column, item)
        table.resizeColumnsToContents()
        table.resizeRowsToContents()
        table.setColumnWidth(0, min(table.columnWidth(0), _WIDEST_NAME))
        if self._cells:  # Two more rows make room for the heading and the scroll bar.
            table.setFixedHeight(table.rowHeight(0) * (min(len(self._cells), _MOST_ROWS) + 2) + 4)
        self._ui.exportLabel.visible = False

    def _choose(self, row: int) -> None:
        self._currentId = list(self._cells)[row]
        host, idle = self._session.host, self._session.mode is Mode.IDLE
        if (
            idle
            and self._measurements.segmentation is host.segmentation
            and not host.paintedSegmentId
        ):
            host.select(self._currentId)
        self._goTo(self._currentId)

    def _goTo(self, key: str) -> None:
        """Move the slices to a row's lesion. Without a preview, also show its scan and frame."""
        report = self._measurements
        row, axes, volume = report.rows().get(key, {}), report.axes(key), report.volumeOf(key)
        if volume is not None and self._session.mode is Mode.IDLE:
            reveal(volume)
            if shownValue(report.segmentation) is None:  # Or the row is that of the frame on show.
                goToFrame(volume, frameOf(report.segmentation, key))
        centroid = [row.get(f"Centroid_{axis}", math.nan) for axis in "ras"]
        if axes is not None or all(map(math.isfinite, centroid)):
            jumpTo(centroid if axes is None else axes.long.mean(axis=0), centred=False)

    def _selectedRows(self) -> list[int]:
        return sorted({item.row() for item in self._ui.resultsTable.selectedItems()})

    def _copy(self) -> None:
        ids = [list(self._cells)[row] for row in self._selectedRows()]
        self._catchUp()
        rows = [row for key, row in self._measurements.rows().items() if key in ids]
        if rows:
            qt.QApplication.clipboard().setText(delimited(rows, "\t").replace("\r\n", "\n"))

    def _drawAxes(self) -> None:
        self._catchUp()
        if self._currentId is None:
            return
        if self._measurements.axes(self._currentId) is None:
            self._say(
                _("This segment is empty, or lies in no scan. Load the one that it was made on.")
            )
        else:
            self._measurements.drawAxes(self._currentId)
            self._goTo(self._currentId)

    def _catchUp(self) -> None:
        host = self._session.host
        self._measurements.follow(host.segmentation, host.volume)
        self._measurements.finish()
        self.show()

    def _export(self) -> None:
        logic = self._session.host.logic
        suggestion = Path(logic.scene.GetRootDirectory() or "", "statistics.csv")
        path = qt.QFileDialog.getSaveFileName(
            self._ui.exportButton, _("Export statistics"), str(suggestion), "CSV (*.csv)"
        )
        if not path:
            return
        if Path(path).suffix.lower() != ".csv":
            path += ".csv"
            if os.path.exists(path):  # The dialog has asked only about the name as it was typed.
                text = _(
                    "Not saved: {path} already exists. Export again, and pick it to replace it."
                )
                self._say(text.format(path=path))
                return
        self._catchUp()
        try:
            logic.exportStatistics(self._measurements.allRows(), path)
        except InputError as error:
            self._say(str(error))
        else:
            self._say(_("Saved as {path}").format(path=path))

    def _say(self, text: str) -> None:
        self._ui.exportLabel.text = text
        self._ui.exportLabel.visible = True


class _CopyKey(qt.QObject):
    """Takes the copy key from a table. A shortcut would clash with the main window's own."""

    action: Callable[[], object]

    def eventFilter(self, _table: Any, event: Any) -> bool:
        isCopy = event.type() == qt.QEvent.KeyPress and event.matches(qt.QKeySequence.Copy)
        if isCopy:
            self.action()
        return bool(isCopy)
