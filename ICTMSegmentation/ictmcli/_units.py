"""Units of length, as image headers spell them."""

from __future__ import annotations

import re
import unicodedata

_MM_PER_UNIT = {
    **dict.fromkeys(("km", "kilometer"), 1e6),
    **dict.fromkeys(("m", "meter"), 1e3),
    **dict.fromkeys(("dm", "decimeter"), 100.0),
    **dict.fromkeys(("in", "inch", "inche"), 25.4),
    **dict.fromkeys(("cm", "centimeter"), 10.0),
    **dict.fromkeys(("", "mm", "millimeter"), 1.0),
    **dict.fromkeys(("um", "micron", "micrometer"), 1e-3),
    **dict.fromkeys(("nm", "nanometer"), 1e-6),
    **dict.fromkeys(("å", "angstrom"), 1e-7),
}


def mm_per(unit: str) -> float | None:
    """None for what is no known length, such as "pixel"."""
    word = unicodedata.normalize("NFKC", unit).strip().lower()
    word = re.sub(r"\N{GREEK SMALL LETTER MU}|\\u00b5", "u", word).replace("metre", "meter")
    return _MM_PER_UNIT.get(word.removesuffix("s") if len(word) > 3 else word)
