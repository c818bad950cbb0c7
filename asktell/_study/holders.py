"""Tells the points of a process that has crashed from those that are still being evaluated.

A process that holds points keeps a lock on an empty file beside the study. The system drops the
lock when the process dies, also on a shared disk, so no clocks or process ids are compared.

The lock is `flock`'s. SQLite's own is lost when the process closes any handle on the file, as a
backup does. That one serves where there is no other, and it is the one that earlier releases hold.
"""

import glob
import os
import re
import secrets
import sqlite3
import sys
import weakref
from contextlib import ExitStack, closing, suppress
from enum import Enum, auto
from io import IOBase
from pathlib import Path

from .database import address, is_busy

_NAME = re.compile(r"(ask|run)-[0-9a-f]{16}")
_held: dict[Path, IOBase | sqlite3.Connection] = {}  # by this process


class Liveness(Enum):
    ALIVE = auto()
    LEFT = auto()  # it ended in good order, and its points are with jobs elsewhere
    DEAD = auto()


class Holder:
    """This process's lock. The points of one that ``evaluates`` never outlive it."""

    def __init__(self, study: Path, evaluates: bool) -> None:
        self.name = f"{'run' if evaluates else 'ask'}-{secrets.token_hex(8)}"
        self.pid = os.getpid()
        file = _file(study, self.name)
        _held[file] = _flocked(file, exclusive=True) or _locked_by_sqlite(file)
        self.close = weakref.finalize(self, _unlock, study, self.name, self.pid)


def liveness(study: Path, name: str) -> Liveness:
    file = _file(study, name)
    if file in _held or _is_flocked(file):
        return Liveness.ALIVE
    try:
        with closing(sqlite3.connect(address(file, "ro"), uri=True, timeout=0)) as probe:
            probe.execute("PRAGMA schema_version")
    except sqlite3.OperationalError as error:
        if is_busy(error) or file.exists():  # in doubt, repeat nothing
            return Liveness.ALIVE
        return Liveness.DEAD if name.startswith("run") else Liveness.LEFT
    return Liveness.DEAD


def sweep(study: Path, keep: set[str]) -> None:
    """Remove the files of dead holders, except those to keep. The study must be locked."""
    for name in _names(study):
        if name not in keep and liveness(study, name) is Liveness.DEAD:
            forget(study, name)


def is_anyone_alive(study: Path) -> bool:
    return any(liveness(study, name) is Liveness.ALIVE for name in _names(study))


def _names(study: Path) -> list[str]:
    files = study.parent.glob(f"{glob.escape(study.name)}-*")
    names = (file.name.removeprefix(f"{study.name}-") for file in files)
    return list(filter(_NAME.fullmatch, names))


def forget(study: Path, name: str) -> None:
    with suppress(OSError):
        _file(study, name).unlink()


def _file(study: Path, name: str) -> Path:
    if not _NAME.fullmatch(name):
        raise ValueError(f"{name!r} is not the name of a holder")
    return study.with_name(f"{study.name}-{name}")


def _flocked(file: Path, exclusive: bool) -> IOBase | None:
    """None if the system has no such lock. A shared one does not wait, but raises."""
    with suppress(ImportError), ExitStack() as opened:
        from fcntl import LOCK_EX, LOCK_NB, LOCK_SH, flock

        try:
            handle = opened.enter_context(file.open("ab") if exclusive else file.open("rb"))
            flock(handle, LOCK_EX if exclusive else LOCK_SH | LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            return None
        opened.pop_all()
        return handle
    return None


def _is_flocked(file: Path) -> bool:
    try:
        if probe := _flocked(file, exclusive=False):
            probe.close()
    except BlockingIOError:
        return True
    return False


def _locked_by_sqlite(file: Path) -> sqlite3.Connection:
    lock = sqlite3.connect(file, isolation_level=None, check_same_thread=False)
    lock.execute("PRAGMA journal_mode = OFF")
    lock.execute("BEGIN EXCLUSIVE")
    return lock


def _unlock(study: Path, name: str, pid: int) -> None:
    if pid != os.getpid():
        return
    dies_of_an_exception = hasattr(sys, "last_value") and not hasattr(sys, "ps1")
    if is_in_order := name.startswith("run") or not dies_of_an_exception:
        forget(study, name)  # while it is locked, or another process could take this one for dead
    _held.pop(_file(study, name)).close()
    if is_in_order:
        forget(study, name)  # Windows deletes no open file


def _leave_to_the_parent() -> None:
    """A forked worker shares the locks, and would keep them beyond its parent's death."""
    while _held:
        _held.popitem()[1].close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_the_parent)
