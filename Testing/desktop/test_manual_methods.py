"""Manual methods show their front while it moves, and the values that were chosen for them."""

import sys

import numpy as np
import pytest

from Testing.desktop.user import BALL
from Testing.overlap import dice

eitherMethod = pytest.mark.parametrize("method", ["Manual ICTM", "DRLSE level set"])


@eitherMethod
def test_the_chosen_values_are_shown_and_can_be_built_on(user, method):
    user.choose("method", method)
    assert user["lamAutomatic"].isChecked() and user["lam"].box.text() == "-"
    user.click("previewButton")
    first, shown = (
        user.preview(),
        {name: user.valueOf(name) for name in ("sigma", "contrast", "lam")},
    )
    assert dice(first, BALL) > 0.8 and user["lamAutomatic"].isChecked()
    user.click("lamAutomatic")
    assert np.array_equal(user.preview(), first)
    user.click("applyButton")
    stored = user.resultParameters()
    assert {name: stored[name] for name in shown} == pytest.approx(shown, rel=0.01)


@eitherMethod
def test_the_front_is_shown_while_it_moves_and_can_be_stopped_and_kept(
    user, method, singleSteps, monkeypatch
):
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._pace"], "FRONT_SECONDS", 0)
    user.goManual(method)
    user.choose("start_from", "The seed")
    user.click("previewButton")
    settled = user.preview()
    user.click("cancelButton")
    assert not user["stopButton"].isEnabled()
    user.click("previewButton", wait=False)
    while user.preview() is None:
        assert user.busy
        user.application.qt.processEvents()
    front = user.preview()
    user.click("stopButton")
    assert np.array_equal(user.preview(), front) and front.sum() < settled.sum()
    user.click("applyButton")
    assert np.array_equal(user.segments()[user.resultName], front)
