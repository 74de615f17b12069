"""The recipes in docs/scripting.md, run as they are printed."""

import csv
import re

import pytest
import SimpleITK
import slicer
import slicerio

import ictmseg
from Testing.desktop.standin.application import MODULE_FOLDER
from Testing.desktop.user import BALL, dab
from Testing.overlap import dice
from Testing.scenes import ball, picture

PAGE = (MODULE_FOLDER.parent / "docs" / "scripting.md").read_text(encoding="utf-8")
RECIPES = {
    section.splitlines()[0]: re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    for section in PAGE.split("\n## ")[1:]
}


def run(title):
    console = {"slicer": slicer}
    for recipe in RECIPES[title]:
        exec(recipe, console)


def test_the_page_has_no_recipe_that_is_not_run_here():
    assert [title for title in RECIPES if RECIPES[title]] == ["Console", "Effect", "Cohort"]


def test_the_page_lists_every_parameter_of_the_effect():
    assert [p.name for p in ictmseg.PARAMETERS if f"`{p.name}`" not in PAGE] == []


def test_console(effectUser, capsys):
    run("Console")
    segments = effectUser.segments()
    assert dice(segments["Seed ICTM"], BALL) > 0.9 and segments["Lesion"].any()
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(BALL.sum() / 1000, rel=0.1)


def test_effect(effectUser):
    run("Effect")
    assert dice(effectUser.segments()["Seed"], BALL) > 0.8
    assert effectUser.resultParameters()["fill_holes"] is False


def test_cohort(application, tmp_path, monkeypatch, capsys):
    objects = {"a": ball(8), "b": ball(8), "c": BALL}
    for name, voxels in objects.items():
        case = tmp_path / "cohort" / name
        case.mkdir(parents=True)
        seed = SimpleITK.GetImageFromArray(dab().astype("uint8"))
        if name == "b":
            seed.SetOrigin((500, 0, 0))
        SimpleITK.WriteImage(SimpleITK.GetImageFromArray(picture(voxels)), case / "scan.nrrd")
        SimpleITK.WriteImage(seed, case / "seed.seg.nrrd")
    monkeypatch.chdir(tmp_path)

    run("Cohort")

    assert "outside the volume" in capsys.readouterr().out
    with open("cohort/statistics.csv", newline="") as file:
        counts = {row["Segment"]: int(row["Voxel count"]) for row in csv.DictReader(file)}
    assert counts == pytest.approx({name: objects[name].sum() for name in "ac"}, rel=0.15)
    written = slicerio.read_segmentation("cohort/c/result.seg.nrrd")
    assert (written["voxels"] > 0).sum() == counts["c"]
