"""NOMAD as a peer, with the real package."""

import signal
import sys

import numpy as np
import pytest
from asktell_benchmarks._methods import resolve
from asktell_benchmarks._problem import Objective, Problem, RunOver

pytest.importorskip("PyNomad", reason="PyNomadBBO has no wheel for this platform")

#: Its models take most of its time.
QUICK = "nomad:MADS(quad_model_search=False)"


@pytest.fixture(autouse=True)
def is_silent_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def bowl(x):
    return (x[:, 0] - 0.3) ** 2 + (x[:, 1] / 100 - 0.606) ** 2


def watched(limit, f=bowl, **fields):
    points = []

    def noted(x):
        points.extend(x.tolist())
        return f(x)

    problem = Problem(noted, np.zeros(2), np.array([1.0, 100]), 0.0, **fields)
    return Objective(problem, limit, False, -np.inf), points


def points_of(limit, method=QUICK, seed=1, **fields):
    objective, points = watched(limit, **fields)
    with pytest.raises(RunOver):
        resolve(method).solve(objective, seed)
    return points


def test_it_spends_the_budget_exactly_and_follows_its_seed():
    first, again, other = (points_of(20, "nomad:MADS", seed) for seed in (2**30 - 1, 2**30 - 1, 0))
    assert (len(first), first[0]) == (20, [0.5, 50])
    assert first == again != other
    assert points_of(20, seed=0) != other


@pytest.mark.long
def test_it_stops_by_itself_at_the_best_integer_that_meets_a_constraint():
    objective, points = watched(5000, g=lambda x: x[:, 1:] - 40.5, n_constraints=1, integers=(1,))
    assert resolve(QUICK).solve(objective, 1) == ("converged", True)
    assert len(np.unique(points, axis=0)) == len(points)  # as rounding a real would not leave them
    feasible = np.array([x for x in points if x[1] <= 40.5])
    assert feasible[bowl(feasible).argmin()] == pytest.approx([0.3, 40], abs=1e-4)


@pytest.mark.long
def test_it_claims_nothing_without_a_feasible_point():
    objective, _ = watched(5000, g=lambda x: 1 + x[:, :1], n_constraints=1)
    assert resolve(QUICK).solve(objective, 1) == ("infeasible", False)


def test_it_goes_on_when_its_start_fails():
    points = points_of(80, f=lambda x: np.where(x[:, 0] < 0.5, bowl(x), np.nan))
    assert points[0] == [0.5, 50]
    assert bowl(np.array(points)).min() < 1e-3


def test_an_error_in_the_objective_ends_the_search_and_is_raised():
    def f(x):
        return bowl(x) * (1 // (len(points) < 5))

    objective, points = watched(1000, f)
    with pytest.raises(ZeroDivisionError):
        resolve(QUICK).solve(objective, 1)
    assert len(points) == 5


def test_ctrl_c_still_works_afterwards():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        points_of(3)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, earlier)


@pytest.mark.parametrize(
    ("settings", "message"),
    [("direction_type=up", "ORTHO 2N"), ("nm_serch=False", "Did you mean 'nm_search'")],
)
def test_a_setting_that_would_crash_it_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        resolve(f"nomad:MADS({settings})")


def test_a_missing_package_is_named_as_pip_knows_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyNomad", None)
    with pytest.raises(ModuleNotFoundError, match="pip install PyNomadBBO"):
        resolve("nomad:MADS")
