"""The SQLite file: its schema, its locking, and what is said when it cannot be used."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from time import monotonic

FORMAT = 3

_APPLICATION_ID = int.from_bytes(b"ASKT")
_PATIENCE = 600.0  # seconds to wait for another process's lock

# docs/reference/studies.md describes these tables. Changing their meaning needs a new FORMAT.
CASE = '"case" INTEGER NOT NULL DEFAULT 0'
_EVALUATIONS = """(
    position INTEGER PRIMARY KEY, id INTEGER NOT NULL, state TEXT NOT NULL, value REAL,
    outputs TEXT, recorded TEXT, doubles BLOB)"""
TELLS = f"CREATE TABLE tells {_EVALUATIONS}"
REPLACED = f"CREATE TABLE IF NOT EXISTS replaced {_EVALUATIONS}"  # at the first correction
_SCHEMA = [
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE study (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID",
    f"""CREATE TABLE points (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, origin INTEGER NOT NULL, phase TEXT NOT NULL,
        {CASE})""",
    TELLS,
    """CREATE TABLE attempts (
        id INTEGER NOT NULL, ended REAL NOT NULL, seconds REAL NOT NULL,
        error TEXT, output TEXT)""",
]


class StudyError(OSError):
    """A study file cannot be read or written. It is left as it was."""


@contextmanager
def transaction(path: Path, create: bool = False) -> Iterator[sqlite3.Connection]:
    """Lock a study, and commit at the end unless there was an exception.

    The file keeps SQLite's rollback journal, since a write-ahead log needs memory that all
    processes share. It is opened anew each time, which is when NFS renews its caches, and which
    leaves no connection for a fork to inherit.
    """
    if path.is_dir():
        raise StudyError(f"{path} is a folder, not a study file.")
    if not create and not path.exists():
        raise StudyError(f"There is no study file {path}.")
    if not path.parent.is_dir():
        raise StudyError(f"Cannot make {path}: its folder does not exist.")
    uri = address(path, "rwc" if create else "rw")
    try:
        with closing(sqlite3.connect(uri, uri=True, timeout=0.05, isolation_level=None)) as db:
            _lock(db, exclusive=os.access(path, os.W_OK))
            if create and path.stat().st_size == 0:
                for statement in _SCHEMA:
                    db.execute(statement)
            else:
                _check(db, path)
            yield db
            db.execute("COMMIT")
    except sqlite3.Error as error:
        raise StudyError(_explain(error, path)) from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Contents that make no sense are a damaged file, not a fault of the caller's."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise StudyError(damaged(path, error)) from error


def address(path: PurePath, mode: str) -> str:
    """SQLite takes no host, so that of a Windows share goes into the path."""
    uri = re.sub(r"^file://(?!/)", "file:////", path.as_uri())
    return f"{uri}?mode={mode}"


def is_outdated(db: sqlite3.Connection) -> bool:
    """Whether an earlier release has written the file, and none has changed it since."""
    return bool(db.execute("PRAGMA user_version").fetchone()[0] < FORMAT)


def is_database(path: Path) -> bool:
    """Not for a process that holds the file's lock: closing any handle would drop that."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def is_busy(error: sqlite3.Error) -> bool:
    return _code(error) == sqlite3.SQLITE_BUSY


def damaged(path: Path, evidence: object) -> str:
    return f"{path} is damaged or truncated ({evidence}). Restore it from a copy."


def _lock(db: sqlite3.Connection, exclusive: bool) -> None:
    deadline = monotonic() + _PATIENCE
    while True:  # in short waits, so that Ctrl-C gets through and no process backs off for long
        try:
            if not db.in_transaction:
                db.execute("PRAGMA synchronous = EXTRA")  # a commit outlasts a power cut
                db.execute("PRAGMA fullfsync = ON")  # on macOS, fsync leaves it in the disk's cache
                db.execute("BEGIN EXCLUSIVE" if exclusive else "BEGIN")
            db.execute("PRAGMA schema_version").fetchone()
            return
        except sqlite3.OperationalError as error:
            if not is_busy(error) or monotonic() > deadline:
                raise


def _check(db: sqlite3.Connection, path: Path) -> None:
    application, version, pages, page_size = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "page_count", "page_size")
    )
    size = path.stat().st_size
    if application != _APPLICATION_ID:
        raise StudyError(f"{path} is {'not an asktell study' if size else 'empty, not a study'}.")
    if version > FORMAT:
        raise StudyError(
            f"{path} has format {version}, and this release of asktell reads up to format "
            f"{FORMAT}. Upgrade asktell."
        )
    if size < pages * page_size:  # SQLite would read the missing end of a page as zeros
        raise StudyError(damaged(path, f"it has {size} of its {pages * page_size} bytes"))


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _explain(error: sqlite3.Error, path: Path) -> str:
    match _code(error):
        case sqlite3.SQLITE_NOTADB:
            return f"{path} is not an asktell study, or its beginning is damaged."
        case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
            return (
                f"Cannot write to {path}: the disk is full, over its quota or failing ({error}). "
                "The study holds everything before this call."
            )
        case sqlite3.SQLITE_BUSY:
            return f"Another process has kept {path} locked for {_PATIENCE:g} s."
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
            return f"Cannot use {path}: check its permissions and its folder's ({error})."
    return damaged(path, error)
