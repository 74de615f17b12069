import numpy as np
import pytest

from ictmseg._grid.frame import Frame
from ictmseg._grid.image import Grid
from ictmseg._grid.intensity import Scale
from ictmseg._grid.patch import Patch
from Testing.core.phantoms import ball

SHAPE = (40, 150, 160)
RAMP = np.broadcast_to(np.arange(160) + 0.5, SHAPE)
GRID = Grid(RAMP, np.array([3.0, 1.0, 1.0]), SHAPE)
MIDDLE = np.array(SHAPE) / 2


@pytest.mark.parametrize("side", [12, 40, 110])
def test_cells_read_the_image_at_their_centres(side):
    frame = Frame.around(GRID, MIDDLE, MIDDLE, side, 24)
    assert frame.size * GRID.spacing == pytest.approx([side] * 3)
    line = 100 * frame.read(Scale(0, 100))[12, 12]
    assert line[1:-1] == pytest.approx(frame.centres[2, 1:-1], abs=0.15 * max(frame.step[2], 1))


@pytest.mark.parametrize("side", [40, 110])
def test_a_solid_keeps_its_volume_and_one_voxel_marks_a_cell(side):
    frame, solid = Frame.around(GRID, MIDDLE, MIDDLE, side, 24), ball(SHAPE, 15, spacing=(3, 1, 1))
    cover = frame.cover(Patch(solid, (0, 0, 0)).trimmed())
    assert cover.sum() * frame.step.prod() == pytest.approx(solid.sum(), rel=0.05)
    assert frame.marks(Patch(np.ones((1, 1, 1), bool), (21, 71, 77))).sum() > 0.99


def test_a_frame_moves_into_the_image_and_knows_its_border():
    frame = Frame.around(GRID, np.zeros(3), np.ones(3), 30, 24)
    assert frame.box == (slice(0, 10), slice(0, 30), slice(0, 30))
    assert frame.within.all()
    assert frame.open_faces.tolist() == [[False, True]] * 3
