"""A file that cannot be used gives a clear error, and is left as it was."""

import pickle
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from driving import BOX, advance

import asktell
from asktell._shell.operations import atomically


@pytest.fixture
def study(tmp_path):
    optimizer = asktell.create("de", BOX, seed=1, study=tmp_path / "s.db")
    with atomically(optimizer):
        advance(optimizer, 200)
    return tmp_path / "s.db"


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def assert_refused(path, cause):
    before = path.read_bytes()
    with pytest.raises(asktell.StudyError, match=cause):
        asktell.open_study(path)
    with pytest.raises(asktell.StudyError, match=cause):
        asktell.minimize(pytest.fail, BOX, "de", max_evals=999, study=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("size", [1, 50, 100, 4096, 10_000, -4096, -1])
def test_a_truncated_file(study, size):
    study.write_bytes(study.read_bytes()[:size])
    assert_refused(study, "truncated|not an asktell study")


@pytest.mark.parametrize("content", [b"\n", b"x,y\n1,2\n", pickle.dumps(list(range(999)))])
def test_a_file_that_is_no_database(tmp_path, content):
    (tmp_path / "data").write_bytes(content)
    assert_refused(tmp_path / "data", "not an asktell study")


def test_the_database_of_another_program(tmp_path):
    execute(tmp_path / "other.db", "CREATE TABLE study (name TEXT)")
    assert_refused(tmp_path / "other.db", "not an asktell study")


def test_a_newer_format(study):
    execute(study, "PRAGMA user_version = 4")
    assert_refused(study, "format 4.*Upgrade asktell")


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM tells WHERE position = 7",
        "DELETE FROM points WHERE id = 7",
        "DELETE FROM study WHERE key = 'head'",
        "UPDATE points SET x = '[1]' WHERE id = 7",
        "UPDATE tells SET outputs = 'seven' WHERE position = 7",
        "UPDATE tells SET outputs = '[7, 8]' WHERE position = 7",
        "UPDATE tells SET state = 'seven' WHERE position = 7",
        "UPDATE tells SET id = 9999 WHERE position = 7",
        "UPDATE study SET json = '{}' WHERE key = 'config'",
        "DROP TABLE tells",
    ],
)
def test_a_file_that_was_edited(study, statement):
    execute(study, statement)
    assert_refused(study, "damaged")


def test_paths_that_lead_to_no_file(tmp_path):
    with pytest.raises(asktell.StudyError, match="There is no study file"):
        asktell.open_study(tmp_path / "s.db")
    with pytest.raises(asktell.StudyError, match="its folder does not exist"):
        asktell.Auto(BOX, study=tmp_path / "missing" / "s.db")
    with pytest.raises(asktell.StudyError, match="is a folder"):
        asktell.Auto(BOX, study=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_name_with_characters_of_a_url(tmp_path):
    path = tmp_path / "größe 100% [a]?mode=ro#.db"
    advance(asktell.Auto(BOX, study=path), 3)
    assert path.exists()
    assert asktell.open_study(path).result.nfev == 3


def test_a_file_that_is_swapped_under_a_run(study, tmp_path):
    optimizer = asktell.open_study(study)
    trial = optimizer.ask(1)[0]
    asktell.create("de", BOX, seed=1, study=tmp_path / "other.db")
    shutil.copy(tmp_path / "other.db", study)
    with pytest.raises(asktell.StudyError, match="replaced by another study"):
        optimizer.tell(trial, 1.0)


FULL_DISK = """
import os, resource, asktell
calls = []
def f(x):
    calls.append(x)
    if len(calls) == 5:  # from here on no file can grow, and so no journal can be written
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    return 1000.25 + len(calls)
asktell.minimize(f, [(-5, 5)] * 2, "de", study="s.db")
"""


def test_a_full_disk_keeps_the_study_and_reports_the_last_value(study):
    command = [sys.executable, "-c", FULL_DISK]
    error = subprocess.run(command, cwd=study.parent, capture_output=True, text=True).stderr
    assert "StudyError: Cannot write to" in error
    assert "the disk is full" in error
    assert "Trial 204 gave 1005.25, which is not in the study" in error
    optimizer = asktell.open_study(study)
    assert optimizer.result.nfev == 204
    optimizer.tell(204, 1005.25)
    assert advance(optimizer, 10).result.nfev == 215
