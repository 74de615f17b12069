"""Distance and time, and tables to print them in."""

from __future__ import annotations

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
import scipy
from scipy import ndimage, spatial

from ictmseg._grid.patch import bounding_box, grow

T = TypeVar("T")


def hausdorff95(a: np.ndarray, b: np.ndarray, spacing: Sequence[float]) -> float:
    """The larger 95th percentile of surface distance in mm, from up to 2000 points each way."""
    if not a.any():
        return float("nan")
    first, second = (_surface(mask) * spacing for mask in (a, b))
    return max(
        float(np.percentile(spatial.KDTree(to).query(of[:: 1 + len(of) // 2000])[0], 95))
        for of, to in ((first, second), (second, first))
    )


def _surface(mask: np.ndarray) -> np.ndarray:
    box = grow(bounding_box(mask), 1, mask.shape)
    return np.argwhere(mask[box] & ~ndimage.binary_erosion(mask[box])) + [s.start for s in box]


def timed(work: Callable[[], T]) -> tuple[T, float]:
    begun = time.perf_counter()
    return work(), time.perf_counter() - begun


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def machine() -> str:
    return (
        f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"numpy {np.__version__}, scipy {scipy.__version__}"
    )
