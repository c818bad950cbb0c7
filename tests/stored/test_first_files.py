"""Never write the .db and .pickle files in format1/ again: they must stay readable for good.

Each holds a run with ``max_evals=500`` after 60 evaluations of `f`, with one point pending.
"""

import json
import pickle
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import asktell

pytestmark = pytest.mark.exact_seeds

FOLDER = Path(__file__).parent / "format1"
SPACE = {"a": (-5, 5), "n": asktell.Integer(0, 9), "kind": asktell.Choice(["u", "v", None])}
KEYWORDS = {"seed": 1, "maximize": True, "n_constraints": 1, "max_evals": 500, "auto_stop": False}


def f(x):
    a, n, kind = x.T
    return np.where(n == 9, np.nan, -((a - 1) ** 2) - (n - 3) ** 2 - kind), a[:, None] - 0.5


def advance_by(optimizer, count):
    while count > 0:
        batch = optimizer.ask(count)
        assert len(batch)
        optimizer.tell(batch, *f(batch.x))
        count -= len(batch)
    return optimizer


def load(name, folder):
    if name.endswith(".db"):
        return asktell.open_study(shutil.copy(FOLDER / name, folder))
    return pickle.loads((FOLDER / name).read_bytes())


def go_on(optimizer):
    """Check that all is kept and the run goes on. Returns the kinds of warning that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before, pending = optimizer.history, optimizer.pending
        assert (len(before), len(pending)) == (60, 1)
        optimizer.tell(pending, *f(pending.x))
        after = advance_by(optimizer, 100).history
    np.testing.assert_array_equal(after.x[:61], [*before.x, *pending.x])
    np.testing.assert_array_equal(after.fun, f(after.x)[0])
    assert len(np.unique(after.x, axis=0)) == 161
    return [each.category for each in caught]


@pytest.mark.parametrize("name", ["de.db", "de.pickle"])
def test_de_goes_on_exactly(name, tmp_path):
    optimizer = load(name, tmp_path)
    assert go_on(optimizer) == []
    unbroken = advance_by(asktell.DE(SPACE, **KEYWORDS), 161)
    np.testing.assert_array_equal(optimizer.history.x, unbroken.history.x)


@pytest.mark.parametrize("name", ["auto.db", "auto.pickle"])
def test_auto_goes_on_whether_or_not_its_points_have_changed(name, tmp_path):
    assert go_on(load(name, tmp_path)) in ([], [asktell.ReplayWarning])


@pytest.mark.parametrize("method", ["de", "auto"])
def test_the_same_call_resumes_it(method, tmp_path):
    study = shutil.copy(FOLDER / f"{method}.db", tmp_path)
    assert asktell.create(method, SPACE, study=study, **KEYWORDS).result.nfev == 60


def test_a_search_that_has_changed_warns_once_and_keeps_everything(tmp_path):
    study = shutil.copy(FOLDER / "auto.db", tmp_path)
    with closing(sqlite3.connect(study)) as db, db:
        config = json.loads(db.execute("SELECT json FROM study WHERE key = 'config'").fetchone()[0])
        config["options"]["seed"] += 1
        config["settings"]["retired"] = True
        db.execute("UPDATE study SET json = ? WHERE key = 'config'", [json.dumps(config)])
    assert go_on(asktell.open_study(study)) == [asktell.ReplayWarning]
    with warnings.catch_warnings(action="error"):
        assert advance_by(asktell.open_study(study), 100).result.nfev == 261
