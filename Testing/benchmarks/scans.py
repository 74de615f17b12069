"""The folder of labelled scans: `cases.json` names each case's image, truth, outside and seeds."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import SimpleITK as sitk

# The one whole CT, which the speed targets are set on.
LUNG = "nsclc_003/lung_right"
LESIONS = ("brats_cbicaabm/", "brats_tcia02370/", "lambin_4/", "lidc_0314/")


@dataclass(frozen=True)
class Case:
    """One structure with one seed. Single slices are 2D."""

    name: str
    group: str
    kind: str
    image: np.ndarray
    spacing: tuple[float, ...]
    truth: np.ndarray
    outside: np.ndarray
    seed: np.ndarray

    @property
    def patient(self) -> str:
        return self.name.split("/")[0]

    @property
    def data_set(self) -> str:
        return data_set_of(self.patient)

    @property
    def is_lung(self) -> bool:
        return self.name.endswith(("lung_left", "lung_right"))


def data_set_of(patient: str) -> str:
    """The collection that a scan is from. CHAOS and the sarcomas have several modalities."""
    name = patient.split("_")[0]
    return next((whole for whole in ("chaos", "sts") if name.startswith(whole)), name)


def cases(
    folder: Path, matching: str = "", kinds: Sequence[str] = (), part: slice = slice(None)
) -> Iterator[Case]:
    """Read the cases one at a time, with those alone whose name or group holds `matching`."""
    for row in json.loads((folder / "cases.json").read_text(encoding="utf-8-sig"))[part]:
        if matching in row["case"] or matching in row["group"]:
            image, spacing = _read(folder / row["image"])
            truth, outside = (_read(folder / row[key])[0] > 0 for key in ("truth", "outside"))
            for kind, path in row["seeds"].items():
                if kind in kinds or not kinds:
                    seed = _read(folder / path)[0] > 0
                    yield Case(
                        row["case"], row["group"], kind, image, spacing, truth, outside, seed
                    )


def strokes(folder: Path, *names: str) -> list[Case]:
    return [case for name in names for case in cases(folder, name) if case.kind == "stroke"]


@lru_cache(maxsize=8)
def _read(path: Path) -> tuple[np.ndarray, tuple[float, ...]]:
    image = sitk.ReadImage(str(path))
    array, spacing = sitk.GetArrayFromImage(image), image.GetSpacing()[::-1]
    return (array[0], spacing[1:]) if len(array) == 1 else (array, spacing)
