"""Cuts long work into turns of the event loop, between which the window stays alive."""

from __future__ import annotations

import time
from collections.abc import Iterable

# How long one turn may go on starting new steps.
TURN_SECONDS = 0.03


def workOn(steps: Iterable[object]) -> bool:
    """Take steps for one turn, and return whether they have ended. One that yields True ends it."""
    deadline = time.monotonic() + TURN_SECONDS
    return not any(endsTurn or time.monotonic() >= deadline for endsTurn in steps)
