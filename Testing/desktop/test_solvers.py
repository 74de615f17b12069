"""For those who came for the paper: the start, the pace, the comparison and the two phantoms."""

import itertools
import sys

import numpy as np
import pytest
import slicer
from scipy import ndimage

import ictmseg._manual
from Testing.desktop.user import BALL, IN_LEFT, LEFT, ModuleUser, same, settingsNode
from Testing.overlap import dice
from Testing.scenes import snapshot


def test_a_seed_starts_from_itself_and_a_given_pressure_repeats_the_run(user):
    user.choose("method", "Manual ICTM")
    assert user.shownIn("start_from") == "The seed" and "no network" in user["startLabel"].text()
    user.click("previewButton")
    first, names = user.preview(), ("grow_to", "cell_size", "contrast")
    assert all(user.valueOf(name) > 0.01 and user[f"{name}Automatic"].isChecked() for name in names)
    user.click("lamAutomatic")
    assert not any(user[f"{name}Automatic"].isChecked() for name in names)
    assert np.array_equal(user.preview(), first) and dice(first, BALL) > 0.9
    user.choose("start_from", "The automatic outline")
    assert "automatic outline" in user["startLabel"].text() and user.status.startswith("Preview")


def test_settings_without_a_start_keep_their_meaning_and_show_it(effectUser):
    user = effectUser
    user.effect.setParameter("method", "ictm")
    user.wait()
    assert user.shownIn("start_from") == "The automatic outline"
    user.effect.script.onApply()
    assert user.resultParameters()["start_from"] == "auto"
    user.effect.setParameter("lam", -0.2)
    user.wait()
    assert user.shownIn("start_from") == "The seed"


def test_the_front_pauses_steps_and_ends_as_it_would_have(user):
    user.goManual()
    user.type("lam", "-0.3")
    user.click("previewButton")
    settled = user.preview()
    user.click("cancelButton")
    fronts = []
    for _step in range(2):
        user.click("stepButton")
        user.rest()  # It returns only if no timer runs.
        fronts.append(user.preview())
    assert user["pauseButton"].isChecked() and user.status.startswith("Paused")
    assert fronts[0].sum() < fronts[1].sum() <= settled.sum()
    user.click("pauseButton")
    assert np.array_equal(user.preview(), settled) and user.status.startswith("Preview")
    user.click("cancelButton")
    user.click("pauseButton")
    user.click("previewButton")
    user.click("stopButton")
    user.click("applyButton")
    assert np.array_equal(user.segments()[user.resultName], fronts[0])


def test_a_slow_front_waits_for_the_clock_but_a_script_does_not(effectUser, monkeypatch):
    user, clock = effectUser, [0.0]
    time = type("Time", (), {"monotonic": staticmethod(lambda: clock[0])})
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._pace"], "time", time)
    user.goManual()
    user.type("lam", "-0.3")
    user.choose("paceBox", "2 steps a second")
    user.click("previewButton", wait=False)

    def sizeAt(seconds):
        clock[0] = seconds
        user.panel.wake()
        user.application.qt.processEvents()
        while not user.panel.session.delay:
            assert user.busy
            user.application.qt.processEvents()
        return user.preview().sum()

    assert sizeAt(0) == sizeAt(0.4) < sizeAt(0.5)
    user.effect.script.onApply()
    assert dice(user.segments()["Seed"], BALL) > 0.8


def test_one_action_compares_the_solvers_and_is_one_undo_step(user):
    user.choose("method", "DRLSE level set")
    before = user.segments()
    user.click("compareButton")
    after, lines = user.segments(), user["compareLabel"].text().splitlines()
    results = after.pop("Seed ICTM"), after.pop("Seed DRLSE")
    assert same(after, before) and min(dice(it, BALL) for it in results) > 0.85
    assert lines[2] == f"Overlap (Dice): {dice(*results):.3f}" and len(user.rows()) == 2
    chart, segments = slicer.util.getNode("ICTM and DRLSE"), user.segmentation.GetSegmentation()
    for number, name in enumerate(("ICTM", "DRLSE")):
        series = chart.GetNthPlotSeriesNode(number)
        count = series.GetTableNode().GetNumberOfRows()
        assert lines[number].startswith(f"{name}: {count} iterations, ")
        assert series.GetColor() == segments.GetNthSegment(number + 1).GetColor()
    assert user["compareButton"].isEnabled() and user.shownIn("seedBox") == "Seed"
    user.undo()
    assert same(user.segments(), before) and not user["compareLabel"].isVisible()


def test_a_click_can_be_compared_and_a_cancel_changes_nothing(clicker):
    user = clicker
    user.choose("method", "Manual ICTM")
    assert not user["compareButton"].isEnabled()
    user.wait()
    before = snapshot()
    user.point(IN_LEFT)
    user.click("compareButton", wait=False)
    user.click("cancelButton")
    assert snapshot() == before
    user.click("takeBackButton")
    user.click("compareButton")
    assert [dice(user.segments()[name], LEFT) > 0.8 for name in ("ICTM", "DRLSE")] == [True] * 2


@pytest.mark.parametrize(("name", "pieces"), [("merging", [2, 1]), ("splitting", [1, 2])])
def test_the_papers_phantoms_merge_and_split(application, name, pieces, monkeypatch):
    monkeypatch.delattr(ictmseg._manual, "first_outline")  # The way to the network.
    user = ModuleUser(application, application.samples[f"ICTM {name}"]())
    assert user.shownIn("paceBox") == "10 steps a second"
    counts = [ndimage.label(user.segments()["Seed"])[1]]
    while not user.status.startswith("Preview"):
        user.click("stepButton")
        counts.append(ndimage.label(user.preview())[1])
    assert [count for count, _run in itertools.groupby(counts)] == pieces and len(counts) > 15
    user.click("compareButton")
    bright = slicer.util.arrayFromVolume(user.volume) > 125
    for result in map(user.segments().get, ("Seed ICTM", "Seed DRLSE")):
        assert ndimage.label(result)[1] == pieces[1] and dice(result, bright) > 0.85
    assert settingsNode(user).GetAttribute("ICTM.tau") == "2.0"
