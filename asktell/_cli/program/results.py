"""The files in which a trial leaves its results. Only what the trial has written counts."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..._running.objective import EvaluationFailed
from ..files.decoding import decode, read_bytes
from .capture import CUT_MARK
from .curves import Curve
from .readings import Reading

STDOUT, STDERR = "stdout.txt", "stderr.txt"

_SHOWN = 900  # characters of each stream that a failure keeps
_LONG_AGO = 10**9  # seconds since 1970; any file system holds this time, and no write gives it


def backdate(path: Path) -> None:
    """So that a write shows, however soon it comes and whatever it leaves."""
    os.utime(path, (_LONG_AGO, _LONG_AGO))


def is_backdated(path: Path) -> bool:
    return path.stat().st_mtime == _LONG_AGO


class Results:
    """Made before the program starts, since its folder may come with results of a run by hand."""

    def __init__(self, folder: Path, files: Iterable[str], limit: int) -> None:
        self._folder, self._limit = folder, limit
        self._inputs: dict[str, bytes] = {}
        for name in {name for name in files if (folder / name).is_file()}:
            with (folder / name).open("rb") as file:
                self._inputs[name] = file.read(min(limit, (folder / name).stat().st_size))
            backdate(folder / name)

    def numbers(self, reading: Reading | Curve) -> list[float]:
        hint = ""
        try:
            if reading.file:
                data, hint = self._written(reading.file, is_curve=isinstance(reading, Curve))
            else:  # a match before the cut need not be the program's last
                *head, data = CUT_MARK.split((self._folder / STDOUT).read_bytes())
                hint = " Only its end was read, since it is longer than max_output_mb." * bool(head)
                if head and isinstance(reading, Reading) and reading.needs_the_start:
                    is_one = reading.take in ("first", "worst")
                    what = f"The {reading.take} value" if is_one else "An array"
                    raise ValueError(f"{what} needs the whole output.")
            return reading.numbers(decode(data))
        except FileNotFoundError:
            raise EvaluationFailed(f"The program wrote no {reading.file or STDOUT}.") from None
        except (ValueError, IsADirectoryError) as error:
            raise EvaluationFailed(f"{error}{hint}") from None

    def _written(self, name: str, is_curve: bool) -> tuple[bytes, str]:
        path, before = self._folder / name, self._inputs.get(name)
        if before is not None and is_backdated(path):
            raise ValueError(f"The program did not write {name}, which came with its input files.")
        data = read_bytes(path, self._limit)
        # A curve may be added to a header. If it is added to an old curve, its x turns back.
        is_appended = before and before.endswith(b"\n") and data.startswith(before)
        if before and is_appended and len(data) > len(before) and not is_curve:
            return data[len(before) :], f" Only what the trial added to {name} was read."
        return data, ""

    def streams(self) -> list[bytes]:
        paths = (self._folder / name for name in (STDOUT, STDERR))
        return [path.read_bytes() for path in paths if path.is_file()]  # a program may tidy up

    def last_output(self) -> str:
        streams = map(decode, self.streams())
        return "\n".join(filter(None, (text.strip()[-_SHOWN:] for text in streams)))
