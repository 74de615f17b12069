"""Lets the caller of a solver look at its front between steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from .._grid.patch import Patch


@dataclass(eq=False)
class Front:
    """The solver sets `mask` once it has begun, and appends each iteration's energy."""

    mask: Callable[[], Patch] | None = None
    energy: list[float] = field(default_factory=list)
