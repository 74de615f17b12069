"""A volume node's voxels and their place in space, as they were when a run began."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import slicer
import vtk

from ictmseg import InputError, Patch
from ictmseg._measure.tables import with_source
from ictmseg._translation import _

from ._source import dateOf, unitOf
from ._voxels import Map, arrayFromMatrix, centreOf, patchFromImage, regridStrokes

if TYPE_CHECKING:
    from ictmseg._grid.image import Grid
    from ictmseg._measure.axes import Axes
    from ictmseg._measure.statistics import Measurement


class Source(NamedTuple):
    """What a row says about its scan. Frames count from 0."""

    unit: str
    scan: str
    date: str
    frame: int | None


class Scan:
    """`voxels` is a read-only view, not a copy, and outlives the node.

    For a node that shows a sequence, `indexValue` may name another frame than the one on show.
    """

    def __init__(self, volumeNode: Any, indexValue: str | None = None) -> None:
        self.name: str = volumeNode.GetName()
        self.source = describe(volumeNode, indexValue)
        source = (indexValue and findFrame(volumeNode, indexValue)) or volumeNode
        patch = patchFromImage(source.GetImageData())
        if patch.voxels.size == 0:
            message = _("The volume {name} has no voxels. Choose another volume.")
            raise InputError(message.format(name=repr(self.name)))
        self.voxels = patch.voxels
        self.voxels.flags.writeable = False
        self.shape = self.voxels.shape[:3]

        ijkToRas = vtk.vtkMatrix4x4()
        source.GetIJKToRASMatrix(ijkToRas)
        self.matrix = arrayFromMatrix(ijkToRas)
        if not (min(source.GetSpacing()) > 0 and Map(self.matrix).isInvertible()):
            raise InputError(
                _(
                    "The volume {name} has a zero, negative or non-finite voxel size. "
                    "Correct its spacing in the Volumes module."
                ).format(name=repr(self.name))
            )
        self.matrix[:, 3] = self.matrix @ (*patch.start[::-1], 1)
        self.node = volumeNode
        self.toWorld = self.toFrameOf(None)

    def toFrameOf(self, target: Any) -> Map:
        """From this scan's indices to the frame of the node `target`, or to world for None."""
        for node in filter(None, (self.node, target)):
            if not Map.between(node, None).isInvertible():
                message = _("The transform of {name} flattens it. Correct or remove it.")
                raise InputError(message.format(name=repr(node.GetName())))
        return Map(self.matrix).then(Map.between(self.node, target))

    def gridIn(self, target: Any, grid: np.ndarray | None = None) -> tuple[np.ndarray, Map]:
        """Return a grid in a node's frame, by default this scan's own, and the map onto it."""
        toFrame = self.toFrameOf(target)
        if grid is None:
            grid = self.matrix if toFrame.matrix is None else toFrame.matrix
        return grid, toFrame.then(Map(grid).inverse())

    def indices(self, points: np.ndarray) -> np.ndarray:
        """Return the fractional (k, j, i) indices of (n, 3) world points."""
        # The nudge keeps a slice that lies between two layers of voxels on one of them.
        return self.toWorld.inverse()(points)[:, ::-1] + 1e-4

    def grid(self) -> Grid:
        """Return the core's description of this scan's grid, without its values."""
        from ictmseg._inputs import grid  # It loads scipy.

        return grid(np.broadcast_to(0, self.shape), self.spacing(np.array(self.shape[::-1]) / 2))

    def spacing(self, near: np.ndarray) -> tuple[float, ...]:
        """The (k, j, i) voxel size in world mm around the (i, j, k) point `near`."""
        axes = self.toWorld.tangent(near)[:3, :3]
        return tuple(float(length) for length in np.linalg.norm(axes, axis=0)[::-1])

    def volumeCm3(self, patch: Patch) -> float:
        inWorld, matrix = self._straightened(patch)
        return float(np.count_nonzero(inWorld.voxels) * abs(np.linalg.det(matrix))) / 1000

    def measure(self, patch: Patch, name: str = "") -> Generator[None, None, Measurement]:
        """Measure a patch that is not empty, in short steps and in world mm."""
        from ictmseg._measure.pet import Suv
        from ictmseg._measure.statistics import measure_steps  # It loads scipy.

        inWorld, matrix = self._straightened(patch)
        suv = Suv(kind=self.source.unit) if self.source.unit.startswith("SUV") else None
        found = yield from measure_steps(self.voxels, matrix, patch, name, inWorld, suv=suv)
        return replace(found, statistics=with_source(found.statistics, **self.source._asdict()))

    def emptyRow(self, name: str = "") -> dict[str, Any]:
        """Return the row of an object that is gone from this scan. It has no intensities."""
        sizes = ["Volume mm3", "Volume cm3", "Surface mm2", "Feret diameter mm", "Long axis mm"]
        sizes += (
            ["Short axis mm", "TLG g"] if self.source.unit.startswith("SUV") else ["Short axis mm"]
        )
        row = {"Segment": name, "Voxel count": 0, **dict.fromkeys(sizes, 0.0)}
        return with_source(row, **self.source._asdict())

    def axes(self, patch: Patch) -> Generator[None, None, Axes]:
        """Find only the axes of a patch that is not empty."""
        from ictmseg._measure.axes import find_axes  # It loads scipy.

        return (yield from find_axes(*self._straightened(patch), self.voxels.shape))

    def _straightened(self, patch: Patch) -> tuple[Patch, np.ndarray]:
        """Return the patch on a regular grid in world, and that grid's matrix."""
        if self.toWorld.matrix is not None:
            return patch, self.toWorld.matrix
        matrix = self.toWorld.tangent(centreOf(patch))
        return regridStrokes(patch, self.toWorld.then(Map(matrix).inverse())), matrix


