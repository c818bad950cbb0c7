"""Moves a run between its tables and memory. The log's tables only ever grow."""

import json
import math
import sqlite3
from array import array
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._shell.operations import Log, Options, Origin, Progress, as_rows, fingerprint, is_failure
from .settings import to_json

_DOUBLES = "<f8"  # the same on any machine


@dataclass
class Head:
    """The row that every change rewrites: how long the log is, and what is out with whom."""

    revision: int
    written: float  # seconds since 1970
    points: int
    tells: int
    progress: Progress
    holders: dict[int, str]  # by the id of a pending point

    @classmethod
    def read(cls, db: sqlite3.Connection) -> "Head":
        data = get(db, "head")
        holders = {int(id_): name for id_, name in data["holders"].items()}
        progress = Progress.from_data(data["progress"])
        counts = data["points"], data["tells"]
        return cls(data["revision"], data["written"], *counts, progress, holders)

    def write(self, db: sqlite3.Connection) -> None:
        put(db, "head", vars(self) | {"progress": self.progress.to_data()})


class Note(NamedTuple):
    """One attempt at a point, with the cause and the last output if it failed."""

    id: int
    ended: float
    seconds: float
    error: str | None
    output: str | None


def get(db: sqlite3.Connection, key: str, default: Any = None) -> Any:
    """Only a key with a default may be missing."""
    row = db.execute("SELECT json FROM study WHERE key = ?", [key]).fetchone()
    return default if row is None and default is not None else json.loads(row[0])


def put(db: sqlite3.Connection, key: str, data: Any) -> None:
    db.execute("INSERT OR REPLACE INTO study VALUES (?, ?)", [key, to_json(data)])


def is_new(db: sqlite3.Connection) -> bool:
    return db.execute("SELECT 1 FROM study").fetchone() is None


def read_log(db: sqlite3.Connection, log: Log, head: Head, options: Options) -> None:
    """Extend a log by what the file holds beyond it."""
    _read_points(db, log)
    query = "SELECT id, value, constraints FROM tells WHERE position >= ? ORDER BY position"
    for id_, value, constraints in db.execute(query, [len(log.told)]):
        g = json.loads(constraints) if constraints else ()
        if value is None:
            log.record(id_, math.inf, g or (math.inf,) * log.n_outputs)
        else:
            residuals = _read_residuals(db, id_, log.n_residuals) if options.residuals else b""
            log.record(id_, options.sign * value, g, residuals)
    if (len(log), len(log.told)) != (head.points, head.tells):
        raise ValueError(
            f"it holds {len(log)} of {head.points} points and {len(log.told)} of "
            f"{head.tells} values"
        )


def _read_residuals(db: sqlite3.Connection, id_: int, count: int | None) -> bytes:
    (doubles,) = db.execute("SELECT doubles FROM residuals WHERE id = ?", [id_]).fetchone() or [b""]
    residuals = np.frombuffer(doubles, _DOUBLES)
    if len(residuals) != (count or max(1, len(residuals))):
        raise ValueError(f"the residuals of point {id_} are missing")
    return residuals.astype(float).tobytes()


def _read_points(db: sqlite3.Connection, log: Log) -> None:
    """In bulk, since this is most of the time that a command takes on a long study."""
    query = "SELECT id, x, origin, phase FROM points WHERE id >= ? ORDER BY id"
    points = db.execute(query, [len(log)]).fetchall()
    if not points:
        return
    ids, texts, origins, phases = zip(*points, strict=True)
    for expected, (id_, text) in enumerate(zip(ids, texts, strict=True), len(log)):
        if id_ != expected or text.count(",") != log.width - 1:
            raise ValueError(f"point {expected} is missing")
    x = array("d", json.loads(f"[{','.join(text[1:-1] for text in texts)}]"))
    if not set(origins) <= set(Origin):
        raise ValueError("a point has an unknown origin")
    rows = as_rows(np.reshape(x, (len(ids), log.width)))
    log.extend(rows, list(map(fingerprint, rows)), bytes(origins), phases)


def write_log(db: sqlite3.Connection, log: Log, head: Head, sign: float) -> None:
    """Append what a log holds beyond the file."""
    for i in range(head.points, len(log)):
        x = to_json(array("d", log.rows[i]).tolist())
        point = (i, x, log.origins[i], log.phases[i])
        db.execute("INSERT INTO points VALUES (?, ?, ?, ?)", point)
    for position in range(head.tells, len(log.told)):
        id_ = log.told[position]
        cost, g = log.outcome(id_)
        outcome = (
            sign * cost if cost < math.inf else None,
            to_json(g) if g and not is_failure(cost, g) else None,
        )
        db.execute("INSERT INTO tells VALUES (?, ?, ?, ?)", (position, id_, *outcome))
        if id_ in log.residuals:
            doubles = np.frombuffer(log.residuals[id_]).astype(_DOUBLES).tobytes()
            db.execute("INSERT INTO residuals VALUES (?, ?)", (id_, doubles))


def read_notes(db: sqlite3.Connection) -> list[Note]:
    query = "SELECT id, ended, seconds, error, output FROM attempts ORDER BY rowid"
    return [Note(*row) for row in db.execute(query)]


def write_note(db: sqlite3.Connection, note: Note) -> None:
    # A message may hold a file name with bytes that are no UTF-8.
    texts = [text and text.encode(errors="backslashreplace").decode() for text in note[3:]]
    db.execute("INSERT INTO attempts VALUES (?, ?, ?, ?, ?)", [*note[:3], *texts])
