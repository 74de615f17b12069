"""Runs batches of array work on threads. Batches never depend on the number of threads."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ._run import Steps

# Array elements in a batch: few enough for a core's cache, enough to hide numpy's call overhead.
_BATCH = 1 << 18

# Batches between two returns to the caller: some tens of milliseconds.
_GROUP = 32


def thread_count() -> int:
    """The cores that we may use. Beyond four, the threads mostly wait for the GIL."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(4, cores or 1)


def in_batches(work: Callable[[slice], object], count: int, cost: int) -> Steps[None]:
    """Call `work` on slices of `range(count)`, whose items have `cost` array elements each.

    Yields between groups of batches. No thread is alive then, so a run may be dropped at any
    yield, and a host that holds the GIL while it idles stalls nothing.
    """
    size = max(1, _BATCH // cost)
    batches = [slice(first, first + size) for first in range(0, count, size)]
    for first in range(0, len(batches), _GROUP):
        if first:
            yield 0.0
        group = batches[first : first + _GROUP]
        threads = min(thread_count(), len(group) // 2)
        if threads < 2:
            for batch in group:
                work(batch)
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(work, group))
