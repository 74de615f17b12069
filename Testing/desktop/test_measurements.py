"""The table of results stays true, and can be drawn, plotted and exported."""

import csv

import numpy as np
import pytest
import slicer
from PySide6 import QtCore, QtTest, QtWidgets

from Testing.desktop.user import (
    BALL,
    IN_LEFT,
    IN_RIGHT,
    ModuleUser,
    display,
    eraseTheTop,
    measure,
    nodeIds,
    onGridOf,
    shown,
)
from Testing.scenes import CENTRE, addVolume, affine, ball, picture, reload


@pytest.fixture
def user(clicker):
    """With two results."""
    for place in (IN_LEFT, IN_RIGHT):
        clicker.point(place)
        clicker.key("Return")
    return clicker


def counts(user):
    return [int(row["Voxels"]) for row in user.rows()]


def test_volume_and_axes_come_first_with_their_units(user):
    first = user.rows()[0]
    assert list(first)[:4] == ["Segment", "Volume", "Long axis", "Short axis"]
    assert first["Volume"] == f"{user.segments()['Structure 1'].sum() / 1000:.2f} cm³"
    assert float(first["Long axis"].removesuffix(" mm")) == pytest.approx(16, abs=1.5)
    assert first["Median"] == "200"
    unit = slicer.vtkCodedEntry()
    unit.SetValueSchemeMeaning("{SUVbw}g/ml", "UCUM", "Standardized Uptake Value body weight")
    user.volume.SetVoxelValueUnits(unit)
    user.volume.Modified()
    user.wait()
    assert user.rows()[0]["Median"] == "200 SUVbw"


def test_rows_and_the_table_node_follow_edits_names_and_undo(user):
    before, table = counts(user), slicer.util.getNode("*ICTM statistics*")
    eraseTheTop(user)
    user.wait()
    now = [voxels.sum() for voxels in user.segments().values()]
    assert counts(user) == now and now[1] < before[1]
    assert slicer.util.arrayFromTableColumn(table, "Voxel count").tolist() == now
    user.undo()
    assert counts(user) == before
    segments = user.segmentation.GetSegmentation()
    segments.GetNthSegment(1).SetName("Cyst")
    segments.RemoveSegment(segments.GetNthSegment(0))
    user.wait()
    assert [row["Segment"] for row in user.rows()] == ["Cyst"] == [table.GetCellText(0, 0)]


def test_a_row_keeps_the_volume_that_it_was_made_on_even_in_a_saved_scene(
    application, scene, tmp_path
):
    user = ModuleUser(application, addVolume(picture(BALL)))
    user.choose("volumeBox", "Scan")
    user.point((15, 19, 25))
    user.key("Return")
    addVolume(picture(BALL, inside=900), name="PET")
    user.choose("volumeBox", "PET")
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    assert scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    user.volume = slicer.util.getNode("PET")
    user.wait()
    eraseTheTop(user)
    user.wait()
    assert counts(user) == [user.segments()["Structure 1"].sum()]
    assert user.rows()[0]["Median"] == "200"


def test_a_row_outlasts_its_volume_instead_of_taking_anothers_intensities(application, scene):
    user = ModuleUser(application, shown(addVolume(picture(BALL))))
    user.point((15, 19, 25))
    user.key("Return")
    before, other = user.rows(), addVolume(picture(BALL, inside=900), name="PET")
    scene.RemoveNode(user.volume)
    user.volume = shown(other)
    user.wait()
    assert user.shownIn("volumeBox") == "PET" and user.rows() == before


def test_a_deleted_table_node_stays_away_until_a_row_changes(user, scene):
    scene.RemoveNode(slicer.util.getNode("*ICTM statistics*"))
    user.wait()
    assert len(user.rows()) == 2 and not slicer.util.getNodesByClass("vtkMRMLTableNode")
    eraseTheTop(user)
    user.wait()
    assert slicer.util.getNode("*ICTM statistics*").GetNumberOfRows() == 2


