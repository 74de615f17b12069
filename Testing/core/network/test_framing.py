"""What decides the first frame about a prompt."""

import numpy as np
import pytest

from ictmseg import Patch, _inputs
from ictmseg._grid.patch import nothing
from ictmseg._network.framing import first_frame
from ictmseg._network.prompt import Prompt
from Testing.core.phantoms import axes, ball, dab

SHAPE, SPACING = (41, 101, 101), (2.0, 0.8, 0.8)
ORGAN = ball(SHAPE, 30, spacing=SPACING)


def _patch(mask):
    return Patch(mask, (0, 0, 0)).trimmed()


def _prompt(at, outside=None, previous=None, adding=True):
    stroke = dab(SHAPE, 1.5, at, SPACING)
    job = _inputs.job(ORGAN, stroke, SPACING, outside, None)[0]
    return Prompt(job, _patch(stroke), nothing(3) if previous is None else _patch(previous), adding)


@pytest.mark.parametrize("x", [0, 16, 26, 34, 38])
def test_the_depth_is_about_the_distance_from_the_outline(x):
    prompt = _prompt((0, 0, x), previous=ORGAN, adding=x > 30)
    assert prompt.depth == pytest.approx(abs(30 - x), rel=0.2, abs=0.5)


def test_a_stroke_near_the_outline_gets_finer_cells_and_still_sees_all_of_it():
    deep, shallow = (
        first_frame(_prompt((0, 0, x), previous=ORGAN, adding=False), 24) for x in (8, 28)
    )
    assert shallow.side < 0.6 * deep.side
    assert shallow.overlap(_patch(ORGAN)).sum() == pytest.approx(ORGAN.sum(), rel=0.01)


def test_one_loop_gives_the_frame_its_size_across_the_slices_too():
    loop = ball(SHAPE, 36, spacing=SPACING) & ~ball(SHAPE, 34, spacing=SPACING)
    frame = first_frame(_prompt((0, 8, 8), outside=loop & (axes(SHAPE)[0] == 0)), 24)
    assert np.diff(frame.core)[:, 0] * SPACING == pytest.approx([50] * 3, rel=0.1)
