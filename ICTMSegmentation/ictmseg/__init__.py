"""Geodesic active contours by iterative convolution-thresholding, in physical spacing.

Arrays in, arrays out. Everything that is not listed here is private.
"""

from ._api import drlse, edge_indicator, ictm, segment, start
from ._errors import InputError
from ._grid.patch import Patch
from ._inputs import MAX_VOXELS
from ._parameters import PARAMETERS
from ._result import Result, Run

__version__ = "1.0.0"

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
    "start",
]
