"""Matrix products in blocks so small that BLAS keeps each on one thread.

Its own threads gain little at our sizes, and on a busy machine they were measured to take ten
times as long. Results then do not depend on the number of threads either.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

# OpenBLAS keeps products of up to this many multiplications on one thread.
_ONE_THREAD = 1 << 18


def product(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`rows @ matrix` for many rows and a small matrix, in float32."""
    old, new = matrix.shape
    out = np.empty((len(rows), new), np.float32)
    size = max(1, _ONE_THREAD // matrix.size)
    split = len(rows) // size * size
    if split:
        np.matmul(
            rows[:split].reshape(-1, size, old), matrix, out=out[:split].reshape(-1, size, new)
        )
    np.matmul(rows[split:], matrix, out=out[split:])
    return out


def transform(values: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Apply one (old length, new length) matrix along each axis."""
    for matrix in matrices:
        # Each product consumes the first axis and appends its output as the last.
        values = product(values.reshape(len(matrix), -1).T, matrix)
    return values.reshape([matrix.shape[1] for matrix in matrices])


def along(matrices: Sequence[np.ndarray], values: np.ndarray) -> np.ndarray:
    """Apply one (new length, old length) matrix along each axis but the last, which is short."""
    new: list[int] = []
    for matrix in matrices:
        lead, old = math.prod(new), matrix.shape[1]
        if new or values.ndim < 4:
            values = matrix @ values.reshape(lead, old, -1)
        else:  # A plane at a time keeps each product small.
            out = np.empty((len(matrix), *values.shape[1:]), np.float32)
            planes = (a.reshape(*a.shape[:2], -1).swapaxes(0, 1) for a in (values, out))
            np.matmul(matrix, next(planes), out=next(planes))
            values = out
        new.append(len(matrix))
    return values.reshape(*new, -1)
