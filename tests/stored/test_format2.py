"""Studies, pickles and problem files of format 2 open whole, and go on."""

import json
import pickle

import numpy as np
import pytest
from stored import held, held2
from stored.archive import ARCHIVES, replay
from stored.writing import printed_by
from tiers import long

import asktell

pytestmark = pytest.mark.exact_seeds

ARCHIVE = ARCHIVES[2]
RUNS = ARCHIVE.expected["runs"]
FINISHED = [name for name, run in RUNS.items() if run["result"]["success"]]
UNFINISHED = [name for name in RUNS if name not in FINISHED]
# What is read from the evaluations alone, whatever has become of the search.
PAID_FOR = ("history", "residuals", "nfev", "nfail", "phases", "best", "luckiest", "feasible")
PAID_FOR += ("violation", "constraints", "stderr", "fit", "reason")


def is_exact(name):
    """Whether the run needs no linear algebra, so that any processor gives it the same points."""
    method, problem, _ = RUNS[name]["call"]
    return name in FINISHED or (method == "de" and problem != "linear")


@pytest.fixture(params=["pickle", "open_study", long("the same call")])
def opened(request, name, tmp_path):
    method, problem, more = RUNS[name]["call"]
    study = tmp_path / f"{name}.db"
    ARCHIVE.unpack(tmp_path, study.name)
    with replay(may_diverge=not is_exact(name)):
        if request.param == "pickle":
            yield ARCHIVE.unpickled(name)
        elif request.param == "open_study":
            yield asktell.open_study(study)
        else:
            yield held2.create(method, problem, study=study, **more)


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_stays_finished_with_all_its_evidence(name, opened):
    assert opened.done
    assert held2.facts(opened.result) == RUNS[name]["result"]
    assert held2.errors(opened.result) == pytest.approx(RUNS[name]["errors"], rel=1e-3)


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_run_has_lost_nothing_and_goes_on(name, opened):
    run, facts = RUNS[name], held2.facts(opened.result)
    problem, before = run["call"][1], run["result"]
    for fact in PAID_FOR:
        assert facts[fact] == before[fact], fact
    assert held2.plain(held.points(opened.pending)) == run["pending"]

    held2.tell(opened, opened.pending, problem)
    evaluations = held.evaluations(held2.advance(opened, 30, problem).history)
    kept, later = evaluations[: before["nfev"]], evaluations[before["nfev"] :]
    assert (kept, len(later)) == (before["history"], len(run["pending"]) + 30)
    if is_exact(name):
        assert later == run["next"]


@pytest.mark.parametrize("name", RUNS)
def test_a_study_exports_what_it_did_before_and_after_its_first_change(name, tmp_path):
    ARCHIVE.unpack(tmp_path, (study := tmp_path / f"{name}.db").name)
    assert printed_by("export", str(study)) == RUNS[name]["export"]
    assert study.read_bytes() == ARCHIVE.files[study.name]
    asktell.open_study(study).max_evals = 5000
    assert printed_by("export", str(study)) == RUNS[name]["export"]


@pytest.mark.parametrize("name", RUNS)
def test_a_result_says_what_it_said(name):
    result = ARCHIVE.unpickled(f"result-{name}")
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert held2.facts(each) == RUNS[name]["result"]
        assert held2.errors(each) == RUNS[name]["errors"]
        assert each.message in repr(each)
        for part in (each, each.evidence, each.history):
            assert [field for field in part.__dataclass_fields__ if not hasattr(part, field)] == []


@pytest.mark.parametrize("source", ["history", "result-de-specs", "de-specs.db"])
def test_an_old_run_seeds_a_new_one_by_the_names_of_its_outputs(source, tmp_path):
    ARCHIVE.unpack(tmp_path, "de-specs.db")
    earlier = tmp_path / source if source.endswith(".db") else ARCHIVE.unpickled(source)
    backwards = dict(reversed(held2.SPECS.items()))
    history = held2.create("de", "specs", specs=backwards, earlier=earlier).history
    then = ARCHIVE.unpickled("history")
    np.testing.assert_array_equal(history.fun, then.fun)
    np.testing.assert_array_equal(history.constraints, then.constraints[:, ::-1])


def test_a_batch_can_still_be_told_and_variables_still_make_a_space():
    batch, optimizer = ARCHIVE.unpickled("batch"), ARCHIVE.unpickled("auto-linear")
    held2.tell(optimizer, batch, "linear")
    assert (len(batch), len(optimizer.pending)) == (3, 0)
    assert repr(ARCHIVE.unpickled("variables")) == repr(held2.PARTS)


def test_a_run_that_an_outage_has_halted_goes_on(tmp_path):
    ARCHIVE.unpack(tmp_path, (study := tmp_path / "outage.db").name)
    before = ARCHIVE.expected["outage"]
    for optimizer in (asktell.open_study(study), ARCHIVE.unpickled("outage")):
        assert held2.facts(optimizer.result) == before

    def mended(a, b):
        return held.two_wells(np.array([a, b]))

    result = asktell.minimize(mended, held2.PLANE, study=study, max_evals=60)
    evaluations = held.evaluations(result.history)
    assert (evaluations[: before["nfev"]], result.nfev) == (before["history"], 60)
    lost = [x for _, x, value, _, phase in before["history"] if value is None and phase != "check"]
    assert [x for _, x, _, _, phase in evaluations if phase == "retry"] == lost != []


def records(study):
    return list(map(json.loads, printed_by("export", study, "--format", "jsonl").splitlines()))


@pytest.mark.parametrize("study", ARCHIVE.expected["problems"])
def test_a_programs_study_exports_what_it_did(study, tmp_path):
    ARCHIVE.unpack(tmp_path, study)
    expected, path = ARCHIVE.expected["problems"][study], str(tmp_path / study)
    assert printed_by("export", path) == expected["csv"]
    for ours, line in zip(records(path), expected["jsonl"].splitlines(), strict=True):
        assert ours.items() >= json.loads(line).items()


@pytest.mark.parametrize(("name", "count"), [("p", 20), ("fit", 4)])
def test_a_problem_file_goes_on_without_checking_its_program_again(name, count, tmp_path):
    ARCHIVE.unpack(tmp_path, name, "sim.sh", "curve.sh", "measured.csv")
    problem, trials = str(tmp_path / f"{name}.toml"), tmp_path / f"{name}-trials"
    before, folders = records(problem), set(trials.iterdir())
    with replay(may_diverge=True):
        printed_by("run", problem, "--quiet", "--max-evals", str(len(folders) + 1))
    assert (len(before), records(problem)[:-1]) == (count, before)
    assert [each.name for each in set(trials.iterdir()) - folders] == [f"{count:06d}"]


def test_a_second_revision_gets_points_back_from_the_older_study(tmp_path):
    ARCHIVE.unpack(tmp_path, "p", "sim.sh")
    problem = tmp_path / "p.toml"
    problem.write_text(problem.read_text().replace("[0, 0.6]", "[0, 1]"))
    printed_by("run", str(problem), "--quiet", "--revise", "--max-evals", "1")
    points = [each["params"] for each in records(str(problem))]
    for older in ("p.1.db", "p.2.db"):
        assert [
            each for each in records(str(tmp_path / older)) if each["params"] not in points
        ] == []
