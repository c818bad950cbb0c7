"""Notices that the program of a study has been edited."""

import hashlib
import re
from pathlib import Path

from .program import Program
from .readings import Reading


class Edited(Exception):
    """A file of the program has changed during a run."""


def digests_of(program: Program) -> dict[str, str]:
    """One for each thing that the outputs depend on, as far as the problem file shows them."""
    command = [word.replace(str(program.home), "{problem.folder}") for word in program.command]
    places = list(map(_place, program.readings))
    if isinstance(value := program.readings[0], Reading) and value.is_by_label:
        places[0].append(program.outputs.objective.name)  # the constraints' are among the settings
    digests = {"the command": _digest(command), "where the outputs are read": _digest(places)}
    return digests | {name: _digest_of(path) for name, path in _files(program).items()}


def recorded_digests(program: Program) -> dict[str, str]:
    """Of where each recorded output is read."""
    return {name: _digest(_place(reading)) for name, reading in program.recorded.items()}


def _place(reading: object) -> list[object]:
    return [_plain(getattr(reading, key, None)) for key in ("file", "json", "pattern", "columns")]


class Watch:
    """The sizes and times of the program's files, which are quick to compare before each trial."""

    def __init__(self, program: Program) -> None:
        self._paths = _files(program)
        self._stamps = {name: _stamp(path) for name, path in self._paths.items()}

    def touched(self) -> list[str]:
        return [name for name, then in self._stamps.items() if _stamp(self._paths[name]) != then]

    def ignore(self, name: str) -> None:
        del self._stamps[name]


def _files(program: Program) -> dict[str, Path]:
    home = str(program.home)
    paths = {name: each.source for name, each in program.templates.items()} | dict(program.files)
    for word in (each.replace("{problem.folder}", home) for each in program.command):
        if word.startswith(f"{home}/") and Path(word).is_file():  # a script beside the problem file
            paths[word.removeprefix(f"{home}/")] = Path(word)
    return paths


def _stamp(path: Path) -> object:
    try:
        if path.is_dir():
            return {each.name: _stamp(each) for each in path.iterdir()}
        return (status := path.stat()).st_size, status.st_mtime_ns
    except OSError:  # an editor is replacing it
        return None


def changes(then: dict[str, str], now: dict[str, str]) -> list[str]:
    """The parts that differ. A study that has no record of its program shows none."""
    return [name for name in then | now if then and then.get(name) != now.get(name)]


def _plain(item: object) -> object:
    return item.pattern if isinstance(item, re.Pattern) else item  # whose repr is cut short


def _digest(data: object) -> str:
    return hashlib.sha256(repr(data).encode(errors="replace")).hexdigest()


def _digest_of(path: Path) -> str:
    if path.is_dir():
        return _digest([(each.name, _digest_of(each)) for each in sorted(path.iterdir())])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
