"""Reads a file's bytes up to a limit, and decodes them as people and programs encode them."""

import codecs
import re
import sys
from contextlib import nullcontext
from pathlib import Path

MB = 1_000_000

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_BYTE_ORDER_MARKS = {  # the longer first, since they begin alike
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's contents, or those of standard input for ``-``."""
    data = bytearray()
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
        while len(data) <= limit and (chunk := file.read(MB)):  # one read would reserve the limit
            data += chunk
    if len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit / MB:g} MB.")
    return bytes(data)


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
    """Text with plain line ends and no colours. Bytes that are no UTF-8 are kept, as surrogates."""
    encoding = encoding_of(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    text = _COLOURS.sub("", text)
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))


def has_foreign_bytes(text: str) -> bool:
    return re.search("[\udc80-\udcff]", text) is not None
