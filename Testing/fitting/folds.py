"""Splits the patients, or whole data sets, for cross-validation. Phantoms are never left out."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ictmseg._auto import tuned
from Testing.benchmarks.scans import data_set_of

COUNTS = {"patient": 4, "data-set": 2}
BUILD = Path("build/fit")


@contextmanager
def networks_from(folder: Path) -> Iterator[None]:
    """Let `ictmseg` use the networks of one fold."""
    shipped, tuned.FOLDER = tuned.FOLDER, folder
    try:
        yield
    finally:
        tuned.FOLDER = shipped


def folds(folders: Sequence[Path], by: str) -> dict[str, str]:
    """Each patient's fold, such as "patient-2". `by` is "patient" or "data-set"."""
    rows = [row for f in folders for row in json.loads((f / "cases.json").read_text("utf-8-sig"))]
    patients = sorted({row["case"].split("/")[0] for row in rows})
    if by == "patient":
        return {patient: f"{by}-{n % COUNTS[by]}" for n, patient in enumerate(patients)}
    sets = [data_set_of(patient) for patient in patients]
    order = sorted(set(sets), key=lambda name: (-sets.count(name), name))
    return {
        p: f"{by}-{order.index(name) % COUNTS[by]}" for p, name in zip(patients, sets, strict=True)
    }
