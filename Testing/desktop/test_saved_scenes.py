"""Settings survive saving, and scenes of every format keep loading.

The files in data/ must never be regenerated: they stand for the scenes on users' disks.
"""

from pathlib import Path

import pytest
import slicer

from Testing.desktop.user import EffectUser, ModuleUser, addBall, settingsNode
from Testing.scenes import showFrame, snapshot

SAVED = Path(__file__).parent / "data" / "format-1.mrb"


def load(scene, path):
    assert scene.ReadFromMRB(str(path), True)
    return slicer.util.getNode("Scan")


@pytest.mark.parametrize("moduleIsOpen", [False, True])
def test_the_module_comes_back_from_a_format_1_scene(application, scene, moduleIsOpen):
    if moduleIsOpen:
        ModuleUser(application, None)
    user = ModuleUser(application, load(scene, SAVED))
    shown = [user.shownIn(name) for name in ("seedBox", "outsideBox", "roiBox", "method")]
    assert shown == ["Seed", "Outside", "Box", "Manual ICTM"]
    assert user.valueOf("tau") == 1.25 and user["sigmaAutomatic"].isChecked()
    assert user["replaceSeedBox"].isChecked() and user["preview3DBox"].isChecked()
    assert not user["fill_holes"].isChecked()
    count = user.segments()["Seed ICTM"].sum()
    assert count > 0 and user.rows()[0]["Voxels"] == str(count)
    assert user["applyButton"].isEnabled() and user["exportButton"].isEnabled()


def test_the_effect_comes_back_from_a_format_1_scene(application, scene):
    user = EffectUser(application, load(scene, SAVED))
    assert (user.shownIn("method"), user.valueOf("alpha")) == ("DRLSE level set", 7.5)
    assert user.shownIn("outsideBox") == "Outside"
    assert not user["allSegmentsBox"].isChecked() and user["applyButton"].isEnabled()


def test_settings_are_saved_with_their_format_and_forgotten_with_the_scene(user, scene, tmp_path):
    user.goManual()
    user.type("tau", "1.25")
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    scene.Clear(0)
    user.wait()
    user = type(user)(user.application, addBall())
    assert user.shownIn("method") == "Automatic ICTM"
    user = type(user)(user.application, load(scene, tmp_path / "scene.mrb"))
    assert (user.shownIn("method"), user.valueOf("tau")) == ("Manual ICTM", 1.25)
    assert settingsNode(user).GetAttribute("ICTM.formatVersion") == "3"


def test_settings_from_a_newer_version_are_not_guessed_at(user):
    settingsNode(user).SetAttribute("ICTM.formatVersion", "4")
    user.wait()
    assert "newer version" in user.status and not user["applyButton"].isEnabled()
    user.openAdvanced()
    user.click("defaultsButton")
    assert user["applyButton"].isEnabled()


def test_the_module_comes_back_from_a_format_2_scene(application, scene):
    user = ModuleUser(application, load(scene, SAVED.with_name("format-2.mrb")))
    assert user["allSegmentsBox"].isChecked() and user["keepOutBox"].isChecked()
    assert (user["nameEdit"].text(), user.shownIn("start_from")) == ("Lésion", "The seed")
    assert [int(row["Voxels"]) for row in user.rows()] == [user.segments()["Lésion"].sum()]


@pytest.mark.parametrize(
    ("method", "stored", "migrated"),
    [("ictm", "0.0", ""), ("ictm", "0.3", "0.3"), ("drlse", "0.3", "")],
)
def test_an_old_intensity_weight_stays_only_if_it_was_chosen_and_in_use(
    application, scene, method, stored, migrated
):
    volume = load(scene, SAVED.with_name("format-2.mrb"))
    node = scene.GetSingletonNode("ICTMSegmentation", "vtkMRMLScriptedModuleNode")
    node.SetAttribute("ICTM.method", method)
    node.SetAttribute("ICTM.region", stored)
    user = ModuleUser(application, volume)
    assert user["regionAutomatic"].isChecked() == (not migrated)
    user.click("preview3DBox")
    assert [node.GetAttribute(f"ICTM.{n}") for n in ("formatVersion", "region")] == ["3", migrated]


