"""ICTM segmentation on Slicer's MRML nodes. Importing this package does not import Qt."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._logic import ICTMSegmentationLogic

__all__ = ["ICTMSegmentationLogic"]


def __getattr__(name: str) -> Any:
    """Import `slicer` on first use, so that the command line can say when it is missing."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import _logic

    return getattr(_logic, name)
