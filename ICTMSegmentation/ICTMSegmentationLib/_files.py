"""Write files so that they appear whole or not at all."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ictmseg import InputError


@contextmanager
def wholeFile(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which takes the place of `path` if the block ends without error.

    The draft is in a hidden folder beside `path`, so that the last step is one rename.
    """
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError(0, "it is read-only or not a plain file")
        with tempfile.TemporaryDirectory(prefix=".ictm-", dir=target.parent) as folder:
            draft = Path(folder, "draft" + "".join(path.suffixes[-2:]).lower())
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a file in a folder that exists, is writable and has free space."
        ) from error
