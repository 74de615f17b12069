"""The stand-in refuses what would fail, loudly or silently, under PythonQt."""

import sys

import numpy as np
import pytest
import slicer

from Testing.desktop.standin.application import Application


@pytest.mark.parametrize(
    "misuse",
    [
        lambda box: box.isTicked,
        lambda box: box.checked(),
        lambda box: setattr(box, "note", "new attribute"),
        lambda box: setattr(box, "checked", np.True_),
        lambda box: box.connect("valueChanged(int)", print),
        lambda box: box.connect("clicked(int)", print),
        lambda box: box.blockSignals(b=True),
        lambda box: box.blockSignals(np.True_),
        lambda box: slicer.qMRMLSegmentEditorWidget().logic,
    ],
)
def test_misuse_raises(application, misuse):
    box = sys.modules["qt"].QCheckBox()
    with pytest.raises((AttributeError, TypeError)):
        misuse(box)


def test_a_signal_fills_optional_parameters_and_an_exception_in_a_slot_is_kept(application):
    def slot(optional="default"):
        raise KeyError(optional)

    box = sys.modules["qt"].QCheckBox()
    box.connect("clicked(bool)", slot)
    box.click()
    assert application.errors.pop().args == (True,)


def test_a_vtk_error_is_kept(host, scene, monkeypatch):
    application = Application(host, monkeypatch)
    scene.AddNewNodeByClass("NoSuchNode")
    assert any("NoSuchNode" in error for error in application.quit())
