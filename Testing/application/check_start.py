"""Starting Slicer with the extension, and its self-test."""

import slicer

from Testing.application.user import Check, loggedErrors

# The modules that had been imported when start-up ended.
AT_START = set()


class Start(Check):
    def test_start_up_loads_no_solver(self):
        self.assertIn("ICTMSegmentationLib.ui", AT_START)
        self.assertEqual({"ictmseg._api", "scipy.ndimage", "scipy.sparse"} & AT_START, set())

    def test_no_error_that_names_the_extension_or_its_editor_has_been_logged(self):
        errors = [text for text in loggedErrors() if "ICTM" in text or "SegmentEditor" in text]
        self.assertEqual(errors, [])

    def test_the_self_test_passes(self):
        from ICTMSegmentation import ICTMSegmentationTest

        test = ICTMSegmentationTest()
        test.messageDelay = 0
        test.runTest()
        self.assertEqual(len(slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")), 1)
