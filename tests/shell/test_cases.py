"""Cases, arrays as outputs, and designs that have only specifications, whatever the search."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tiers import examples

import asktell

pytestmark = pytest.mark.filterwarnings("error")

LINE = {"x": (0, 5)}
LOADS = {"light": 1.0, "usual": 2.0, "heavy": 4.0}
GOAL = {"objectives": {"miss": "min"}, "specs": {"stress": (None, 2)}}


def rod(x, case):
    return {"miss": (x - case) ** 2, "stress": case / max(x, 0.1), "load": case}


def told(optimizer, count, f=rod):
    while count > 0 and len(batch := optimizer.ask(count)):
        optimizer.tell(batch, [f(**trial.params, case=trial.case) for trial in batch])
        count -= len(batch)
    return optimizer


def runs_in(result):
    history = result.history
    return list(zip(history.x[:, 0].tolist(), history.case, strict=True))


def test_a_method_without_models_runs_every_design_in_every_case():
    result = asktell.minimize(rod, LINE, method="de", cases=LOADS, **GOAL, seed=1, max_evals=90)
    runs = runs_in(result)
    assert result.nfev == len(set(runs)) == 90
    assert set(runs) == {(x, case) for x, _ in runs for case in LOADS}


@pytest.mark.parametrize("method", ["auto", "de"])
@pytest.mark.parametrize(("combine", "pick"), [("worst", max), ("mean", np.mean)])
@pytest.mark.parametrize("cap", [3, 4, 11, 29])
def test_at_any_cap_the_result_has_been_run_in_all_cases(method, combine, pick, cap):
    keywords = {"method": method, "cases": LOADS, "combine": combine, "max_evals": cap}
    result = asktell.minimize(rod, LINE, **keywords, **GOAL, seed=1)
    x = result.params["x"]
    assert {(x, case) for case in LOADS} <= set(runs_in(result))
    assert result.cases == {name: rod(x, load) for name, load in LOADS.items()}
    assert result.fun == pytest.approx(pick([each["miss"] for each in result.cases.values()]))
    assert result.feasible == (x >= 2)
    assert result.nfev <= cap


def test_a_design_that_lacks_a_case_is_no_result():
    result = asktell.minimize(rod, LINE, cases=LOADS, **GOAL, max_evals=2)
    assert result.x is None
    assert "No design has had a value in every case." in result.message


def test_a_case_that_fails_fails_the_design():
    def brittle(x, case):
        return None if case == 1 and x > 2.2 else rod(x, case)

    result = asktell.minimize(brittle, LINE, cases=LOADS, **GOAL, seed=1)
    assert 2.15 < result.params["x"] <= 2.2


@pytest.mark.long
def test_a_case_that_always_fails_is_named():
    def broken(x, case):
        return None if case == 4 else rod(x, case)

    result = asktell.minimize(broken, LINE, cases=LOADS, **GOAL, seed=1)
    assert (result.reason, result.x) == ("no_valid_value", None)
    assert "heavy" in result.message


@examples(3)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=3), st.booleans())
def test_a_run_goes_on_alike_after_it_was_stored(tmp_path_factory, counts, in_a_study):
    study = tmp_path_factory.mktemp("cases") / "s.db" if in_a_study else None
    optimizer = asktell.Auto(LINE, cases=LOADS, **GOAL, seed=1, study=study)
    for count in counts:
        told(optimizer, count)
        optimizer = asktell.open_study(study) if study else pickle.loads(pickle.dumps(optimizer))
    straight = told(asktell.Auto(LINE, cases=LOADS, **GOAL, seed=1), sum(counts) + 5)
    assert runs_in(told(optimizer, 5).result) == runs_in(straight.result)


def test_a_new_case_keeps_the_runs_of_the_old_ones():
    calls = []

    def counted(x, case):
        calls.append((x, case))
        return rod(x, case)

    first = asktell.minimize(counted, LINE, cases=[1.0, 2.0], **GOAL, seed=1)
    result = asktell.minimize(counted, LINE, cases=[4.0, 2.0, 1.0], **GOAL, seed=1, earlier=first)
    assert result.params["x"] == pytest.approx(2.5, abs=0.01)
    assert result.nfev > first.nfev
    assert len(calls) - len(set(calls)) <= 2  # the earlier best is checked


def test_runs_that_were_made_elsewhere_make_a_design():
    optimizer = asktell.DE(LINE, cases=LOADS, **GOAL, seed=1)
    for name, load in LOADS.items():
        assert optimizer.result.x is None
        optimizer.add({"x": 3}, rod(3, load), case=name)
    assert optimizer.result.fun == 4
    with pytest.raises(ValueError, match="case"):
        optimizer.add({"x": 3}, rod(3, 1))


def test_a_corrected_run_changes_its_design():
    optimizer = asktell.DE(LINE, cases=LOADS, objectives={"miss": "min"}, seed=1)
    batch = optimizer.ask(3)
    optimizer.tell(batch, [{"miss": each} for each in (1, 70, 3)])
    optimizer.correct(batch[1], {"miss": 7})
    assert optimizer.result.fun == 7


def test_free_workers_get_no_run_twice():
    optimizer = asktell.Auto(LINE, cases=LOADS, **GOAL, seed=1, workers=8)
    while not optimizer.done:
        batch = optimizer.ask(8, fill=True)
        optimizer.tell(batch, [rod(**trial.params, case=trial.case) for trial in batch])
    assert len(set(runs_in(optimizer.result))) == optimizer.result.nfev
    assert optimizer.result.params["x"] == pytest.approx(2.5, abs=0.01)


def test_a_vectorized_objective_gets_one_case_at_a_time():
    def many(x, case):
        return (x - case) ** 2

    keywords = {"method": "de", "cases": [1.0, 4.0], "max_evals": 60, "seed": 1}
    result = asktell.minimize(many, LINE, vectorized=True, **keywords)
    assert runs_in(result) and result.fun == asktell.minimize(many, LINE, **keywords).fun


def test_experiments_share_one_fit():
    rng, space = np.random.default_rng(0), {"slope": (0, 5), "offset": (-5, 5)}
    times = {"early": np.arange(4.0), "late": np.arange(10.0, 17)}
    measured = {name: 2 * t + 1 + rng.normal(0, 0.1, len(t)) for name, t in times.items()}

    def residuals(slope, offset, case):
        return slope * times[case] + offset - measured[case]

    result = asktell.minimize(residuals, space, residuals=True, cases=list(times), seed=1)
    joined = (np.concatenate(list(each.values())) for each in (times, measured))
    best, covariance = np.polyfit(*joined, 1, cov=True)
    assert result.x == pytest.approx(best, abs=1e-5)
    assert result.fit.stderr == pytest.approx(covariance.diagonal() ** 0.5, 0.02)


def test_noisy_cases_are_averaged():
    rng = np.random.default_rng(0)

    def noisy(x, case):
        return (x - case) ** 2 + rng.normal(0, 0.01)

    keywords = {"cases": [1.0, 4.0], "combine": "mean", "noisy": True, "max_evals": 160}
    result = asktell.minimize(noisy, LINE, **keywords, seed=1)
    assert result.fun == pytest.approx(2.25, abs=0.1)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cases": []}, "1 to 100,000 cases"),
        ({"cases": {1, 2}}, "must be a list"),
        ({"cases": [1, 2, 1]}, "twice"),
        ({"cases": [1, 2], "combine": "sum"}, "combine"),
        ({"cases": [1, 2], "space": {"case": (0, 1)}}, "no variable can be 'case'"),
        ({"objectives": {}}, "specs"),
        ({"space": {"x": asktell.Real(1, 2, tolerance=0.1)}, "method": "de"}, "Use .*'auto'"),
        ({"space": {"x": asktell.Real(1, 2, tolerance=0.1)}, "noisy": True}, "noisy"),
        ({"space": {"x": asktell.Real(1, 2, tolerance=0.1)}, "residuals": True}, "residuals"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_run(keywords, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        asktell.minimize(pytest.fail, **{"space": LINE} | keywords)


@pytest.mark.parametrize(("direction", "pick"), [("min", max), ("max", min)])
def test_an_array_counts_by_its_worst_entry_and_is_kept_whole(direction, pick):
    optimizer = asktell.DE(LINE, objectives={"curve": direction}, specs={"gain": (1, 3)})
    optimizer.add({"x": 1}, {"curve": [4, 9, 2], "gain": np.array([[1.5, 2.9], [0.5, 2]])})
    result = optimizer.result
    assert result.fun == pick([4, 9, 2])
    assert result.outputs["curve"].tolist() == [4, 9, 2]
    assert (result.feasible, result.violation) == (False, 0.5)


def test_an_array_with_a_gap_is_a_failure():
    optimizer = asktell.DE(LINE, objectives={"curve": "min"})
    optimizer.add({"x": 1}, {"curve": [1, np.nan]})
    assert (optimizer.result.x, optimizer.result.nfail) == (None, 1)


def window(x):
    return {"low": x, "high": 2 * x}


WINDOW = {"objectives": {}, "specs": {"low": (1, None), "high": (None, 6)}, "seed": 1}


def test_specifications_alone_get_the_greatest_least_margin():
    result = asktell.minimize(window, LINE, **WINDOW)
    assert (result.params["x"], result.fun) == pytest.approx((1.5, 0.5), abs=1e-3)
    assert result.success


def test_a_target_of_0_ends_at_the_first_design_that_meets_them():
    result = asktell.minimize(window, LINE, x0={"x": 4.9}, target=0, **WINDOW)
    meets = (result.history.x[:, 0] >= 1) & (result.history.x[:, 0] <= 3)
    assert result.reason == "target"
    assert meets.tolist() == [False] * (result.nfev - 1) + [True]


def test_specifications_that_no_design_meets_are_no_success():
    result = asktell.minimize(window, {"x": (4, 5)}, **WINDOW)
    assert result.fun == pytest.approx(-1 / 3)
    assert not result.success
