import ast
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import ictmseg
from Testing.core.phantoms import CT, DAB


def test_every_error_is_marked_for_translation():
    raised = [
        ast.unparse(node)
        for path in Path(ictmseg.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Raise) and "InputError" in ast.unparse(node)
    ]
    assert len(raised) > 20
    assert [text for text in raised if "(_('" not in text.replace('"', "'")] == []


@pytest.mark.parametrize(
    ("translation", "shown"),
    [("{wanted}: {name} {value!r}", "True or False: refine 3"), ("{nom}", "refine cannot be 3")],
)
def test_a_translation_is_used_if_its_placeholders_are_right(monkeypatch, translation, shown):
    def translate(context, text):
        return translation if (context, "cannot be" in text) == ("_parameters", True) else text

    i18n = SimpleNamespace(getContext=lambda file: Path(file).stem, translate=translate)
    monkeypatch.setitem(sys.modules, "slicer.i18n", i18n)
    with pytest.raises(ictmseg.InputError, match=shown):
        ictmseg.segment(CT, DAB, refine=3)
