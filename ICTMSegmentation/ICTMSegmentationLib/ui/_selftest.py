"""The test that runs inside the desktop application. It needs no network."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from .._logic import ICTMSegmentationLogic

_RADIUS_MM, _SPACING_MM = 14.0, (1.0, 1.0, 2.0)
_PATIENCE_SECONDS = 120


class ICTMSegmentationTest(ScriptedLoadableModuleTest):
    """Grows one dab into a noisy ball through the logic, the module and the effect.

    Like every Slicer self-test, it closes the scene.
    """

    def setUp(self) -> None:
        slicer.mrmlScene.Clear(0)
        k, j, i = np.ogrid[-16:17, -32:33, -32:33]
        distance = np.sqrt(sum((n * s) ** 2 for n, s in zip((i, j, k), _SPACING_MM, strict=True)))
        noise = np.random.default_rng(0).normal(0, 10, distance.shape)
        self.volume = slicer.util.addVolumeFromArray(
            (200 * (distance < _RADIUS_MM) + noise).astype(np.int16), np.diag([*_SPACING_MM, 1])
        )
        self.segmentation = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
        self.segmentation.CreateDefaultDisplayNodes()
        self.segmentation.SetReferenceImageGeometryParameterFromVolumeNode(self.volume)
        self.seedId = self.segmentation.GetSegmentation().AddEmptySegment()
        dab = ((distance < 5) & (k == 0)).astype(np.uint8)
        slicer.util.updateSegmentBinaryLabelmapFromArray(
            dab, self.segmentation, self.seedId, self.volume
        )

    def runTest(self) -> None:
        for test in (self.test_logic, self.test_module, self.test_effect):
            self.setUp()
            test()
        self.delayDisplay("ICTM Segmentation passed its self-test")

    def test_logic(self) -> None:
        outcome = ICTMSegmentationLogic().run(self.volume, self.segmentation, self.seedId)
        self._assertIsTheBall(outcome.segmentId)
        self.assertAlmostEqual(outcome.statistics["Mean"], 200, delta=30)

    def test_module(self) -> None:
        widget = slicer.util.getModuleWidget("ICTMSegmentation")
        segments, panel = self.segmentation.GetSegmentation(), widget.panel
        panel.setInUse(True)
        widget.select(self.volume, self.segmentation, self.seedId)
        self._previewAndApply(panel.ui)
        self.assertEqual(segments.GetNumberOfSegments(), 2, panel.ui.statusLabel.text)
        self._assertIsTheBall(segments.GetNthSegmentID(1))
        self._waitFor(panel.ui, lambda: not panel.busy)
        self.assertEqual(panel.ui.resultsTable.rowCount, 1)
        widget.editor.undo()
        self.assertEqual(segments.GetNumberOfSegments(), 1)
        panel.setInUse(widget.parent.isEntered)

    def test_effect(self) -> None:
        editor = slicer.qMRMLSegmentEditorWidget()
        editor.maximumNumberOfUndoStates = 10
        editorNode = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentEditorNode")
        editor.setMRMLSegmentEditorNode(editorNode)
        editor.setMRMLScene(slicer.mrmlScene)
        try:
            editor.setSegmentationNode(self.segmentation)
            editor.setSourceVolumeNode(self.volume)
            editor.setCurrentSegmentID(self.seedId)
            editor.setActiveEffectByName("ICTM")
            effect, dab = editor.activeEffect(), self._voxelCount(self.seedId)
            self.assertIsNotNone(effect, "The ICTM effect is not registered.")
            self._previewAndApply(effect.self().panel.ui)
            self._assertIsTheBall(self.seedId)
            editor.undo()
            self.assertEqual(self._voxelCount(self.seedId), dab)
            effect.setParameter("fill_holes", 0)
            effect.self().onApply()
            self._assertIsTheBall(self.seedId)
        finally:
            editor.setSegmentationNode(None)
            editor.setMRMLScene(None)
            editor.setMRMLSegmentEditorNode(None)
            slicer.mrmlScene.RemoveNode(editorNode)

    def _previewAndApply(self, panel: Any) -> None:
        self._waitFor(panel, lambda: panel.previewButton.enabled)
        panel.previewButton.click()
        self.assertTrue(panel.cancelButton.enabled, panel.statusLabel.text)
        self._waitFor(panel, lambda: panel.applyButton.enabled)
        panel.applyButton.click()

    def _waitFor(self, panel: Any, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not condition():
            self.assertLess(time.monotonic(), deadline, panel.statusLabel.text)
            slicer.app.processEvents()

    def _voxelCount(self, segmentId: str) -> int:
        mask = slicer.util.arrayFromSegmentBinaryLabelmap(self.segmentation, segmentId, self.volume)
        return int(np.count_nonzero(mask))

    def _assertIsTheBall(self, segmentId: str) -> None:
        volumeMm3 = self._voxelCount(segmentId) * math.prod(_SPACING_MM)
        self.assertAlmostEqual(volumeMm3 / (4 / 3 * math.pi * _RADIUS_MM**3), 1, delta=0.15)
