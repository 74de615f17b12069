"""A real MRML scene. slicer-core is imported on demand, so the core's tests run without it."""

import gc

import pytest


@pytest.fixture(scope="session")
def host(tmp_path_factory):
    from Testing.host import startHost

    host = startHost(tmp_path_factory.mktemp("cache"))
    gc.freeze()  # Every collection would else go through all that VTK and Qt have loaded.
    return host


@pytest.fixture
def core(request, monkeypatch):
    """Outlines are replayed, except in a test that also asks for `freshCore`."""
    import ictmseg
    from Testing.replay import replaying

    if "freshCore" not in request.fixturenames:
        monkeypatch.setattr(ictmseg, "start", replaying(ictmseg.start))


@pytest.fixture
def freshCore():
    """For a test about the memory that the core takes or holds."""


@pytest.fixture
def scene(host, core):
    """`slicer.mrmlScene`, which is closed after each test."""
    from Testing.host import closeScene

    yield host.scene
    closeScene(host.scene)
