"""Several scans, the frames of a sequence, and a label map from a file."""

import tempfile
from pathlib import Path

import numpy as np
import slicer

from Testing.application.devices import pause
from Testing.application.user import KIDNEY, LESION, SPLEEN, Check, EffectUser


def brighter(volume, name):
    """A copy of the phantom with 1000 added to it."""
    copy = slicer.modules.volumes.logic().CloneVolume(volume, name)
    slicer.util.arrayFromVolume(copy)[:] += 1000
    slicer.util.arrayFromVolumeModified(copy)
    return copy


def layers(view):
    return slicer.app.layoutManager().sliceWidget(view).mrmlSliceCompositeNode()


def displayed():
    views = map(layers, ("Red", "Green", "Yellow"))
    return [(view.GetBackgroundVolumeID(), view.GetForegroundVolumeID()) for view in views]


class ScansInModule(Check):
    def measure(self, place, view="Red"):
        """Click, keep the result, and return its row."""
        self.user.click(place, view=view)
        self.user.key("Return")
        return self.user.rows()[-1]

    def assertMean(self, row, mean):
        self.assertAlmostEqual(float(row["Mean"].split()[0]), mean, delta=15)

    def test_a_click_measures_the_scan_under_the_pointer(self):
        baseline = self.measure(LESION)
        layers("Green").SetBackgroundVolumeID(brighter(self.user.volume, "Follow-up").GetID())
        before = displayed()
        self.assertMean(self.measure(LESION, "Green"), 1042)
        self.assertEqual(displayed(), before)
        self.assertMean(self.measure(KIDNEY), 175)
        self.assertEqual(self.user.rows()[0], baseline)

    def test_a_preview_stays_out_of_the_views_of_another_scan(self):
        user = self.user
        layers("Green").SetBackgroundVolumeID(brighter(user.volume, "Follow-up").GetID())
        user.click(LESION)
        beside = 83, 28, 5  # Neither the click nor an axis is there.
        self.assertLess(np.ptp(user.colourAt(beside, "Green")), 5)
        self.assertGreater(np.ptp(user.colourAt(beside, "Yellow")), 20)
        layers("Green").SetBackgroundVolumeID(user.volume.GetID())
        self.assertGreater(np.ptp(user.colourAt(beside, "Green")), 20)

    def test_a_row_keeps_to_its_frame_of_a_sequence(self):
        scene, logic = slicer.mrmlScene, slicer.modules.sequences.logic()
        sequence = scene.AddNewNodeByClass("vtkMRMLSequenceNode", "Phases")
        for number, frame in enumerate((self.user.volume, brighter(self.user.volume, "Late"))):
            sequence.SetDataNodeAtValue(frame, str(number))
        browser = scene.AddNewNodeByClass("vtkMRMLSequenceBrowserNode")
        browser.SetAndObserveMasterSequenceNodeID(sequence.GetID())
        logic.UpdateProxyNodesFromSequences(browser)
        slicer.util.setSliceViewerLayers(browser.GetProxyNode(sequence))
        self.user.wait()
        early = self.measure(LESION)
        browser.SetSelectedItemNumber(1)
        self.user.wait()
        self.assertEqual(self.user.rows(), [early])
        self.assertMean(early, 42)
        self.assertMean(self.measure(LESION), 1042)
        self.assertEqual(self.user.rows()[0], early)

    def test_a_loaded_label_map_is_repaired_and_saved_with_its_labels(self):
        user, folder = self.user, Path(self.enterContext(tempfile.TemporaryDirectory()))
        labels = slicer.modules.volumes.logic().CreateAndAddLabelVolume(user.volume, "Labels")
        voxels = slicer.util.arrayFromVolume(labels)
        for label, place in {5: (0, 0, 0), 17: (-46, -48, 25), 42: LESION, 60: SPLEEN}.items():
            voxels[tuple(slice(n - 2, n + 3) for n in user.index(place))] = label
        slicer.util.saveNode(labels, str(folder / "labels.nrrd"))
        slicer.mrmlScene.RemoveNode(labels)
        node = slicer.util.loadSegmentation(str(folder / "labels.nrrd"))
        self.takeUp(node)
        self.assertIs(user.segmentation, node)
        user.editor.setCurrentSegmentID(node.GetSegmentation().GetNthSegmentID(2))
        user.press(user.ui.repairButton)
        user.click(KIDNEY)
        user.key("Return")
        slicer.util.saveNode(node, str(folder / "saved.seg.nrrd"))
        saved = slicer.util.loadSegmentation(str(folder / "saved.seg.nrrd")).GetSegmentation()
        values = [saved.GetNthSegment(n).GetLabelValue() for n in range(4)]
        self.assertEqual((values, saved.GetNumberOfLayers()), ([5, 17, 42, 60], 1))
        self.assertTrue(np.array(list(user.segments().values()))[2][user.index(KIDNEY)])

    def takeUp(self, node):
        """The module offers a loaded segmentation by itself."""
        self.user.wait()


class ScansInEffect(ScansInModule):
    User = EffectUser

    def takeUp(self, node):
        self.user.editor.setSegmentationNode(node)
        self.user.open()


class OnlyInModule(Check):
    def test_a_saved_scene_with_a_sequence_keeps_its_rows(self):
        saved = Path(__file__).parents[1] / "desktop" / "data" / "format-2-measured.mrb"
        slicer.util.loadScene(str(saved), {"clear": True})
        self.user.wait()
        slicer.util.getNode("Browser").SetSelectedItemNumber(1)
        self.user.wait()
        rows = [(row["Segment"], row["Median"]) for row in self.user.rows()]
        self.assertEqual(rows, [("Nodule", "200"), ("Nodule 2", "500")])

    def test_a_saved_scene_with_a_follow_up_a_sequence_and_pet_opens_whole(self):
        saved = Path(__file__).parents[1] / "desktop" / "data" / "format-3-reports.mrb"
        slicer.mrmlScene.Clear(0)
        slicer.util.loadScene(str(saved))
        self.user.wait()
        self.assertEqual(self.user.rows()[0]["SUVmax"], "8.00 SUVbw")
        rows = self.user.widget.logic.statistics(slicer.util.getNode("Later lesions"))
        self.assertEqual([row["Baseline"] for row in rows], ["Structure 1", "Structure 2"])

    def test_choosing_the_pet_leaves_the_ct_in_the_views(self):
        ct, box = self.user.volume, self.user.widget.ui.volumeBox
        pet = brighter(ct, "PET")
        slicer.util.setSliceViewerLayers(background=ct, foreground=pet, foregroundOpacity=0.5)
        before = displayed()
        box.setCurrentNode(pet)
        box.nodeActivated(pet)
        pause(0.2)
        self.assertEqual(displayed(), before)
        for background in (pet, ct):
            slicer.util.setSliceViewerLayers(background=background)
            pause(0.2)
        self.user.click(LESION)
        self.user.key("Return")
        self.assertIs(box.currentNode(), pet)
        self.assertGreater(float(self.user.rows()[0]["Mean"].split()[0]), 1000)
