"""``{name}`` in a command or a template. Braces around anything else are left alone."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..._errors import unknown
from ..files.text import as_text, items_of, note

BUILT_IN = ("trial.id", "trial.folder", "trial.params", "problem.folder")


class Placeholders:
    """``{name}`` and ``{name:format}`` for the given names; ``{{name}}`` is a plain ``{name}``."""

    def __init__(self, variables: Iterable[str]) -> None:
        self.names = [*variables, *BUILT_IN]
        name = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        self._pattern = re.compile(
            rf"\{{(?P<plain>\{{(?:{name})\}})\}}"
            rf"|\{{(?P<name>{name})(?::(?P<format>[-+<>^#\w.]+))?\}}"
        )

    def formats_in(self, text: str) -> list[tuple[str, str]]:
        """Each use of a name, with its format or an empty one."""
        return [(m["name"], m["format"] or "") for m in self._pattern.finditer(text) if m["name"]]

    def unknown_in(self, text: str) -> list[str]:
        """Words in braces that are no placeholders, and may be misspelt ones."""
        return re.findall(r"\{\s*([\w.]+)\s*(?::[^{}]*)?\}", self._pattern.sub("", text))

    def check_cases(self, text: str) -> None:
        """Whatever looks like a value of the cases must be one, or all would get the same input."""
        known = [name for name in self.names if name.startswith("case.")]
        pattern = r"\{\s*(cases?(?:\.[^{}:]*)?)(?::[^{}]*)?\}"
        for word in re.findall(pattern, self._pattern.sub("", text), re.IGNORECASE):
            if known:
                raise ValueError(unknown("placeholder", word, known))
            if "." in word:
                note(f"{{{word}}} is left as it is, since there is no [cases] table.")

    def fill(self, text: str, values: Mapping[str, Any]) -> str:
        """In one pass, so that a value is never read as a placeholder. Any without one stay."""

        def replacement(match: re.Match[str]) -> str:
            if match["plain"]:
                return match["plain"]
            if match["name"] not in values:
                return match[0]
            value = values[match["name"]]
            try:
                return " ".join(
                    format(each, match["format"]) if match["format"] else as_text(each)
                    for each in items_of(value)
                )
            except (TypeError, ValueError) as error:
                raise ValueError(f"{match[0]} cannot show the value {value!r}: {error}.") from None

        return self._pattern.sub(replacement, text)
