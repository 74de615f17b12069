"""Settings survive saving, and a scene saved in format 1 keeps loading.

data/format-1.mrb must never be regenerated: it stands for the scenes on users' disks.
"""

from pathlib import Path

import pytest
import slicer

from Testing.desktop.user import EffectUser, ModuleUser, addBall

SAVED = Path(__file__).parent / "data" / "format-1.mrb"


def load(scene, path):
    assert scene.ReadFromMRB(str(path), True)
    return slicer.util.getNode("Scan")


@pytest.mark.parametrize("moduleIsOpen", [False, True])
def test_the_module_comes_back_from_a_format_1_scene(application, scene, moduleIsOpen):
    if moduleIsOpen:
        ModuleUser(application, None)
    user = ModuleUser(application, load(scene, SAVED))
    shown = [user[name].currentText() for name in ("seedBox", "outsideBox", "roiBox", "method")]
    assert shown == ["Seed", "Outside", "Box", "Manual ICTM"]
    assert (user["tau"].text(), user["sigma"].text()) == ("1.25", "")
    assert user["replaceSeedBox"].isChecked() and user["preview3DBox"].isChecked()
    assert not user["fill_holes"].isChecked()
    count = user.segments()["Seed ICTM"].sum()
    assert count > 0 and f">{count}<" in user["statisticsLabel"].text()
    assert user["applyButton"].isEnabled() and user["exportButton"].isEnabled()


def test_the_effect_comes_back_from_a_format_1_scene(application, scene):
    user = EffectUser(application, load(scene, SAVED))
    assert (user["method"].currentText(), user["alpha"].text()) == ("DRLSE level set", "7.5")
    assert user["outsideBox"].currentText() == "Outside"
    assert user.effect.parameter("formatVersion") == "1"


def test_settings_are_saved_with_their_format_and_forgotten_with_the_scene(user, scene, tmp_path):
    user.goManual()
    user.type("tau", "1.25")
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    scene.Clear(0)
    user.wait()
    user = type(user)(user.application, addBall())
    assert user["method"].currentText() == "Automatic ICTM"
    user = type(user)(user.application, load(scene, tmp_path / "scene.mrb"))
    assert (user["method"].currentText(), user["tau"].text()) == ("Manual ICTM", "1.25")
    assert settingsNode(user).GetAttribute("ICTM.formatVersion") == "1"


def test_settings_from_a_newer_version_are_not_guessed_at(user):
    settingsNode(user).SetAttribute("ICTM.formatVersion", "2")
    user.wait()
    assert "newer version" in user.status and not user["applyButton"].isEnabled()
    user.openAdvanced()
    user.click("defaultsButton")
    assert user["applyButton"].isEnabled()


def settingsNode(user):
    moduleNode = slicer.mrmlScene.GetSingletonNode("ICTMSegmentation", "vtkMRMLScriptedModuleNode")
    return moduleNode or user.editor.node
