"""An outage is told from a region that fails, and its failures are forgotten."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, solve
from tiers import long, seeds

import asktell
from asktell._shell.operations import atomically

pytestmark = pytest.mark.filterwarnings("error")


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def down_during(calls, f=rosenbrock):
    count = itertools.count(1)
    return lambda x: None if next(count) in calls else f(x)


@pytest.mark.parametrize(("method", "workers"), [("auto", 1), ("auto", 3), ("nelder-mead", 1)])
def test_the_run_halts_soon_and_the_same_call_goes_on(method, workers, tmp_path):
    def run(f):
        with ThreadPoolExecutor(workers) as pool:
            executor = pool if workers > 1 else None
            study = tmp_path / "s.db"
            return asktell.minimize(
                f, [(-2, 2)] * 2, method, executor=executor, study=study, seed=1, target=1e-8
            )

    halted = run(down_during(range(13, 10**6)))
    assert (halted.reason, halted.success, halted.nfev < 30) == ("failing", False, True)
    assert run(lambda x: None).reason == "failing"
    mended = run(rosenbrock)
    assert mended.reason == "target"
    x, fun = mended.history.x, mended.history.fun
    assert np.isnan(fun).any()
    assert all((x[np.isfinite(fun)] == failed).all(axis=1).any() for failed in x[np.isnan(fun)])


def test_no_outage_ends_in_a_claim_of_success():
    calls = asktell.minimize(bowl, BOX, seed=1).nfev
    assert calls > 20
    for first in range(calls, 1, -calls // 6):
        f = down_during(range(first, 10**6), bowl)
        assert asktell.minimize(f, BOX, seed=1).reason == "failing"


def test_a_short_outage_is_forgotten_on_the_way():
    result = asktell.minimize(down_during(range(8, 14)), [(-2, 2)] * 2, seed=1, target=1e-8)
    assert (result.reason, result.evidence.phases["retry"]) == ("target", 5)


def test_a_program_that_never_worked_resumes_too(tmp_path):
    keywords = {"x0": [1, 1], "study": tmp_path / "s.db", "seed": 1}
    broken = asktell.minimize(lambda x: None, BOX, **keywords)
    mended = asktell.minimize(bowl, BOX, **keywords)
    assert (broken.reason, mended.reason) == ("no_valid_value", "confirmed")
    assert mended.history.x[broken.nfev].tolist() == [1, 1]


@pytest.mark.parametrize("method", ["auto", "de"])
@pytest.mark.parametrize("seed", seeds(1, 5))
def test_failing_regions_and_flaky_calls_are_no_outage(method, seed):
    rng = np.random.default_rng(seed)
    for f in (
        lambda x: bowl(x) if np.abs(x - [1, -2]).max() < 1.2 else None,
        lambda x: bowl(x) if rng.random() > 0.2 else None,
    ):
        result = asktell.minimize(f, BOX, method, seed=seed, max_evals=400, tol=1e-3)
        assert result.success or result.reason == "max_evals"
        assert (result.nfail > 0, result.fun < 0.5) == (True, True)
        assert sum(result.evidence.phases.values()) == result.nfev
        assert result.evidence.phases.get("check", 0) < 0.05 * result.nfev + 3


def test_retries_also_apply_to_a_call_that_returns_nothing():
    flaky = down_during(range(1, 10**6, 2), bowl)
    result = asktell.minimize(flaky, BOX, retries=1, max_evals=10)
    assert (result.nfev, result.nfail) == (10, 0)


@pytest.mark.parametrize("method", ["auto", "de"])
def test_retry_hands_a_failed_point_out_again(method):
    optimizer = advance(asktell.create(method, BOX, seed=0), 3)
    optimizer.tell(failed := optimizer.ask(1)[0], np.nan)
    with pytest.raises(asktell.ConflictError, match="retry"):
        optimizer.tell(failed, 1.0)
    with pytest.raises(ValueError, match="has not failed"):
        optimizer.retry(0)
    optimizer.retry(failed)
    twin = pickle.loads(pickle.dumps(optimizer))
    assert (optimizer.ask().x == failed.x).all(axis=1).sum() == 1
    twin.tell(failed, bowl(failed.x))
    assert (finish(twin).history.x == failed.x).all(axis=1).sum() == 2


def test_retry_reopens_a_finished_run_for_that_point_alone():
    optimizer = asktell.Auto([asktell.Integer(0, 3)], seed=0)
    history = finish(optimizer, lambda x: np.where(x[:, 0] == 0, np.nan, x[:, 0])).history
    optimizer.retry(history.ids[np.isnan(history.fun)])
    result = finish(optimizer, lambda x: x[:, 0])
    assert (result.fun, result.nfev, result.reason) == (0, 5, "exhausted")


def test_a_loop_of_ones_own_claims_no_success_and_can_retry():
    optimizer = advance(asktell.DE(BOX, seed=0), 40)
    result = finish(optimizer, lambda x: x[:, 0] * np.nan)
    assert (result.reason, result.success) == ("failing", False)
    optimizer.retry(result.history.ids[40:])
    assert finish(optimizer).fun < 1e-6


@pytest.mark.parametrize(
    ("method", "space", "working"),
    [("gatr", BOX, 0.7), ("auto", [asktell.Integer(0, 9)] * 2, 0.03)],
)
def test_minimize_goes_on_where_such_a_loop_met_an_outage(method, space, working, tmp_path):
    calls = solve(method, space=space).nfev
    optimizer = asktell.create(method, space, seed=0, study=tmp_path / "s.db")
    with atomically(optimizer):
        result = finish(advance(optimizer, int(working * calls)), lambda x: x[:, 0] * np.nan)
    assert (result.reason, result.success) == ("failing", False)
    mended = asktell.minimize(
        bowl, space, method, study=tmp_path / "s.db", max_evals=result.nfev + 9
    )
    assert (mended.reason, mended.evidence.phases["retry"]) == ("max_evals", 9)


def test_a_finite_space_with_failures_claims_no_certainty():
    result = asktell.minimize(lambda n: n or None, {"n": asktell.Integer(0, 3)})
    assert (result.reason, result.evidence.chance) == ("exhausted", None)
    assert "1 of them failed" in result.message


def test_a_second_failure_under_the_first_id_is_not_swallowed():
    optimizer = asktell.Auto(BOX)
    optimizer.tell(first := optimizer.ask(1), [None])
    optimizer.retry(first)
    with pytest.warns(UserWarning, match=f"tell id {optimizer.ask(1).ids[0]}"):
        optimizer.tell(first, [None])


@pytest.mark.parametrize("method", ["auto", "nelder-mead"])
def test_an_outage_that_looks_like_declined_points(method, tmp_path):
    def run(outage, **keywords):
        calls = itertools.count(1)

        def f(x):
            return (None, [0.0]) if next(calls) in outage else (rosenbrock(x), [75.0])

        keywords |= {"specs": {"gain": (70, None)}, "seed": 1, "target": 1e-6}
        return asktell.minimize(f, [(-2, 2)] * 2, method, **keywords)

    halted = run(range(8, 10**6), study=tmp_path / "s.db")
    assert (halted.reason, halted.success, halted.nfev < 60) == ("failing", False, True)
    with pytest.warns(UserWarning, match="may have been an outage"):
        assert run((), earlier=tmp_path / "s.db", max_evals=1).nfev == 8
    assert run((), study=tmp_path / "s.db").reason == "target"


def test_a_cheap_check_that_declines_most_points_costs_few_checks():
    def f(x):
        return (bowl(x) if x[0] > 4.9 else None), [float(x[0] <= 4.9)]

    result = asktell.minimize(f, BOX, "de", n_constraints=1, x0=[5, 0], seed=1, max_evals=1500)
    assert result.success or result.reason == "max_evals"
    assert np.isnan(result.history.fun).sum() > 20
    assert sum(result.evidence.phases.values()) == result.nfev
    assert result.evidence.phases.get("check", 0) <= 5


@pytest.mark.parametrize("method", [long("auto"), "nelder-mead"])
def test_a_program_that_never_worked_behind_a_cheap_check(method, tmp_path):
    def run(simulate):
        def f(x):
            return (simulate(x) if x @ x <= 1 else None), [x @ x - 1]

        keywords = {"n_constraints": 1, "study": tmp_path / "s.db", "seed": 1, "target": 1e-4}
        return asktell.minimize(f, [(-2, 2)] * 2, method, **keywords)

    broken = run(lambda x: None)
    assert (broken.reason, broken.nfail <= 180) == ("no_valid_value", True)
    assert "returned None" in broken.message
    assert run(lambda x: (x - 0.2) @ (x - 0.2)).reason == "target"
