"""DRLSE on the whole domain, as the paper runs it. It is the reference that the band must match."""

from __future__ import annotations

import numpy as np

from .._grid.patch import sides
from .drlse import STEP, Flow


def plain_drlse(g: np.ndarray, seed: np.ndarray, flow: Flow, iterations: int) -> np.ndarray:
    """Return the mask after a fixed number of steps."""
    phi = initial_step(seed)
    for _ in range(iterations):
        curvature, diffusion = derivatives(phi, g, flow)
        phi += flow.time_step * flow.rate(phi, g, curvature, diffusion)
    return phi < 0


def initial_step(seed: np.ndarray) -> np.ndarray:
    return np.where(seed, np.float32(-STEP), np.float32(STEP))


def slope_of(phi: np.ndarray, flow: Flow) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return |grad phi|, and grad phi."""
    steps = enumerate(flow.spacing.astype(np.float32))
    gradient = [_difference(phi, axis, 1) / (2 * h) for axis, h in steps]
    return np.sqrt(sum(map(np.square, gradient))) + np.float32(1e-10), gradient


def derivatives(phi: np.ndarray, g: np.ndarray, flow: Flow) -> tuple[np.ndarray, np.ndarray]:
    """Return div(g grad phi / |grad phi|) and div(d_p grad phi)."""
    steps = list(enumerate(flow.spacing.astype(np.float32)))
    slope, gradient = slope_of(phi, flow)
    curvature, diffusion = (
        np.sum([_difference(weight * gradient[axis], axis, 1) / (2 * h) for axis, h in steps], 0)
        for weight in (g / slope, flow.excess(slope))
    )
    diffusion += sum(_difference(phi, axis, -1) / h**2 for axis, h in steps)
    return curvature, diffusion


def _difference(field: np.ndarray, axis: int, sign: int) -> np.ndarray:
    """Add the backward difference, times `sign`, to the forward one. Borders reflect."""
    before, after = sides(axis)
    across, out = field[after] - field[before], np.zeros_like(field)
    out[before] = across
    out[after] += sign * across
    return out
