"""The recipes in the manual, run as they are printed."""

import contextlib
import csv
import io
import tempfile
from pathlib import Path

import numpy as np
import slicer

from ICTMSegmentationLib import ICTMSegmentationLogic
from Testing.application.phantoms import addCine, withLesion
from Testing.application.user import KIDNEY, KIDNEY_CM3, LESION, LESION_CM3, Check, EffectUser
from Testing.recipes import RECIPES, run


class Recipes(Check):
    User = EffectUser

    def setUp(self):
        super().setUp()
        self.user.volume.SetName("Scan")
        self.user.segmentation.SetName("Segmentation")
        self.user.paint(LESION)
        self.user.key("Escape")
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.enterContext(contextlib.chdir(self.folder))
        self.enterContext(contextlib.redirect_stdout(io.StringIO()))

    def test_every_recipe_has_a_check(self):
        checks = {f"test_{title.lower().replace(' ', '_')}" for title in RECIPES}
        self.assertEqual(checks - set(dir(self)), set())

    def test_console(self):
        run("Console")
        self.assertVolume(self.user.segments()["Seed ICTM"], LESION_CM3)

    def test_markups(self):
        line = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsLineNode", "L")
        line.AddControlPoint(97, 28, 0)
        line.AddControlPoint(59, 28, 0)
        run("Markups")
        self.assertVolume(self.user.segments()["Lesion"], LESION_CM3)

    def test_repair(self):
        self.user.segmentation.GetSegmentation().GetNthSegment(0).SetName("Liver")
        self.user.putBrushAway()
        self.user.paint(KIDNEY, button="newSeedButton")
        before = self.user.segments()["Liver"]
        with self.assertRaisesRegex(ValueError, "Outside"):
            run("Repair")
        self.user.segmentation.GetSegmentation().AddEmptySegment("", "Outside")
        run("Repair")
        repaired = self.user.segments()["Liver repaired"]
        self.assertTrue(repaired[before].all() and repaired[self.user.index(KIDNEY)])

    def test_several_structures(self):
        self.user.putBrushAway()
        self.user.paint(KIDNEY, button="newSeedButton")
        run("Several structures")
        self.assertVolume(self.user.segments()["Seed ICTM"], LESION_CM3)
        self.assertVolume(self.user.segments()["Seed 2 ICTM"], KIDNEY_CM3)

    def test_sequence(self):
        volume, _browser = addCine(self.user.volume, (1, 0.8))
        self.user.editor.setSourceVolumeNode(volume)
        self.user.segmentation.GetSegmentation().RemoveAllSegments()
        ICTMSegmentationLogic().run(point=LESION, name="LV")
        tracked = run("Sequence")["tracked"]
        self.assertAlmostEqual(tracked.curve.ejection_fraction, 1 - 0.8**3, delta=0.05)

    def test_later_scan(self):
        run("Console")
        withLesion(self.user.volume, 0.7, "Follow-up")
        outcome = next(iter(run("Later scan")["found"].outcomes.values()))
        self.assertAlmostEqual(outcome.statistics["Long axis change %"], -30, delta=8)

    def test_effect(self):
        run("Effect")
        self.assertVolume(self.user.segments()["Seed"], LESION_CM3)

    def test_cohort(self):
        case = self.folder / "cohort" / "a"
        case.mkdir(parents=True)
        slicer.util.saveNode(self.user.volume, str(case / "scan.nrrd"))
        slicer.util.saveNode(self.user.segmentation, str(case / "seed.seg.nrrd"))
        run("Cohort")
        with open("cohort/statistics.csv", newline="") as file:
            (row,) = csv.DictReader(file)
        self.assertAlmostEqual(float(row["Volume cm3"]) / LESION_CM3, 1, delta=0.2)
        self.assertTrue((case / "result.seg.nrrd").exists())

    def test_logic_reference(self):
        node = self.user.segmentation
        seedId = node.GetSegmentation().GetNthSegmentID(0)
        names = run(
            "Logic reference",
            volumeNode=self.user.volume,
            segmentationNode=node,
            seedSegmentId=seedId,
        )
        np.testing.assert_array_equal(names["again"].result.mask, names["outcome"].result.mask)
        self.assertTrue((self.folder / "lesion.csv").exists())

    def test_a_left_handed_scan_and_its_seed_file_share_a_grid(self):
        import SimpleITK

        seed = self.user.segments()["Seed"].astype(np.uint8)
        for name, voxels in (
            ("scan", slicer.util.arrayFromVolume(self.user.volume)),
            ("seed", seed),
        ):
            image = SimpleITK.GetImageFromArray(voxels)
            image.SetSpacing(self.user.volume.GetSpacing())
            image.SetDirection((1, 0, 0, 0, 1, 0, 0, 0, -1))
            SimpleITK.WriteImage(image, str(self.folder / f"{name}.nrrd"))
        volume = slicer.util.loadVolume(str(self.folder / "scan.nrrd"))
        node = slicer.util.loadSegmentation(str(self.folder / "seed.nrrd"))
        outcome = ICTMSegmentationLogic().run(
            volume, node, node.GetSegmentation().GetNthSegmentID(0)
        )
        self.assertEqual(outcome.warnings, outcome.result.warnings)
