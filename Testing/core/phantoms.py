"""Synthetic images with known answers."""

import numpy as np

from ictmseg._network.view import Inputs
from ictmseg._weights import read_weights

MM = (1.0, 1.0, 1.0)


def axes(shape, spacing=None):
    """Coordinates in mm about the array's centre."""
    steps = spacing or (1.0,) * len(shape)
    lines = [(np.arange(n) - (n - 1) / 2) * h for n, h in zip(shape, steps, strict=True)]
    return np.meshgrid(*lines, indexing="ij", sparse=True)


def ball(shape, radius, centre=(0, 0, 0), spacing=None):
    return sum((x - c) ** 2 for x, c in zip(axes(shape, spacing), centre, strict=False)) < radius**2


def dab(shape, radius=3, centre=(0, 0, 0), spacing=None, axis=0):
    """A round brush stroke on the one slice that holds `centre`."""
    return ball(shape, radius, centre, spacing) & (axes(shape, spacing)[axis] == centre[axis])


def noisy(values, noise=10.0):
    values = np.asarray(values, float)
    return values + np.random.default_rng(0).normal(0, noise, values.shape)


SHAPE = (49, 57, 65)
LESION = ball(SHAPE, 12) | ball(SHAPE, 8, (2, 5, 9))
DAB = dab(SHAPE, 3, (0, -2, -3))
CT = np.round(noisy(100 * LESION, 15)).astype(np.int16)


def random_inputs(ndim, count=16):
    """Noise in the shape of what the network is given."""
    rng, first = np.random.default_rng(0), read_weights(ndim)
    channels = rng.standard_normal((len(first["down0"]) // 2**ndim, *[count] * ndim), np.float32)
    scalars = rng.random(len(first["down0.scalars"]) - 1 - 2 * ndim, np.float32)
    return Inputs(channels, scalars, rng.random((ndim, 2), np.float32))
