"""Keeps the statistics of one frame of a segmentation true, in short steps."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ictmseg import InputError, Patch
from ictmseg._steps import exhaust

from ._baseline import PAIR_TAG, isMeasured
from ._frames import frameOf
from ._scan import Scan, browserOf, describe, findFrame, transformStamp, volumeStamp
from ._segments import (
    allSegments,
    nameOf,
    readOnGrid,
    readSegments,
    segmentOf,
    segmentStamp,
    sourceData,
    storesLabelmaps,
    tagOf,
)
from ._table import Rows, findTable, measuredOn, readRows
from ._voxels import gridOf

if TYPE_CHECKING:
    from ictmseg._measure.axes import Axes

# On a segmentation that stores surfaces, the one that takes its results.
RESULTS_ROLE = "ICTM.results"


@dataclass(frozen=True)
class _Source:
    """Where a row's intensities come from. Where that is not known, the scan on show stands in."""

    volume: Any
    indexValue: str | None
    isOwnVolume: bool
    isOwnFrame: bool
    hasRowWhenEmpty: bool
    stamp: tuple[object, ...]


@dataclass(frozen=True)
class _Row:
    """A segment as last seen. `content` is a digest of all that its statistics depend on."""

    source: _Source
    content: object
    statistics: dict[str, Any] | None
    axes: Axes | None = None


class Measurements:
    """Measures each result again when it has changed.

    `indexValue` names the frame of a segmentation sequence, and is None for any other segmentation.
    """

    def __init__(self, indexValue: str | None) -> None:
        self._indexValue = indexValue
        self.frame: Any = None
        self._rows: dict[str, _Row] = {}
        self._sources: dict[str, _Source] = {}
        self._steps: Iterator[None] | None = None

    @property
    def busy(self) -> bool:
        return self._steps is not None

    @property
    def volumes(self) -> list[Any]:
        """The volumes that the rows depend on."""
        return [source.volume for source in self._sources.values()]

    def follow(self, frame: Any, volume: Any) -> None:
        """Catch up with a `Frame`. `volume` serves the results whose own is not known."""
        self.frame = frame
        ids, table = [k for k in allSegments(frame) if isMeasured(frame, k)], self._table()
        sources = {key: self._source(table, key, volume) for key in ids}
        if sources != self._sources:
            self._sources, self._steps = sources, self._update()

    def step(self) -> None:
        steps, self._steps = self._steps, None  # Steps that fail are not tried again.
        if steps is not None and next(steps, self) is not self:
            self._steps = steps

    def rows(self) -> Rows:
        """Return each result's statistics. One that is being measured has only its name."""
        rows = {}
        for key in self._sources:
            row = self._rows.get(key)
            if segmentOf(self.frame, key) and (row is None or row.statistics is not None):
                values = row.statistics if row else None
                rows[key] = {**(values or {}), "Segment": nameOf(self.frame, key)}
        return rows

    def volumeOf(self, segmentId: str) -> Any:
        """Return the volume that a row was measured on, or None if that is gone or unknown."""
        row = self._rows.get(segmentId)
        return row.source.volume if row and (row.content or row.source.isOwnVolume) else None

    def axes(self, segmentId: str) -> Axes | None:
        """Return where the axes of a row lie, or None if it is empty or lies in no scan."""
        row = self._rows.get(segmentId) if segmentId in self._sources else None
        if row is not None and row.content is None and row.axes is None:  # Its figures were kept.
            scan, patch = self._read(segmentId, row.source)
            if scan is not None and patch is not None and patch.voxels.size:
                row = self._rows[segmentId] = replace(row, axes=exhaust(scan.axes(patch)))
        return row.axes if row else None

    def _table(self) -> Any:
        return findTable(self.frame.GetScene(), self.frame.node)

    def _source(self, table: Any, key: str, shown: Any) -> _Source:
        node, scene = self.frame, self.frame.GetScene()
        choices = measuredOn(table, key), self.volumeOf(key)
        own = next((v for v in choices if v is not None and scene.IsNodePresent(v)), None)
        value, isOwnFrame = self._indexValue or frameOf(node, key), own is not None
        if own is not None and (value is None or findFrame(own, value) is None):
            # A segmentation that is a sequence too may lie on a scan that is none.
            isOwnFrame = browserOf(own) is None and frameOf(node, key) is None
        volume, value = own or shown, value if isOwnFrame and browserOf(own) else None
        counts = bool(self._indexValue or tagOf(node, key, PAIR_TAG))
        scan = volume and (volumeStamp(volume, value), describe(volume, value), counts)
        stamp = segmentStamp(node, key), transformStamp(node), scan
        return _Source(volume, value, own is not None, isOwnFrame, counts, stamp)

    def _read(self, key: str, source: _Source) -> tuple[Scan | None, Patch | None]:
        if source.volume is None:
            return None, None
        try:
            scan = Scan(source.volume, source.indexValue)
            return scan, readSegments(scan, self.frame, key)
        except InputError:
            return None, None

    def _update(self) -> Iterator[None]:
        for key, source in self._sources.items():
            if key not in self._rows or self._rows[key].source != source:
                yield from self._measure(key, source)

    def _measure(self, key: str, source: _Source) -> Iterator[None]:
        row = self._rows.get(key)
        saved = row.statistics if row else readRows(self._table()).get(key)
        # Figures from a scan that is gone are kept, since the one on show has other intensities.
        keep = not source.isOwnFrame and _stillFits(saved, self.frame, key)
        scan, patch = (None, None) if keep else self._read(key, source)
        if scan is None or patch is None:
            isOfAnotherFrame = row is None and self._indexValue is not None and not keep
            self._rows[key] = _Row(source, None, None if isOfAnotherFrame else saved)
            return
        yield
        digest = hashlib.sha256(np.packbits(patch.voxels).tobytes()).digest()
        content = digest, patch.box, source.stamp[1:]
        if row is not None and row.content == content:
            self._rows[key] = replace(row, source=source)
        elif patch.voxels.size == 0:
            self._rows[key] = _Row(
                source, content, scan.emptyRow() if source.hasRowWhenEmpty else None
            )
        else:
            self._rows.pop(key, None)
            found = yield from scan.measure(patch)
            self._rows[key] = _Row(source, content, found.statistics, found.axes)


def resultsNode(source: Any) -> Any:
    """Return the segmentation that takes the results for `source`, or None if one must be made."""
    if source is None or storesLabelmaps(source):
        return source
    node = source.GetNodeReference(RESULTS_ROLE)
    sameFrame = node is not None and node.GetTransformNodeID() == source.GetTransformNodeID()
    return node if sameFrame and storesLabelmaps(node) else None


def _stillFits(statistics: dict[str, Any] | None, node: Any, segmentId: str) -> bool:
    """Tell whether a row has the segment's size, and so is taken to be up to date."""
    if statistics is None:
        return False
    grid = gridOf(sourceData(node, segmentId))
    size = np.count_nonzero(readOnGrid(grid, node, segmentId).voxels) * abs(np.linalg.det(grid))
    return math.isclose(size, statistics.get("Volume mm3", math.nan), rel_tol=1e-5)
