"""Both solvers from one seed."""

import numpy as np
import pytest

from Testing.overlap import dice
from Testing.scenes import ball, readSegment, readTags, snapshot


def test_each_result_is_that_of_its_solver_alone(logic, volume, segmentation):
    compared = logic.compare(volume, segmentation, "seed", tau=1.5, alpha=4)
    masks, looks = [], []
    for method, own in (("ictm", {"tau": 1.5}), ("drlse", {"alpha": 4})):
        outcome = compared.outcomes[method]
        masks.append(readSegment(segmentation, outcome.segmentId, volume))
        alone = logic.run(volume, segmentation, "seed", method=method, start_from="seed", **own)
        assert np.array_equal(masks[-1], alone.result.mask) and dice(masks[-1], ball(10)) > 0.85
        assert np.array_equal(outcome.result.energy, alone.result.energy)
        assert readTags(segmentation, outcome.segmentId) == readTags(segmentation, alone.segmentId)
        assert outcome.statistics["Voxel count"] == masks[-1].sum() and compared.seconds[method] > 0
        segment = segmentation.GetSegmentation().GetSegment(outcome.segmentId)
        looks.append((segment.GetName(), segment.GetColor()))
    assert compared.dice == pytest.approx(dice(*masks))
    assert [name for name, _colour in looks] == ["seed ICTM", "seed DRLSE"]
    assert np.linalg.norm(np.subtract(looks[0][1], looks[1][1])) > 1
    assert np.array_equal(readSegment(segmentation, "seed", volume), ball(4))


@pytest.mark.parametrize("given", [{"lam": -0.3}, {"lam": -3, "method": "drlse"}])
def test_a_pressure_is_converted_for_the_other_solver(logic, volume, segmentation, given):
    outcomes = logic.compare(volume, segmentation, "seed", max_iterations=2, **given).outcomes
    assert [it.result.parameters["lam"] for it in outcomes.values()] == pytest.approx([-0.3, -3])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "auto"}, "Use ictm or drlse"),
        ({"lam": "much"}, "lam cannot be"),
        ({"percent": 50}, "percent has no effect"),
        ({"taut": 1}, "no parameter 'taut'"),
        ({"lam": -0.3, "max_iterations": 2, "mu": 99}, "DRLSE: mu cannot be"),
        ({"progress": lambda fraction: False}, "cancelled"),
        ({"seedSegmentId": None}, "No seed segment"),
    ],
)
def test_a_refusal_writes_neither_result(logic, volume, segmentation, keywords, message):
    before = snapshot()
    with pytest.raises(ValueError, match=message):
        logic.compare(volume, segmentation, **{"seedSegmentId": "seed", **keywords})
    assert snapshot() == before
