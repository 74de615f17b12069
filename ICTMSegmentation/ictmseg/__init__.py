"""Geodesic active contours by iterative convolution-thresholding, in physical spacing.

Arrays in, arrays out. Everything that is not listed here is private.
"""

from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._grid.image import MAX_VOXELS
from ._grid.patch import Patch
from ._parameters import PARAMETERS
from ._result import Result, Run

if TYPE_CHECKING:
    from ._api import drlse, edge_indicator, ictm, segment, segment_all, start, start_all
    from ._track import start_track, track

__version__ = "2.2.0"

__all__ = [
    "MAX_VOXELS",
    "PARAMETERS",
    "InputError",
    "Patch",
    "Result",
    "Run",
    "drlse",
    "edge_indicator",
    "ictm",
    "segment",
    "segment_all",
    "start",
    "start_all",
    "start_track",
    "track",
]


def __getattr__(name: str) -> Any:
    """Load the solvers and scipy on first use, so that declaring a panel costs nothing."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import _api, _track

    return getattr(_track if name in ("start_track", "track") else _api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
