"""Several objects at once, which compete for their common boundaries."""

from __future__ import annotations

from typing import Any

import ictmseg
from ictmseg import Patch

from ._job import Job, Part
from ._scan import Scan
from ._voxels import centreOf


class JointJob(Job):
    """`seeds` maps segment IDs to their strokes."""

    def __init__(
        self,
        scan: Scan,
        segmentationNode: Any,
        seeds: dict[str, Patch],
        outside: Patch,
        mask: Patch | None,
        parameters: dict[str, Any],
    ) -> None:
        super().__init__(scan, segmentationNode)
        # The core names a structure in its messages, so it gets names and not IDs.
        self._ids: dict[str, str] = {}
        for key in seeds:
            name = segmentationNode.GetSegmentation().GetSegment(key).GetName()
            self._ids[f"{name} ({key})" if name in self._ids else name] = key
        self._run = ictmseg.start_all(
            scan.voxels,
            {name: seeds[key] for name, key in self._ids.items()},
            spacing=scan.spacing(centreOf(next(iter(seeds.values())))),
            outside=outside if outside.voxels.size else None,
            mask=mask,
            **parameters,
        )

    @property
    def progress(self) -> float:
        return self._run.progress

    @property
    def parts(self) -> list[Part] | None:
        results = self._run.result
        if results is None:
            return None
        if any(result.stop_reason == "cancelled" for result in results.values()):
            return []
        return [Part(self._ids[name], result, result) for name, result in results.items()]

    def step(self) -> bool:
        return self._run.step()

    def cancel(self) -> None:
        self._run.cancel()
