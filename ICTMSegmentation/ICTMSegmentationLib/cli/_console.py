"""What the terminal shows: our own lines, and none from the libraries."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO


def say(text: str, stream: TextIO) -> None:
    """Print one line, whatever the names in it hold and whatever the terminal can encode."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def quiet() -> Iterator[None]:
    """Discard what readers and writers print. VTK and ITK write straight to the descriptors."""
    with ExitStack() as restore:
        restore.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        nowhere = restore.enter_context(open(os.devnull, "wb"))
        for descriptor in (1, 2):
            saved = os.dup(descriptor)
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, descriptor)
            os.dup2(nowhere.fileno(), descriptor)
        yield


@contextmanager
def progressLine(
    stream: TextIO, clock: Callable[[], float] = time.monotonic
) -> Iterator[Callable[[float], None]]:
    """A progress callback that rewrites one line on a terminal, and adds few lines to a log."""
    live = stream.isatty()
    pause = 0.2 if live else 5.0
    due = clock() + pause

    def show(fraction: float) -> None:
        nonlocal due
        if clock() >= due:
            due = clock() + pause
            print(f"Segmenting: {fraction:4.0%}", end="\r" if live else "\n", file=stream)
            stream.flush()

    try:
        yield show
    finally:
        if live:
            print(" " * 16, end="\r", file=stream, flush=True)
