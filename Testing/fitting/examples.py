"""What the networks learn from: labelled structures in several guises, and phantoms."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from ictmseg._grid.patch import Box, bounding_box, grow
from ictmseg._grid.products import transform
from ictmseg._grid.topology import attached
from Testing.benchmarks import variations
from Testing.benchmarks.scans import Case, cases
from Testing.fitting.painter import SEEDS, Painter
from Testing.fitting.phantoms import phantom

PHANTOMS = 2600

# Paintings of each structure, by dimension, beside those that come with it.
_PAINTINGS = {2: 6, 3: 14}

# Larger scans are resampled, for time.
_VOXELS = 2.5e6


def examples(
    folders: Sequence[Path], part: int, parts: int, phantoms: int = PHANTOMS
) -> Iterator[Case]:
    """Every `parts`th structure's examples. Their `kind` says how they were painted."""
    names: dict[str, int] = {}
    for case in (case for folder in folders for case in cases(folder)):
        if names.setdefault(case.name, len(names)) % parts == part:
            yield from _guises(case)
    for number in range(part, phantoms, parts):
        case = phantom(number)
        if case.group != "twin":  # which only an outside stroke can tell apart
            yield painted(case, np.random.default_rng(number))


def close_calls(folders: Sequence[Path], part: int, parts: int) -> Iterator[Case]:
    """More examples for the ranking, of the kinds in which it has two likely answers."""
    organs = (c for f in folders for c in cases(f, kinds=["stroke"]) if _takes_implants(c))
    for case in itertools.islice(organs, part, None, parts):
        rng, organ = np.random.default_rng(zlib.crc32(case.name.encode())), _close_up(case)
        painter = Painter(organ.truth, organ.spacing, rng)
        for _ in range(20):
            seed = painter.brush(painter.place(0.4)[0], painter.pixel * rng.uniform(0.5, 4), 0)
            yield replace(organ, seed=seed, outside=np.zeros_like(seed), kind="small dab")
    for number in range(10_000 + part, 11_100, parts):
        yield _close_call(number, {"organ": 0.3, "twin": 0.2, "wall": 0.2, "tube": 0.3})
    for number in range(12_000 + part, 12_200, parts):
        yield _close_call(number, {"rim": 1})


def _close_call(number: int, kinds: dict[str, float]) -> Case:
    rng = np.random.default_rng(number)
    case = phantom(number, str(rng.choice(list(kinds), p=list(kinds.values()))))
    painter = Painter(case.truth, case.spacing, rng)
    case = replace(case, seed=painter.seed(str(rng.choice(["dab", "click"]))), kind="dab")
    if not case.outside.any():
        return case
    outside = Painter(case.outside, case.spacing, rng).seed("dab")
    return replace(case, outside=outside, kind="dab + outside")


def _takes_implants(case: Case) -> bool:
    return case.is_lung or case.name.endswith("liver")


def _close_up(case: Case) -> Case:
    """At full resolution, with little around it."""
    return replace(
        _cropped(case, grow(bounding_box(case.truth), 10, case.truth.shape)),
        name=case.name + " fit",
    )


def _cropped(case: Case, box: Box) -> Case:
    return replace(
        case, **{a: getattr(case, a)[box] for a in ("image", "truth", "outside", "seed")}
    )


def _guises(case: Case) -> Iterator[Case]:
    rng = np.random.default_rng(zlib.crc32((case.name + case.kind).encode()))
    small = case
    if case.image.size > _VOXELS:
        small = resampled(case, (case.image.size * np.prod(case.spacing) / _VOXELS) ** (1 / 3))
    nothing = np.zeros_like(small.outside)
    yield replace(small, outside=nothing)
    if case.kind == "eroded":
        return
    yield replace(small, kind=f"{case.kind} + outside")
    ndim = case.image.ndim
    for n in range(_PAINTINGS[ndim]):
        yield painted(_degraded(small, rng) if n % 2 else small, rng)
    if ndim == 3:
        for _ in range(2):
            k = Painter(small.truth, small.spacing, rng).place(0.5)[0][0]
            flat = {name: getattr(small, name)[k] for name in ("image", "truth", "outside", "seed")}
            if np.count_nonzero(flat["truth"]) > 30 and min(flat["truth"].shape) > 20:
                yield painted(replace(small, **flat, spacing=small.spacing[1:], group="slice"), rng)
    if _takes_implants(case):
        for _, implant in variations.implants(_close_up(case)):
            if np.count_nonzero(implant.truth) > 8:
                yield from (painted(replace(implant, group="implant"), rng) for _ in range(2))


