"""A real MRML scene. slicer-core is imported on demand, so the core's tests run without it."""

import pytest


@pytest.fixture(scope="session")
def host(tmp_path_factory):
    from Testing.host import startHost

    return startHost(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def scene(host):
    """`slicer.mrmlScene`, which is closed after each test."""
    from Testing.host import closeScene

    yield host.scene
    closeScene(host.scene)
