"""Reads TOML, and checks its tables, with messages for the usual slips."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._errors import unknown
from ..._text import shorten
from .decoding import MB, decode, has_foreign_bytes, read_bytes

_LIMIT = MB
_MOST_PARTS = 32
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_PART}\.){{{_MOST_PARTS}}}", re.MULTILINE)
_SLIPS = {
    "[\u2018\u2019\u201c\u201d]": "Use straight quotes.",
    "[\u2013\u2212]": "Use a plain minus sign.",
    "[\u00a0\u2000-\u200b\u202f]": "The line holds an invisible or non-breaking space.",
    r'"[^"]*\\[^"]*"': "Put text with backslashes in 'single quotes'.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[\d.,]+ ?%": 'Write a share in quotes, as "5%".',
    r"=\s*-?\d+,\d": "Use a decimal point, and no separators.",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "A decimal point needs a digit on each side.",
    r"=\s*[A-Za-z]": "Text needs quotes.",
}


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        prefix = "" if str(error).startswith(str(path)) else f"{path}: "
        raise ValueError(f"{prefix}{error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, _LIMIT))
    if deep := _DEEP_KEY.search(text):  # the parser's memory grows with the square of the parts
        line = text.count("\n", 0, deep.end()) + 1
        raise ValueError(f"Line {line} has a key of more than {_MOST_PARTS} parts.")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explain(error, text)) from None
    except RecursionError:
        raise ValueError("Its brackets are nested too deeply.") from None
    if has_foreign_bytes(json.dumps(data, ensure_ascii=False, default=str)):  # comments may
        lines = enumerate(text.split("\n"), 1)
        first = next((i for i, each in lines if has_foreign_bytes(each.partition("#")[0])), "?")
        raise ValueError(f"Line {first} is not UTF-8. Save the file as UTF-8.")
    return data


def table(name: str, given: Any, keys: Collection[str]) -> dict[str, Any]:
    """A table that holds no other keys than these."""
    for key in typed(name, given, dict, "a table"):
        if key not in keys:
            raise ValueError(unknown(f"key in {name}:", key, keys))
    return dict(given)


def typed(name: str, given: Any, kind: Any, in_words: str) -> Any:
    if not isinstance(given, kind):
        raise ValueError(f"{name} must be {in_words}, got {given!r}.")
    return given


def inside(key: str, name: Any) -> str:
    path = Path(typed(key, name, str, "a file name"))
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise ValueError(f"{key}: {name!r} must be a name inside the trial's folder.")
    return str(path)


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    message = f"This is not valid TOML: {error}."
    if place := re.search(r"at line (\d+)", str(error)):
        line = text.split("\n")[int(place[1]) - 1].strip(" \t")
        hint = next((hint for slip, hint in _SLIPS.items() if re.search(slip, line)), "")
        message += f" The line is: {shorten(line)}\n{hint}"
    return message.rstrip()
