"""The plots: a first outline's energy, and a tracked segment's volume over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from ictmseg._measure.change import VolumeCurve

from ._controls import formatNumber

# The attributes that mark the nodes of each plot, which every later one uses again.
_ENERGY, _VOLUME, _EXTREMES = "ICTM.energyPlot", "ICTM.volumePlot", "ICTM.volumeExtremes"
_TABLE, _SERIES, _CHART = "vtkMRMLTableNode", "vtkMRMLPlotSeriesNode", "vtkMRMLPlotChartNode"


def plotEnergy(energy: Sequence[float]) -> None:
    columns = {_("Iteration"): np.arange(1, len(energy) + 1), _("Energy"): np.array(energy)}
    series = _series(_ENERGY, _("ICTM energy"), columns)
    chart = _chart(_ENERGY, _("ICTM energy"), [series], columns, (0, len(energy) + 1))
    slicer.modules.plots.logic().ShowChartInLayout(chart)


def plotVolume(
    name: str, axis: str, times: Sequence[float], volumes: Sequence[float], curve: VolumeCurve
) -> Any:
    """Fill and return the chart of a segment's volumes in cm3. `axis` names the times."""
    columns = {axis: np.array(times), _("Volume (cm³)"): np.array(volumes)}
    extremes = {key: it[[curve.largest_frame, curve.least_frame]] for key, it in columns.items()}
    line = _series(_VOLUME, _("ICTM volume"), columns)
    marks = _series(_EXTREMES, _("ICTM largest and least volume"), extremes)
    marks.SetLineStyle(marks.LineStyleNone)
    marks.SetMarkerStyle(marks.MarkerStyleCircle)
    marks.SetMarkerSize(14)
    marks.SetColor(0.9, 0.2, 0.1)
    margin = 0.03 * (np.ptp(times) or 1)
    span = min(times) - margin, max(times) + margin
    chart = _chart(_VOLUME, _("ICTM volume"), [line, marks], columns, span)
    title = _("{name}: {largest} to {least} cm³, EF {fraction}%")
    chart.SetTitle(title.format(name=name, **curveFigures(curve)))
    chart.SetTitleFontSize(14)
    return chart


def curveFigures(curve: VolumeCurve) -> dict[str, str]:
    return {
        "largest": formatNumber(curve.largest),
        "least": formatNumber(curve.least) if curve.least else "0",
        "fraction": f"{100 * curve.ejection_fraction:.0f}",
    }


def hasVolumePlot() -> bool:
    return _find(_VOLUME, _CHART) is not None


def removeVolumePlot() -> None:
    for className in (_CHART, _SERIES, _TABLE):
        for node in filter(None, (_find(_VOLUME, className), _find(_EXTREMES, className))):
            slicer.mrmlScene.RemoveNode(node)


def _series(attribute: str, name: str, columns: Mapping[str, np.ndarray]) -> Any:
    table, series = _node(attribute, _TABLE, name), _node(attribute, _SERIES, name)
    x, y = columns
    with slicer.util.NodeModify(series), slicer.util.NodeModify(table):
        # A plot that sees the table half filled logs an error.
        slicer.util.updateTableFromArray(table, np.column_stack([*columns.values()]), [x, y])
        series.SetPlotType(series.PlotTypeScatter)
        series.SetXColumnName(x)
        series.SetYColumnName(y)
        series.SetAndObserveTableNodeID(table.GetID())
    return series


def _chart(
    attribute: str,
    name: str,
    series: Sequence[Any],
    columns: Mapping[str, np.ndarray],
    span: tuple[float, float],
) -> Any:
    chart, (x, y) = _node(attribute, _CHART, name), columns
    for each in series:
        if not chart.HasPlotSeriesNodeID(each.GetID()):
            chart.AddAndObservePlotSeriesNodeID(each.GetID())
    chart.SetXAxisTitle(x)
    chart.SetYAxisTitle(y)
    chart.SetLegendVisibility(False)
    # A view fits its axes only to the first curve that it shows, or keeps the user's zoom.
    low, high = float(columns[y].min()), float(columns[y].max())
    margin = 0.05 * (high - low or abs(high) or 1)
    chart.SetXAxisRangeAuto(False)
    chart.SetYAxisRangeAuto(False)
    chart.SetXAxisRange(*map(float, span))
    chart.SetYAxisRange(low - margin, high + margin)
    return chart


def _find(attribute: str, className: str) -> Any:
    return next(
        (n for n in slicer.util.getNodesByClass(className) if n.GetAttribute(attribute)), None
    )


def _node(attribute: str, className: str, name: str) -> Any:
    node = _find(attribute, className) or slicer.mrmlScene.AddNewNodeByClass(className, name)
    node.SetAttribute(attribute, "1")
    return node
