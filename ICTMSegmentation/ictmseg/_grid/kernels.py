"""One-dimensional Gaussian kernels in physical units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._errors import InputError
from .._translation import _
from .image import Grid
from .intensity import Scale
from .patch import Box, grow
from .products import transform

# A standard deviation of more voxels than this blurs away any organ, and takes minutes to apply.
WIDEST = 32.0


def heat_kernels(tau: float, spacing: np.ndarray) -> list[np.ndarray]:
    """G_tau along each axis: standard deviation sqrt(2 tau) mm, and positive semi-definite.

    The energy falls only if the kernel is positive semi-definite. A truncated Gaussian is not,
    but any symmetric kernel convolved with itself is.
    """
    deviation = math.sqrt(2 * tau)
    _refuse_if_wide("tau", deviation, spacing, (WIDEST * spacing.min()) ** 2 / 2, "mm2")
    halves = [_gaussian(float(deviation / h / math.sqrt(2)), 2.2) for h in spacing]
    return [np.convolve(half, half) for half in halves]


def smoothing_kernels(sigma: float, spacing: np.ndarray) -> list[np.ndarray]:
    """A Gaussian with a standard deviation of `sigma` mm along each axis."""
    _refuse_if_wide("sigma", sigma, spacing, WIDEST * spacing.min(), "mm")
    return [_gaussian(float(sigma / h), 3.0) for h in spacing]


def three_taps(deviation: float, spacing: np.ndarray, most: float) -> list[float]:
    """Per axis, the weight on each neighbour that gives `deviation` mm, up to `most`.

    Weights too small to matter, as across thick slices, are dropped.
    """
    weights = np.minimum((deviation / spacing) ** 2 / 2, most)
    return [float(weight) if weight > 0.02 else 0.0 for weight in weights]


def denoising_taps(spacing: np.ndarray) -> list[float]:
    """Give the `three_taps` that denoise single voxels before the region term reads them."""
    return three_taps(0.62 * float(spacing.min()), spacing, 0.25)


def denoised(grid: Grid, scale: Scale, box: Box, margin: int = 0) -> np.ndarray:
    """Read the scaled image with `denoising_taps`, on `box` and a margin that may overhang."""
    wide = grow(box, margin + 1, grid.shape)
    lacking = [
        (margin + 1 - s.start + w.start, margin + 1 - w.stop + s.stop)
        for w, s in zip(wide, box, strict=True)
    ]
    values = scale(grid.image[wide])
    values = np.pad(values, lacking, "edge") if np.any(lacking) else values
    return blur_inner(values, denoising_taps(grid.spacing))


def blur_inner(values: np.ndarray, taps: list[float]) -> np.ndarray:
    """Apply `three_taps`. The result lacks the outermost layer of `values`."""
    for axis, weight in enumerate(taps):
        lead = (slice(None),) * axis
        middle = values[(*lead, slice(1, -1))]
        if weight:
            blurred = values[(*lead, slice(None, -2))] + values[(*lead, slice(2, None))]
            blurred *= weight
            blurred += (1 - 2 * weight) * middle
        values = blurred if weight else middle
    return values


def blurred(values: np.ndarray, widths: Sequence[float]) -> np.ndarray:
    """Blur a small array by a Gaussian of `widths` elements, with reflecting borders."""
    return transform(values.astype(np.float32, copy=False), list(map(_blur, values.shape, widths)))


def derivative(kernel: np.ndarray, step: float) -> np.ndarray:
    """`kernel` followed by a central difference, as weights for correlation."""
    return np.convolve(kernel, [-0.5 / step, 0.0, 0.5 / step])


def _refuse_if_wide(
    name: str, deviation: float, spacing: np.ndarray, most: float, unit: str
) -> None:
    voxels = deviation / spacing.min()
    if voxels > WIDEST * (1 + 1e-9):
        raise InputError(
            _(
                "{name} gives a kernel {voxels:.0f} voxels wide, which is too large to be useful. "
                "Use {name} up to {most:.3g} {unit}, or check the spacing."
            ).format(name=name, voxels=voxels, most=most, unit=unit)
        )


@lru_cache(maxsize=256)
def _gaussian(deviation: float, truncate: float) -> np.ndarray:
    """Bell-shaped weights whose variance is exactly `deviation` squared.

    Sampling and truncation both lose variance, most of all across thick slices, and that would
    slow the front along those axes. So the bell's width is found by bisection.
    """
    if deviation < 0.01:
        return np.ones(1)
    radius = max(1, round(truncate * deviation))
    squares = np.arange(-radius, radius + 1.0) ** 2
    low, high = 0.0, 4 * deviation + 1
    for _halving in range(40):
        width = (low + high) / 2
        weights = np.exp(-squares / (2 * width**2))
        weights /= weights.sum()
        low, high = (width, high) if weights @ squares < deviation**2 else (low, width)
    return weights


@lru_cache(maxsize=128)
def _blur(length: int, width: float) -> np.ndarray:
    index = np.arange(length)
    # The distances between indices: directly, and by way of either end.
    distances = np.abs(np.array([index, -1 - index, 2 * length - 1 - index])[..., None] - index)
    offsets = np.arange(2 * length) / max(width, 0.1)
    # The cut-off keeps denormal numbers, which are slow, out of the matrix products.
    weights = np.where(offsets < 4.1, np.exp(-0.5 * offsets**2), 0)[distances].sum(axis=0)
    return np.asarray(weights / weights.sum(axis=0), np.float32)
