"""Measures of a 3D bool array. Column n of `axes` is the step in mm along array axis n."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

# Binomial weights across a face, and along its normal, with which its slope is estimated.
_SMOOTH, _SLOPE = np.array([1, 4, 6, 4, 1]) / 16, np.array([-1, -2, 0, 2, 1]) / 8
_SMOOTH_ALONG, _SLOPE_ALONG = np.array([1, 3, 3, 1]) / 8, np.array([-1, -1, 1, 1]) / 4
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
    """The area of the smooth surface that the voxels sample.

    Adding up exposed voxel faces overstates a ball by half. Here each face counts only as much
    as it projects onto the surface, whose normal comes from the voxels around the face.
    """
    padded = np.pad(voxels, 3)
    flat = padded.ravel()
    strides = np.array([padded.shape[1] * padded.shape[2], padded.shape[2], 1])
    toNormal = np.linalg.inv(axes)
    area = 0.0
    for axis, stride in enumerate(strides):
        offsets, weights = _gradientStencil(axis)
        faces = np.flatnonzero(flat[:-stride] != flat[stride:])
        faceVector = abs(np.linalg.det(axes)) * toNormal[axis]
        for n in range(0, len(faces), _FACES_AT_ONCE):
            around = flat[faces[n : n + _FACES_AT_ONCE, None] + offsets @ strides]
            normals = (around.astype(np.float32) @ weights) @ toNormal
            lengths = np.linalg.norm(normals, axis=1)
            sloped = lengths > 0
            area += (np.abs(normals[sloped] @ faceVector) / lengths[sloped]).sum()
            area += np.count_nonzero(~sloped) * np.linalg.norm(faceVector)
    return float(area)


def _gradientStencil(axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Offsets from the voxel before a face on `axis`, and their weights in the gradient there."""
    ranges = [range(-1, 3) if a == axis else range(-2, 3) for a in range(3)]
    smooth = [_SMOOTH_ALONG if a == axis else _SMOOTH for a in range(3)]
    slope = [_SLOPE_ALONG if a == axis else _SLOPE for a in range(3)]
    weights = [
        np.einsum("a,b,c", *(slope[a] if a == along else smooth[a] for a in range(3))).ravel()
        for along in range(3)
    ]
    return np.array(list(itertools.product(*ranges))), np.array(weights, np.float32).T


def _hullCorners(points: np.ndarray) -> np.ndarray:
    """The corners of the convex hull, which is found in the space that the points span."""
    centred = points - points.mean(axis=0)
    _, spread, directions = np.linalg.svd(centred, full_matrices=False)
    rank = int(np.count_nonzero(spread > 1e-6))
    if rank < 2:
        along = centred @ directions[0]
        return points[[along.argmin(), along.argmax()]]
    return points[ConvexHull(centred @ directions[:rank].T).vertices]
