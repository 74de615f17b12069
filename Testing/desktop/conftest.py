import sys

import pytest

from Testing.desktop.standin.application import Application
from Testing.desktop.user import WATCH_MS, EffectUser, ModuleUser, addBall


@pytest.fixture
def application(host, scene, monkeypatch):
    """Slicer just after start-up. An error that it would only have printed fails the test."""
    application = Application(host, monkeypatch)
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._panel"], "_WATCH_MS", WATCH_MS)
    yield application
    assert application.quit() == []


@pytest.fixture(params=[ModuleUser, EffectUser], ids=["module", "effect"])
def User(request):
    return request.param


@pytest.fixture
def user(User, application):
    """Someone with a dab painted in a ball, once in the module and once in the effect."""
    return User(application, addBall()).withSeed()


@pytest.fixture
def moduleUser(application):
    return ModuleUser(application, addBall()).withSeed()


@pytest.fixture
def effectUser(application):
    return EffectUser(application, addBall()).withSeed()


@pytest.fixture
def singleSteps(application, monkeypatch):
    """One step for each turn of the event loop, so that a test can act in mid-run."""
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._session"], "TURN_SECONDS", 0)
