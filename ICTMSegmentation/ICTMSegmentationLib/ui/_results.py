"""The module's Statistics tab: the latest result's figures, their export and the energy plot."""

from __future__ import annotations

import html
import os
from pathlib import Path
from typing import Any

import numpy as np
import qt
import slicer
from slicer.i18n import tr as _

from ictmseg import InputError

from .._table import findTable
from ._controls import formatNumber
from ._module_host import ModuleHost
from ._request import segmentOf

_ID_COLUMN = "Segment ID"
_PLOT_ATTRIBUTE = "ICTM.energyPlot"

# The table does not wrap, so a longer name would widen the whole module.
_LONGEST_TEXT = 32


class Results:
    """Reads the logic's table node, so the figures come back when a scene is loaded."""

    def __init__(self, ui: Any, host: ModuleHost) -> None:
        self._ui, self._host = ui, host
        ui.exportButton.connect("clicked()", self._export)
        ui.plotButton.connect("clicked()", self._plot)

    def show(self) -> None:
        rows, ui = self._rows(), self._ui
        if self._host.results is None:  # The scene was closed.
            self._host.energy = []
        text = _asHtml(rows[-1]) if rows else _("Statistics appear here after Apply.")
        if ui.statisticsLabel.text != text:
            ui.statisticsLabel.text = text
            ui.exportLabel.text = ""
        ui.exportButton.enabled = bool(rows)
        ui.plotButton.enabled = bool(rows and self._host.energy)

    def _rows(self) -> list[dict[str, Any]]:
        """The statistics of each result that has not been undone or deleted, oldest first."""
        node = self._host.results
        tableNode = None if node is None else findTable(self._host.logic.scene, node)
        if tableNode is None:
            return []
        table = tableNode.GetTable()
        columns = [table.GetColumn(index) for index in range(table.GetNumberOfColumns())]
        rows = []
        for index in range(table.GetNumberOfRows()):
            row = {column.GetName(): _plain(column.GetValue(index)) for column in columns}
            segment = segmentOf(node, str(row.pop(_ID_COLUMN, "")))
            if segment is not None and segment.HasTag("ICTM.method"):
                rows.append({**row, "Segment": segment.GetName()})
        return rows

    def _export(self) -> None:
        suggestion = Path(self._host.logic.scene.GetRootDirectory() or "", "statistics.csv")
        path = qt.QFileDialog.getSaveFileName(
            self._ui.exportButton, _("Export statistics"), str(suggestion), "CSV (*.csv)"
        )
        if not path:
            return
        if Path(path).suffix.lower() != ".csv":
            path += ".csv"
            if os.path.exists(path):  # The dialog has asked only about the name as it was typed.
                self._ui.exportLabel.text = _(
                    "Not saved: {path} already exists. Export again, and pick it to replace it."
                ).format(path=path)
                return
        try:
            self._host.logic.exportStatistics(self._rows(), path)
        except InputError as error:
            self._ui.exportLabel.text = str(error)
        else:
            self._ui.exportLabel.text = _("Saved as {path}").format(path=path)

    def _plot(self) -> None:
        energy, names = self._host.energy, [_("Iteration"), _("Energy")]
        table = self._plotNode("vtkMRMLTableNode")
        points = np.column_stack([np.arange(1, len(energy) + 1), energy])
        slicer.util.updateTableFromArray(table, points, names)
        series = self._plotNode("vtkMRMLPlotSeriesNode")
        series.SetPlotType(series.PlotTypeScatter)
        series.SetAndObserveTableNodeID(table.GetID())
        series.SetXColumnName(names[0])
        series.SetYColumnName(names[1])
        chart = self._plotNode("vtkMRMLPlotChartNode")
        chart.SetAndObservePlotSeriesNodeID(series.GetID())
        chart.SetXAxisTitle(names[0])
        chart.SetYAxisTitle(names[1])
        chart.SetLegendVisibility(False)
        slicer.modules.plots.logic().ShowChartInLayout(chart)

    def _plotNode(self, className: str) -> Any:
        """The plot's one node of a class, which every later plot uses again."""
        scene = self._host.logic.scene
        for index in range(scene.GetNumberOfNodesByClass(className)):
            node = scene.GetNthNodeByClass(index, className)
            if node.GetAttribute(_PLOT_ATTRIBUTE):
                return node
        node = scene.AddNewNodeByClass(className, _("ICTM energy"))
        node.SetAttribute(_PLOT_ATTRIBUTE, "1")
        return node


def _plain(value: Any) -> Any:
    """The table holds counts as floating-point numbers."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _asHtml(row: dict[str, Any]) -> str:
    lines = []
    for name, value in row.items():
        text = value if isinstance(value, str) else formatNumber(value)
        if len(text) > _LONGEST_TEXT:
            text = text[:_LONGEST_TEXT] + "…"
        lines.append(
            f'<tr><td>{html.escape(name)}</td><td align="right">{html.escape(text)}</td></tr>'
        )
    return f'<table width="100%">{"".join(lines)}</table>'
