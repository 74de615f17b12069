import tracemalloc

import numpy as np
import pytest

import ictmseg
from Testing.core.phantoms import CT, DAB, MM, SHAPE, ball

BAD = {
    "seed is empty": {"seed": np.zeros(SHAPE)},
    "lies off the image": {"seed": ictmseg.Patch(np.ones((2, 2, 2), bool), (100, 0, 0))},
    "outside the allowed region": {"mask": ball(SHAPE, 3, (15, 15, 15))},
    "cover the whole seed": {"outside": DAB},
    "fills the whole image": {"seed": np.ones(SHAPE)},
    r"several labels \(1, 2\)": {"seed": DAB + 2 * ball(SHAPE, 2, (9, 9, 9))},
    "holds NaN": {"seed": np.where(DAB, 1, np.nan)},
    "same value everywhere": {"image": np.full(SHAPE, 7)},
    "NaN or infinite under the seed": {"image": np.where(DAB, np.nan, CT)},
    "seed has shape": {"seed": DAB[1:]},
    "mask has shape": {"mask": DAB[0]},
    "not an array of real numbers": {"image": CT.astype(complex)},
    "in colour": {"image": np.stack([CT, CT, -CT], -1)},
    "several frames": {"image": np.stack([CT, CT])},
    "Give a 2D or 3D": {"image": CT[0, 0], "seed": DAB[0, 0], "spacing": None},
    r"spacing is \[0.0": {"spacing": (0, 1, 1)},
    r"spacing is \[-1.0": {"spacing": (-1, 1, 1)},
    r"spacing is \[nan": {"spacing": (np.nan, 1, 1)},
    r"spacing is \[inf": {"spacing": (np.inf, 1, 1)},
    "spacing has 2 values": {"spacing": (1, 1)},
    "spacing cannot be": {"spacing": "thin"},
    "one of auto, ictm, drlse": {"method": "snake"},
    "no parameter 'lambda_'": {"lambda_": 1},
    "size cannot be 1.5": {"size": 1.5},
    "tau cannot be -1": {"method": "ictm", "tau": -1},
    "lam cannot be nan": {"method": "ictm", "lam": float("nan")},
    "refine cannot be 'no'": {"refine": "no"},
    "tau has no effect with method auto": {"tau": 3},
    "tau gives a kernel": {"method": "ictm", "tau": 2, "spacing": (0.001,) * 3},
    "sigma gives a kernel": {"method": "drlse", "sigma": 500},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_gets_one_line_with_cause_and_remedy(message):
    with pytest.raises(ictmseg.InputError, match=message) as caught:
        ictmseg.segment(**{"image": CT, "seed": DAB, "spacing": MM, **BAD[message]})
    assert isinstance(caught.value, ValueError)
    assert "\n" not in str(caught.value)
    assert ". " in str(caught.value)


def test_an_image_past_the_limit_is_refused_before_memory_is_taken():
    assert ictmseg.MAX_VOXELS > 4 * 512 * 512 * 2000
    huge = np.broadcast_to(np.int16(0), (3000, 1000, 1000))
    tracemalloc.start()
    with pytest.raises(ValueError, match="limit is 2,147,483,648"):
        ictmseg.segment(huge, huge, MM)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e6
