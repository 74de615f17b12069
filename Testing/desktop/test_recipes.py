"""The recipes in docs/scripting.md, run as they are printed."""

import csv

import numpy as np
import pytest
import SimpleITK
import slicerio

import ictmseg
from Testing.desktop.user import (
    BALL,
    IN_LEFT,
    IN_RIGHT,
    LEFT,
    RIGHT,
    EffectUser,
    dab,
    measure,
    shown,
)
from Testing.overlap import dice
from Testing.recipes import PAGE, RECIPES, run
from Testing.scenes import addMarkup, addSegmentation, addSequence, addVolume, ball, picture


def test_the_manual_has_no_recipe_that_is_not_run_here():
    assert {f"test_{title.lower().replace(' ', '_')}" for title in RECIPES} <= globals().keys()


def test_the_page_lists_every_parameter_of_the_effect():
    assert [p.name for p in ictmseg.PARAMETERS if f"`{p.name}`" not in PAGE] == []


def test_console(effectUser, capsys):
    run("Console")
    segments = effectUser.segments()
    assert dice(segments["Seed ICTM"], BALL) > 0.9 and segments["Lesion"].any()
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(BALL.sum() / 1000, rel=0.1)


def test_markups(application):
    user = EffectUser(application, shown(addVolume(picture(LEFT | RIGHT))))
    addMarkup("Line", (15, 19, 3), (15, 19, 19)).SetName("L")
    run("Markups")
    assert dice(user.segments()["Lesion"], LEFT) > 0.8


def test_repair(application):
    volume = shown(addVolume(picture(LEFT | RIGHT)))
    addSegmentation(volume, Liver=LEFT, Seed=dab(IN_RIGHT, 2), Outside=dab((3, 5, 5), 2))
    user = EffectUser(application, volume)
    run("Repair")
    assert dice(user.segments()["Liver repaired"], LEFT | RIGHT) > 0.9


@pytest.mark.parametrize(
    ("title", "missing"),
    [(title, "Seed") for title in ("Console", "Effect", "Repair")]
    + [("Repair", "Liver"), ("Repair", "Outside")],
)
def test_a_recipe_stops_at_a_name_that_does_not_exist(application, title, missing):
    masks = {"Seed": dab(IN_RIGHT, 2), "Liver": LEFT, "Outside": dab((3, 5, 5), 2)}
    masks["Misspelt"] = masks.pop(missing)
    volume = shown(addVolume(picture(LEFT | RIGHT)))
    addSegmentation(volume, **masks)
    user = EffectUser(application, volume)
    with pytest.raises(ValueError, match=missing):
        run(title)
    assert all(np.array_equal(user.segments()[name], masks[name]) for name in masks)


def test_several_structures(application, tmp_path, monkeypatch):
    volume = shown(addVolume(picture(LEFT | RIGHT)))
    addSegmentation(volume, left=dab(IN_LEFT, 2), right=dab(IN_RIGHT, 2))
    user = EffectUser(application, volume)
    monkeypatch.chdir(tmp_path)
    run("Several structures")
    assert dice(user.segments()["right ICTM"], RIGHT) > 0.9
    assert len((tmp_path / "structures.csv").read_text().splitlines()) == 3


def test_sequence(application, tmp_path, monkeypatch, capsys):
    volume, _browser = addSequence(picture(ball(10)), picture(ball(8)))
    addSegmentation(shown(volume), LV=ball(10))
    EffectUser(application, volume)
    monkeypatch.chdir(tmp_path)
    run("Sequence")
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(1 - 0.8**3, abs=0.04)
    assert len((tmp_path / "frames.csv").read_text().splitlines()) == 3


def test_later_scan(application, tmp_path, monkeypatch):
    user = EffectUser(application, shown(addVolume(picture(LEFT))))
    measure(user)
    addVolume(picture(ball(6, IN_LEFT)), name="Follow-up")
    monkeypatch.chdir(tmp_path)
    run("Later scan")
    with open("follow-up.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert float(row["Sum of diameters change mm"]) == pytest.approx(-4, abs=1)


def test_logic_reference(effectUser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run(
        "Logic reference",
        volumeNode=effectUser.volume,
        segmentationNode=effectUser.segmentation,
        seedSegmentId=effectUser.editor.node.GetSelectedSegmentID(),
    )
    assert dice(names["again"].result.mask, names["outcome"].result.mask) == 1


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
