"""Output as CSV or JSON Lines."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

import numpy as np

from .text import as_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def write_csv(out: TextIO, rows: Iterable[Iterable[Any]]) -> None:
    out.writelines(map(_line, rows))


def write_json(out: TextIO, records: Iterable[Mapping[str, Any]]) -> None:
    for record in records:
        plain = {key: None if _is_nan(item) else item for key, item in record.items()}
        print(json.dumps(plain, allow_nan=False, default=np.ndarray.tolist), file=out)


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return (
        cell[1:]
        if cell.startswith("'") and cell[1:].lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )


def _line(items: Iterable[Any]) -> str:
    """Shell tools want a bare line feed, but with that `csv` would not quote a carriage return."""
    csv.writer(line := io.StringIO()).writerow(map(guarded, items))
    return line.getvalue().removesuffix("\r\n") + "\n"


def guarded(item: Any) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(item, str) and item.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{item}"
    return "" if item is None else as_text(item)


def _is_nan(item: Any) -> bool:
    return isinstance(item, float) and math.isnan(item)
