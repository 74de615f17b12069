"""The entry points that Slicer looks for. Keep this file ASCII: drag-and-drop parses it."""

from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.i18n import translate
from slicer.ScriptedLoadableModule import ScriptedLoadableModule

from ICTMSegmentationLib import ICTMSegmentationLogic
from ICTMSegmentationLib.ui import (
    CTRL,
    RESOURCES,
    ICTMSegmentationTest,
    ICTMSegmentationWidget,
    registerSample,
    showEverywhere,
)

__all__ = [
    "ICTMSegmentation",
    "ICTMSegmentationLogic",
    "ICTMSegmentationTest",
    "ICTMSegmentationWidget",
]


class ICTMSegmentation(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = _("ICTM Segmentation")
        parent.categories = [translate("qSlicerAbstractCoreModule", "Segmentation")]
        parent.dependencies = ["Segmentations", "Markups", "Plots", "Sequences"]
        parent.contributors = ["The ICTMSegmentation contributors"]
        parent.helpText = _(
            "<p>Turns a click into a 3D segment, and measures it.</p>"
            "<ol><li>Click inside the object in a slice view, or draw a lasso, a box or a "
            "diameter.</li>"
            "<li>Click on what it misses, and {ctrl}+click on what does not belong.</li>"
            "<li>Press Enter to keep it, or Esc to drop it.</li></ol>"
            "<p>The same tool is in the Segment Editor, as the effect ICTM. "
            "This is research software, not a medical device.</p>"
        ).format(ctrl=CTRL)
        parent.acknowledgementText = _(
            "Implements the iterative convolution-thresholding method (ICTM) of the paper "
            "<i>A Characteristic Function-based Algorithm for Geodesic Active Contours</i>."
        )

    def setup(self) -> None:
        """Register the effect and the sample. Slicer calls this once the Segmentations module is
        loaded, both at start-up and when the module is dropped into a running application."""
        import qSlicerSegmentationsEditorEffectsPythonQt as effects

        source = RESOURCES.parent / "ICTMSegmentationEffect" / "SegmentEditorICTMEffect.py"
        effect = effects.qSlicerSegmentEditorScriptedEffect(None)
        effect.setPythonSource(source.as_posix())
        effect.self().register()
        registerSample()
        # A scene that was saved from the panel has its outlines limited to the views of that time.
        # The low priority lets the subject hierarchy finish its own loading first.
        self.sceneObserver = slicer.mrmlScene.AddObserver(
            slicer.mrmlScene.EndImportEvent, lambda *_arguments: showEverywhere(), -100.0
        )
