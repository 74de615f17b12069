import sys

import pytest

from Testing.desktop.standin.application import Application
from Testing.desktop.user import LEFT, RIGHT, EffectUser, ModuleUser, addBall, shown
from Testing.scenes import addVolume, picture


@pytest.fixture
def application(host, scene, monkeypatch):
    """Slicer just after start-up. An error that it would only have printed fails the test."""
    application = Application(host, monkeypatch)
    # Hover starts by the clock, so it waits for the tests that ask for it.
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._hover"], "REST_MILLISECONDS", 10**8)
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
def clicker(User, application):
    """Someone with two balls on screen and nothing painted, in the module and in the effect."""
    return User(application, shown(addVolume(picture(LEFT | RIGHT))))


@pytest.fixture
def moduleUser(application):
    return ModuleUser(application, addBall()).withSeed()


@pytest.fixture
def effectUser(application):
    return EffectUser(application, addBall()).withSeed()


@pytest.fixture
def singleSteps(application, monkeypatch):
    """One step for each turn of the event loop, so that a test can act in mid-run."""
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._turns"], "TURN_SECONDS", 0)
    monkeypatch.setattr(sys.modules["ICTMSegmentationLib.ui._panel"], "_PROGRESS_SECONDS", 0)
