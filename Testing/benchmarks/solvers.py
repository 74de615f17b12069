"""The paper's comparison: ICTM against DRLSE, on the whole domain and on their fast paths."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import ictmseg
from ictmseg._grid.kernels import heat_kernels
from ictmseg._grid.tiles import TileFilter, in_batches, tile_shape
from ictmseg._solvers.drlse import Flow
from ictmseg._solvers.ictm_plain import plain_ictm
from ictmseg._steps import exhaust
from Testing.benchmarks.measures import table, timed
from Testing.benchmarks.plain_drlse import plain_drlse
from Testing.benchmarks.scans import LUNG, Case, cases
from Testing.overlap import dice

TAU, LAM = 2.0, -0.2

# The cases, every how many are run, the edge map's sigma and contrast, DRLSE's lambda, and the
# two iteration limits. Those for ultrasound are the best of the accuracy benchmark's grid search.
SETS = {
    "ultrasound": ("us-breast", 10, 3.0, 1.0, -3.0, (150, 300)),
    "lung": (LUNG, 1, 1.0, 8.0, -2.0, (300, 1500)),
    "tumour": ("lung_nodule", 1, 1.0, 8.0, -2.0, (300, 1500)),
}


def compare(folder: Path) -> None:
    rows = []
    for name, (matching, every, *settings) in SETS.items():
        some = [case for case in cases(folder, matching) if case.kind != "stroke"][::every]
        ictm, drlse = np.mean([_both(case, *settings) for case in some], axis=0)
        for method, (score, iterations, fast, plain) in (("ICTM", ictm), ("DRLSE", drlse)):
            rows.append(
                [
                    f"{name} ({len(some)})",
                    method,
                    score,
                    round(iterations),
                    plain,
                    fast,
                    f"{plain / fast:.0f}x",
                ]
            )
        iterations, fast, plain = (f"{ratio:.1f}x" for ratio in drlse[1:] / ictm[1:])
        rows.append(["", "DRLSE over ICTM", "", iterations, plain, fast, ""])
    header = ["cases", "method", "Dice", "iterations", "whole domain, s", "fast path, s", "gain"]
    table("ICTM and DRLSE (means; whole-domain times extrapolated from 3 iterations)", header, rows)


def _both(
    case: Case, sigma: float, contrast: float, lam: float, limits: tuple[int, int]
) -> list[list[float]]:
    """For each solver: Dice, iterations, and seconds on its fast path and on the whole domain."""
    spacing = np.array(case.spacing)
    g = ictmseg.edge_indicator(case.image, sigma, spacing, contrast=contrast)
    flow = Flow(5.0, lam, 0.2, True, spacing / spacing.max())
    steps = plain_ictm(g, case.seed, TAU, LAM, spacing, limits[0])
    next(steps)  # its set-up is not counted
    solvers = (
        (partial(ictmseg.ictm, g, case.seed, TAU, LAM), lambda: [next(steps, 0) for _ in range(3)]),
        (
            partial(ictmseg.drlse, g, case.seed, 5.0, lam),
            partial(plain_drlse, g, case.seed, flow, 3),
        ),
    )
    rows = []
    for (fast, three_plain), limit in zip(solvers, limits, strict=True):
        result, seconds = timed(partial(fast, spacing, max_iterations=limit))
        plain = timed(three_plain)[1] / 3 * result.iterations
        rows.append([dice(result.mask, case.truth), result.iterations, seconds, plain])
    return rows


def same_result(folder: Path) -> None:
    """Run the whole-domain form to its end on the lung. This takes minutes."""
    matching, _, sigma, contrast, _, _ = SETS["lung"]
    case = next(cases(folder, matching))
    spacing = np.array(case.spacing)
    g = ictmseg.edge_indicator(case.image, sigma, spacing, contrast=contrast)
    fast = [timed(partial(ictmseg.ictm, g, case.seed, TAU, LAM, spacing)) for _ in range(3)]
    (mask, energy, _), slow = timed(
        partial(exhaust, plain_ictm(g, case.seed, TAU, LAM, spacing, 5000))
    )
    result, seconds = fast[0][0], float(np.median([time for _, time in fast]))
    rows = [
        ["whole domain", slow, len(energy), dice(mask, case.truth), "", ""],
        [
            "ictm()",
            seconds,
            result.iterations,
            dice(result.mask, case.truth),
            np.count_nonzero(mask != result.mask),
            f"{slow / seconds:.0f}x",
        ],
    ]
    table(
        f"ictm() on {case.name}",
        ["form", "seconds", "iterations", "Dice", "voxels that differ", "faster by"],
        rows,
    )


def inner_loop(_: Path) -> None:
    """The tile products' arithmetic rate, against one large float32 product on one thread."""
    from threadpoolctl import threadpool_limits

    kernels, shape = heat_kernels(TAU, np.array([3.0, 0.98, 0.98])), (96, 256, 256)
    tile = tile_shape([len(kernel) // 2 for kernel in kernels])
    heat = TileFilter.correlation(shape, tile, kernels)
    tiles = np.argwhere(np.ones(np.floor_divide(shape, tile), bool))
    field, square = np.ones(shape, np.float32), np.ones((2000, 2000), np.float32)
    windows = heat.gather(field, tiles[:27])
    window = windows.shape[1:]
    flops = 2e-9 * len(tiles) * sum(np.prod(window[a:]) * np.prod(tile[: a + 1]) for a in range(3))

    def rate(work: Callable[[slice], object]) -> float:
        return flops / min(
            timed(lambda: exhaust(in_batches(work, len(tiles), heat.cost)))[1] for _ in range(5)
        )

    with threadpool_limits(1):
        peak = 16 / min(timed(lambda: square @ square)[1] for _ in range(5))
        products = rate(lambda batch: heat.apply(windows[: len(tiles[batch])], tiles[batch]))
        gathered = rate(lambda batch: heat(field, tiles[batch]))
    rates = {
        "a 2000 x 2000 product": peak,
        "the tile products": products,
        "the same with gathering": gathered,
    }
    table(
        "The inner loop",
        ["", "GFLOP/s", "share"],
        [[k, f"{v:.0f}", f"{v / peak:.0%}"] for k, v in rates.items()],
    )
