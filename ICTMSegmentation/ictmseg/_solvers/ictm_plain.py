"""ICTM on the whole domain, as in the paper. It is the reference that the fast path must match."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .._grid.kernels import heat_kernels
from .._steps import CONVERGED, ITERATION_LIMIT, Steps

# Rounding decides nothing: a value this close to zero counts as zero, which the paper puts inside.
TIE = 1e-12


def root(g: np.ndarray) -> np.ndarray:
    """sqrt(g) as float32. It is kept above zero so that it can carry a sign."""
    return np.sqrt(np.maximum(g, 1e-20, dtype=np.float32))


def front_reach(kernels: Sequence[np.ndarray]) -> list[int]:
    """The most voxels that the front moves along each axis in one iteration."""
    return [max(1, len(kernel) // 4) for kernel in kernels]


def plain_ictm(
    g: np.ndarray,
    u: np.ndarray,
    tau: float,
    lam: float,
    spacing: np.ndarray,
    max_iterations: int,
    blocked: np.ndarray | None = None,
) -> Steps[tuple[np.ndarray, np.ndarray, str]]:
    """Algorithm 1. Returns the mask, the energy after each iteration and the reason to stop."""
    kernels = heat_kernels(tau, spacing)
    scale = math.sqrt(math.pi / tau) * float(np.prod(spacing))
    root_g = root(g).astype(float)
    area_term = root_g * pressure(root(g), lam, 0.0)

    def heat(field: np.ndarray) -> np.ndarray:
        for axis, kernel in enumerate(kernels):
            field = ndimage.correlate1d(field, kernel, axis, mode="reflect")
        return field

    def linearised(u: np.ndarray) -> np.ndarray:
        return root_g * heat(np.where(u, -root_g, root_g)) + area_term

    # E(u) = scale * sum(u * (phi(u) + phi(0)) / 2), which saves a second convolution.
    phi_of_nothing = linearised(np.zeros_like(u))
    phi = linearised(u)
    energy: list[float] = []
    while len(energy) < max_iterations:
        wanted = phi <= TIE * root_g  # thresholding
        if blocked is not None:
            wanted &= ~blocked
        u, previous = _move_front(u, wanted, front_reach(kernels)), u
        phi = linearised(u)  # convolution
        energy.append(scale * float(np.sum(phi[u] + phi_of_nothing[u])) / 2)
        if np.array_equal(u, previous):
            return u, np.array(energy), CONVERGED
        yield 0.0
    return u, np.array(energy), ITERATION_LIMIT


def pressure(root_g: np.ndarray, lam: float, region: np.ndarray | float) -> np.ndarray:
    """The pointwise part of phi, lam * g + region, over sqrt(g)."""
    values = np.float32(lam) * root_g
    return values if np.isscalar(region) and region == 0 else values + np.float32(region) / root_g


def _move_front(u: np.ndarray, wanted: np.ndarray, reach: Sequence[int]) -> np.ndarray:
    """Take only the changes that join the front, so that no island appears from nowhere."""
    grown, shrunk = u.copy(), ~u
    for side, open_to_it in ((grown, wanted), (shrunk, ~wanted)):
        for step in range(max(reach)):
            touching = np.zeros_like(side)
            for axis in (a for a, most in enumerate(reach) if step < most):
                source, target = side.swapaxes(0, axis), touching.swapaxes(0, axis)
                target[1:] |= source[:-1]
                target[:-1] |= source[1:]
            side |= touching & open_to_it
    return np.where(u, ~shrunk, grown)
