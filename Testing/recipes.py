"""The Python recipes of the manual: each section of the scripting page, and the logic's page."""

import re
from pathlib import Path

import slicer
import vtk

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "scripting.md").read_text(encoding="utf-8")


def _code(text):
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


RECIPES = {
    **{part.splitlines()[0]: _code(part) for part in PAGE.split("\n## ")[1:] if _code(part)},
    "Logic reference": _code((DOCS / "logic.md").read_text(encoding="utf-8")),
}


def run(title, **names):
    """Run a recipe with the names that Slicer's console has, and return those that it ends with."""
    console = {"slicer": slicer, "vtk": vtk, **names}
    for recipe in RECIPES[title]:
        exec(recipe, console)
    return console
