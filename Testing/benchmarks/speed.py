"""Speed and memory as ratios to a peer in the same run, as Markdown tables.

python -m Testing.benchmarks.speed SCANS [SECTION ...]
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import ictmseg
from Testing.benchmarks import interface, peers, resources, solvers
from Testing.benchmarks.measures import machine, table, timed
from Testing.benchmarks.scans import LUNG, Case, cases
from Testing.overlap import dice

PLOT = Path("build/speed.png")


def race(
    case: Case, rounds: int, *methods: Callable[[], np.ndarray]
) -> tuple[np.ndarray, list[float]]:
    """Seconds as (round, method), with the methods taking turns, and each one's Dice."""
    results = [[timed(method) for method in methods] for _ in range(rounds)]
    seconds = np.array([[time for _, time in row] for row in results])
    return seconds, [dice(mask, case.truth) for mask, _ in results[0]]


def ours(case: Case, outside: np.ndarray | None = None) -> np.ndarray:
    return ictmseg.segment(case.image, case.seed, case.spacing, outside=outside).mask


def against_peers(folder: Path) -> None:
    rows, points = [], []
    for case in cases(folder, LUNG):
        seconds, scores = race(case, 3, partial(ours, case), partial(peers.grow_from_seeds, case))
        mine, theirs = np.median(seconds, axis=0)
        points.append((mine, theirs, "lung"))
        rows.append([case.kind, "auto", mine, scores[0], ""])
        rows.append([case.kind, "Grow from seeds", theirs, scores[1], _ratio(seconds, 1, 0)])
        if case.kind == "eroded":
            for name, method in (
                ("SimpleITK", partial(peers.simpleitk_gac, case, 0.25, 0.2, 250, math.inf)),
                ("scikit-image", partial(peers.skimage_gac, case, 0.25, 0.15, 20, math.inf)),
            ):
                mask, time = timed(method)
                rows.append([case.kind, name, time, dice(mask, case.truth), f"{time / mine:.1f}x"])
    table(LUNG, ["seed", "method", "seconds", "Dice", "auto is faster by"], rows)

    runs: dict[str, list[np.ndarray]] = {"eroded": [], "stroke": []}
    for case in (case for case in cases(folder, "tumour") if case.group.endswith("tumour")):
        methods = (
            partial(ours, case),
            partial(ours, case, case.outside),
            partial(peers.grow_from_seeds, case),
        )
        seconds, scores = race(case, 1, *methods)
        runs[case.kind].append(np.r_[seconds[0], scores])
        points.append((seconds[0, 0], seconds[0, 2], "tumour"))
    rows = []
    for kind, found in runs.items():
        values = np.array(found)
        for i, name in enumerate(("auto", "auto + outside", "Grow from seeds")):
            ratio = _ratio(values, 2, i) if i < 2 else ""
            rows.append([kind, name, np.median(values[:, i]), values[:, 3 + i].mean(), ratio])
    title = f"{len(runs['stroke'])} tumours in 3D"
    table(title, ["seed", "method", "median seconds", "mean Dice", "faster by (median)"], rows)
    _plot(points)


def _ratio(seconds: np.ndarray, slow: int, fast: int) -> str:
    return f"{np.median(seconds[:, slow] / seconds[:, fast]):.1f}x"


def _plot(points: list[tuple[float, float, str]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    for name, marker in (("tumour", "o"), ("lung", "s")):
        mine, theirs = np.transpose([point[:2] for point in points if point[2] == name])
        axes.loglog(theirs, mine, marker, label=name, alpha=0.7)
    axes.axline((1, 1), (10, 10), color="grey", label="same time")
    axes.axline((1, 0.1), (10, 1), color="grey", linestyle=":", label="ten times faster")
    axes.set(
        xlabel="Grow from seeds, with outside strokes (s)", ylabel="Automatic ICTM, seed only (s)"
    )
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=100)
    print(f"\nThe plot is in {PLOT}.")


SECTIONS: dict[str, Callable[[Path], None]] = {
    "peers": against_peers,
    "solvers": solvers.compare,
    "plain": solvers.same_result,
    "inner": solvers.inner_loop,
    "scaling": resources.scaling,
    "memory": resources.memory,
    "response": interface.response,
}

if __name__ == "__main__":
    print(machine())
    for section in sys.argv[2:] or SECTIONS:
        SECTIONS[section](Path(sys.argv[1]))
