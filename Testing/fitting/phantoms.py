"""Random scenes with a known object: lumps, lesions in organs, vessels, airways and walls."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ictmseg._grid.coarse_grid import blurred
from ictmseg._grid.patch import Box, bounding_box, shape_of
from ictmseg._grid.products import transform
from ictmseg._grid.topology import attached
from Testing.benchmarks.scans import Case

KINDS = {
    "lump": 0.2, "packed": 0.22, "lesion": 0.1, "lesions": 0.03, "organ": 0.05, "twin": 0.06,
    "tube": 0.2, "bone": 0.05, "rim": 0.05, "wall": 0.04,
}  # fmt: skip

_DRAW = np.random.default_rng(0).standard_normal(1 << 22, np.float32)


def smooth_noise(
    rng: np.random.Generator, shape: tuple[int, ...], widths: np.ndarray
) -> np.ndarray:
    """A random field of unit variance, with a correlation length of `widths` voxels."""
    matrices = []
    for n, width in zip(shape, np.maximum(widths, 0.7), strict=True):
        offsets = np.arange(-1, n / width + 2)[:, None] - np.arange(n) / width
        bells = np.exp(-np.minimum(offsets**2, 30))
        matrices.append((bells / np.linalg.norm(bells, axis=0)).astype(np.float32))
    return transform(rng.standard_normal([len(m) for m in matrices], np.float32), matrices)


def white_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """A random stretch of one long draw, which is far quicker than a new one."""
    count = math.prod(shape)
    if count > len(_DRAW) // 2:
        return rng.standard_normal(shape, np.float32)
    return _DRAW[rng.integers(len(_DRAW) - count) :][:count].reshape(shape)


class _Scene:
    def __init__(self, rng: np.random.Generator, ndim: int, side: float) -> None:
        self.rng, self.ndim, self.side = rng, ndim, side
        self.spacing = np.ones(ndim)
        if ndim == 3:
            self.spacing[0] = rng.choice([1, 1, 1, 1.5, 2, 2, 3, 3, 5, 7])
        self.shape = tuple(int(side * rng.uniform(0.85, 1.15) / h) + 2 for h in self.spacing)
        lines = [(np.arange(n) - n / 2) * h for n, h in zip(self.shape, self.spacing, strict=True)]
        self.axes = np.meshgrid(
            *(line.astype(np.float32) for line in lines), indexing="ij", sparse=True
        )
        self.image = np.zeros(self.shape, np.float32)
        self.unwanted = np.zeros(self.shape, bool)

    def field(self, width: float) -> np.ndarray:
        return smooth_noise(self.rng, self.shape, width / self.spacing)

    def direction(self) -> np.ndarray:
        vector = self.rng.normal(size=self.ndim)
        return vector / np.linalg.norm(vector)

    def sign(self) -> int:
        return int(self.rng.choice([-1, 1]))

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def lump(self, centre: np.ndarray, radius: float, wild: float = 1.0) -> np.ndarray:
        """A field that is 0 at the centre of an uneven ellipsoid and 1 on its outline."""
        turn = np.linalg.qr(self.rng.normal(size=(self.ndim,) * 2))[0]
        turn *= np.exp(self.rng.normal(0, 0.25 * wild, (self.ndim, 1))) / radius
        offsets = [x - np.float32(c) for x, c in zip(self.axes, centre, strict=True)]
        form = (turn.T @ turn).astype(np.float32)
        # Only the last terms have the scene's full size.
        squares = sum(
            form[a, b] * x * y
            for (a, x), (b, y) in itertools.product(enumerate(offsets[1:], 1), repeat=2)
        )
        mixed = sum(2 * form[0, a] * x for a, x in enumerate(offsets) if a)
        squares = (form[0, 0] * offsets[0] + mixed) * offsets[0] + squares
        return np.sqrt(np.abs(squares)) + self.rng.uniform(0, 0.18 * wild) * self.field(
            0.8 * radius
        )

    def path(
        self, start: np.ndarray, heading: np.ndarray, length: float, bend: float
    ) -> np.ndarray:
        points, turning = [start], np.zeros(self.ndim)
        for _ in range(int(length)):
            turning = 0.95 * turning + self.rng.normal(0, bend, self.ndim)
            heading = (heading + turning) / np.linalg.norm(heading + turning)
            points.append(points[-1] + heading)
        return np.array(points)

    def tube(self, points: np.ndarray, radius: float) -> np.ndarray:
        mask = np.zeros(self.shape, bool)
        for point in points[:: max(1, int(radius / 3))]:
            at = point / self.spacing + np.array(self.shape) / 2
            reach = radius / self.spacing + 1
            box = tuple(
                slice(max(0, int(a - r)), max(0, int(a + r) + 1))
                for a, r in zip(at, reach, strict=True)
            )
            offsets = [x.ravel()[s] - c for x, s, c in zip(self.axes, box, point, strict=True)]
            mask[box] |= sum(x**2 for x in np.ix_(*offsets)) <= radius**2
        return mask

    def tissues(self) -> None:
        """Other tissues, and often a body in air."""
        rng = self.rng
        for _ in range(rng.choice([0, 0, 1, 2, 3])):
            region = self.field(self.side * self.between(0.1, 0.4)) > rng.uniform(0.2, 1.3)
            self.image[region] = self.sign() * self.between(0.3, 4)
        if rng.random() < 0.4:
            across = sum((x / (self.side * rng.uniform(0.42, 0.55))) ** 2 for x in self.axes[-2:])
            for share in (0.8, 1):
                skin = np.broadcast_to(across > share, self.shape)
                self.image[skin] = -self.between(0.5, 3) * (1 if share < 1 else 5)

    def paint(self, region: np.ndarray, level: float, least: float = 0.45) -> None:
        """Paint the object. Most neighbours that are nearly as bright are set apart from it."""
        if self.rng.random() < 0.8:
            close = np.abs(self.image - level) < least
            self.image[close] = level + self.sign() * self.between(least, 1.5)
        self.image[region] = level


def phantom(number: int, kind: str | None = None, ndim: int | None = None) -> Case:
    """The seed is left empty, and `outside` holds a twin. The group is the kind of object."""
    rng = np.random.default_rng(number)
    kind = kind or str(rng.choice(list(KINDS), p=list(KINDS.values())))
    ndim = ndim or (2 if rng.random() < 0.15 else 3)
    side = rng.uniform(70, 300) if ndim == 2 else rng.uniform(45, 100) + 25 * (kind == "tube")
    scene = _Scene(rng, ndim, side)
    scene.tissues()
    makers = {"lump": _lump, "packed": _packed, "tube": _tube, "twin": _twin, "bone": _bone}
    make = (makers | {"rim": _shell, "wall": _shell}).get(kind, _lesions)
    truth = make(scene, kind, float(scene.sign()))
    image = _imaged(scene, truth, rng.random() < {"tube": 0.65, "wall": 1}.get(kind, 0.3))
    outside = scene.unwanted
    if truth.any() and rng.random() < 0.2:
        box = _cropping(truth, rng)
        image, truth, outside = image[box], truth[box], outside[box]
    if not 12 < np.count_nonzero(truth) < 0.6 * truth.size or min(truth.shape) < 2:
        return phantom(number + 1_000_003, kind, ndim)
    return Case(
        f"phantom/{number}",
        kind,
        "",
        image,
        tuple(scene.spacing),
        truth,
        outside,
        np.zeros_like(truth),
    )


def _cropping(truth: np.ndarray, rng: np.random.Generator) -> Box:
    """A thin slab through the object, or a field of view that is tight or cuts it off."""
    own = bounding_box(truth)
    if truth.ndim == 3 and rng.random() < 0.4:
        middle = (own[0].start + own[0].stop) // 2
        return (slice(max(middle - rng.integers(1, 4), 0), middle + rng.integers(1, 4)),)
    margins = rng.uniform(-0.2, 0.6, (truth.ndim, 2)) * np.array(shape_of(own))[:, None]
    return tuple(
        slice(max(s.start - int(a), 0), s.stop + int(b))
        for s, (a, b) in zip(own, margins, strict=True)
    )


def _lump(scene: _Scene, _: str, level: float) -> np.ndarray:
    rng = scene.rng
    radius = max(scene.side * scene.between(0.07, 0.36), scene.spacing.max())
    centre = scene.direction() * scene.side * rng.choice([0.03, 0.1, 0.1, 0.3])
    truth = scene.lump(centre, radius, rng.choice([0, 0.5, 1, 1.3])) < 1
    for _lobe in range(rng.choice([0, 0, 1, 1, 2])):
        lobe = radius * rng.uniform(0.5, 1)
        truth |= (
            scene.lump(
                centre + scene.direction() * (radius + lobe) * rng.uniform(0.5, 0.8), lobe, 0.5
            )
            < 1
        )
    for _neighbour in range(rng.choice([0, 0, 1, 2])):
        other = radius * scene.between(0.5, 1.5)
        region = scene.lump(centre + scene.direction() * (radius + other), other) < 1
        scene.image[region] = level + scene.sign() * scene.between(0.2, 3)
    scene.paint(truth, level)
    if rng.random() < 0.25:  # parts of different brightness, as in a tumour
        part = scene.lump(centre + scene.direction() * radius * rng.uniform(0, 0.6), 0.6 * radius)
        scene.image[truth & (part < 1)] += level * rng.uniform(-0.7, 0.9)
    if rng.random() < 0.3:  # vessels, cysts or necrosis within it
        spots = scene.field(max(1.2, radius * scene.between(0.05, 0.2))) > rng.uniform(1.4, 2.2)
        scene.image[truth & spots] += scene.sign() * scene.between(0.3, 1.2)
    return truth


def _packed(scene: _Scene, _: str, level: float) -> np.ndarray:
    """An organ among others that press on it, with like tissues and fat that parts only some."""
    rng, radius = scene.rng, max(scene.side * scene.between(0.1, 0.3), scene.spacing.max())
    own = scene.lump(scene.direction() * 0.05 * scene.side, radius, rng.uniform(0.7, 1.8)) - 1
    own *= radius
    other, fat = np.full(scene.shape, 99, np.float32), -level * scene.between(0.5, 2.5)
    tissue = np.full(scene.shape, fat, np.float32)
    for _neighbour in range(rng.integers(3, 8)):
        size = radius * scene.between(0.35, 1.8)
        centre = scene.direction() * (radius + size) * rng.uniform(0.65, 1.15)
        depth = size * (scene.lump(centre, size, 1.4) - 1)
        tissue[depth < other] = scene.sign() * scene.between(0.06, 1.5)
        np.minimum(other, depth, out=other)
    gap = rng.uniform(-1, 2.5) + rng.uniform(0.5, 2) * scene.field(radius * scene.between(0.3, 1))
    truth = (own < 0) & (own < other)
    scene.image[np.minimum(own, other) < radius * rng.uniform(0.1, 1)] = fat
    np.copyto(scene.image, tissue, where=(other < 0) & (own - other > gap))
    scene.image[truth] = 0
    if rng.random() < 0.4:
        grain = scene.field(scene.between(1.2, 0.4 * radius + 1.3))
        scene.image += (truth if rng.random() < 0.6 else ~truth) * scene.between(0.05, 0.4) * grain
    middle = np.unravel_index(np.maximum(own, own - other).argmin(), own.shape)
    anchor = np.zeros_like(truth)
    anchor[middle] = True
    return attached(truth, anchor)


def _bone(scene: _Scene, _: str, level: float) -> np.ndarray:
    """A shaft with a head or with processes, of marrow within a cortex of uneven thickness."""
    rng, radius = scene.rng, max(scene.side * scene.between(0.06, 0.17), scene.spacing.max())
    heading = scene.direction()
    points = scene.path(
        -heading * scene.side * 0.3, heading, scene.side * rng.uniform(0.3, 1), 0.003
    )
    truth = scene.tube(points, radius)
    for _part in range(rng.integers(0, 4)):
        at = rng.choice(points) + scene.direction() * radius
        truth |= scene.lump(at, radius * rng.uniform(0.8, 1.7), 1.6) < 1
    depth = blurred(truth, np.round(rng.uniform(1.5, 4.5) / scene.spacing, 1).tolist())
    marrow = depth > 0.82 + 0.05 * scene.field(2 * radius)
    scene.image *= 0.3
    scene.image[truth] = level * scene.between(0.8, 3)
    grain = scene.field(scene.between(1.2, 5)) * rng.uniform(0, 0.15) + rng.uniform(-0.15, 0.5)
    scene.image[truth & marrow] = level * grain[truth & marrow]
    return truth


def _lesions(scene: _Scene, kind: str, level: float) -> np.ndarray:
    """One lesion or several in an organ, whose own outline may be far clearer; or that organ."""
    rng, size = scene.rng, scene.side * scene.rng.uniform(0.27, 0.42)
    organ = scene.lump(np.zeros(scene.ndim), size, 0.5) < 1
    # Around a lung, the tissue is as dense as a nodule in it.
    scene.image += (
        level * rng.uniform(1, 2) if rng.random() < 0.4 else scene.sign() * scene.between(1, 5)
    )
    scene.paint(organ, 0.0, least=0.8)
    if rng.random() < 0.5:
        scene.image += organ * scene.between(0.04, 0.18) * scene.field(rng.uniform(1.5, 4))
    if rng.random() < 0.4:
        scene.image[organ & (scene.field(rng.uniform(1.2, 3)) > rng.uniform(1.8, 2.5))] = (
            level * rng.uniform(-1, 1)
        )
    truth = np.zeros(scene.shape, bool)
    for _ in range(1 if kind == "lesion" else rng.integers(2, 5)):
        radius = max(
            size * scene.between(0.06, 0.4 if kind == "lesion" else 0.25),
            2.5,
            0.9 * scene.spacing[0],
        )
        truth |= (
            scene.lump(scene.direction() * rng.uniform(0, size - radius), radius, rng.uniform()) < 1
        )
    scene.image[truth] = level
    return organ if kind == "organ" else truth


def _twin(scene: _Scene, _: str, level: float) -> np.ndarray:
    """A lump that has grown together with another of the same tissue."""
    way, radii = scene.direction(), scene.side * scene.rng.uniform(0.12, 0.24, 2)
    apart = way * radii.sum() * scene.rng.uniform(0.3, 0.48)
    own, other = (
        scene.lump(c, r, scene.rng.uniform(0, 0.6))
        for c, r in zip((apart, -apart), radii, strict=True)
    )
    scene.paint((own < 1) | (other < 1), level)
    scene.unwanted = (other < 1) & (own > 1)
    return (own < 1) & (own < other + 0.2)


def _tube(scene: _Scene, _: str, level: float) -> np.ndarray:
    rng = scene.rng
    radius = max(scene.between(1.9, 0.09 * scene.side), 0.8 * scene.spacing[0])
    heading, start = scene.direction(), scene.direction() * scene.side * 0.1
    if rng.random() < 0.5:
        heading = np.eye(scene.ndim)[rng.integers(scene.ndim)] + 0.2 * heading
    bend = rng.choice([0, 0.003, 0.006, 0.012])
    parts = [
        (scene.path(start, way * heading, scene.side * rng.uniform(0.25, 0.9), bend), radius)
        for way in (1, -1)
    ]
    for _branch in range(rng.choice([0, 0, 0, 1, 2, 3])):
        points, width = parts[rng.integers(len(parts))]
        twig = scene.path(
            rng.choice(points), scene.direction(), scene.side * rng.uniform(0.2, 0.6), bend
        )
        parts.append((twig, max(width * rng.uniform(0.55, 0.9), 1.8)))
    truth = np.any([scene.tube(*part) for part in parts], axis=0)
    neighbour = np.zeros_like(truth)
    if rng.random() < 0.5:  # a bone or another vessel runs beside it
        width = radius * scene.between(0.7, 3)
        aside = scene.direction()
        aside -= heading * (aside @ heading) / (heading @ heading)
        beside = np.concatenate([parts[0][0], parts[1][0]]) + aside / np.linalg.norm(aside) * (
            radius + width + max(rng.uniform(-2, 5), 0)
        )
        neighbour = scene.tube(beside, width) & ~truth
        if rng.random() < 0.5:  # in blocks, like a spine
            along = sum(
                h * x for h, x in zip(heading / np.linalg.norm(heading), scene.axes, strict=True)
            )
            neighbour &= along % (2 * width) < 1.55 * width
    if rng.random() < 0.22:  # a wall sets it apart from like tissue
        scene.image[scene.field(0.3 * scene.side) > rng.uniform(0, 1.5)] = level * rng.uniform(
            0.6, 1
        )
        wall = rng.uniform(2, 4)
        scene.image[
            np.any([scene.tube(points, width + wall) for points, width in parts], axis=0)
        ] = 0
        scene.image[truth] = level
    else:
        if rng.random() < 0.3:  # lungs or air nearby
            scene.image[scene.field(0.3 * scene.side) > rng.uniform(0.2, 1)] = -level * rng.uniform(
                2, 5
            )
        scene.paint(truth, level)
        if rng.random() < 0.15:  # without contrast
            scene.image[truth] = level * scene.between(0.15, 0.5)
    scene.image[neighbour] = level * scene.between(1.1, 2)
    return truth


def _shell(scene: _Scene, kind: str, level: float) -> np.ndarray:
    """A rim or cortex with what it holds, or a wall without."""
    rng, radius = scene.rng, scene.side * scene.between(0.18, 0.38)
    depth = scene.lump(scene.direction() * 0.05 * scene.side, radius, rng.choice([0, 0.5, 1]))
    thickness = max(radius * rng.uniform(0.1, 0.33), 2.5, min(1.3 * scene.spacing[0], radius / 2))
    whole, core = depth < 1, depth < 1 - thickness / radius
    scene.paint(whole, level)
    scene.image[core] = level * rng.uniform(-0.5, 0.55)
    return whole & ~core if kind == "wall" else whole


def _imaged(scene: _Scene, truth: np.ndarray, clear: bool) -> np.ndarray:
    """Blur, texture, shading and noise, from none at all to nearly hiding the object."""
    rng, image = scene.rng, scene.image
    if rng.random() < 0.8:
        blur = rng.uniform(0.3, 0.9 if clear else 1.3) * (4 - scene.ndim)
        image = blurred(image, np.round(np.maximum(blur / scene.spacing, 0.35), 1).tolist())
    if rng.random() < 0.05:
        return image
    most = 0.2 if clear else 0.4
    if rng.random() < 0.5:
        where = truth if rng.random() < 0.3 else 1
        image = image + where * scene.between(0.03, 0.6 * most) * scene.field(scene.between(1.2, 8))
    if rng.random() < 0.3:
        image = image + rng.uniform(0, 0.4 * most) * scene.field(0.5 * scene.side)
    if scene.ndim == 2 and rng.random() < 0.4:  # speckle
        image = image + rng.uniform(0.1, 0.6) * scene.field(rng.uniform(1.2, 3))
    return image + scene.between(0.02, most) * white_noise(rng, scene.shape)
