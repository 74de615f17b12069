"""Fits every network of method auto, and once more for each fold of the cross-validation.

    python -m Testing.fitting SCANS [SCANS ...] [--only JOB ...]

The product's networks go to `ictmseg/_auto/tuned`. The others go to `build/fit/NAME`, where the
accuracy benchmark finds them. Nothing is adjusted afterwards.
"""

from __future__ import annotations

import argparse
import os
import pickle
import shutil
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ictmseg._auto import tuned
from Testing.fitting import doubts, following, guises, phantoms, ranking, region, training, unet
from Testing.fitting.episodes import Episode, episode
from Testing.fitting.folds import BUILD, folds, networks_from
from Testing.fitting.plan import FINAL, RANKED, ROUNDS, Fit

# Examples are dealt into this many parts, so that the result does not depend on the machine.
_PARTS = 6

# The share of the U-Net's phantoms that are twins, whose parting real scans seldom teach.
_TWINS = 0.35


def main(folders: list[Path], only: list[str] | None) -> None:
    for fit in [*RANKED, *ROUNDS[0]]:
        fit.folder.mkdir(parents=True, exist_ok=True)
    rounds: list[dict[str, Callable[[], None]]] = [
        {"following": _following},
        {f"contests/{n}": partial(_contests, folders, n) for n in range(_PARTS)},
        {f"ranking/{fit.name}": partial(_ranking, folders, fit) for fit in RANKED},
        {f"cells/{n}": partial(_cells, folders, n) for n in range(_PARTS)},
        {f"region/{fit.name}": partial(_region, folders, fit) for fit in FINAL},
        *(
            {f"{n}d/{fit.name}": partial(_unet, folders, n, fit) for n in (3, 2) for fit in some}
            for some in ROUNDS
        ),
    ]
    if unknown := set(only or []).difference(*rounds, ["warnings"]):
        names = " ".join(name for jobs in rounds for name in jobs)
        raise SystemExit(f"No job is called {min(unknown)}. Choose from: {names} warnings")
    for jobs in rounds:
        if chosen := [job for name, job in jobs.items() if not only or name in only]:
            # Unlike multiprocessing's pool, this does not wait for ever for a worker that died.
            with ProcessPoolExecutor(min(len(chosen), os.cpu_count() or 1)) as pool:
                list(pool.map(_run, chosen))
    if not only or "warnings" in only:
        doubts.fit(folders, {fit.folder: fit.left_out(folders) for fit in FINAL})


def _run(job: Callable[[], None]) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    job()


def _following() -> None:
    lessons = [lesson for part in range(_PARTS) for lesson in following.lessons(part, _PARTS)]
    np.savez(tuned.FOLDER / "following.npz", **following.fit(lessons))


def _contests(folders: list[Path], part: int) -> None:
    _save("contests", part, ranking.contests(folders, part, _PARTS))


def _ranking(folders: list[Path], fit: Fit) -> None:
    np.savez(fit.folder / "ranking.npz", **ranking.fit(_load("contests", fit.left_out(folders))))
    if fit.folder != tuned.FOLDER:  # it is fitted on phantoms alone, so all folds share it
        shutil.copy(tuned.FOLDER / "following.npz", fit.folder)


def _cells(folders: list[Path], part: int) -> None:
    rankers = {patient: BUILD / fold for patient, fold in folds(folders, "patient").items()}
    _save("cells", part, region.lessons(folders, rankers | {"phantom": tuned.FOLDER}, part, _PARTS))


def _region(folders: list[Path], fit: Fit) -> None:
    np.savez(fit.folder / "region.npz", **region.fit(_load("cells", fit.left_out(folders))))


def _save(name: str, part: int, lessons: list[Any]) -> None:
    (BUILD / f"{name}-{part}.pickle").write_bytes(pickle.dumps(lessons))


def _load(name: str, left_out: set[str]) -> list[Any]:
    parts = (pickle.loads((BUILD / f"{name}-{n}.pickle").read_bytes()) for n in range(_PARTS))
    return [lesson for part in parts for lesson in part if lesson.patient not in left_out]


def _unet(folders: list[Path], ndim: int, fit: Fit) -> None:
    name, file, left_out = f"{ndim}d/{fit.name}", f"unet{ndim}d.npz", fit.left_out(folders)
    if not any(fit.steps):
        shutil.copy(BUILD / str(fit.start) / file, fit.folder)
        return
    known = guises.structures(folders) if fit.real else []
    real = guises.Guises([case for case in known if case.patient not in left_out], ndim)

    def begin(rng: np.random.Generator) -> Episode:
        if rng.random() < fit.real:
            return episode(real(rng), fit.searching, rng)
        kind = "twin" if rng.random() < _TWINS else None
        return episode(phantoms.phantom(int(rng.integers(2**62)), kind, ndim), fit.searching, rng)

    arrays = unet.untrained(ndim)
    if fit.start:
        with np.load(BUILD / fit.start / file) as start:
            arrays = {key: start[key].astype(np.float32) for key in start}
    rates = np.linspace(*fit.rates, fit.steps[ndim - 2])
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    with networks_from(fit.folder):
        for now in training.train(name, arrays, begin, rates, rng):
            np.savez(fit.folder / file, **{key: x.astype(np.float16) for key, x in now.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", metavar="JOB", help="such as 3d/product, to resume")
    main(**vars(parser.parse_args()))