def browserOf(node: Any) -> Any:
    """Return the sequence browser that shows its frames in `node`, or None."""
    scene = node.GetScene()
    browsers = slicer.util.getNodesByClass("vtkMRMLSequenceBrowserNode", scene) if scene else []
    return next((browser for browser in browsers if browser.IsProxyNodeID(node.GetID())), None)


def shownFrame(volumeNode: Any) -> str | None:
    """Return the index value of the frame that a volume shows, or None if it is no sequence."""
    browser = browserOf(volumeNode)
    if browser is None or browser.GetSelectedItemNumber() < 0:
        return None
    value = browser.GetMasterSequenceNode().GetNthIndexValue(browser.GetSelectedItemNumber())
    sequence = browser.GetSequenceNode(volumeNode)
    item = sequence.GetItemNumberFromIndexValue(value, False)
    return None if item < 0 else str(sequence.GetNthIndexValue(item))


def describe(volumeNode: Any, indexValue: str | None = None) -> Source:
    """Describe a volume, and in a sequence the frame at an index value or else the one on show."""
    name, number = volumeNode.GetName(), None
    value = indexValue or shownFrame(volumeNode)
    if value is not None and (browser := browserOf(volumeNode)):
        sequence = browser.GetSequenceNode(volumeNode)  # The volume's name may hold its frame.
        name, number = sequence.GetName(), sequence.GetItemNumberFromIndexValue(value)
    return Source(unitOf(volumeNode), name, dateOf(volumeNode), number)


def findFrame(volumeNode: Any, indexValue: str) -> Any:
    """Return the node that stores a frame of a volume's sequence, or None if that is gone."""
    browser = browserOf(volumeNode)
    return browser and browser.GetSequenceNode(volumeNode).GetDataNodeAtValue(indexValue)


def volumeStamp(volumeNode: Any, indexValue: str | None = None) -> object:
    """Return a value that changes whenever the voxels of this `Scan` or their places would."""
    source = (indexValue and findFrame(volumeNode, indexValue)) or volumeNode
    if source is None or source.GetImageData() is None:
        return None
    matrix = vtk.vtkMatrix4x4()
    source.GetIJKToRASMatrix(matrix)
    modified = source.GetImageData().GetMTime()
    return transformStamp(volumeNode), modified, arrayFromMatrix(matrix).tobytes()


def transformStamp(node: Any) -> object:
    """Return a value that holds a node's ID, and changes with each transform above it."""
    if node is None:
        return None
    parent = node.GetParentTransformNode()
    moved = None if parent is None else parent.GetTransformToWorldMTime()
    return node.GetID(), moved, transformStamp(parent)
