"""Redraws the pictures in docs/images in desktop Slicer, on a screen of 1366 x 768 or more:

Slicer --disable-settings --additional-module-paths ICTMSegmentation \\
    --python-script Testing/application/pictures.py CTChest4.nrrd

CTChest4.nrrd is the demo scan, in the folder `data` of the package slicerio.
"""

import sys
import traceback
from pathlib import Path

import ctk
import qt
import slicer

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))
DEMO = sys.argv[1]
RIGHT_LUNG = (80, -60, -130)


def draw():
    from Testing.application.devices import pause
    from Testing.application.phantoms import addCine, withLesion
    from Testing.application.user import (
        CYST,
        KIDNEY,
        LESION,
        EffectUser,
        ModuleUser,
        aroundLesion,
        bringIntoSight,
        loadPhantom,
        loggedErrors,
        prepareWindow,
    )

    def save(name):
        pause(1)
        errors = [text for text in loggedErrors() if text.strip()]
        assert not errors, errors
        # Slicer logs some errors by itself, such as on closing a scene, which light its icon.
        slicer.util.mainWindow().errorLogWidget().userViewed()
        picture = ctk.ctkWidgetsUtils.grabWidget(slicer.util.mainWindow())
        assert picture.save(str(ROOT / "docs" / "images" / name))

    prepareWindow()
    slicer.util.setDataProbeVisible(False)
    slicer.util.setApplicationLogoVisible(False)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)
    setStyle("Light Slicer")
    volume = slicer.util.loadVolume(DEMO, {"name": "Chest CT"})
    volume.GetDisplayNode().SetAutoWindowLevel(False)
    volume.GetDisplayNode().SetWindowLevel(1500, -400)
    user = ModuleUser(volume)
    user.ui.nameEdit.textEdited("Lung")
    user.press(user.ui.preview3DBox)
    user.click(RIGHT_LUNG)
    user.key("Return")
    for view in ("Green", "Yellow"):
        user.onScreen(RIGHT_LUNG, view)
    while user.panel.session.preparing:  # The surface is built in a later turn.
        pause(0.1)
    view = slicer.app.layoutManager().threeDWidget(0).threeDView()
    view.mrmlViewNode().SetBoxVisible(False)
    view.mrmlViewNode().SetAxisLabelsVisible(False)
    view.resetFocalPoint()
    view.renderWindow().GetRenderers().GetFirstRenderer().ResetCameraScreenSpace()
    view.scheduleRender()
    save("result.png")

    slicer.mrmlScene.Clear(0)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutOneUpRedSliceView)
    user = ModuleUser(loadPhantom())
    for key, drag in (
        ("l", aroundLesion(1.2)),
        ("x", [(-24, -24, 0), (-68, -72, 0)]),
        ("d", [(-67, -12, 0), (-117, -12, 0)]),
    ):
        user.key(key)
        user.click(*drag)
    user.key("c")
    user.hover((-20, 35, 0))
    save("tools.png")

    slicer.mrmlScene.Clear(0)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutSideBySideView)
    user = ModuleUser(loadPhantom())
    user.volume.SetName("Baseline")
    pause(0.5)
    slicer.util.resetSliceViews()
    user.key("d")
    for name, ends in (
        ("Lesion", [(97, 28, 0), (59, 28, 0)]),
        ("Cyst", [(52, -2, 5), (38, -2, 5)]),
    ):
        user.ui.nameEdit.textEdited(name)
        user.click(*ends)
        user.key("Return")
    user.key("c")
    later = withLesion(user.volume, 0.7, "Follow-up")
    right = slicer.app.layoutManager().sliceWidget("Yellow")
    right.mrmlSliceCompositeNode().SetBackgroundVolumeID(later.GetID())
    right.mrmlSliceNode().SetOrientationToAxial()
    slicer.util.resetSliceViews()
    user.widget.ui.volumeBox.nodeActivated(later)
    user.press(user.ui.findButton)
    user.choose(slicer.util.findChild(user.ui.lesionFrame, "partnerBox1"), "(gone)")
    for view in ("Red", "Yellow"):
        user.onScreen(CYST, view)
    bringIntoSight(user.ui.ownScanBox)
    save("follow-up.png")
    right.mrmlSliceNode().SetOrientationToSagittal()

    slicer.mrmlScene.Clear(0)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)
    user = ModuleUser(addCine(loadPhantom(), (1, 0.95, 0.83, 0.74, 0.77, 0.87, 0.93, 0.97))[0])
    user.click(LESION)
    user.key("Return")
    user.press(user.ui.trackButton)
    slicer.util.resetSliceViews()
    for view in ("Green", "Yellow"):
        user.onScreen(LESION, view)
    bringIntoSight(user.ui.curveLabel)
    save("sequence.png")

    slicer.mrmlScene.Clear(0)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutOneUpRedSliceView)
    user = ModuleUser(loadPhantom("ICTM splitting"))
    user.press(user.ui.compareButton)
    slicer.util.resetSliceViews()
    bringIntoSight(user.ui.compareLabel)
    save("solvers.png")

    slicer.mrmlScene.Clear(0)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)
    setStyle("Dark Slicer")
    user = EffectUser(loadPhantom())
    for place in (LESION, CYST):
        user.click(place)
        user.key("Return")
    user.click(KIDNEY)
    bringIntoSight(user.ui.axesButton)
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutOneUpRedSliceView)
    pause(0.5)
    slicer.util.resetSliceViews()
    user.onScreen(LESION)
    save("effect.png")


def setStyle(name):
    slicer.util.findChild(slicer.app.settingsDialog(), "StyleComboBox").setCurrentText(name)


def main():
    try:
        draw()
        slicer.util.exit(0)
    except BaseException:
        traceback.print_exc(file=sys.__stdout__)
        slicer.util.exit(1)


qt.QTimer.singleShot(0, main)