def painted(case: Case, rng: np.random.Generator) -> Case:
    """`case` with a random seed, and sometimes outside strokes."""
    painter = Painter(case.truth, case.spacing, rng)
    kind = str(rng.choice(list(SEEDS), p=list(SEEDS.values())))
    if case.group == "lesions" and rng.random() < 0.7:
        kind = "dabs"
    seed = painter.seed(kind)
    outside = painter.outside() & ~seed if rng.random() < 0.25 else np.zeros_like(seed)
    kind += " + outside" * bool(outside.any())
    return replace(case, seed=seed, outside=outside, kind=kind)


def meant(case: Case, seed: np.ndarray) -> np.ndarray:
    """The object that one piece of seed stands for."""
    return attached(case.truth, seed) if case.group == "lesions" else case.truth


def resampled(case: Case, voxel: float | np.ndarray) -> Case:
    """On voxels of at least `voxel` mm, by averaging."""
    shape = np.array(case.image.shape)
    counts = np.maximum(np.round(shape * np.minimum(np.array(case.spacing) / voxel, 1)), 3)
    matrices = []
    for n, count in zip(shape, counts.astype(int), strict=True):
        edges, index = np.linspace(0, n, count + 1), np.arange(n)[:, None]
        overlap = np.minimum(index + 1, edges[1:]) - np.maximum(index, edges[:-1])
        matrices.append((np.maximum(overlap, 0) * count / n).astype(np.float32))
    image, truth, outside, seed = (
        transform(array.astype(np.float32), matrices)
        for array in (case.image, case.truth, case.outside, case.seed)
    )
    spacing = tuple(case.spacing * shape / counts)
    seed = seed >= 0.5 * seed.max()
    outside = (outside > 0.3) & ~seed
    return replace(
        case, image=image, truth=truth > 0.5, outside=outside, seed=seed, spacing=spacing
    )


def _degraded(case: Case, rng: np.random.Generator) -> Case:
    """As another scanner might show it: cropped, coarser, noisier, or differently lit."""
    if rng.random() < 0.4:
        own = bounding_box(case.truth)
        box = tuple(
            slice(
                max(0, s.start - int(a * (s.stop - s.start))),
                s.stop + int(b * (s.stop - s.start)) + 2,
            )
            for s, (a, b) in zip(own, rng.uniform(-0.1, 1, (len(own), 2)), strict=True)
        )
        case = _cropped(case, box)
    factors = np.full(case.image.ndim, rng.choice([1, 1.4, 2]))
    if case.image.ndim == 3:
        factors[0] *= rng.choice([1, 1, 2, 3])
    coarse = resampled(case, min(case.spacing) * factors)
    case = coarse if np.count_nonzero(coarse.truth) > 150 else case
    image = case.image.astype(np.float32)
    if rng.random() < 0.5:
        image = ((image - image.min()) / np.ptp(image)) ** np.float32(np.exp(rng.normal(0, 0.3)))
    if rng.random() < 0.25:
        image = ndimage.uniform_filter(image, (1, 3, 3)[-image.ndim :])
    noise = float(np.median(np.abs(np.diff(image)[case.truth[..., 1:]]))) * rng.uniform(0, 1.5)
    return replace(case, image=image + noise * rng.standard_normal(image.shape, np.float32))
