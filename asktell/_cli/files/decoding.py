"""Reads a file's bytes up to a limit, and decodes them as people and programs encode them."""

import codecs
import re
import sys
from pathlib import Path

MB = 1_000_000

_BYTE_ORDER_MARKS = {  # the longer first, since they begin alike
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's contents, or those of standard input for ``-``."""
    if str(path) == "-":
        data = sys.stdin.buffer.read(limit + 1)
    else:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    if len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit / MB:g} MB.")
    return data


def encoding_of(data: bytes) -> str:
    """By the byte-order mark, or else by where the zero bytes stand."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-16-le" if odd.count(0) > len(odd) / 2 and 0 not in even else "utf-8"


def decode(data: bytes) -> str:
    """Text with plain line ends. Bytes that are no UTF-8 are kept, as surrogates."""
    encoding = encoding_of(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))


def has_foreign_bytes(text: str) -> bool:
    return re.search("[\udc80-\udcff]", text) is not None
