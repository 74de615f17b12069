"""`ictm-segment`: the logic without the desktop."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from ictmseg import InputError

from ._arguments import parse
from ._console import say

_EXTRA_MODULES = {"nibabel", "PIL", "pydicom", "SimpleITK", "slicer", "slicerio", "vtk"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        from ._command import run  # Slow to import, and --help does without it.

        run(arguments)
    except InputError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("Out of memory. Crop or resample the scan, or close other programs.")
    except ModuleNotFoundError as error:
        if error.name not in _EXTRA_MODULES:
            raise
        return _fail(
            f"The package {error.name} is missing. "
            "Install the cli extra: run pip install '.[cli]' in the project's folder."
        )
    except BrokenPipeError:  # The files are written, and whoever read the report has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        _fail("Interrupted.")
        return 130
    return 0


def _fail(message: str) -> int:
    say(f"ictm-segment: error: {message}", sys.stderr)
    return 1
