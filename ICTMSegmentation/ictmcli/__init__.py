"""`ictm-segment`: segment files without Slicer. Each command imports only what it needs."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from ._console import explain, say

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        from ._arguments import parse

        arguments = parse(sys.argv[1:] if argv is None else argv)
        if arguments.cohort:
            from .cohort import run_cohort

            return run_cohort(arguments)
        from ._command import run

        run(arguments)
    except BrokenPipeError:  # The files are written, and whoever read the report has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        say("ictm-segment: error: Interrupted.", sys.stderr)
        return 130
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        say(f"ictm-segment: error: {message}", sys.stderr)
        return 1
    return 0
