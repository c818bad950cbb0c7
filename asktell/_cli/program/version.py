"""Ties each evaluation to one version of the program.

A run counts only if the program's files were those of the version when it was prepared, and if
the files that it opens in place still were when it ended.
"""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..._running.children import Children
from ..._running.objective import Attempt
from .point import Point
from .program import Program
from .readings import Reading
from .sources import Stamp, copied_files, digest, digest_of, is_file, named_files, stamp_of

_WRITTEN = "written"  # in place of the digest of a file that is the program's output
_TICK, _COARSE_TICK = 0.02, 2  # seconds within which two saves may get one time; the latter on FAT
_MOST_TICKS = 50  # that are waited for the files to come to rest


class Edited(Exception):
    """The program's files are no longer those of this version. The arguments name them."""


class Overlap(NamedTuple):
    """A run during which files changed. It vouches for nothing, unless it wrote them itself."""

    id: int | None  # None for a check
    point: Point
    attempt: Attempt
    names: list[str]


class Version:
    def __init__(self, program: Program, written: set[str]) -> None:
        """``written`` names the files that are known to be the program's outputs, and may grow."""
        self.program, self.written = program, written
        self.named, self._copied = named_files(program), copied_files(program)
        self.overlaps: list[Overlap] = []
        self._stamps = self._at_rest()

    def _at_rest(self) -> dict[str, Stamp]:
        """After a tick without a save, any further save shows in a file's time."""
        stamps = self._now()
        for _ in range(_MOST_TICKS):
            times = [each[1] / 1e9 for stamp in stamps.values() for each in stamp.values()]
            is_coarse = any(t.is_integer() and abs(time.time() - t) < _COARSE_TICK for t in times)
            time.sleep(_COARSE_TICK if is_coarse else _TICK)
            before, stamps = stamps, self._now()
            if stamps == before:
                break
        return stamps

    def _now(self, with_copied: bool = True) -> dict[str, Stamp]:
        paths: dict[str, str | Path] = dict(self._copied) if with_copied else {}
        paths |= {name: path for name, path in self.named.items() if is_file(path)}
        return {name: stamp_of(path) for name, path in paths.items() if name not in self.written}

    def _touched(self, with_copied: bool) -> list[str]:
        now, names = self._now(with_copied), [*self.named, *(self._copied if with_copied else ())]
        watched = (name for name in dict.fromkeys(names) if name not in self.written)
        return [name for name in watched if now.get(name) != self._stamps.get(name)]

    def check(self) -> None:
        if touched := self._touched(with_copied=True):
            raise Edited(*touched)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """What is read within this block is of this version. An edit may also make it fail."""
        try:
            yield
        except OSError:
            self.check()
            raise
        self.check()

    def evaluate(self, children: Children, id_: int | None, point: Point, folder: Path) -> Attempt:
        """Raises Edited in place of an attempt that may be of another version."""
        with self._reading():
            command = self.program.prepare(id_ or 0, point, folder)
        try:
            attempt = self.program.run(children, command, point, folder)
        except OSError:  # the program may be in the act of being replaced
            self.check()
            raise
        if touched := self._touched(with_copied=False):
            self.overlaps.append(Overlap(id_, point, attempt, touched))
            raise Edited(*touched)
        return attempt

    def digests(self, known: Mapping[str, str]) -> dict[str, str]:
        """One for each thing that the outputs depend on. ``known`` are those of a study."""
        self.written.update(name for name, each in known.items() if each == _WRITTEN)
        paths = {name: Path(self.named.get(name) or self._copied[name]) for name in self._stamps}
        with self._reading():
            if stale := [n for n, each in self.program.templates.items() if not each.is_current]:
                raise Edited(*stale)
            files = {
                name: digest_of(path) for name, path in paths.items() if name not in self.written
            }
        written = dict.fromkeys(sorted(self.written & self.named.keys()), _WRITTEN)
        return _settings_digests(self.program) | files | written


def _settings_digests(program: Program) -> dict[str, str]:
    command = [word.replace(str(program.home), "{problem.folder}") for word in program.command]
    places = list(map(_place, readings := [*program.curves[0], *program.readings]))
    if isinstance(value := readings[0], Reading) and value.is_by_label:
        places[0].append(program.outputs.objective.name)  # the constraints' are among the settings
    digests = {"the command": digest(command), "where the outputs are read": digest(places)}
    filled_in = program.derived.forms(name for name, _ in program.placeholders_used)
    return digests | {f"the formula {name}": digest(form) for name, form in filled_in.items()}


def recorded_digests(program: Program) -> dict[str, str]:
    """Of where each recorded output comes from."""
    read = {name: digest(_place(reading)) for name, reading in program.recorded.items()}
    return read | {name: digest(program.derived.forms([name])) for name in program.derived.formulas}


def _place(reading: object) -> list[object]:
    if reading is None:
        return ["a formula"]
    place = [_plain(getattr(reading, key, None)) for key in ("file", "json", "pattern", "columns")]
    take, column = getattr(reading, "take", None), getattr(reading, "column", None)
    return place + [take] * (take not in (None, "last")) + [column] * (column is not None)


def changes(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The parts that differ. A study that has no record of its program shows none."""
    return [name for name in {**then, **now} if then and then.get(name) != now.get(name)]


def _plain(item: object) -> object:
    return item.pattern if isinstance(item, re.Pattern) else item  # whose repr is cut short
