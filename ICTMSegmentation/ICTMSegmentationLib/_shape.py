"""Measures of a 3D bool array. Column n of `axes` is the step in mm along array axis n."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

# Binomial weights for the value and the slope at a face: across its axis, and along it.
_ACROSS = (
    np.array([-2, -1, 0, 1, 2]),
    np.array([1, 4, 6, 4, 1]) / 16,
    np.array([-1, -2, 0, 2, 1]) / 8,
)
_ALONG = np.array([-1.5, -0.5, 0.5, 1.5]), np.array([1, 3, 3, 1]) / 8, np.array([-1, -1, 1, 1]) / 4
_FACES_AT_ONCE = 4096


def centroid(voxels: np.ndarray) -> np.ndarray:
    """The mean array index of the voxels."""
    counts = [voxels.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
    return np.array([count @ np.arange(len(count)) / count.sum() for count in counts])


def largestDiameter(voxels: np.ndarray, axes: np.ndarray) -> float:
    """The greatest distance between two voxel centres."""
    planes, rows = np.nonzero(voxels.any(axis=2))
    first = voxels.argmax(axis=2)[planes, rows]
    last = voxels.shape[2] - 1 - voxels[:, :, ::-1].argmax(axis=2)[planes, rows]
    ends = np.concatenate([np.column_stack([planes, rows, column]) for column in (first, last)])
    points = _hullCorners(ends) @ axes.T
    return max(float(cdist(points[n : n + 512], points).max()) for n in range(0, len(points), 512))


def surfaceArea(voxels: np.ndarray, axes: np.ndarray) -> float:
    """The area of the smooth surface that the voxels sample. The array is their bounding box.

    Adding up exposed voxel faces overstates a ball by half. Here each face counts only as much
    as it projects onto the surface, whose normal comes from the voxels around the face.
    """
    flat = np.array(voxels.shape) == 1
    widths = _smoothingWidths(np.linalg.norm(axes, axis=0), flat)
    padded = np.pad(voxels, [(3 * width,) * 2 for width in widths])
    density = padded.astype(np.uint8) * np.uint8(255)
    for axis in np.flatnonzero(widths > 1).tolist():
        density = ndimage.uniform_filter1d(density, widths[axis], axis)
    inside = padded.ravel()
    strides = np.array([padded.shape[1] * padded.shape[2], padded.shape[2], 1])
    toNormal = np.linalg.inv(axes)
    area = 0.0
    for axis, stride in enumerate(strides):
        offsets, weights = _gradientStencil(axis, widths)
        faces = np.flatnonzero(inside[:-stride] != inside[stride:])
        faceVector = abs(np.linalg.det(axes)) * toNormal[axis]
        area += len(faces) * np.linalg.norm(faceVector)
        if flat[axis]:  # The two sides of a single slice count in full.
            continue
        for n in range(0, len(faces), _FACES_AT_ONCE):
            around = density.ravel()[faces[n : n + _FACES_AT_ONCE, None] + offsets @ strides]
            normals = (around.astype(np.float32) @ weights / widths) @ toNormal
            normals = normals[normals.any(axis=1)]
            projected = np.abs(normals @ faceVector) / np.linalg.norm(normals, axis=1)
            area -= (np.linalg.norm(faceVector) - projected).sum()
    return float(area)


def _smoothingWidths(lengths: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Per axis, an odd count of voxels that spans the terraces which thick slices leave."""
    ratios = np.where(flat, 1, lengths[~flat].max(initial=0) / lengths)
    return np.minimum(2 * np.ceil(ratios / 2 - 0.7).astype(int) + 1, 15)


def _gradientStencil(axis: int, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Offsets from the voxel before a face on `axis`, and their weights in the gradient there."""
    places, value, slope = zip(*(_ALONG if a == axis else _ACROSS for a in range(3)), strict=True)
    offsets = np.ceil(np.array(list(itertools.product(*places))) * widths).astype(int)
    weights = [
        np.einsum("a,b,c", *(slope[a] if a == along else value[a] for a in range(3))).ravel()
        for along in range(3)
    ]
    return offsets, np.array(weights, np.float32).T


def _hullCorners(points: np.ndarray) -> np.ndarray:
    """The corners of the convex hull, which is found in the space that the points span."""
    centred = points - points.mean(axis=0)
    _, spread, directions = np.linalg.svd(centred, full_matrices=False)
    rank = int(np.count_nonzero(spread > 1e-6))
    if rank < 2:
        along = centred @ directions[0]
        return points[[along.argmin(), along.argmax()]]
    return points[ConvexHull(centred @ directions[:rank].T).vertices]
