"""Move masks between VTK images, patches and voxel grids. Arrays are (k, j, i)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util import numpy_support

from ictmseg import Patch

from ._geometry import Map, arrayFromMatrix, matrixFromArray

NOTHING = Patch(np.zeros((0, 0, 0), bool), (0, 0, 0))

# How far, in voxels, two grids may disagree and still count as the same.
_SAME_GRID = 1e-3


def patchFromImage(image: Any) -> Patch:
    """A view of an image's voxels, which keeps them alive. Components are a fourth axis."""
    scalars = image.GetPointData().GetScalars() if image else None
    if scalars is None or min(image.GetDimensions()) <= 0:
        return NOTHING
    values = numpy_support.vtk_to_numpy(scalars)
    shape = image.GetDimensions()[::-1] + values.shape[1:]
    return Patch(values.reshape(shape), tuple(image.GetExtent()[4::-2]))


def indexToFrame(image: Any) -> Map:
    """Where the voxels of a vtkOrientedImageData lie."""
    matrix = vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    return Map(arrayFromMatrix(matrix))


def imageFromPatch(patch: Patch, matrix: np.ndarray) -> Any:
    """A new vtkOrientedImageData of 0 and 1 that covers just the patch."""
    image = slicer.vtkOrientedImageData()
    _fill(image, Patch((patch.voxels != 0).view(np.uint8), patch.start))
    image.SetImageToWorldMatrix(matrixFromArray(matrix))
    return image


def selectLabel(labels: Patch, value: float) -> Patch:
    """The voxels that equal `value`, found a slice at a time so that nothing large is made."""
    hits = [k for k, plane in enumerate(labels.voxels) if (plane == value).any()]
    if not hits:
        return NOTHING
    slab = labels.voxels[hits[0] : hits[-1] + 1]
    shadow = np.zeros(slab.shape[1:], bool)
    for plane in slab:
        shadow |= plane == value
    rows, columns = np.flatnonzero(shadow.any(axis=1)), np.flatnonzero(shadow.any(axis=0))
    voxels = slab[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] == value
    return Patch(voxels, _ints(np.add(labels.start, (hits[0], rows[0], columns[0]))))


def centreOf(patch: Patch) -> np.ndarray:
    """The middle of the patch's box, as (i, j, k)."""
    return (np.add(patch.start, (np.array(patch.voxels.shape) - 1) / 2))[::-1]


def regrid(patch: Patch, move: Map, shape: Sequence[int] | None = None) -> Patch:
    """The patch on another grid, by nearest neighbour, cut to `shape` if that is given.

    `move` takes the patch's indices to those of the other grid.
    """
    if patch.voxels.size == 0:
        return NOTHING
    exact = _rearranged(patch, move)
    if exact is not None:
        patch, start = exact, np.array(exact.start)
        low, high = _clip(start, start + patch.voxels.shape, shape)
        inner = tuple(slice(a, b) for a, b in zip(low - start, high - start, strict=True))
        return Patch(patch.voxels[inner], _ints(low)) if (high > low).all() else NOTHING
    low, high = _clip(*_reach(patch, move), shape)
    if (high <= low).any():
        return NOTHING
    source = vtk.vtkImageData()
    _fill(source, patch)
    reslice = vtk.vtkImageReslice()
    reslice.SetInputData(source)
    reslice.SetResliceTransform(move.inverse().transform())
    reslice.SetInterpolationModeToNearestNeighbor()
    reslice.SetOutputOrigin(0, 0, 0)
    reslice.SetOutputSpacing(1, 1, 1)
    reslice.SetOutputExtent(_extent(low, high))
    reslice.Update()
    return patchFromImage(reslice.GetOutput())


def regridStrokes(strokes: Patch, move: Map, shape: Sequence[int] | None = None) -> Patch:
    """Like `regrid`, but a stroke thin enough to fall between the new voxel centres is kept."""
    if strokes.voxels.size == 0 or _rearranged(strokes, move) is not None:
        return regrid(strokes, move, shape).trimmed()
    from scipy import ndimage  # Not at the top, or every start of Slicer would wait for it.

    labels, count = ndimage.label(strokes.voxels, np.ones((3, 3, 3)))
    moved = regrid(Patch(labels, strokes.start), move, shape)
    voxels = moved.voxels != 0
    lost = np.ones(count + 1, bool)
    lost[0] = False
    lost[moved.voxels[voxels]] = False
    points = (np.argwhere(lost[labels]) + strokes.start)[:, ::-1]
    if len(points):
        index = np.rint(move(points)[:, ::-1]).astype(int) - moved.start
        voxels[tuple(index[((index >= 0) & (index < voxels.shape)).all(axis=1)].T)] = True
    return Patch(voxels, moved.start).trimmed()


def sameLattice(image: Any, other: Any) -> bool:
    """Whether the voxels of one vtkOrientedImageData coincide with voxels of the other's grid."""
    move = indexToFrame(image).then(indexToFrame(other).inverse())
    return _rearranged(patchFromImage(image), move) is not None


def _rearranged(patch: Patch, move: Map) -> Patch | None:
    """A view of the moved patch, if `move` only shifts by whole voxels and flips or swaps axes."""
    if move.matrix is None:
        return None
    whole, points = np.rint(move.matrix), _boxPoints(patch, 2)
    axes = whole[2::-1, 2::-1]
    if not np.array_equal(axes @ axes.T, np.eye(3)):
        return None
    moved = Map(whole)(points)
    if np.abs(move(points) - moved).max() >= _SAME_GRID:
        return None
    voxels = patch.voxels.transpose(np.abs(axes).argmax(axis=1))
    voxels = np.flip(voxels, _ints(np.flatnonzero(axes.min(axis=1) < 0)))
    return Patch(voxels, _ints(np.rint(moved.min(axis=0) + 0.5)[::-1]))


def _reach(patch: Patch, move: Map) -> tuple[np.ndarray, np.ndarray]:
    """The (k, j, i) range that the moved patch can touch. A warp may bulge between samples."""
    linear = move.matrix is not None
    points = move(_boxPoints(patch, 2 if linear else 12))[:, ::-1]
    margin = 0 if linear else 2 + 0.05 * np.ptp(points, axis=0)
    low, high = np.floor(points.min(axis=0) - margin), np.ceil(points.max(axis=0) + margin) + 1
    return low.astype(int), high.astype(int)


def _boxPoints(patch: Patch, count: int) -> np.ndarray:
    """A lattice of (i, j, k) points from one outer corner of the patch's box to the other."""
    ticks = [np.linspace(s.start - 0.5, s.stop - 0.5, count) for s in patch.box[::-1]]
    return np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 3)


def _clip(
    low: np.ndarray, high: np.ndarray, shape: Sequence[int] | None
) -> tuple[np.ndarray, np.ndarray]:
    return (low, high) if shape is None else (np.maximum(low, 0), np.minimum(high, shape))


def _fill(image: Any, patch: Patch) -> None:
    values = patch.voxels.view(np.uint8) if patch.voxels.dtype == bool else patch.voxels
    image.SetExtent(_extent(np.array(patch.start), np.add(patch.start, values.shape)))
    image.GetPointData().SetScalars(numpy_support.numpy_to_vtk(values.ravel(), deep=True))


def _extent(low: np.ndarray, high: np.ndarray) -> tuple[int, ...]:
    return _ints(np.column_stack([low, high - 1])[::-1].ravel())


def _ints(values: np.ndarray) -> tuple[int, ...]:
    return tuple(int(value) for value in values)
