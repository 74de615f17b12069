"""The segment tags that say how a result was made."""

from __future__ import annotations

import json

import ictmseg

# Raise this when the meaning of a stored tag changes.
TAG_FORMAT = 1

METHOD_TAG = "ICTM.method"


def segmentTags(result: ictmseg.Result, corrections: int = 0) -> dict[str, str]:
    """`corrections` counts the times that an outline went through `previous`."""
    parameters = dict(result.parameters)
    return {
        "ICTM.formatVersion": str(TAG_FORMAT),
        "ICTM.version": ictmseg.__version__,
        METHOD_TAG: parameters["method"],
        "ICTM.parameters": json.dumps(parameters),
        "ICTM.corrections": str(corrections),
    }
