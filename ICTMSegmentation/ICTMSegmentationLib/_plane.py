"""Keeps a correction to the plane of its view, at any angle to the voxels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ictmseg import Patch, Result, Run
from ictmseg._grid.patch import joined, without
from ictmseg._steps import Steps

from ._marks import Mark
from ._scan import Scan


def keptToPlane(run: Run, previous: Patch, mark: Mark, scan: Scan) -> Run:
    """Return a run that changes `previous` as `run` does, but only where the mark's view cuts."""

    def steps() -> Steps[Result]:
        while run.step():
            yield run.progress
        result = run.result
        assert result is not None
        added = _inPlane(without(result.patch, previous), mark, scan)
        removed = _inPlane(without(previous, result.patch), mark, scan)
        patch = without(joined(previous, added), removed)
        return replace(result, patch=patch, parameters={**result.parameters, "keep_to_slice": True})

    return Run(steps(), scan.shape)


def _inPlane(patch: Patch, mark: Mark, scan: Scan) -> Patch:
    """Return the voxels that the mark's plane passes through, which are those that a view shows."""
    if patch.voxels.size == 0:
        return patch
    toIndex = scan.toWorld.inverse().tangent(mark.path[0])[2::-1, :3]
    normal, origin = np.cross(*(mark.plane @ toIndex.T)), scan.indices(mark.path)[0]
    terms = zip(np.ogrid[patch.box], origin, normal / np.abs(normal).sum(), strict=True)
    height = sum(((index - start) * share).astype(np.float32) for index, start, share in terms)
    return Patch(patch.voxels & (np.abs(height) <= 0.5), patch.start).trimmed()
