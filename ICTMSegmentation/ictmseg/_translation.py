"""Marks messages for Slicer's translation tools, without depending on Slicer."""

from __future__ import annotations

import re
import sys


def _(text: str) -> str:
    """`text` in the application's language, under the context that Slicer gives the caller."""
    i18n = sys.modules.get("slicer.i18n")
    if i18n is None or not hasattr(i18n, "getContext"):
        return text
    translated = str(i18n.translate(i18n.getContext(sys._getframe(1).f_code.co_filename), text))
    # A translation that renames a placeholder could not be formatted.
    return translated if _placeholders(translated) == _placeholders(text) else text


def _placeholders(text: str) -> set[str]:
    return set(re.findall(r"\{[^{}]*\}|[{}]", text))
