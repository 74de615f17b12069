"""What the panel has to say about a run: its warnings, or why it failed or cannot begin."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from slicer.i18n import tr as _

from ictmseg import InputError

from .._job import Job
from .._request import Request
from .._segments import nameOf
from ._host import Host


@dataclass(frozen=True, eq=False)
class Notes:
    """What there is to say about the latest run, for as long as `stamp` holds.

    `places` are the world points that the warnings are about.
    """

    error: str = ""
    warnings: tuple[str, ...] = ()
    places: tuple[np.ndarray, ...] = ()
    appliedCm3: float | None = None
    wasClicked: bool = False
    stamp: object = None


def notesAbout(job: Job, more: Iterable[str]) -> Notes:
    """Return the core's warnings about a finished job, followed by `more`."""
    warnings, places = [], []
    for part in job.parts:
        for text in part.result.warnings:
            index = part.result.warning_places.get(text)
            if index is not None:
                places.append(job.scan.toWorld(np.array([index[::-1]], float))[0])
            if len(job.parts) > 1:
                text = f"{nameOf(job.request.segmentation, str(part.sourceId))}: {text}"
            warnings.append(text)
    return Notes(warnings=(*warnings, *dict.fromkeys(more)), places=tuple(places))


def whatIsMissing(request: Request, host: Host) -> str:
    """Say which seed or segment a request lacks, or return an empty text."""
    if request.previousId and not host.isPainted(request.previousId):
        return str(_("The segment to repair is empty or gone. Press Cancel."))
    if not request.painted or request.seedIds:
        return ""
    if request.several:
        return str(_("There are no seeds. Paint a dab in each object, each in a visible segment."))
    if host.selectedId:
        return str(_("The seed is empty. Paint a dab inside the object, on one slice."))
    return str(_("There is no seed. Press Paint beside Seed, and dab inside the object."))


def describeError(error: Exception) -> str:
    """Return a message for the panel. What is not the user's doing also goes to the log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return str(_("There is not enough memory. Crop the scan, or choose an ROI."))
    logging.error("ICTM failed", exc_info=error)
    message = _("ICTM failed unexpectedly: {error}. Please report it, with the application log.")
    return str(message.format(error=repr(error)))
