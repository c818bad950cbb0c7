"""Numbers as programs and people write them, with either decimal mark and with separators."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from ..._text import shorten

# Fortran writes D for a double's exponent, and drops the letter before one of three digits.
NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:[edq](?P<exponent>[-+]?\d+)|(?P<long>[-+]\d{3})(?!\.?\d))?",
    re.IGNORECASE | re.ASCII,
)
_NO_VALUE = re.compile(
    r"[-+]?(nan[qs]?(\(\w*\))?|inf(inity)?|∞|1\.#(inf|ind|qnan|snan)0*)|#?n/?a|null|none|failed",
    re.IGNORECASE,
)
DECIMAL_MARKS = {"point": ".", "comma": ","}

# What a table may mean for a number, with any decimal mark and separators.
NUMERAL = re.compile(
    r"[-+\u2212]?[.,]?\d(?:[\d.,'\u2019\u00a0\u202f]| (?=\d{3}\b))*(?:[edq]?[-+]?\d+)?", re.I
)
_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:Z|[-+][\d:]+)?)?")

_USUAL = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", re.ASCII)
_WORD = re.compile(r"[^\W\dedq]", re.IGNORECASE)  # a letter that marks no exponent
_AMBIGUOUS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 may be about 1 or 1000
_GROUPED = re.compile(
    r"[-+\u2212]?[1-9]\d{0,2}([., '\u2019\u00a0\u202f])\d{3}(?:\1\d{3})*([.,]\d*)?"
)


def number(text: str) -> float:
    """A number with a decimal point. The ways to write that there is none give NaN."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if _NO_VALUE.fullmatch(plain):
        endless = re.match(r"([-+]?)(inf|∞|1\.#inf)", plain.lower())
        return float(f"{endless[1]}inf") if endless else math.nan
    match = NUMBER.fullmatch(plain)
    if match and (not match["long"] or "." in plain):
        return float(f"{match['digits']}e{match['exponent'] or match['long'] or 0}")
    hint = " Use a decimal point, and no separators." if re.search(r"\d,\d", text) else ""
    hint = " Write a date as 2024-03-01." if re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", plain) else hint
    hint = " Write a time as 0:01:30." if re.fullmatch(r"\d+:\d\d(\.\d+)?", plain) else hint
    raise ValueError(f"{shorten(text)!r} is not a number.{hint}")


def is_time(cell: str) -> bool:
    """Whether this is a time such as 0:01:30, or an ISO date."""
    return bool(_CLOCK.fullmatch(cell) or DATE.fullmatch(cell))


def is_figure(cell: str) -> bool:
    return bool(NUMERAL.fullmatch(cell)) or is_time(cell)


def unix_time(date: str) -> float:
    """A date that names no zone is in UTC, so that every machine reads it alike."""
    moment = datetime.fromisoformat(date)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def is_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


def is_none(text: str) -> bool:
    """Whether this stands for a value that was not computed, and not for one that failed."""
    return text.strip().casefold() in ("none", "null")


class Numbers:
    """Reads the numbers of one file. What its other cells show settles a cell like 1,234."""

    def __init__(
        self, cells: Iterable[str], delimiter: str, decimal: str | None, hint: str
    ) -> None:
        """``hint`` says how the user can name the decimal mark."""
        self._hint = hint
        clear = (cell for cell in cells if not (_AMBIGUOUS.fullmatch(cell) or is_time(cell)))
        shown = set(filter(None, map(_decimal_mark, clear)))
        self._marks = {decimal} if decimal else shown or {"," if delimiter == ";" else "."}
        self._declared = decimal is not None

    def plain(self, cell: str) -> str:
        """The cell with a decimal point and no separators."""
        mark = _decimal_mark(cell)
        if (ambiguous := _AMBIGUOUS.fullmatch(cell)) and self._marks != {mark}:
            if not self._declared:
                raise ValueError(
                    f"In {cell!r}, {ambiguous[1]!r} may mark decimals or thousands. Name the "
                    f"decimal mark with {self._hint}."
                )
            return cell.replace(ambiguous[1], "")
        if not ambiguous and (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != mark:
            cell = cell.replace(grouped[1], "")
        return cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell

    def __call__(self, cell: str) -> float:
        """A time gives seconds. A date is refused, since a spreadsheet makes one of "1.5"."""
        if _USUAL.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell):  # as below, but quicker
            return float(cell)
        if clock := _CLOCK.fullmatch(cell):
            seconds = (
                3600 * float(clock[2]) + 60 * int(clock[3]) + float(clock[4].replace(",", "."))
            )
            return -seconds if clock[1] else seconds
        plain = self.plain(cell)
        return number(cell if _WORD.search(plain) else plain)  # an error quotes the cell as it is


def _decimal_mark(cell: str) -> str | None:
    last = max(cell.rfind("."), cell.rfind(","))
    return cell[last] if last >= 0 and cell.count(cell[last]) == 1 and "#" not in cell else None
