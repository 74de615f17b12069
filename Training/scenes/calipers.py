"""Draws a sonographer's measurements into an image. Their lines are no edges of the lesion."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .noise import direction
from .scan import Scan


def with_calipers(scan: Scan, rng: np.random.Generator) -> Scan:
    """Draw two dashed lines across the target, with a cross at each end."""
    truth, drawn = scan.targets[0].truth, np.zeros(scan.image.shape, bool)
    points, way = np.argwhere(truth.voxels) + truth.start, direction(rng, 2)
    period, dash, arm = rng.uniform(5, 12), rng.uniform(0.15, 0.6), np.arange(-6, 7)[:, None]
    for along in (way, way[::-1] * [1, -1]):
        first, last = points[np.argsort(points @ along)[[0, -1]]]
        steps = np.arange(length := np.linalg.norm(last - first) + 1)
        dashes = first + np.outer(steps[steps / period % 1 < dash] / length, last - first)
        crosses = [end + arm * axis for end in (first, last) for axis in np.eye(2)]
        places = np.concatenate([dashes, *crosses]).astype(int).clip(0, np.subtract(drawn.shape, 1))
        drawn[tuple(places.T)] = True
    drawn = ndimage.maximum_filter(drawn, rng.integers(1, 4))
    return scan._replace(image=np.where(drawn, scan.image.max(), scan.image))
