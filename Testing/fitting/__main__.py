"""Fits every network of method auto, and once more for each fold of the cross-validation.

    python -m Testing.fitting SCANS [SCANS ...]

The product's networks go to `ictmseg/_auto/tuned`. Each fold's go to `build/fit/FOLD`, where the
accuracy benchmark finds them. Nothing is adjusted afterwards.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import pickle
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ictmseg._auto import tuned
from Testing.fitting import cells, doubts, following, ranking
from Testing.fitting.folds import BUILD, folds
from Testing.fitting.networks import Arrays

# Examples are dealt into this many parts, so that the result does not depend on the machine.
_PARTS = 6

STAGES = ("following", "contests", "ranking", "lessons", "region", "correction", "warnings")


def main(folders: list[Path], stages: list[str], splits: list[str]) -> None:
    by_patient = folds(folders, "patient")
    left_out: dict[Path, set[str]] = {tuned.FOLDER: set()}
    for patient, fold in (pair for split in splits for pair in folds(folders, split).items()):
        left_out.setdefault(BUILD / fold, set()).add(patient)
    for folder in left_out:
        folder.mkdir(parents=True, exist_ok=True)

    def fit_all(name: str, fit: Callable[[list[Any]], Arrays], lessons: list[Any]) -> None:
        def one(n: int) -> None:
            folder, patients = list(left_out.items())[n]
            np.savez(
                folder / f"{name}.npz", **fit([x for x in lessons if x.patient not in patients])
            )

        _in_parallel(one, len(left_out))

    for stage in (stage for stage in STAGES if stage in stages):
        print(stage, flush=True)
        if stage == "following":
            np.savez(tuned.FOLDER / "following.npz", **following.fit(_gathered(following.lessons)))
            for folder in list(left_out)[1:]:
                shutil.copy(tuned.FOLDER / "following.npz", folder)
        elif stage == "contests":
            _save(stage, _in_parallel(lambda n: ranking.contests(folders, n, _PARTS), _PARTS))
        elif stage == "ranking":
            fit_all(stage, ranking.fit, [one for part in _load("contests") for one in part])
        elif stage == "lessons":
            rankers = {"phantom": tuned.FOLDER} | {p: BUILD / f for p, f in by_patient.items()}
            _save(stage, _gathered(partial(cells.lessons, folders, rankers, _load("contests"))))
        elif stage == "warnings":
            doubts.fit(folders, left_out)
        else:
            lessons = [one for one in _load("lessons") if one.network == stage]
            fit_all(
                stage, partial(cells.fit, name="inside" if stage == "region" else "change"), lessons
            )


def _gathered(work: Callable[[int, int], list[Any]]) -> list[Any]:
    return [item for part in _in_parallel(lambda n: work(n, _PARTS), _PARTS) for item in part]


def _in_parallel(work: Callable[[int], Any], count: int) -> list[Any]:
    """Forked workers inherit `work`, and the large arrays that it refers to."""
    global _work
    _work = work
    with multiprocessing.get_context("fork").Pool(os.cpu_count()) as pool:
        return pool.map(_call, range(count), 1)


def _call(n: int) -> Any:
    return _work(n)


def _save(name: str, value: Any) -> None:
    (BUILD / f"{name}.pickle").write_bytes(pickle.dumps(value))


def _load(name: str) -> Any:
    return pickle.loads((BUILD / f"{name}.pickle").read_bytes())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--stages", nargs="+", default=STAGES, choices=STAGES, help="to resume")
    parser.add_argument("--splits", nargs="+", default=["patient", "data-set"])
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    main(**vars(parser.parse_args()))
