"""Statistics as CSV or JSON."""

from __future__ import annotations

import csv
import datetime
import io
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._translation import _

Statistics = Mapping[str, Any]

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def with_source(
    statistics: Statistics,
    *,
    unit: str | None = None,
    scan: str | None = None,
    date: datetime.date | str | None = None,
    frame: int | None = None,
) -> dict[str, Any]:
    """Return the row with the unit of its intensities, and its scan, date and frame.

    All four columns are always there, and what is not known is None. A date is written as in
    ISO 8601, also if it is given as in DICOM.
    """
    if isinstance(date, datetime.date):
        date = date.strftime("%Y-%m-%d")
    elif date and len(date) == 8 and date.isdigit():
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    return {
        **statistics,
        "Intensity unit": unit or None,
        "Scan": scan or None,
        "Date": date or None,
        "Frame": None if frame is None else int(frame),
    }


def encode_statistics(statistics: Statistics | Sequence[Statistics], path: Path) -> bytes:
    """One row or several, in the format that the extension of `path` names."""
    single = isinstance(statistics, Mapping)
    given = [statistics] if isinstance(statistics, Mapping) else statistics
    if path.suffix.lower() == ".json":
        rows = [{name: _none_if_nan(value) for name, value in row.items()} for row in given]
        return (json.dumps(rows[0] if single else rows, indent=2) + "\n").encode()
    if path.suffix.lower() != ".csv":
        raise InputError(
            _("Cannot tell the format of {name}. End it in .csv or .json.").format(name=path.name)
        )
    text = delimited(given)
    # Excel reads UTF-8 only after a byte-order mark, which scripts are spared where possible.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def delimited(rows: Sequence[Statistics], delimiter: str = ",") -> str:
    """Return the rows under their column names, as text that a spreadsheet takes."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter)
    writer.writerow(map(_kept_as_text, names))
    writer.writerows([_kept_as_text(_none_if_nan(row.get(name))) for name in names] for row in rows)
    return buffer.getvalue()


def _none_if_nan(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _kept_as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return "'" + cell if is_formula else cell
