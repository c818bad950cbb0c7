"""Excel workbooks, through openpyxl."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from ..._extras import require
from ..._text import shorten
from .columns import guarded
from .decoding import MB
from .text import as_text

_UNPACKED = 500 * MB
_COLUMNS, _ROWS, _CHARACTERS = 16_384, 1_048_576, 32_767  # Excel's limits
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_csv(data: bytes) -> str:
    """The sheet that was open when the workbook was saved. A formula gives its stored value."""
    openpyxl, text = require("openpyxl", "xlsx"), io.StringIO()
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _UNPACKED:
            raise OverflowError(f"it unpacks to more than {_UNPACKED / MB:g} MB")
        values, typed = (_cells(openpyxl, data, data_only) for data_only in (True, False))
    except Exception as error:  # a damaged file raises whatever its parser does
        raise ValueError(f"This workbook cannot be read: {error}.") from None
    results = [a for a, b in zip(chain(*values), chain(*typed), strict=True) if a != b]
    if results and all(each is None for each in results):
        raise ValueError(
            "Its formulas have no stored values. Open it in a spreadsheet, and save it."
        )
    width = max(map(len, values), default=0)
    rows = ([*map(_text, row), *[""] * (width - len(row))] for row in values)
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cells(openpyxl: Any, data: bytes, data_only: bool) -> list[tuple[Any, ...]]:
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).active
        sheet.reset_dimensions()  # some programs state them wrongly
        return list(sheet.iter_rows(values_only=True))


def _text(value: Any) -> str:
    if isinstance(value, float):  # with an exponent, no point can be taken for a separator
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    text = "" if value is None else as_text(value) if isinstance(value, bool) else str(value)
    text = text.replace("\n", " ")  # as in a wrapped header
    return guarded(text) if text.startswith("'") else text  # a reader takes one apostrophe off


def write_workbook(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """The first row is the header. Text stays text, whatever it begins with."""
    book = require("openpyxl", "xlsx").Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "evaluations", "A2"
    for i, row in enumerate(rows, 1):
        for j, item in enumerate(row, 1):
            if i > _ROWS or j > _COLUMNS:
                raise ValueError(f"A sheet holds {_ROWS:,} rows of {_COLUMNS:,} cells. Export CSV.")
            if isinstance(item, int):
                sheet.cell(i, j, item)
            elif isinstance(item, float) and math.isfinite(item):
                sheet.cell(i, j, repr(float(item))).data_type = "n"  # openpyxl would drop a digit
            elif item is not None:
                text = _FORBIDDEN.sub("\ufffd", shorten(as_text(item), _CHARACTERS))
                sheet.cell(i, j, text).data_type = "s"
    book.save(path)
