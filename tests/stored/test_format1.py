"""Studies, pickles and problem files of format 1 open whole, and go on."""

import json
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from stored import held
from stored.archive import ARCHIVES, replay
from tiers import long

import asktell
from asktell._cli import main

pytestmark = pytest.mark.exact_seeds

EXPECTED, unpack, unpickled = ARCHIVES[1].expected, ARCHIVES[1].unpack, ARCHIVES[1].unpickled
RUNS = EXPECTED["runs"]
FINISHED = [name for name, run in RUNS.items() if run["result"]["success"]]
UNFINISHED = [name for name in RUNS if name not in FINISHED]
# These use no linear algebra and no powers, so their points are the same on every processor.
EXACT = ("de", "iamlga", "cnrga-ol")
# What is read from the evaluations alone, whatever has become of the search.
PAID_FOR = ("history", "nfev", "nfail", "phases", "best", "luckiest", "feasible", "violation")


@pytest.fixture(params=["pickle", "open_study", long("the same call")])
def opened(request, name, tmp_path):
    method, space, keywords = RUNS[name]["call"]
    study = tmp_path / f"{name}.db"
    unpack(tmp_path, study.name)
    with replay(may_diverge=method not in EXACT and name not in FINISHED):
        if request.param == "pickle":
            yield unpickled(name)
        elif request.param == "open_study":
            yield asktell.open_study(study)
        else:
            yield asktell.create(method, getattr(held, space), study=study, **keywords)


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_stays_finished_with_all_its_evidence(name, opened):
    assert opened.done
    assert not opened.ask(3, fill=True)
    assert held.facts(opened.result) == RUNS[name]["result"]


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_run_has_lost_nothing_and_goes_on(name, opened):
    run, facts = RUNS[name], held.facts(opened.result)
    (method, space, keywords), before = run["call"], run["result"]
    assert type(opened) is type(asktell.create(method, getattr(held, space)))
    assert (opened.seed, opened.max_evals) == (1, keywords.get("max_evals"))
    for fact in (*PAID_FOR, "reason"):
        assert facts[fact] == before[fact], fact
    assert held.points(opened.pending) == run["pending"]

    held.tell(opened, opened.pending, keywords)
    opened.max_evals = 1000
    history = held.advance(opened, 40, keywords).history
    evaluations, count = held.evaluations(history), before["nfev"]
    assert evaluations[:count] == before["history"]
    later = evaluations[count:]
    assert len(later) == len(run["pending"]) + 40
    for id_, x, _ in run["pending"] + run["released"]:
        assert [id_, x] in [each[:2] for each in later]
    values, _ = held.outcome(history.ids[count:], history.x[count:], keywords)
    np.testing.assert_array_equal(history.fun[count:], values)
    assert keywords.get("noisy") or len(np.unique(history.x, axis=0)) == len(history)
    if method in EXACT:
        assert later == run["next"]


@pytest.mark.parametrize("name", ["auto-constrained"])
def test_an_unfinished_run_goes_on_with_its_optima_and_votes(name, opened):
    run = RUNS[name]
    held.tell(opened, opened.pending, run["call"][2])
    before, after = run["result"], held.facts(held.advance(opened, 5, run["call"][2]).result)
    assert (after["votes"], after["optima"]) == (before["votes"], before["optima"])
    assert held.advance(opened, 300, run["call"][2]).result.evidence.starts > before["votes"][0]


def test_a_study_takes_the_new_format_at_its_first_change(tmp_path):
    def version():
        with closing(sqlite3.connect(study)) as db:
            return db.execute("PRAGMA user_version").fetchone()[0]

    unpack(tmp_path, (study := tmp_path / "de-constrained.db").name)
    before = held.facts(asktell.open_study(study).result)
    assert version() == 1
    asktell.open_study(study).max_evals = 999
    assert version() == 3
    assert held.facts(asktell.open_study(study).result) == before


@pytest.mark.parametrize("name", ["auto-confirmed", "auto-finished-noisy", "de-constrained"])
def test_a_result_says_what_it_said(name):
    result = unpickled(f"result-{name}")
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert held.facts(each) == RUNS[name]["result"]
        assert each.message in repr(each)
        # A field that was added since needs a value in old results too.
        for part in (each, each.evidence, each.history):
            assert [field for field in part.__dataclass_fields__ if not hasattr(part, field)] == []


def test_a_batch_and_a_trial_can_still_be_told():
    run, batch, trial = RUNS["auto-constrained"], unpickled("batch"), unpickled("trial")
    assert (held.points(batch), trial) == (run["pending"], batch[0])
    optimizer = unpickled("auto-constrained")
    with replay(may_diverge=True):
        optimizer.tell(trial, 5.0, [0.0])
        held.tell(optimizer, batch[1:], run["call"][2])
        assert (optimizer.result.params, len(optimizer.pending)) == (trial.params, 0)


def test_variables_still_make_a_space():
    variables = unpickled("variables")
    assert repr(variables) == repr(held.VARIABLES)
    theirs, ours = (asktell.DE(space, seed=1).ask() for space in (variables, held.VARIABLES))
    assert held.points(theirs) == held.points(ours)


@pytest.mark.parametrize("archive", ARCHIVES.values(), ids=ARCHIVES)
def test_every_public_class_and_function_is_found_under_its_old_name(archive):
    names = archive.unpickled("names")
    assert names == {name: getattr(asktell, name) for name in names}
    for name, error in archive.unpickled("errors").items():
        assert (type(error), str(error)) == (names[name], "why")


def test_a_users_subclass_keeps_its_own_state():
    optimizer, expected = unpickled("subclass"), EXPECTED["subclass"]
    assert (type(optimizer), optimizer.asks) == (held.Counting, expected["asks"])
    assert held.evaluations(optimizer.history) == expected["result"]["history"]
    unbroken = held.advance(held.Counting(held.BOX, seed=1), 80, {})
    with replay(may_diverge=False):
        assert held.facts(held.advance(optimizer, 40, {}).result) == held.facts(unbroken.result)


def test_a_problem_file_goes_on_with_its_study(tmp_path, monkeypatch, capsys):
    def exported():
        capsys.readouterr()
        assert main(["export", "p.toml", "--format", "jsonl"]) == 0
        records = map(json.loads, capsys.readouterr().out.splitlines())
        return [{key: record[key] for key in EXPECTED["problem"][0]} for record in records]

    unpack(tmp_path, "p.", "p-trials/", "sim.sh")
    monkeypatch.chdir(tmp_path)
    with replay(may_diverge=True):
        assert exported() == EXPECTED["problem"]
        assert main(["run", "p.toml", "--max-evals", "16", "--quiet"]) == 0
        after = exported()
    assert (after[:12], len(after)) == (EXPECTED["problem"], 16)
    assert len(list((tmp_path / "p-trials").iterdir())) == 16
