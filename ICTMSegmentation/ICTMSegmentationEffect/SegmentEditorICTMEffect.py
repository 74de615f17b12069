"""The Segment Editor effect.

Slicer runs this file as a module named after its folder, so it must be alone there.
"""

from pathlib import Path
from typing import Any

import qSlicerSegmentationsEditorEffectsPythonQt as effects
import qt
from SegmentEditorEffects import AbstractScriptedSegmentEditorEffect
from slicer.i18n import tr as _

from ICTMSegmentationLib.ui import RESOURCES, EffectHost, Panel, Session


class SegmentEditorICTMEffect(AbstractScriptedSegmentEditorEffect):
    """Replaces the selected segment with the object that it was painted in."""

    def __init__(self, scriptedEffect: Any) -> None:
        scriptedEffect.name = "ICTM"
        scriptedEffect.title = _("ICTM")
        scriptedEffect.showEffectCursorInSliceView = False
        super().__init__(scriptedEffect)
        self._session = Session(EffectHost(scriptedEffect))

    def clone(self) -> Any:
        effect = effects.qSlicerSegmentEditorScriptedEffect(None)
        effect.setPythonSource(Path(__file__).as_posix())
        return effect

    def icon(self) -> Any:
        return qt.QIcon(str(RESOURCES / "Icons" / "SegmentEditorICTMEffect.png"))

    def helpText(self) -> str:
        return str(
            _(
                "<html>Grow a painted dab into the whole object<br>. "
                "Paint a dab inside the object on one slice, then press Apply.<p>"
                "To look first, press Preview. Move Size if the outline is too small or too "
                "large, paint a stroke outside where it leaks, and paint more seed where it "
                "misses a part. The preview follows while you paint.<p>"
                "The masking settings limit the result.</html>"
            )
        )

    def setMRMLDefaults(self) -> None:
        self._session.host.settings().fillDefaults()

    def setupOptionsFrame(self) -> None:
        self.panel = Panel(self._session)
        self.scriptedEffect.addOptionsWidget(self.panel.widget)

    def activate(self) -> None:
        self.panel.setInUse(True)

    def deactivate(self) -> None:
        """A preview carries on, because painting a stroke means switching to another effect."""
        self.panel.setInUse(False)

    def cleanup(self) -> None:
        self.panel.close()

    def onApply(self) -> None:
        """Segment, and return when done. Bad input raises `ValueError` and changes nothing."""
        self._session.applyNow()
