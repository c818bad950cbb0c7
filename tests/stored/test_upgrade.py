"""A study takes today's format whole or not at all, and pickles find the modules that they name."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib import import_module

import pytest
from stored import held, held2
from stored.archive import ARCHIVES

import asktell

pytestmark = pytest.mark.exact_seeds

# It kills itself as the given statement of the upgrade begins, with its pages already in the file.
KILLED = """
import os, signal, sqlite3, sys
import asktell

def connect(*given, connect=sqlite3.connect, **keywords):
    db, seen = connect(*given, **keywords), []

    def trace(statement):
        seen.append(statement)
        if statement.startswith(sys.argv[2]) and any("ALTER" in each for each in seen):
            os.kill(os.getpid(), signal.SIGKILL)

    db.execute("PRAGMA cache_size = 1")
    db.set_trace_callback(trace)
    return db

sqlite3.connect = connect
asktell.open_study(sys.argv[1]).max_evals = 999
"""


def version(study):
    with closing(sqlite3.connect(study)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("moment", ["CREATE TABLE", "INSERT INTO tells VALUES (50", "COMMIT"])
@pytest.mark.parametrize(("old", "name"), [(1, "de-constrained"), (2, "de-limited-fit")])
def test_a_kill_in_the_middle_of_an_upgrade_loses_nothing(old, name, moment, tmp_path):
    ARCHIVES[old].unpack(tmp_path, (study := tmp_path / f"{name}.db").name)
    before = held2.facts(asktell.open_study(study).result)
    assert subprocess.run([sys.executable, "-c", KILLED, study, moment]).returncode < 0
    assert (tmp_path / f"{name}.db-journal").exists()
    assert (held2.facts(asktell.open_study(study).result), version(study)) == (before, old)
    asktell.open_study(study).max_evals = 999
    assert (held2.facts(asktell.open_study(study).result), version(study)) == (before, 3)


def test_a_process_that_has_read_the_old_format_follows_anothers_upgrade(tmp_path):
    ARCHIVES[2].unpack(tmp_path, (study := tmp_path / "de-specs.db").name)
    first, second = asktell.open_study(study), asktell.open_study(study)
    pending = first.pending
    held2.tell(second, pending[:1], "specs")
    held2.tell(first, pending[1:], "specs")
    expected = ARCHIVES[2].expected["runs"]["de-specs"]
    for optimizer in (first, second, asktell.open_study(study)):
        evaluations = held.evaluations(optimizer.history)
        assert evaluations == expected["result"]["history"] + expected["next"][:3]


def test_old_results_have_their_constraints_as_outputs():
    for old, name, names in [(1, "de-constrained", ["g1"]), (2, "de-specs", list(held2.SPECS))]:
        result = ARCHIVES[old].unpickled(f"result-{name}")
        assert list(result.outputs) == list(result.history.outputs) == names
        columns = list(result.history.outputs.values())
        assert held2.plain(columns) == held2.plain(result.history.constraints.T)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        *(("result", name) for name in ("Result", "History", "Evidence", "Solution")),
        ("solution", "Solution"),
        ("fit", "Fit"),
        ("trial", "Trial"),
        ("optimizer", "Optimizer"),
    ],
)
def test_the_shells_old_modules_give_todays_classes(module, name):
    assert getattr(import_module(f"asktell._shell.{module}"), name) is getattr(asktell, name)
