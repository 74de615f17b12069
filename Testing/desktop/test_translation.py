"""Slicer's extraction tool finds every label and message."""

import ast
import re

import pytest

from Testing.desktop.standin.application import MODULE_FOLDER

# The command line is not part of the extension, and has no translations.
SOURCES = sorted(
    path
    for path in MODULE_FOLDER.rglob("*.py")
    if not {"cli", "ictmcli", "cli.py", "_selftest.py"} & set(path.parts)
)


def calls(tree, name):
    found = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in found if getattr(call.func, "id", None) == name]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_marked_texts_are_plain_literals_and_no_error_has_unmarked_words(path):
    """The tool works on the source text: a quote must follow `_(` and come before its `)`."""
    text = path.read_text(encoding="utf-8")
    tree, marked = ast.parse(text), set()
    for call in calls(tree, "_"):
        source = ast.get_source_segment(text, call)
        assert isinstance(call.args[0], ast.Constant), source
        assert re.fullmatch(r"""_\(\s*(["']).*\1\s*\)""", source, re.DOTALL), source
        marked.add(call.args[0])
    inErrors = (node for call in calls(tree, "InputError") for node in ast.walk(call))
    words = [n.value for n in inErrors if isinstance(n, ast.Constant) and n not in marked]
    assert [w for w in words if isinstance(w, str) and re.search(r"[a-z]+ [a-z]+", w)] == []
