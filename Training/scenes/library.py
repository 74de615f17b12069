"""Holds the training patients of the corpus, and draws scenes from them and from phantoms."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from ictmseg._grid.patch import Box, Patch, grow, intersect, joined, start_of, within
from ictmseg._grid.topology import attached

from ..corpus.index import Row, label_keys
from .calipers import with_calipers
from .implants import implanted
from .noise import one_of, softened
from .phantoms import phantom
from .scan import Scan, Target, is_empty, patch_of
from .scene import Scene
from .synthesis import synthesised, tissue_of

# By dimension, each source's share of the scenes, and how many scenes one draw of it gives.
_SOURCES = {
    3: {"real": (0.34, 1), "implant": (0.15, 1), "labels": (0.29, 20), "phantom": (0.22, 2)},
    2: {
        "ultrasound": (0.42, 1),
        "real": (0.17, 1),
        "implant": (0.13, 1),
        "labels": (0.08, 40),
        "phantom": (0.2, 1),
    },
}

# Each data set's weight among real scans, among hosts for implants, and among label maps.
_REAL = {
    "sts": 24, "brats": 19, "upenn": 1.5, "totalseg": 22, "openkbp": 6, "sunnybrook": 7,
    "hippocampus": 4, "ms": 4, "aomic": 5, "fetal": 3, "musclemap": 2, "nuclei": 2, "cord": 1,
}  # fmt: skip
_HOSTS = {
    "unlabelled": 25,
    "totalseg": 40,
    "sts": 20,
    "aomic": 12,
    "ms": 6,
    "sunnybrook": 6,
    "musclemap": 3,
    "openkbp": 3,
}
_MAPS = {"totalseg": 76, "spl": 10, "synthseg": 5, "single": 8, "musclemap": 1}

# How often a structure is meant, by its tissue. Users mostly want organs.
_WANTED = {
    "organ": 7, "kidney": 9, "lung": 10, "fluid": 3, "air": 5, "artery": 1.3, "bone": 0.55,
    "muscle": 0.2, "cartilage": 0.25, "gut": 0.7, "vein": 0.8,
}  # fmt: skip

# Structures that users take as one.
_WHOLE = {"lung_left": "lung_.*left", "lung_right": "lung_.*right"}

# The side in voxels of the part of a label map that is synthesised.
_PART = 190


class _Patient:
    """One row of the corpus, read when it is first needed."""

    def __init__(self, folder: Path, row: Row) -> None:
        self._folder, self.row = folder / row["folder"], row
        self.spacing = np.array(row["spacing"][::-1])
        self.names = {int(value): name for value, name in row["labels"].items()}

    @cached_property
    def labels(self) -> np.ndarray:
        return self._read("labels")

    @cached_property
    def image(self) -> np.ndarray:
        image = self._read("image").astype(np.float32)
        if self.row["modality"] == "CT":
            return image / 1000 + 1
        image -= image.min()
        return image / float(np.quantile(image.ravel()[::5], 0.99))

    @cached_property
    def structures(self) -> dict[str, Patch]:
        """Each structure without its islands."""
        found = {}
        for key in label_keys(self.row):
            labels = self.labels if key == "labels" else self._read(key)
            boxes = ndimage.find_objects(labels)
            for value, name in self.row[key].items():
                box = boxes[int(value) - 1]
                found[name] = Patch(labels[box] == int(value), start_of(box))
        for whole, pattern in _WHOLE.items():
            for name in [name for name in found if re.fullmatch(pattern, name)]:
                part = found.pop(name)
                found[whole] = joined(found.get(whole, part), part)
        main = {
            name: patch_of(attached(p.voxels, np.zeros_like(p.voxels), 0.3), p.start)
            for name, p in found.items()
        }
        return {name: patch for name, patch in main.items() if np.count_nonzero(patch.voxels) >= 20}

    @cached_property
    def shares(self) -> dict[str, float]:
        return {
            name: _WANTED.get(tissue_of(name), 1)
            * min(np.count_nonzero(patch.voxels) / 4000, 100 if "lung" in name else 12) ** 0.4
            for name, patch in self.structures.items()
        }

    @cached_property
    def hosts(self) -> dict[str, float]:
        """The shares of the structures that a mass may be implanted in."""
        return {n: share for n, share in self.shares.items() if _can_host(n, self.structures[n])}

    def _read(self, stem: str) -> np.ndarray:
        return sitk.GetArrayFromImage(sitk.ReadImage(str(self._folder / f"{stem}.nrrd")))


class Library:
    def __init__(self, corpus: Path) -> None:
        self._sets: dict[tuple[str, bool], list[_Patient]] = defaultdict(list)
        for row in json.loads((corpus / "corpus.json").read_text(encoding="utf-8")):
            if row["split"] == "train":
                self._sets[row["set"], bool(row["image"])].append(_Patient(corpus, row))

    def scenes(self, ndim: int, rng: np.random.Generator) -> Iterator[Scene]:
        """Draw scenes without end."""
        streams = {source: self._scans(source, ndim, rng) for source in _SOURCES[ndim]}
        shares = {source: share for source, (share, _) in _SOURCES[ndim].items()}
        while True:
            scan = next(streams[one_of(rng, shares)])
            scene = Scene(scan, scan.targets[rng.integers(len(scan.targets))], rng)
            # The sources hold more small structures than users ask for, but few small lesions.
            any_size = scene.target.mistaken or rng.random() < 0.55
            least = 8 if any_size else 14**3 if ndim == 3 else 20**2
            if least < np.count_nonzero(scene.truth.voxels) < 0.8 * np.prod(scene.shape):
                yield scene

    def _scans(self, source: str, ndim: int, rng: np.random.Generator) -> Iterator[Scan]:
        count = _SOURCES[ndim][source][1]
        while True:
            if source == "phantom":
                yield from [phantom(rng, ndim)] * count
                continue
            if source == "labels":
                scans = self._synthetic(count, rng)
            else:
                scans = self._real(source, ndim, rng)
            for scan, is_host in scans:
                found: Scan | None = _section(scan, rng) if ndim == 2 else scan
                if found and is_host:
                    found = implanted(found, found.targets[0].truth if found.targets else None, rng)
                if found and source == "ultrasound" and rng.random() < 0.3:
                    found = with_calipers(found, rng)
                if found:
                    yield found

    def _real(
        self, source: str, ndim: int, rng: np.random.Generator
    ) -> Iterator[tuple[Scan, bool]]:
        implant = source == "implant"
        ultrasound = source == "ultrasound" or (implant and ndim == 2 and rng.random() < 0.6)
        # Without the ultrasound images, slices of other scans take their place.
        sets = (
            {"busi": 1.0}
            if ultrasound and ("busi", True) in self._sets
            else _HOSTS
            if implant
            else _REAL
        )
        patient = self._patient(sets, True, rng)
        targets = []
        if patient.shares:
            in_organ = implant and patient.hosts and rng.random() < 0.7
            name = one_of(rng, patient.hosts if in_organ else patient.shares)
            if not implant or name in patient.hosts:
                targets = [Target(patient.structures[name])]
        scan = Scan(patient.image, patient.spacing, targets, "real")
        if targets and not implant and rng.random() < 0.35:
            scan = _other_contrast(scan, rng)
        if targets or implant:
            yield scan, implant

    def _synthetic(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Scan, bool]]:
        patient = self._patient(_MAPS, False, rng)
        own = patient.structures[one_of(rng, patient.shares)].box
        margins = np.maximum(_PART - np.array([s.stop - s.start for s in own]), 20) // 2
        box = grow(own, margins, patient.labels.shape)
        image = synthesised(patient.labels[box], patient.names, patient.spacing, rng)
        parts = {name: _cut(patch, box) for name, patch in patient.structures.items()}
        shares = {
            name: share * (parts[name].voxels.size / patient.structures[name].voxels.size) ** 2
            for name, share in patient.shares.items()
        }
        hosts = {name: share for name, share in shares.items() if _can_host(name, parts[name])}
        for _ in range(count):
            is_host = bool(hosts) and rng.random() < 0.27
            name = one_of(rng, hosts if is_host else shares)
            yield Scan(image, patient.spacing, [Target(parts[name])], "labels"), is_host

    def _patient(
        self, weights: Mapping[str, float], real: bool, rng: np.random.Generator
    ) -> _Patient:
        present = {name: w for name, w in weights.items() if (name, real) in self._sets}
        patients = self._sets[one_of(rng, present), real]
        return patients[rng.integers(len(patients))]


def _can_host(name: str, patch: Patch) -> bool:
    solid = tissue_of(name) in ("organ", "kidney", "lung") or "white_matter" in name
    return solid and int(np.count_nonzero(patch.voxels)) > 5000


def _cut(patch: Patch, box: Box) -> Patch:
    """Give the part of a mask within `box`, with indices from the corner of that."""
    shared = intersect(patch.box, box)
    return patch_of(patch.crop(shared), start_of(within(shared, box)))


def _section(scan: Scan, rng: np.random.Generator) -> Scan | None:
    """Take a slice through the target, if there is one. Large sections are the likelier."""
    if not scan.targets:
        return Scan(scan.image[rng.integers(len(scan.image))], scan.spacing[1:], [], scan.source)
    truth = scan.targets[0].truth
    index = one_of(rng, dict(enumerate(truth.voxels.sum(axis=(1, 2), dtype=float) ** 2)))
    plane = truth.voxels[index]
    piece = patch_of(attached(plane, np.zeros_like(plane), 0.51), truth.start[1:])
    if is_empty(piece) or np.count_nonzero(piece.voxels) < 30:
        return None
    return Scan(scan.image[truth.start[0] + index], scan.spacing[1:], [Target(piece)], scan.source)


def _other_contrast(scan: Scan, rng: np.random.Generator) -> Scan:
    """Make the target brighter or darker, as another sequence or a contrast agent would.

    At times it comes to look like one of its neighbours, so that only its shape tells it.
    """
    truth, image = scan.targets[0].truth, scan.image.copy()
    box = grow(truth.box, 4, image.shape)
    mask = truth.crop(box)
    share = softened(mask, rng.uniform(0.6, 1.3) * scan.spacing.min() / scan.spacing)
    inside, beside = image[box][mask], image[box][(share < 0.3) & (share > 0.01) & ~mask]
    step = rng.normal(0, 1.2) * inside.std()
    if beside.size and rng.random() < 0.35:
        step = np.quantile(beside, rng.uniform(0.7, 0.93)) - np.median(inside)
    image[box] += np.float32(step) * share
    return scan._replace(image=image)
