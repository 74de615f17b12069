"""Long, branching and hollow objects, and seeds in many pieces, at several sizes and angles."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

import ictmseg
from Testing.core.phantoms import axes, noisy
from Testing.overlap import dice


class Scan:
    """A CT of a body 110 mm across, with the anatomy scaled and laid along one of its axes."""

    def __init__(self, spacing, order, size):
        self.spacing, self.order, self.size = spacing, order, size
        self.shape = tuple(int(116 * size / h) | 1 for h in spacing)
        self.lines = axes(self.shape, spacing)
        self.z, self.y, self.x = (self.lines[a] / size for a in order)

    def ball(self, centre, radius):
        return (
            sum((x - c) ** 2 for x, c in zip((self.z, self.y, self.x), centre, strict=True))
            < radius**2
        )

    def voxel(self, point):
        at = np.empty(3)
        at[list(self.order)] = point
        return tuple(np.rint(at * self.size / self.spacing + np.array(self.shape) // 2).astype(int))

    def line(self, points):
        mask = np.zeros(self.shape, bool)
        for a, b in itertools.pairwise(points):
            for point in np.linspace(a, b, 150):
                mask[self.voxel(point)] = True
        return mask

    def tube(self, points, radius):
        return (
            ndimage.distance_transform_edt(~self.line(points), self.spacing) <= radius * self.size
        )

    def dab(self, centre, radius):
        return self.ball(centre, radius) & (
            np.indices(self.shape, sparse=True)[0] == self.voxel(centre)[0]
        )

    def image(self, *layers):
        values = np.where(np.broadcast_to(np.hypot(self.y, self.x) < 55, self.shape), 40.0, -1000)
        for region, value in layers:
            values[np.broadcast_to(region, self.shape)] = value
        return noisy(ndimage.gaussian_filter(values, 0.6), 14)

    def score(self, image, seed, truth, **keywords):
        return dice(ictmseg.segment(image, seed, self.spacing, **keywords).mask, truth)


@pytest.fixture(
    scope="module",
    params=[
        ((1.2, 0.9, 0.9), (0, 1, 2), 1.0),
        ((2.0, 1.2, 1.2), (2, 0, 1), 1.4),
        ((0.7, 0.7, 0.7), (1, 2, 0), 0.7),
    ],
    ids=["axial", "large and across", "small and along"],
)
def scan(request):
    return Scan(*request.param)


WINDING = [(z, 14 * np.sin(z / 20), 12 * np.cos(z / 24)) for z in range(-52, 53, 8)]


@pytest.mark.parametrize("painting", ["one dab", "dabs along it", "its centreline"])
def test_a_thin_vessel(scan, painting):
    truth = scan.tube(WINDING, 2.6)
    image = scan.image((np.hypot(scan.y - 36, scan.x) < 10, 420), (truth, 300))
    seed = {
        "one dab": scan.dab(WINDING[6], 1.5),
        "dabs along it": np.any([scan.dab(point, 1.5) for point in WINDING[1::3]], axis=0),
        "its centreline": scan.line(WINDING),
    }[painting]
    assert scan.score(image, seed, truth) > 0.85


def test_an_arching_artery_beside_a_bone(scan):
    arch = [(26 + 18 * np.sin(t), 18 * np.cos(t) - 6, 4) for t in np.linspace(0, np.pi, 9)]
    truth = scan.tube([(-56, 12, 4), *arch, (4, -24, 4)], 6.5)
    lungs = (np.hypot(scan.y, scan.x) < 46) & (abs(scan.x) > 18) & (scan.z > -10)
    image = scan.image((lungs, -820), (np.hypot(scan.y - 31, scan.x) < 9, 350), (truth, 280))
    assert scan.score(image, scan.dab((-24, 12, 4), 3), truth) > 0.85


def test_a_forking_airway_with_its_wall_in_the_lungs(scan):
    parts = [
        ([(56, 0, 0), (0, 0, 0)], 6),
        ([(0, 0, 0), (-36, 5, 30)], 4.2),
        ([(0, 0, 0), (-38, -4, -28)], 4),
    ]
    truth, wall = (np.any([scan.tube(p, r + more) for p, r in parts], axis=0) for more in (0, 2.5))
    lungs = (np.hypot(scan.y, scan.x) < 46) & (abs(scan.x) > 14)
    image = scan.image((lungs, -820), (wall, 20), (truth, -1000))
    assert scan.score(image, scan.dab((30, 0, 0), 3), truth) > 0.85


def test_a_wall_without_what_it_holds(scan):
    whole, cavity = (scan.ball((0, 0, 0), radius) for radius in (30, 24))
    image = scan.image((scan.ball((0, 0, 0), 50), -90), (whole, 110), (cavity, 5))
    assert scan.score(image, scan.dab((0, 27, 0), 2), whole & ~cavity, fill_holes=False) > 0.85


def test_a_bone_with_its_cortex_and_marrow_is_on_offer(scan):
    """With the polarity ignored, its marrow looks like an airway within its wall."""
    shaft = [(-38, 4, -3), (38, -6, 5)]
    truth = scan.tube(shaft, 11)
    image = scan.image((truth, 1100), (scan.tube(shaft, 7.5), 200))
    result = ictmseg.segment(image, scan.dab((0, -1, 1), 3), scan.spacing)
    assert max(dice(result.resize(size).mask, truth) for size in result.sizes) > 0.9


def test_an_organ_without_its_brighter_neighbour(scan):
    neighbour = scan.ball((0, 20, 22), 16)
    truth = scan.ball((0, -6, -6), 34) & ~neighbour
    image = scan.image((scan.ball((0, 0, 0), 53), -80), (truth, 70), (neighbour, 260))
    assert scan.score(image, scan.dab((0, -10, -10), 4), truth) > 0.95


def test_one_dab_in_each_of_three_lesions(scan):
    places = [((-16, -14, -20), 7), ((4, 16, 0), 9), ((18, -12, 20), 6)]
    truth = np.any([scan.ball(*place) for place in places], axis=0)
    image = scan.image((scan.ball((0, 0, 0), 46), 120), (truth, 55))
    assert scan.score(image, np.any([scan.dab(c, 2.5) for c, _ in places], axis=0), truth) > 0.85


def _organ(scan, level):
    """An organ with bright vessels, and the image of it."""
    organ = scan.ball((0, 0, -8), 34) | scan.ball((10, 8, 20), 22)
    field = ndimage.gaussian_filter(noisy(np.zeros(scan.shape)), 1.5)
    return organ, scan.image((organ, level), (organ & (field > 1.8 * field.std()), 190))


def test_many_small_seeds_in_one_organ(scan):
    truth, image = _organ(scan, 110)
    seed = np.zeros_like(truth)
    seed.flat[
        np.random.default_rng(0).choice(
            np.flatnonzero(ndimage.binary_erosion(truth, iterations=4)), 120
        )
    ] = True
    assert scan.score(image, ndimage.maximum_filter(seed, (1, 3, 3)), truth) > 0.95


def test_an_intensity_range_cuts_the_result_and_does_not_mislead(scan):
    lung, image = _organ(scan, -800)
    allowed = image < -500
    assert scan.score(image, scan.dab((0, 0, -8), 5), lung & allowed, mask=allowed) > 0.95


def test_loops_around_a_faint_vessel_give_much_of_its_length(scan):
    course = [(-45, 0, 0), (45, 0, 0)]
    truth = scan.tube(course, 7)
    image = scan.image((truth, 58))
    loops = (
        scan.tube(course, 13)
        & ~scan.tube(course, 11)
        & ((scan.z == 0) | (scan.y == 0) | (scan.x == 0))
    )
    assert scan.score(image, scan.dab((0, 0, 0), 3), truth, outside=loops) > 0.6


def test_a_vault_of_bone_with_openings(scan):
    truth = scan.ball((0, 0, 0), 48) & ~scan.ball((0, 0, 0), 43)
    truth &= ~scan.ball((0, 0, 46), 9) & ~scan.ball((-46, 0, 0), 14)
    assert scan.score(scan.image((truth, 1100)), scan.dab((0, 45.5, 0), 1.8), truth) > 0.85


def test_a_network_of_struts(scan):
    field = ndimage.gaussian_filter(
        noisy(np.zeros(scan.shape)), 3.5 * scan.size / np.array(scan.spacing)
    )
    pieces = ndimage.label((field > 0.35 * field.std()) & scan.ball((0, 0, 0), 45))[0]
    truth = pieces == np.bincount(pieces[pieces > 0]).argmax()
    depth = ndimage.distance_transform_edt(truth, scan.spacing) * (scan.lines[0] == 0)
    seed = np.arange(depth.size).reshape(depth.shape) == depth.argmax()
    assert (
        scan.score(scan.image((truth, 200)), ndimage.maximum_filter(seed, (1, 3, 3)), truth) > 0.85
    )


def test_a_nodule_does_not_go_on_along_its_vessels(scan):
    nodule = scan.ball((0, 0, 0), 8)
    vessels = scan.tube([(-44, -9, 0), (0, 0, 0), (9, 6, 42)], 1.8)
    image = scan.image((scan.ball((0, 0, 0), 50), -850), (nodule | vessels, 30))
    assert scan.score(image, scan.dab((0, 0, 0), 2), nodule) > 0.9


def test_a_bone_in_its_socket(scan):
    head = (14, 0, -8)

    def bone(less):
        return scan.ball(head, 18 - less) | scan.tube([head, (-8, 0, 16), (-56, 0, 20)], 11 - less)

    def socket(less):
        cup = scan.ball(head, 31 - less) & ~scan.ball(head, 20.5 + less)
        return cup & (scan.z - 14 - 0.8 * (scan.x + 8) > less)

    image = scan.image((socket(0), 800), (socket(1.5), 220), (bone(0), 800), (bone(1.5), 260))
    assert scan.score(image, scan.dab(head, 4), bone(0)) > 0.85


def test_an_organ_under_a_surface_coil(scan):
    truth = scan.ball((0, 0, 0), 36)
    image = noisy((scan.image((truth, 640)) + 1000) * 4 ** (-scan.y / 72), 25)
    assert scan.score(image, scan.dab((0, -18, 0), 3), truth) > 0.85


def _lesion_in_organ(scan):
    organ, lesion = scan.ball((0, 0, 0), 36), scan.ball((-10, 18, 10), 12)
    return (
        organ | lesion,
        lesion,
        scan.image((scan.ball((0, 0, 0), 53), -90), (organ, 200), (lesion, 120)),
    )


def test_an_outside_stroke_in_the_organ_leaves_the_lesion_that_was_meant(scan):
    organ, lesion, image = _lesion_in_organ(scan)
    seed, outside = scan.dab((-10, 18, 10), 2), scan.dab((10, -8, -6), 2)
    assert scan.score(image, seed, lesion, outside=outside, previous=organ) > 0.85


def test_size_steps_from_the_lesion_to_its_organ(scan):
    organ, lesion, image = _lesion_in_organ(scan)
    result = ictmseg.segment(image, scan.dab((-10, 18, 10), 2), scan.spacing)
    masks = [result.resize(size).mask for size in result.sizes]
    assert all(max(dice(mask, truth) for mask in masks) > 0.85 for truth in (lesion, organ))


def test_a_border_of_air_changes_little(scan):
    _, lesion, image = _lesion_in_organ(scan)
    near = ndimage.find_objects(ndimage.maximum_filter(lesion, 25).astype(int))[0]
    seed, truth = (np.pad(mask[near], 20) for mask in (scan.dab((-10, 18, 10), 2), lesion))
    assert scan.score(np.pad(image[near], 20, constant_values=-1000), seed, truth) > 0.85


def test_a_wall_in_the_mask_parts_two_masses(scan):
    one, other = scan.ball((0, 0, -18), 22), scan.ball((0, 0, 18), 22)
    allowed = np.broadcast_to(abs(scan.x) > 1.5, scan.shape)
    image = scan.image((one | other, 200))
    assert scan.score(image, scan.dab((0, 0, -18), 3), one & (scan.x < -1.5), mask=allowed) > 0.85


def test_fill_holes_only_fills_holes(scan):
    _, image = _organ(scan, 110)
    seed = scan.dab((0, 0, -8), 4)
    filled, open_ = (
        ictmseg.segment(image, seed, scan.spacing, fill_holes=f).mask for f in (True, False)
    )
    assert np.array_equal(filled, ndimage.binary_fill_holes(open_))
