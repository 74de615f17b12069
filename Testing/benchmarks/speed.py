"""Speed and memory as ratios to a peer in the same run, as Markdown tables.

python -m Testing.benchmarks.speed SCANS MORE_SCANS [--only SECTION ...]
"""

from __future__ import annotations

import argparse
import re
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import ictmseg
from ictmseg._network.framing import FINE, QUICK
from ictmseg._network.unet import trained
from ictmseg._weights import read_weights
from Testing.benchmarks import peers, resources, solvers, users
from Testing.benchmarks.measures import machine, table, timed
from Testing.benchmarks.scans import LESIONS, LUNG, Case, strokes
from Testing.core.phantoms import random_inputs
from Testing.overlap import dice

Folders = Sequence[Path]


def _ours(case: Case, **options: object) -> np.ndarray:
    return ictmseg.segment(case.image, case.seed, case.spacing, **options).mask


def _race(name: str, some: Sequence[Case], loops: bool, rounds: int = 1) -> list[object]:
    """The two take turns, so that a change in the machine's speed meets both."""
    found = []
    for case in list(some) * rounds:
        mine, mine_took = timed(partial(_ours, case, outside=case.outside if loops else None))
        theirs, took = timed(partial(peers.grow_from_seeds, case))
        found.append(
            [mine_took, took, took / mine_took, dice(mine, case.truth), dice(theirs, case.truth)]
        )
    (mine_took, took, ratio), scores = np.median(found, axis=0)[:3], np.mean(found, axis=0)[3:]
    return [
        name,
        f"{mine_took:.3f} / {scores[0]:.2f}",
        f"{took:.3f} / {scores[1]:.2f}",
        f"{ratio:.1f}x",
    ]


def against_grow_from_seeds(folders: Folders) -> None:
    lung = strokes(folders[0], LUNG)
    every = strokes(folders[0], "")
    _ours(every[0])  # loads the network
    rows = [
        _race("the right lung, from the dab alone", lung, False, 3),
        _race(f"{len(every)} tumours and organs, from the dab alone", every, False),
        *(_race(f"{f.name}, with the same strokes", strokes(f, ""), True) for f in folders[1:]),
    ]
    table("Median seconds / mean Dice", ["", "ICTM", "Grow from seeds", "faster by"], rows)


def corrections(folders: Folders) -> None:
    """Five dabs of the tidy user, also with a lesion's scan mirrored to eight times its size."""
    rows = []
    for case in strokes(folders[0], *LESIONS, LUNG):
        pads = [(0, n * (not case.is_lung)) for n in case.image.shape]
        masks = {name: np.pad(getattr(case, name), pads) for name in ("seed", "truth", "outside")}
        wide = replace(case, image=np.pad(case.image, pads, "symmetric"), **masks)
        (first, later), (_, wider) = map(_correction_times, (case, wide))
        rows.append([case.name, first, later, f"{later / first:.2f}", f"{wider / later:.2f}x"])
    table("Corrections", ["case", "first run, s", "correction, s", "share", "in 8x the scan"], rows)


def _correction_times(case: Case) -> tuple[float, float]:
    seconds = []

    def method(now: Case, previous: np.ndarray | None) -> np.ndarray:
        # As the panel gives them: on their bounding boxes.
        seed, outside, before = (
            None if mask is None else ictmseg.Patch(mask, (0, 0, 0)).trimmed()
            for mask in (now.seed, now.outside, previous)
        )
        work = partial(
            ictmseg.segment, now.image, seed, now.spacing, outside=outside, previous=before
        )
        seconds.append(np.median([timed(work)[1] for _ in range(3)]))
        return work().mask

    users.corrections(replace(case, outside=np.zeros_like(case.seed)), method)
    return seconds[0], np.median(seconds[1:])


def network(_folders: Folders) -> None:
    """The U-Net's operations, counted as in plain convolutions, against one large product."""
    matrix, rows = np.ones((1024, 1024), np.float32), []
    for ndim, count in [*QUICK.items(), *FINE.items()]:
        inputs, operations = random_inputs(ndim, count), 0.0
        for name, weight in read_weights(ndim).items():
            if layer := re.fullmatch(r"(down|up)(\d)(\.\d)?|out", name):
                # The way up to a level starts from the cells of the one below.
                level = int(layer[2] or 0) + (layer[1] == "up" and not layer[3])
                operations += 2 * weight.size * (count >> level + 1) ** ndim
        works = (partial(trained(ndim), inputs), partial(np.matmul, matrix, matrix))
        with threadpool_limits(1):
            own, peak = np.median([[timed(work)[1] for work in works] for _ in range(30)], axis=0)
        rates = operations / own / 1e9, 2 * len(matrix) ** 3 / peak / 1e9
        rows.append([f"{count}^{ndim}", own, *map(round, rates), rates[0] / rates[1]])
    table("The network on one thread", ["cells", "seconds", "GFLOP/s", "product's", "share"], rows)


def stages(folders: Folders) -> None:
    """Where the time goes, by the progress at which each step ends."""
    ends = {"network": 0.625, "finishing": 1.0}
    rows = []
    for case in strokes(folders[0], LESIONS[0], LUNG):
        seconds = defaultdict(float)
        for _ in range(5):
            begun, run = time.perf_counter(), ictmseg.start(case.image, case.seed, case.spacing)
            while run.result is None:
                run.step()
                stage = next(name for name, end in ends.items() if run.progress <= end)
                seconds[stage] -= (begun - (begun := time.perf_counter())) / 5
        patch = run.result.patch
        one_pass = min(
            timed(lambda c=case, p=patch: c.image[p.box][p.voxels].mean())[1] for _ in range(5)
        )
        total = sum(seconds.values())
        rows.append([case.name, *(seconds[name] for name in ends), f"{total / one_pass:.0f}x"])
    table("Seconds by stage", ["case", *ends, "over one pass of its voxels"], rows)


SECTIONS: dict[str, Callable[[Folders], None]] = {
    "peer": against_grow_from_seeds,
    "corrections": corrections,
    "network": network,
    "stages": stages,
    "memory": lambda folders: resources.memory(folders[0]),
    "solvers": lambda folders: solvers.compare(folders[0]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", default=SECTIONS, choices=SECTIONS)
    arguments = parser.parse_args()
    print(machine())
    for section in arguments.only:
        SECTIONS[section](arguments.folders)
