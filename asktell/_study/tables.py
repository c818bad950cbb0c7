"""Moves a run between its tables and memory. The log's tables only grow, but for a correction."""

import json
import sqlite3
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._shell.operations import (
    Correction,
    Evaluation,
    Log,
    Origin,
    Progress,
    State,
    as_rows,
    fingerprint,
)
from .._text import as_utf8
from .database import REPLACED, is_outdated
from .rows import Row
from .settings import to_json
from .upgrade import old_evaluations, renew_tables


@dataclass
class Head:
    """The row that every change rewrites: how long the log is, and what is out with whom."""

    revision: int
    written: float  # seconds since 1970
    points: int
    tells: int
    progress: Progress
    holders: dict[int, str]  # by the id of a pending point
    corrections: int = 0

    @classmethod
    def read(cls, db: sqlite3.Connection) -> "Head":
        data = get(db, "head")
        holders = {int(id_): name for id_, name in data["holders"].items()}
        progress = Progress.from_data(data["progress"])
        counts = data["points"], data["tells"]
        return cls(
            data["revision"],
            data["written"],
            *counts,
            progress,
            holders,
            data.get("corrections", 0),
        )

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


def read_log(db: sqlite3.Connection, log: Log, head: Head) -> None:
    """Extend a log by what the file holds beyond it."""
    is_old = is_outdated(db)
    _read_points(db, log, case="0" if is_old else '"case"')
    if head.corrections > len(log.corrections):
        log.corrections = [Correction(*each) for each in _evaluations(db, log, "replaced", 0)]
    told = old_evaluations(db, log) if is_old else _evaluations(db, log, "tells", len(log.told))
    for id_, evaluation in told:
        is_short = len(evaluation.values) != len(log.columns)
        if log.outputs.residuals and evaluation.state is State.VALID:
            count = len(log.outputs.residuals_of(evaluation))
            is_short |= count != (log.n_residuals or max(1, count))
        if is_short:
            raise ValueError(f"outputs of point {id_} are missing")
        log.record(id_, evaluation)
    if (len(log), len(log.told)) != (head.points, head.tells):
        raise ValueError(
            f"it holds {len(log)} of {head.points} points and {len(log.told)} of "
            f"{head.tells} values"
        )


def _evaluations(
    db: sqlite3.Connection, log: Log, table: str, first: int
) -> Iterator[tuple[int, Evaluation]]:
    query = (
        f"SELECT id, {', '.join(Row._fields)} FROM {table} WHERE position >= ? ORDER BY position"
    )
    for id_, *row in db.execute(query, [first]):
        try:
            yield id_, Row(*row).evaluation(log.outputs)
        except (LookupError, TypeError, ValueError) as error:
            raise ValueError(f"the outputs of point {id_} cannot be read") from error


def _read_points(db: sqlite3.Connection, log: Log, case: str) -> None:
    """In bulk, since this is most of the time that a command takes on a long study."""
    query = f"SELECT id, x, origin, phase, {case} FROM points WHERE id >= ? ORDER BY id"
    points = db.execute(query, [len(log)]).fetchall()
    if not points:
        return
    ids, texts, origins, phases, cases = zip(*points, strict=True)
    for expected, (id_, text) in enumerate(zip(ids, texts, strict=True), len(log)):
        if id_ != expected or text.count(",") != log.width - 1:
            raise ValueError(f"point {expected} is missing")
    x = array("d", json.loads(f"[{','.join(text[1:-1] for text in texts)}]"))
    if not set(origins) <= set(Origin):
        raise ValueError("a point has an unknown origin")
    rows = as_rows(np.reshape(x, (len(ids), log.width)))
    log.cases.update((id_, each) for id_, each in zip(ids, cases, strict=True) if each)
    log.extend(rows, list(map(fingerprint, rows, cases)), bytes(origins), phases)


def write_log(db: sqlite3.Connection, log: Log, head: Head) -> None:
    """Append what a log holds beyond the file. One of an earlier release takes today's format."""
    if is_old := is_outdated(db):
        renew_tables(db)
    if is_corrected := len(log.corrections) > head.corrections:
        db.execute(REPLACED)
        db.execute("DELETE FROM points WHERE id >= ?", [len(log)])
        db.execute("DELETE FROM tells")
    for i in range(0 if is_corrected else head.points, len(log)):
        if log.rows[i]:  # the log drops only what the file has
            x = to_json(array("d", log.rows[i]).tolist())
            point = (i, x, log.origins[i], log.phases[i], log.cases.get(i, 0))
            db.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?, ?, ?)", point)

    def write(table: str, position: int, id_: int, evaluation: Evaluation) -> None:
        state, *row = Row.of(evaluation)
        value = log.outputs.value(evaluation)  # for a user's own queries; NaN becomes NULL
        query = f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?)"
        db.execute(query, (position, id_, state, value, *row))

    for position in range(0 if is_old or is_corrected else head.tells, len(log.told)):
        write("tells", position, id_ := log.told[position], log.evaluation(id_))
    for position, (id_, old) in enumerate(log.corrections[head.corrections :], head.corrections):
        write("replaced", position, id_, old)


def read_notes(db: sqlite3.Connection) -> list[Note]:
    query = "SELECT id, ended, seconds, error, output FROM attempts ORDER BY rowid"
    return [Note(*row) for row in db.execute(query)]


def write_note(db: sqlite3.Connection, note: Note) -> None:
    texts = [text and as_utf8(text) for text in note[3:]]
    db.execute("INSERT INTO attempts VALUES (?, ?, ?, ?, ?)", [*note[:3], *texts])
