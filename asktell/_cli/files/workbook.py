"""Excel workbooks, through openpyxl."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from ..._extras import require
from ..._text import shorten
from .decoding import MB
from .numerals import is_figure
from .text import as_text
from .writing import guarded

UNCOMPUTED = "#UNCOMPUTED!"  # stands for a formula whose value the file does not hold

_Cells = list[tuple[Any, ...]]
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_ZEROS = "0", "0.0e0", "00:00:00", "0:00:00.000000"  # as a number, a time and a duration
_UNPACKED = 500 * MB
_COLUMNS, _ROWS, _CHARACTERS = 16_384, 1_048_576, 32_767  # Excel's limits
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_csv(data: bytes) -> str:
    """The sheet that was open when the workbook was saved. A formula gives its stored value."""
    openpyxl, text = require("openpyxl", "xlsx"), io.StringIO()
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED:
            raise OverflowError(f"it unpacks to more than {_UNPACKED / MB:g} MB")
        title, typed = _cells(openpyxl, data, None)
        stored = _cells(openpyxl, data, title)[1]
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        is_stale = any(_RECALCULATE.search(archive.read(name)) for name in books)
    except Exception as error:  # a damaged file raises whatever its parser does
        raise ValueError(f"This workbook cannot be read: {error}.") from None
    width = max(map(len, stored), default=0)
    rows = [[*(_text(cell.value) for cell in row), *[""] * (width - len(row))] for row in stored]
    for i, j in _uncomputed(stored, typed, is_stale):
        rows[i][j] = UNCOMPUTED
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cells(openpyxl: Any, data: bytes, title: str | None) -> tuple[str, _Cells]:
    """Those of the table's sheet with their formulas, or of a given one with the stored values."""
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=bool(title))
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        sheets = [book[title]] if title else _with_a_table(book)
        if len(sheets) > 1:
            raise LookupError(
                "the sheet that is open has no table. Open the table's sheet, and save"
            )
        return sheets[0].title, list(sheets[0].iter_rows())


def _with_a_table(book: Any) -> list[Any]:
    """The sheet that is open, unless that is a chart or a cover and others have tables."""

    def has_table(sheet: Any) -> bool:
        rows = ([_text(each) for each in row if each is not None] for row in sheet.values)
        return any(len(row) > 1 and any(is_figure(c) or c[:1] == "=" for c in row) for row in rows)

    if book.active in book.worksheets and has_table(book.active):
        return [book.active]
    return list(filter(has_table, book.worksheets)) or book.worksheets[:1]


def _uncomputed(stored: _Cells, typed: _Cells, is_stale: bool) -> list[tuple[int, int]]:
    """The formulas of each column in which none has been computed.

    A library that writes formulas stores nothing for them, or else 0 with a request to recalculate.
    """
    formulas = [
        (i, j) for i, row in enumerate(typed) for j, cell in enumerate(row) if cell.data_type == "f"
    ]

    def is_computed(cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type == "str")  # an empty text
        return not (is_stale and _text(cell.value) in _ZEROS)

    computed = {j for i, j in formulas if is_computed(stored[i][j])}
    return [(i, j) for i, j in formulas if j not in computed]


def _text(value: Any) -> str:
    if isinstance(value, float):  # with an exponent, no point can be taken for a separator
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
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
