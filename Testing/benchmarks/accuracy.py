"""Accuracy on a folder of labelled scans, as Markdown tables.

python -m Testing.benchmarks.accuracy SCANS [auto] [robustness] [rivals] [ultrasound]
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import ictmseg
from ictmseg import _automatic, _inputs
from ictmseg._grid.coarse_grid import CoarseGrid
from ictmseg._steps import exhaust
from Testing.benchmarks import peers, rivals, variations
from Testing.benchmarks.measures import hausdorff95, machine, table, timed
from Testing.benchmarks.scans import Case, cases
from Testing.overlap import dice

KINDS = ("eroded", "stroke", "rectangle")


class Ledger:
    """Measurements by method, filed under each case's seed, and under its group and seed."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str, str], list[tuple[float, ...]]] = defaultdict(list)

    def add(self, method: str, case: Case, *values: float) -> None:
        for group in ("all", case.group, *(["lungs"] if case.is_lung else [])):
            self._rows[method, group, case.kind].append(values)

    def measure(self, method: str, case: Case, mask: np.ndarray, seconds: float) -> None:
        distance = hausdorff95(mask, case.truth, case.spacing)
        self.add(method, case, dice(mask, case.truth), distance, seconds)

    def summary(self, title: str) -> None:
        methods = dict.fromkeys(method for method, _, _ in self._rows)
        rows = [[m, *(self._mean(m, "all", kind) for kind in KINDS)] for m in methods]
        table(title, ["", *KINDS], rows)

    def by_group(self, title: str) -> None:
        full = {key: np.array(rows) for key, rows in self._rows.items() if len(rows[0]) == 3}
        methods = list(dict.fromkeys(method for method, _, _ in full))
        places = sorted({(group, kind) for _, group, kind in full})

        def cell(values: np.ndarray) -> str:
            distances = values[np.isfinite(values[:, 1]), 1]  # an empty result has none
            distance = np.median(distances) if distances.size else np.nan
            seconds = np.median(values[:, 2])
            return f"{values[:, 0].mean():.3f} / {distance:.1f} / {seconds:.2f}"

        rows = [[*place, *(cell(full[(m, *place)]) for m in methods)] for place in places]
        table(
            f"{title}: mean Dice / median HD95 in mm / median seconds",
            ["group", "seed", *methods],
            rows,
        )

    def _mean(self, *key: str) -> float | str:
        rows = self._rows.get(key)
        return float(np.mean([row[0] for row in rows])) if rows else ""


def segment(case: Case, **options: object) -> ictmseg.Result:
    return ictmseg.segment(case.image, case.seed, case.spacing, **options)


def auto(folder: Path) -> None:
    ledger, poor, warned = Ledger(), [], defaultdict(list)
    for case in cases(folder):
        ledger.add("the seed itself", case, dice(case.seed, case.truth))
        first, chosen = _unsettled(case)
        ledger.add("the first box's candidate", case, dice(first, case.truth))
        ledger.add("the best-ranked candidate", case, dice(chosen, case.truth))
        result, seconds = timed(partial(segment, case))
        ledger.measure("auto", case, result.mask, seconds)
        best = _best_size(result, case)
        ledger.add("auto, best size", case, best)
        marked, seconds = timed(partial(segment, case, outside=case.outside))
        ledger.measure("auto + outside", case, marked.mask, seconds)
        ledger.measure("Grow from seeds", case, *timed(partial(peers.grow_from_seeds, case)))
        score = dice(result.mask, case.truth)
        band = "under 0.7" if score < 0.7 else "0.7 to 0.85" if score < 0.85 else "over 0.85"
        warned[band].append(bool(result.warnings))
        if score < 0.7:
            poor.append(
                [
                    case.name,
                    case.kind,
                    score,
                    best,
                    dice(marked.mask, case.truth),
                    bool(result.warnings),
                ]
            )
    ledger.summary("Mean Dice, stage by stage")
    ledger.by_group("Auto")
    table(
        "Warnings", ["Dice", "results", "warned"], [[k, len(v), sum(v)] for k, v in warned.items()]
    )
    table("Dice under 0.7", ["case", "seed", "auto", "best size", "+ outside", "warned"], poor)


