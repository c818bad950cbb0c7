"""The tables of formats 1 and 2: how they are read, and how they become today's.

`tells` had a value and the limited outputs, a fit's residuals had a table of their own, and
`points` had no case.
"""

import json
import sqlite3
from collections.abc import Iterator

import numpy as np

from .._shell.operations import Evaluation, Log, upgraded_evaluation
from .database import CASE, FORMAT, TELLS
from .rows import DOUBLES


def old_evaluations(db: sqlite3.Connection, log: Log) -> Iterator[tuple[int, Evaluation]]:
    """Those beyond the log's, with their ids."""
    query = "SELECT id, value, constraints FROM tells WHERE position >= ? ORDER BY position"
    for id_, value, constraints in db.execute(query, [len(log.told)]):
        residuals = b""
        if log.outputs.residuals and value is not None:
            row = db.execute("SELECT doubles FROM residuals WHERE id = ?", [id_]).fetchone()
            residuals = np.frombuffer(row[0] if row else b"", DOUBLES).astype(float).tobytes()
        limited = json.loads(constraints) if constraints else ()
        yield id_, upgraded_evaluation(log.outputs, value, limited, residuals)


def renew_tables(db: sqlite3.Connection) -> None:
    """This leaves `tells` empty, to be written again in the same transaction."""
    db.execute(f"ALTER TABLE points ADD COLUMN {CASE}")
    db.execute("DROP TABLE IF EXISTS residuals")
    db.execute("DROP TABLE tells")
    db.execute(TELLS)
    db.execute(f"PRAGMA user_version = {FORMAT}")
