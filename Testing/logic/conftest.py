import pytest

from ICTMSegmentationLib import ICTMSegmentationLogic
from Testing.scenes import addSegmentation, addVolume, ball, picture


@pytest.fixture
def logic(scene):
    return ICTMSegmentationLogic()


@pytest.fixture
def volume(scene):
    """A bright ball of radius 10."""
    return addVolume(picture(ball(10)))


@pytest.fixture
def segmentation(volume):
    return addSegmentation(volume, seed=ball(4))