def test_the_chosen_rows_axes_are_drawn_once_and_the_slice_goes_there(user):
    user["resultsTable"].cellClicked.emit(0, 1)
    user.application.window.red.lookAt((0, 0, 0))
    user.click("axesButton")
    user.click("axesButton")
    lines = slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")
    assert [line.GetName() for line in lines] == ["Structure 1 long axis", "Structure 1 short axis"]
    for line, name in zip(lines, ("Long axis", "Short axis"), strict=True):
        ends = slicer.util.arrayFromMarkupsControlPoints(line, world=True)
        assert f"{np.linalg.norm(ends[1] - ends[0]):.1f} mm" == user.rows()[0][name]
        assert ends.mean(axis=0) == pytest.approx(IN_LEFT[::-1], abs=2)
    assert user.application.window.red.node.GetSliceOffset() == pytest.approx(ends[0, 2])


def test_a_row_is_a_way_to_its_lesion_and_is_copied_whole(user):
    table, red = user["resultsTable"], user.application.window.red
    red.lookAt((900, 0, 0))
    table.cellClicked.emit(0, 3)
    middle = red.node.GetSliceToRAS().MultiplyPoint((0, 0, 0, 1))[:3]
    assert middle == pytest.approx(IN_LEFT[::-1], abs=2)
    user.segmentation.GetSegmentation().GetNthSegment(0).SetName("=1\t1")
    table.selectAll()
    QtTest.QTest.keyClick(table, "C", QtCore.Qt.KeyboardModifier.ControlModifier)
    text = QtWidgets.QApplication.clipboard().text()
    rows = list(csv.DictReader(text.splitlines(), delimiter="\t"))
    assert [(row["Segment"], row["Scan"]) for row in rows] == [
        ("'=1\t1", "Scan"),
        ("Structure 2", "Scan"),
    ]
    assert [int(row["Voxel count"]) for row in rows] == counts(user)


def test_the_preview_shows_the_axes_that_its_row_will_have(clicker):
    clicker.point(IN_LEFT)
    status, lines = clicker.status, slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")
    lengths = [f"{line.GetLineLengthWorld():.1f}" for line in lines]
    assert all(line.GetLocked() and not line.GetSaveWithScene() for line in lines)
    clicker.key("Return")
    assert [clicker.rows()[0][axis][:-3] for axis in ("Long axis", "Short axis")] == lengths
    assert "{} \N{MULTIPLICATION SIGN} {} mm".format(*lengths) in status
    assert not slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")


def test_a_dragged_axis_sets_its_row_by_hand_and_the_other_follows_edits(user, tmp_path):
    user.click("axesButton")
    long, short = slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")
    assert long.GetDisplayNode().GetPropertiesLabelVisibility()
    long.SetNthControlPointPosition(1, *np.add(long.GetNthControlPointPosition(0), (30, 0, 0)))
    user.editor.modify(
        onGridOf(user.volume, ball(11, IN_RIGHT)), user.editor.logic.ModificationModeSet
    )
    user.wait()
    row = user.rows()[1]
    assert row["Long axis"] == "30.0 mm (by hand)" and short.GetLineLengthWorld() > 20
    assert row["Short axis"] == f"{short.GetLineLengthWorld():.1f} mm"
    reload(tmp_path)
    user = type(user)(user.application, slicer.util.getNode("Scan"))
    exported = user.panel.session.host.logic.statistics(user.segmentation)[1]
    assert user.rows()[1] == row and exported["Set by hand"] == "long axis"
    user["resultsTable"].cellClicked.emit(1, 0)
    assert user["axesButton"].text() == "Reset axes"
    user.click("axesButton")
    assert float(user.rows()[1]["Long axis"].removesuffix(" mm")) == pytest.approx(22, abs=1.5)


def test_pet_threshold_takes_the_pet_of_a_fusion_and_shows_suv_first(clicker):
    user, pet = clicker, addVolume(picture(BALL, 8, 1, noise=0), name="PET")
    pet.SetAttribute("DICOM.Modality", "PT")
    display(user, pet, over=user.volume)
    assert not user["petFrame"].isVisible()
    user.choose("method", "PET threshold")
    row = measure(user, CENTRE)
    assert row["Scan"] == "PET" and "SUVmax" not in row and user["noSuvLabel"].isVisible()
    user.choose("unitBox", "SUVlbm")
    (row,) = user.rows()
    assert list(row.items())[1:3] == [
        ("SUVmax", "8.00 SUVlbm"),
        ("Volume", f"{BALL.sum() / 1000:.2f} cm³"),
    ]
    assert (row["SUVpeak"], row["TLG"]) == ("8.00 SUVlbm", "44.6 g")
    assert not user["noSuvLabel"].isVisible()


