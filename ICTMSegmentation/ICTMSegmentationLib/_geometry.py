"""Maps between voxel indices and Slicer's coordinate frames. Points are (i, j, k) or (r, a, s)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util import numpy_support


def arrayFromMatrix(matrix: Any) -> np.ndarray:
    return np.array([[matrix.GetElement(row, column) for column in range(4)] for row in range(4)])


def matrixFromArray(array: np.ndarray) -> Any:
    matrix = vtk.vtkMatrix4x4()
    matrix.DeepCopy(array.ravel().tolist())
    return matrix


@dataclass(frozen=True, eq=False)
class Map:
    """A map of points: a 4 x 4 `matrix` if it is linear, and otherwise a VTK transform, `warp`."""

    matrix: np.ndarray | None = None
    warp: Any = None

    @staticmethod
    def between(source: Any, target: Any) -> Map:
        """From one node's frame to another's, through their parent transforms. None is world."""
        parents = [node.GetParentTransformNode() if node else None for node in (source, target)]
        general, linear = vtk.vtkGeneralTransform(), vtk.vtkTransform()
        slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(*parents, general)
        if slicer.vtkMRMLTransformNode.IsGeneralTransformLinear(general, linear):
            return Map(arrayFromMatrix(linear.GetMatrix()))
        return Map(warp=general)

    def then(self, other: Map) -> Map:
        if self.matrix is not None and other.matrix is not None:
            return Map(other.matrix @ self.matrix)
        both = vtk.vtkGeneralTransform()
        both.PostMultiply()
        both.Concatenate(self.transform())
        both.Concatenate(other.transform())
        return Map(warp=both)

    def inverse(self) -> Map:
        if self.matrix is None:
            return Map(warp=self.warp.GetInverse())
        return Map(np.linalg.inv(self.matrix))

    def transform(self) -> Any:
        """This map as a VTK transform."""
        if self.matrix is None:
            return self.warp
        linear = vtk.vtkTransform()
        linear.SetMatrix(matrixFromArray(self.matrix))
        return linear

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Map an (n, 3) array of points."""
        if self.matrix is not None:
            return points @ self.matrix[:3, :3].T + self.matrix[:3, 3]
        before, after = vtk.vtkPoints(), vtk.vtkPoints()
        before.SetData(numpy_support.numpy_to_vtk(np.ascontiguousarray(points, float), deep=True))
        after.SetDataTypeToDouble()
        self.warp.TransformPoints(before, after)
        return np.array(numpy_support.vtk_to_numpy(after.GetData()))

    def tangent(self, point: np.ndarray) -> np.ndarray:
        """The 4 x 4 matrix that agrees with this map around `point`."""
        if self.matrix is not None:
            return self.matrix
        matrix = np.eye(4)
        matrix[:3, :3] = (self(point + np.eye(3)) - self(point - np.eye(3))).T / 2
        matrix[:3, 3] = self(point[None])[0] - matrix[:3, :3] @ point
        return matrix

    def isInvertible(self) -> bool:
        """False for a matrix that flattens space or holds a value that is not finite."""
        if self.matrix is None:
            return True
        if not np.isfinite(self.matrix).all():
            return False
        axes = self.matrix[:3, :3]
        return bool(abs(np.linalg.det(axes)) > 1e-6 * np.linalg.norm(axes, axis=0).prod())
