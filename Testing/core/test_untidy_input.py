"""Input that must give the same result as the clean case."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import ictmseg
from Testing.core.phantoms import CT, DAB, LESION, MM, SHAPE, ball
from Testing.overlap import dice

THICK = ball(SHAPE, 9)


@pytest.fixture(scope="module", params=["auto", "ictm"])
def same(request):
    """Checks that an untidy call gives the clean result."""
    painted = DAB if request.param == "auto" else THICK
    clean = ictmseg.segment(CT, painted, MM, method=request.param).mask
    assert dice(clean, LESION) > 0.75

    def check(image=CT, seed=lambda s: s, spacing=MM, back=lambda mask: mask, least=1.0):
        result = ictmseg.segment(image, seed(painted), spacing, method=request.param)
        assert dice(back(result.mask), clean) >= least

    return check


@pytest.mark.parametrize(
    "kind", ["u1", "u2", ">i2", "i4", ">u4", "i8", "u8", "f2", "f4", ">f8", "g"]
)
def test_any_voxel_type(same, kind):
    same((CT + 80).clip(0, 255).astype(kind), least=0.999)


def test_read_only_fortran_and_strided_arrays(same):
    frozen = CT.copy()
    frozen.flags.writeable = False
    same(frozen)
    same(np.asfortranarray(CT), np.asfortranarray)
    same(np.repeat(CT, 2, axis=2)[:, :, ::2])
    same(CT[::-1].copy()[::-1])


@pytest.mark.parametrize("label", [np.uint8(1), np.uint8(255), np.int16(7), np.float32(0.5)])
def test_any_one_seed_label(same, label):
    same(seed=lambda s: s * label)


def test_a_seed_given_as_a_patch_that_overhangs(same):
    same(seed=lambda s: ictmseg.Patch(np.pad(s[10:], ((0, 0), (3, 3), (0, 9))), (10, -3, 0)))


@pytest.mark.parametrize(
    ("gain", "offset"), [(1e-9, 0), (350.0, 2e4), (-1.0, 0), (1.0, 1e12), (1e30, 0)]
)
def test_any_unit_offset_or_polarity(same, gain, offset):
    same(gain * CT + offset, least=0.999)


@pytest.mark.parametrize("step", [0.001, 0.37, 10])
def test_any_scale_of_spacing(same, step):
    same(spacing=(step,) * 3, least=0.999)


@pytest.mark.parametrize("value", [-2000, -3024, np.nan, np.inf, -np.inf])
def test_padding_outside_the_field_of_view(same, value):
    same(np.where(ball(SHAPE[1:], 30), CT, value), least=0.98)


def test_a_few_metal_voxels(same):
    image = CT.copy()
    image[24, 28, 8:11] = image[5, 40, 40] = 30000
    same(image, least=0.99)


def test_a_skull_stripped_image(same):
    same((CT + 300) * ball(SHAPE, 24), least=0.97)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_flipped_axes(same, axis):
    def flip(array):
        return np.flip(array, axis)

    same(flip(CT), flip, back=flip, least=0.995)


def test_permuted_axes_with_their_spacing():
    image, seed = CT[::3], DAB[::3]
    straight = ictmseg.segment(image, seed, (3, 1, 1)).mask
    turned = ictmseg.segment(image.transpose(1, 2, 0), seed.transpose(1, 2, 0), (1, 1, 3)).mask
    assert dice(turned.transpose(2, 0, 1), straight) > 0.995


def test_grey_rgb_and_a_single_frame(same):
    same(np.stack([CT] * 3, axis=-1))
    same(CT[None])
    same(CT[..., None])


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_single_slice_in_any_orientation(axis):
    flat = ictmseg.segment(CT[24], DAB[24], (1, 1)).mask
    spacing = np.insert([1.0, 1.0], axis, 10.0)
    result = ictmseg.segment(np.expand_dims(CT[24], axis), np.expand_dims(DAB[24], axis), spacing)
    assert np.array_equal(result.mask, np.expand_dims(flat, axis))
    assert np.array_equal(ictmseg.segment(np.stack([CT[24]] * 3, -1), DAB[24]).mask, flat)


def test_a_seed_that_touches_the_border():
    result = ictmseg.segment(CT[24:], DAB[24:], MM)
    assert dice(result.mask, LESION[24:]) > 0.96


def test_any_number_of_threads(same):
    for threads in (1, 2):
        with threadpool_limits(threads):
            same()


def test_inputs_are_not_changed():
    arrays = [CT.astype(np.float32), DAB.copy(), ball(SHAPE, 2, (0, 0, -20)), ball(SHAPE, 22)]
    before = [array.copy() for array in arrays]
    ictmseg.segment(arrays[0], arrays[1], MM, outside=arrays[2], mask=arrays[3])
    assert all(map(np.array_equal, arrays, before))