def _best_size(result: ictmseg.Result, case: Case) -> float:
    return max(dice(result.resize(size).mask, case.truth) for size in result.sizes)


def _unsettled(case: Case) -> list[np.ndarray]:
    """The first and the chosen candidate on the voxels, before ICTM."""
    problem = _inputs.problem(case.image, case.seed, case.spacing, None, None)
    strokes = _automatic.Strokes(problem)
    found, plain = exhaust(_automatic.search(strokes))
    masks = []
    for candidate in (
        found[0],
        _automatic.rank(found, plain, _automatic.own_outline(strokes))[0][0],
    ):
        masks.append(np.zeros(problem.shape, bool))
        masks[-1][candidate.cells.box] = (
            candidate.on(CoarseGrid(problem, candidate.cells.box, np.inf)) > 0.5
        )
    return masks


def robustness(folder: Path) -> None:
    ledger, agreement = Ledger(), defaultdict(list)
    for case in cases(folder):
        mask = segment(case).mask
        ledger.add("auto", case, dice(mask, case.truth))
        agreement["scaled, shifted and inverted"].append(
            dice(segment(variations.inverted(case)).mask, mask)
        )
        agreement["flipped and permuted"].append(
            dice(segment(variations.turned(case)).mask, variations.turn(mask))
        )
        for name, other in variations.paintings(case):
            result = segment(other)
            ledger.add(name, case, dice(result.mask, other.truth))
            ledger.add(f"{name}, best size", case, _best_size(result, other))
        if case.kind != "stroke":
            rough = variations.roughened(case)
            ledger.add("a roughened label", case, dice(rough.seed, case.truth))
            ledger.add(
                "the same, refined", case, dice(segment(rough, refine=True).mask, case.truth)
            )
            ledger.add("the same, as a seed", case, dice(segment(rough).mask, case.truth))
    ledger.summary("Mean Dice with other ways of strokes")
    rows = [
        [name, float(np.mean(d)), min(d), f"{np.sum(np.array(d) < 0.98)} of {len(d)}"]
        for name, d in agreement.items()
    ]
    table("Dice against the unchanged result", ["image", "mean", "least", "under 0.98"], rows)


def tuned_rivals(folder: Path) -> None:
    """Each rival's settings are chosen per kind of seed, on every sixth case of that kind."""
    ledger, chosen = Ledger(), []
    for kind in KINDS:
        some = [_cropped(case) for case in cases(folder) if case.kind == kind]
        for name, (method, grid) in rivals.RIVALS.items():
            best = rivals.best(method, grid[some[0].image.ndim], some[2::6])
            chosen.append([name, kind, best])
            for case in some:
                ledger.measure(name, case, *timed(partial(method, case, **best)))
    ledger.summary("Mean Dice of the rivals")
    ledger.by_group("Rivals")
    table("Their settings", ["method", "seed", "settings"], chosen)


def _cropped(case: Case) -> Case:
    box = peers.crop(case)
    arrays = {
        name: getattr(case, name)[box].copy() for name in ("image", "truth", "outside", "seed")
    }
    return replace(case, **arrays)


def ultrasound(folder: Path) -> None:
    """The paper's experiment: whole images, its raw edge map, and a grid search on every fifth."""
    some, rows = list(cases(folder, "us-breast")), []
    for name, (method, grid, published) in rivals.PAPER.items():
        best = rivals.best(method, grid, some[::5])
        scores = 100 * np.array([dice(method(case, **best), case.truth) for case in some])
        rows.append([name, best, f"{scores.mean():.2f} ± {scores.std():.2f}", published])
    table("The paper's ultrasound experiment", ["method", "settings", "Dice %", "published"], rows)


SECTIONS: dict[str, Callable[[Path], None]] = {
    "auto": auto,
    "robustness": robustness,
    "rivals": tuned_rivals,
    "ultrasound": ultrasound,
}

if __name__ == "__main__":
    print(machine())
    for section in sys.argv[2:] or SECTIONS:
        SECTIONS[section](Path(sys.argv[1]))
