"""DRLSE on the whole domain, as the paper runs it: the reference for the product's band."""

from __future__ import annotations

import numpy as np

from ictmseg._solvers.drlse import STEP, Flow


def plain_drlse(g: np.ndarray, seed: np.ndarray, flow: Flow, iterations: int) -> np.ndarray:
    """The mask after a fixed number of steps."""
    steps = [np.float32(h) for h in flow.spacing]
    phi = np.where(seed, np.float32(-STEP), np.float32(STEP))

    def beside(field: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        padded = np.pad(field, [(int(a == axis),) * 2 for a in range(field.ndim)], "edge")
        lead = (slice(None),) * axis
        return padded[(*lead, slice(None, -2))], padded[(*lead, slice(2, None))]

    def divergence(vector: list[np.ndarray]) -> np.ndarray:
        pairs = (beside(component, axis) for axis, component in enumerate(vector))
        return sum((b - a) / (2 * h) for (a, b), h in zip(pairs, steps, strict=True))

    for _ in range(iterations):
        pairs = [(*beside(phi, axis), h) for axis, h in enumerate(steps)]
        gradient = [(b - a) / (2 * h) for a, b, h in pairs]
        laplacian = sum((a + b - 2 * phi) / h**2 for a, b, h in pairs)
        slope = np.sqrt(sum(map(np.square, gradient))) + np.float32(1e-10)
        along, excess = g / slope, flow.excess(slope)
        curvature = divergence([along * d for d in gradient])
        diffusion = divergence([excess * d for d in gradient]) + laplacian
        phi += flow.time_step * flow.rate(phi, g, curvature, diffusion)
    return phi < 0