def test_a_format_3_scene_keeps_its_settings_and_its_finished_slices(application, scene):
    user = ModuleUser(application, load(scene, SAVED.with_name("format-3.mrb")))
    assert user["slicesBox"].isChecked() and user["keep_to_slice"].isChecked()
    assert user.valueOf("reach") == 7.5
    assert [int(row["Voxels"]) for row in user.rows()] == [user.segments()["Structure 1"].sum()]
    user.click("repairButton")
    user.point((15, 19, 25), control=True)
    assert "That slice is finished" in user.status


def test_opening_a_format_1_scene_leaves_its_table_as_it_was_saved(application, scene):
    volume = load(scene, SAVED)
    before = snapshot()[slicer.util.getNode("*ICTM statistics*").GetID()]
    ModuleUser(application, volume)
    assert snapshot()[slicer.util.getNode("*ICTM statistics*").GetID()] == before


def test_a_scene_with_rows_axes_a_plot_and_a_sequence_opens_whole(application, scene):
    """It was saved before frames were recorded, and with Size left at 3."""
    volume = load(scene, SAVED.with_name("format-2-measured.mrb"))
    before, table = snapshot(), slicer.util.getNode("*ICTM statistics*")
    user = ModuleUser(application, volume)
    showFrame(scene.GetFirstNodeByClass("vtkMRMLSequenceBrowserNode"), 1)
    user.wait()
    figures = [(row["Segment"], row["Voxels"], row["Median"]) for row in user.rows()]
    assert figures == [("Nodule", "2109", "200"), ("Nodule 2", "2109", "500")]
    assert slicer.util.arrayFromTableColumn(table, "Median").tolist() == [200, 500]
    showFrame(scene.GetFirstNodeByClass("vtkMRMLSequenceBrowserNode"), 0)
    after = snapshot()
    assert [key for key in before if after[key] != before[key]] == [table.GetID()]
    user["resultsTable"].cellClicked.emit(0, 0)
    user.click("axesButton")
    assert len(slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")) == 2
    user.point((15, 19, 35))
    user.key("Return")
    assert user.resultParameters("Nodule 3")["size"] == 0


def test_a_scene_with_a_follow_up_a_sequence_and_pet_opens_whole(application, scene):
    assert scene.ReadFromMRB(str(SAVED.with_name("format-3-reports.mrb")), True)
    user = ModuleUser(application, slicer.util.getNode("PET"))
    assert (user.shownIn("method"), user.shownIn("unitBox")) == ("PET threshold", "SUVbw")
    assert [(row["SUVmax"], row["TLG"]) for row in user.rows()] == [("8.00 SUVbw", "11.4 g")]
    assert not user["hoverBox"].isChecked()
    user.choose("method", "Manual ICTM")
    assert user.shownIn("paceBox") == "10 steps a second"

    def select(scan, segmentation):
        volumes = slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")
        volume = next(it for it in volumes if it.GetName().startswith(scan))
        application.widget.select(volume, slicer.util.getNode(segmentation), "")
        user.wait()

    select("Later", "Later lesions")
    assert [(row["Baseline"], row["Voxels"], row["Date"]) for row in user.rows()] == [
        ("Structure 1", "920", "2024-04-15"),
        ("Structure 2", "0", "2024-04-15"),
    ]
    assert "12.4 mm, from 32.5 mm at baseline" in user["sumLabel"].text()
    assert user.rows()[1]["Short axis change"] == "-16.2 mm (-100%)"
    select("Phases", "Ventricle")
    assert user["curveLabel"].text().endswith("0.923 cm³ on frame 1, ejection fraction 70%.")
