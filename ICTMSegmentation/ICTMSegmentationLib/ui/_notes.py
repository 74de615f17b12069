"""What there is to say about the latest run."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
from slicer.i18n import tr as _

from ictmseg import InputError

from .._inputs import segmentOf
from ._host import Proposal, Written
from ._request import Request


@dataclass(frozen=True, eq=False)
class Notes:
    """`places` are the world points that warnings are about. The notes hold while `stamp` does."""

    error: str = ""
    warnings: tuple[str, ...] = ()
    places: tuple[np.ndarray, ...] = ()
    appliedCm3: float | None = None
    wasClicked: bool = False
    stamp: object = None

    @staticmethod
    def about(proposal: Proposal) -> Notes:
        job, warnings, places = proposal.job, [], []
        for part in proposal.parts:
            for text in part.result.warnings:
                index = part.result.warning_places.get(text)
                if index is not None:
                    places.append(job.scan.toWorld(np.array([index[::-1]], float))[0])
                if len(proposal.parts) > 1:
                    text = f"{segmentOf(job.segmentationNode, part.segmentId).GetName()}: {text}"
                warnings.append(text)
        return Notes(warnings=tuple(warnings), places=tuple(places))

    def applied(
        self, proposal: Proposal, written: Written, request: Request, stamp: object
    ) -> Notes:
        return replace(
            self,
            error="",
            warnings=self.warnings + written.warnings,
            appliedCm3=proposal.volumeCm3,
            wasClicked=request.isClicked,
            stamp=stamp,
        )


def describeFailure(error: Exception) -> str:
    """A message for the panel. What is not the user's doing also goes to the log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return str(_("There is not enough memory. Crop the scan, or choose an ROI."))
    logging.error("ICTM failed", exc_info=error)
    message = _("ICTM failed unexpectedly: {error}. Please report it, with the application log.")
    return str(message.format(error=repr(error)))
