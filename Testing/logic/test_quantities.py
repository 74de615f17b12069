"""PET figures and their units, colour volumes, and several volumes as channels."""

import numpy as np
import pytest
import slicer

from ictmseg import InputError
from Testing.overlap import dice
from Testing.scenes import (
    CENTRE,
    addSegmentation,
    addVolume,
    affine,
    ball,
    inHue,
    picture,
    reload,
    snapshot,
)

CLICK = CENTRE[::-1]


@pytest.mark.parametrize("kind", ["SUVbw", "SUVlbm"])
def test_a_pet_in_suv_has_its_figures_first_also_after_saving(logic, kind, tmp_path):
    uptake = np.where(ball(10), 8, 1).astype("f4")
    uptake[CENTRE] = 12
    volume = addVolume(uptake)
    logic.setUnit(volume, kind)
    row = logic.run(volume, point=CLICK, method="threshold").statistics
    assert list(row)[:3] == ["Segment", "SUVmax", "Volume cm3"]
    assert (row["SUVmax"], row["SUV type"], row["Intensity unit"]) == (12, kind, kind)
    assert row["SUVpeak"] == pytest.approx(8 + 4 / 1000, abs=1e-4)
    assert row["TLG g"] == pytest.approx(uptake[ball(10)].sum() / 1000)
    reload(tmp_path)
    assert logic.statistics(slicer.util.getNode("Segmentation*")) == [row]


def test_becquerels_are_named_and_give_no_suv(logic, volume):
    logic.setUnit(volume, "Bq/ml")
    row = logic.run(volume, point=CLICK, method="threshold").statistics
    assert row["Intensity unit"] == "Bq/ml" and not [name for name in row if "SUV" in name]
    with pytest.raises(InputError, match="SUVbw"):
        logic.setUnit(volume, "SUV")


def test_an_object_that_differs_only_in_hue_is_found_and_measured_by_brightness(logic):
    outcome = logic.run(addVolume(inHue(ball(10))), point=CLICK)
    assert dice(outcome.result.mask, ball(10)) > 0.95
    assert outcome.statistics["Mean"] == pytest.approx(115, abs=1)


def test_an_object_that_shows_only_in_a_channel_on_another_grid_is_found(logic):
    volume = addVolume(picture(ball(10), inside=20))
    coarse = ball(10, (8, 19, 25), (17, 40, 48), (2, 1, 1))
    channel = addVolume(picture(coarse), affine((1, 1, 2), origin=(0, 0, -1)))
    node = addSegmentation(volume, seed=ball(3))
    outcome = logic.run(volume, node, "seed", channels=[channel])
    assert dice(outcome.result.mask, ball(10)) > 0.9 and outcome.statistics["Median"] == 20
    both = logic.runAll(volume, node, ["seed"], channels=channel)
    assert dice(both["seed"].result.mask, ball(10)) > 0.9


def test_a_channel_that_lies_elsewhere_or_is_no_volume_is_refused(logic, volume, segmentation):
    far = addVolume(picture(ball(10)), affine(origin=(500, 0, 0)), name="Far")
    before = snapshot()
    for channel, message in ((far, "'Far' does not cover"), (segmentation, "channel cannot be")):
        with pytest.raises(InputError, match=message):
            logic.run(volume, segmentation, "seed", channels=[channel])
    assert snapshot() == before
