"""The files that a program consists of, as far as its problem file shows them."""

import hashlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ..._problem.variables import Choice
from .program import Program

Stamp = dict[str, tuple[int, int, int]]  # for each file its size, its time and its inode

_LONGEST = 1000  # characters of a path
_MOST_OPTIONS = 1000  # spellings of one path that holds choices
_PAST_A_NAME = re.compile(r"""[\s"',;:=()<>|&\\\]}]|$""")


def copied_files(program: Program) -> dict[str, Path]:
    """By their names in the trial's folder."""
    return {name: each.source for name, each in program.templates.items()} | dict(program.files)


def named_files(program: Program) -> dict[str, str]:
    """The paths in the command and the templates, which the program opens where they lie.

    Nothing marks where a path ends, so this has every way to read one. Most are no files.
    """
    home, copied, paths = f"{program.home}/", copied_files(program), {}
    beside = "|".join(map(re.escape, [home, "{problem.folder}/"]))
    places = [(word, rf"{beside}|(?<![\w./}}])/") for word in program.command]
    places += [(template.text, beside) for template in program.templates.values()]
    lines = {
        text[start.start() : start.start() + _LONGEST].partition("\n")[0]
        for text, pattern in places
        for start in re.finditer(pattern, text)
    }
    for spelling in (each for line in sorted(lines) for each in _spellings(program, line)):
        for end in _PAST_A_NAME.finditer(spelling, len(home) * spelling.startswith(home)):
            name = (path := spelling[: end.start()]).removeprefix(home)
            is_taken = name in copied and copied[name] != Path(path)
            paths[f"./{name}" if is_taken else name] = path
    return paths


def _spellings(program: Program, text: str) -> Iterator[str]:
    """With each option of the choices that it holds, as in {problem.folder}/{material}.lib, and
    in each case.
    """
    uses = program.placeholders.formats_in(text)
    options = {
        name: kind.options
        for name, _ in uses
        if isinstance(kind := program.space.variables.get(name), Choice)
    }
    has_case = any(name in program.conditions[0] for name, _ in uses)
    for chosen in itertools.islice(itertools.product(*options.values()), _MOST_OPTIONS):
        known = {"problem.folder": str(program.home), **dict(zip(options, chosen, strict=True))}
        for conditions in program.conditions if has_case else [{}]:
            yield program.placeholders.fill(text, known | conditions)


def stamp_of(path: str | Path) -> Stamp:
    """Of a file, or of all within a folder. It is empty while an editor replaces the file."""
    try:
        if not Path(path).is_dir():
            status = Path(path).stat()
            return {str(Path(path)): (status.st_size, status.st_mtime_ns, status.st_ino)}
        return {
            name: each for part in Path(path).iterdir() for name, each in stamp_of(part).items()
        }
    except OSError:
        return {}


def is_file(path: str | Path) -> bool:
    """Unlike Path.is_file, this takes a word that is too long to be a name."""
    return os.path.isfile(path)  # noqa: PTH113


def digest(data: object) -> str:
    return hashlib.sha256(repr(data).encode(errors="replace")).hexdigest()


def digest_of(path: Path) -> str:
    if path.is_dir():
        return digest([(each.name, digest_of(each)) for each in sorted(path.iterdir())])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
