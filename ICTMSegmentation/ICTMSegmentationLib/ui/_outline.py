"""The outline that the views show: a proposal, or the front of a manual method while it moves."""

from __future__ import annotations

import time
from typing import Any

from slicer.i18n import tr as _

from .._inputs import segmentOf
from .._single_job import SingleJob
from ._host import Proposal
from ._preview import Preview

_YELLOW = (1.0, 0.85, 0.1)

# Drawing a front takes time from moving it.
FRONT_SECONDS = 0.15


class Outline(Preview):
    def __init__(self, scene: Any) -> None:
        super().__init__(scene, _("ICTM preview"), fill=0.25)
        self._nextFront = 0.0

    def show(self, proposal: Proposal) -> None:
        """One object is yellow, and several have the colours of their seeds."""
        node, colours = proposal.job.segmentationNode, [_YELLOW]
        if len(proposal.parts) > 1:
            colours = [segmentOf(node, part.segmentId).GetColor() for part in proposal.parts]
        self.draw(list(zip(proposal.labelmaps, colours, strict=True)), node)

    def showFront(self, job: SingleJob | None) -> None:
        front = job.front if job and time.monotonic() >= self._nextFront else None
        if job is not None and front is not None and front.voxels.any():
            self.draw([(job.labelmapOf(front.trimmed()), _YELLOW)], job.segmentationNode)
            self._nextFront = time.monotonic() + FRONT_SECONDS
