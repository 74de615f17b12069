"""Runs a measurement on every case, with networks that were fitted without that case."""

from __future__ import annotations

import multiprocessing
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from Testing.benchmarks.scans import Case, cases
from Testing.fitting.folds import BUILD, folds, networks_from


class Row(NamedTuple):
    name: str
    scans: str  # the folder, with its single slices apart
    group: str
    kind: str
    value: Any


def measured(
    folders: Sequence[Path],
    work: Callable[[Case], Any],
    kinds: Sequence[str] = ("stroke", "rectangle"),
    by: str = "patient",
    only: int | None = None,
) -> list[Row]:
    """`by` is what the networks have not seen: the "patient" or the whole "data-set".

    The folds depend on all `folders`, so give those of the fit, and measure `only` the first few.
    """
    fold_of, parts = folds(folders, by), os.cpu_count() or 1
    if not all((BUILD / fold / "region.npz").exists() for fold in fold_of.values()):
        raise SystemExit(f"{BUILD} lacks the folds' networks. Run make fit first.")
    with multiprocessing.Pool(parts) as pool:
        found = pool.map(partial(_part, folders[:only], work, kinds, fold_of, parts), range(parts))
    return sorted((row for rows in found for row in rows), key=lambda row: row[:4])


def _part(
    folders: Sequence[Path],
    work: Callable[[Case], Any],
    kinds: Sequence[str],
    fold_of: dict[str, str],
    parts: int,
    part: int,
) -> list[Row]:
    rows = []
    for folder in folders:
        for case in cases(folder, kinds=kinds, part=slice(part, None, parts)):
            with networks_from(BUILD / fold_of[case.patient]):
                scans = f"{folder.name}, {case.image.ndim}D"
                rows.append(Row(case.name, scans, case.group, case.kind, work(case)))
    return rows


def grouped(rows: Sequence[Row], by_group: bool = True) -> dict[str, list[Any]]:
    """The values for each folder, followed by those for each of its groups."""
    found = defaultdict(list)
    for row in rows:
        found[row.scans].append(row.value)
        if by_group:
            found[f"{row.scans}: {row.group}"].append(row.value)
    return dict(sorted(found.items()))
