"""Reads the trained weights. `make train` writes them, and MODEL_CARD.md describes them."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

FILE = Path(__file__).parent / "_network" / "weights" / "weights.npz"


def read_weights(ndim: int) -> dict[str, np.ndarray]:
    """Read the weights for images of `ndim` axes."""
    prefix = f"{ndim}d/"
    with np.load(FILE) as arrays:
        names = [name for name in arrays.files if name.startswith(prefix)]
        return {name.removeprefix(prefix): arrays[name].astype(np.float32) for name in names}


@cache
def weights_hash() -> str:
    """Return the first 12 digits of the file's SHA-256, which identify the weights in a record."""
    return hashlib.sha256(FILE.read_bytes()).hexdigest()[:12]