def test_export_writes_todays_row_for_each_result(user, tmp_path):
    user.click("exportButton")
    assert not user["exportLabel"].isVisible()
    user.segmentation.GetSegmentation().GetNthSegment(0).SetName("=1+1")
    eraseTheTop(user)
    user.application.fileToSave = str(tmp_path / "figures")
    user.click("exportButton")
    with open(tmp_path / "figures.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["Segment"] for row in rows] == ["'=1+1", "Structure 2"]
    assert int(rows[1]["Voxel count"]) == user.segments()["Structure 2"].sum()
    assert rows[0].keys() >= {"Volume cm3", "Centroid_r", "Long axis mm"}
    assert user["exportLabel"].isVisible() and "Saved as" in user["exportLabel"].text()


def test_export_does_not_replace_a_file_that_the_dialog_has_not_asked_about(user, tmp_path):
    (tmp_path / "figures.csv").write_text("kept")
    user.application.fileToSave = str(tmp_path / "figures")
    user.click("exportButton")
    assert (tmp_path / "figures.csv").read_text() == "kept"
    assert "already exists" in user["exportLabel"].text()
    user.application.fileToSave += ".csv"
    user.click("exportButton")
    assert "Voxel count" in (tmp_path / "figures.csv").read_text()


def test_export_starts_in_the_scenes_folder(user, scene, tmp_path):
    folder = scene.GetRootDirectory()
    scene.SetRootDirectory(str(tmp_path))
    user.click("exportButton")
    scene.SetRootDirectory(folder)
    assert user.application.suggestedFile == str(tmp_path / "statistics.csv")


def test_an_export_that_cannot_be_written_says_so(user, tmp_path):
    (tmp_path / "file").touch()
    user.application.fileToSave = str(tmp_path / "file" / "figures.csv")
    user.click("exportButton")
    assert "Cannot write" in user["exportLabel"].text()


def test_the_energy_is_shown_as_one_plot_however_often_it_is_asked_for(user, scene):
    user.click("plotButton")
    nodes = nodeIds()
    user.click("plotButton")
    assert nodeIds() == nodes
    chartId = scene.GetFirstNodeByClass("vtkMRMLSelectionNode").GetActivePlotChartID()
    series = scene.GetNodeByID(chartId).GetPlotSeriesNode()
    energy = slicer.util.arrayFromTableColumn(series.GetTableNode(), series.GetYColumnName())
    assert len(energy) > 0 and energy[-1] <= energy[0]


def test_the_plot_fits_each_new_curve_whatever_range_its_view_was_left_with(user, scene):
    user.click("plotButton")
    chart = scene.GetFirstNodeByClass("vtkMRMLPlotChartNode")
    chart.SetXAxisRange(0, 1e4)
    chart.SetYAxisRange(-1e9, 1e9)
    user.click("plotButton")
    energy = slicer.util.arrayFromTableColumn(chart.GetPlotSeriesNode().GetTableNode(), "Energy")
    low, high = chart.GetYAxisRange()
    assert low < energy.min() and energy.max() < high
    assert high - low < 1.5 * (np.ptp(energy) or abs(energy[0]) or 1)
    assert len(energy) <= chart.GetXAxisRange()[1] <= len(energy) + 1
    assert not (chart.GetXAxisRangeAuto() or chart.GetYAxisRangeAuto())


def test_the_axes_of_a_sagittal_scan_are_drawn_in_its_slice(User, application):
    tall = ball(14, spacing=(6, 2, 1))  # Its longest side is the patient's height.
    user = User(application, shown(addVolume(picture(tall), affine((1, 1, 3), (0, 90, 0)))))
    user.point(CENTRE, normal=(0, 1, 0))
    user.key("Return")
    user.click("axesButton")
    long, short = slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")
    ends = [slicer.util.arrayFromMarkupsControlPoints(line, world=True) for line in (long, short)]
    assert np.ptp(np.concatenate(ends)[:, 0]) < 1e-3
    assert long.GetLineLengthWorld() == pytest.approx(28, abs=3)
    assert f"{long.GetLineLengthWorld():.1f} mm" == user.rows()[0]["Long axis"]
