"""The real peers, by name."""

import threading

import asktell_benchmarks as bench
import numpy as np
import pytest
from asktell_benchmarks._execution import problem_of
from asktell_benchmarks._jobs import Job
from asktell_benchmarks._measures import equalities
from asktell_benchmarks._methods import PEERS, label, parse, resolve, split
from asktell_benchmarks._methods.workers import keep_busy
from asktell_benchmarks._problem import Objective, Problem, RunOver

NEVERGRAD = ["nevergrad:TwoPointsDE", "nevergrad:NelderMead"]


@pytest.fixture(autouse=True)
def writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


def run(suite, methods, function, dimension, budget):
    keywords = {"dims": [dimension], "functions": [function], "instances": [1], "budget": budget}
    runs = bench.run(suite, methods, **keywords).runs
    assert [each.crash for each in runs] == [None] * (
        1 if isinstance(methods, str) else len(methods)
    )
    return runs


@pytest.mark.parametrize("family", [each for each in PEERS if each != "nomad"])  # it has its file
def test_peers_spend_the_budget_exactly_and_repeat_themselves(family):
    names = NEVERGRAD if family == "nevergrad" else [f"{family}:{n}" for n in PEERS[family].names()]
    names = [name for name in names if name != "optuna:GP"]  # it needs torch, and is slow
    first, second = (run("bbob", names, 17, 2, 55) for _ in range(2))
    assert {(each.evaluations, each.reason) for each in first} == {(110, "budget")}
    assert [each.error for each in first] == [each.error for each in second]
    for thread in threading.enumerate():
        if "nevergrad" in type(thread).__module__:
            thread.join(5)
            assert not thread.is_alive()


def test_ngopt_gets_through_its_metamodel():
    (sphere,) = run("bbob", "nevergrad:NGOpt", 1, 2, 150)
    assert sphere.reason == "target"


def test_peers_use_the_constraints():
    methods = ["pycma:plain", "pymoo:GA(pop_size=20)", "scipy:SLSQP", "nevergrad:TwoPointsDE"]
    methods += ["scipy:differential_evolution"]
    results = bench.run("designs", methods, functions=[5], instances=[1], budget=300)
    assert [each.error < 0.01 for each in results.runs] == [True] * 5, results
    assert run("bbob-constrained", "scipy:SLSQP(tol=1e-12)", 2, 2, 100)[0].error < 1e-6


def test_peers_use_the_integers():
    methods = ["pycma:plain", "pymoo:GA(pop_size=20)", "pymoo:MixedVariableGA(pop_size=20)"]
    methods += ["scipy:differential_evolution(popsize=4)", "nevergrad:TwoPointsDE", "de"]
    # A wrong integer costs far more than this.
    assert all(each.error < 0.1 for each in run("bbob-mixint", methods, 1, 5, 100))


def test_peers_stop_by_themselves():
    methods = ["pycma:plain", "pymoo:DE(pop_size=10)", "scipy:differential_evolution(tol=1e-9)"]
    for each in run("bbob", methods, 1, 2, None):
        assert each.success
        assert each.evaluations > each.solved_at
    (cut,) = run("bbob", "pycma:plain(maxiter=2)", 1, 2, None)
    assert (cut.reason, cut.success) == ("maxiter", False)


def watched(limit, workers=1, inputs=None, **fields):
    """An objective on a box with very unequal sides, and the list of the points it evaluates."""
    points = []

    def f(x):
        points.extend(x.tolist())
        return (x[:, 0] - 0.3) ** 2 + (x[:, 1] / 100 - 0.6) ** 2

    problem = Problem(f, np.zeros(2), np.array([1.0, 100]), 0.0, **fields)
    return Objective(problem, limit, False, -np.inf, inputs, workers), points


def points_of(method, limit, **keywords):
    objective, points = watched(limit, **keywords)
    with pytest.raises(RunOver):
        resolve(method).solve(objective, 1)
    return np.array(points)


@pytest.mark.parametrize(
    "method", ["nlopt:BOBYQA", "scipy:COBYQA", "scipy:COBYLA", "scipy:Nelder-Mead"]
)
def test_local_peers_begin_at_the_centre_with_a_fifth_of_each_range(method):
    points = points_of(method, 3)
    assert points[0].tolist() == [0.5, 50]
    assert abs(points - points[0]).max(axis=0) == pytest.approx([0.2, 20])


@pytest.mark.parametrize("method", ["pymoo:PatternSearch", "pymoo:NelderMead", "pymoo:CMAES"])
def test_pymoos_local_searches_begin_at_the_centre(method):
    assert points_of(method, 1).tolist() == [[0.5, 50]]


@pytest.mark.parametrize("method", ["scipy:COBYQA", "scipy:COBYQA(options={'scale': True})"])
def test_cobyqa_meets_a_constraint_on_a_box_with_unequal_sides(method):
    objective, points = watched(200, g=lambda x: x[:, 1:] - 40, n_constraints=1)
    assert resolve(method).solve(objective, 1).success
    # A constraint that is called at a scaled point would show as a point with x[1] of at most 1.
    assert min(y for _, y in points) > 1
    assert points[-1] == pytest.approx([0.3, 40], rel=1e-3)


@pytest.mark.parametrize("name", ["SLSQP", "L-BFGS-B", "TNC", "basinhopping"])
@pytest.mark.parametrize(
    ("fields", "steps"),
    [
        ({}, [0, 0]),
        ({"precision": 1e-3}, [0.01, 1]),
        ({"integers": (1,)}, [0, 1]),
        ({"inputs": 2}, [0.1, 10]),
        ({"noisy": True}, [0.001**0.5, 10**0.5]),
    ],
)
def test_a_finite_difference_is_long_enough_to_show(name, fields, steps):
    points = points_of(f"scipy:{name}", 3, **fields)
    assert np.ptp(points, axis=0) == pytest.approx(steps, abs=1e-6)


@pytest.mark.parametrize("outputs", ["printed", "rough"])
def test_finite_differences_descend_on_imperfect_outputs(outputs):
    methods = ["scipy:SLSQP", "scipy:dual_annealing", "scipy:basinhopping"]
    keywords = {"dims": [5], "functions": [1], "instances": [1], "budget": 40}
    runs = bench.run("bbob", methods, outputs=[outputs], **keywords).runs
    assert [each.error < 0.01 for each in runs] == [True] * 3, runs


@pytest.mark.parametrize(
    ("suite", "function", "dimension", "outputs", "precision"),
    [
        ("bbob", 1, 2, None, 0),
        ("bbob", 1, 2, "exact", 0),
        ("bbob", 1, 2, "printed", 1e-3),
        ("pymoo-g", 6, 2, "printed", 1e-4),
        ("jobs", 1, 3, None, 1e-4),
        ("users", 8, 4, None, 1e-5),
        ("users", 8, 4, "exact", 1e-5),
    ],
)
def test_a_problem_knows_its_precision(suite, function, dimension, outputs, precision):
    job = Job(suite, "random", function, dimension, 1, 1, outputs=outputs)
    assert problem_of(job).precision == pytest.approx(precision)


def test_nevergrad_is_told_of_noise_unless_a_setting_says_otherwise():
    plain = points_of("nevergrad:NGOpt", 8).tolist()
    assert points_of("nevergrad:NGOpt", 8, noisy=True).tolist() != plain
    assert points_of("nevergrad:NGOpt(deterministic=True)", 8, noisy=True).tolist() == plain


def test_nevergrad_feels_a_violation_at_a_negative_value_from_the_start(monkeypatch):
    told = []
    monkeypatch.setattr(
        "nevergrad.optimization.base.Optimizer.tell", lambda _, x, loss, **k: told.append(loss)
    )
    problem = Problem(
        lambda x: -np.ones(len(x)), np.zeros(2), np.ones(2), -1, g=np.ones_like, n_constraints=2
    )
    with pytest.raises(RunOver):
        resolve("nevergrad:RandomSearch").solve(Objective(problem, 2, False, -np.inf), 1)
    assert told == [2e5 - 1]


def test_pymoos_ga_gets_wide_operators_for_integers_alone(monkeypatch):
    etas = []

    def minimize(problem, algorithm, *args, **keywords):
        etas.append(algorithm.mating.mutation.eta.value)
        raise RunOver

    monkeypatch.setattr("pymoo.optimize.minimize", minimize)
    points_of("pymoo:GA", 1, integers=(1,))
    points_of("pymoo:GA", 1)
    assert etas == [3, 20]


def test_pymoos_adaptive_epsilon_ends_at_the_limit_and_is_counted():
    relaxed = equalities._algorithms()["DE, adaptive epsilon"]
    assert equalities._cell("g15", relaxed, 1, 300) == "0 (300)"


@pytest.mark.parametrize(
    "method",
    ["de", "random", "optuna:TPE", "scipy:COBYLA", "scipy:dual_annealing", "pymoo:NelderMead"],
)
def test_a_prescribed_start_is_evaluated_first(method):
    points = points_of(method, 1, x0=np.array([0.9, 7]), outputs="exact")
    assert points[0] == pytest.approx([0.9, 7])


def test_workers_stay_busy_and_points_count_as_they_end():
    objective, evaluated = watched(1000, workers=8)
    asked, told, out = [], [], []

    def ask(n):
        new = range(len(asked), min(len(asked) + n, 400))
        asked.extend(new)
        out.append(len(asked) - len(told))
        return [(number, np.array([number / 400, 0])) for number in new]

    keep_busy(objective, 1, ask, lambda number, value, constraints: told.append(number))
    assert out == [8] * 393 + [*range(7, -1, -1)]
    assert [round(x * 400) for x, _ in evaluated] == told != asked == sorted(told)
    # While a slow one runs, the seven others end more than once each, and at most eleven times.
    assert 7 < max(place - number for place, number in enumerate(told)) <= 7 * 11


@pytest.mark.parametrize("method", ["auto", "optuna:TPE"])
def test_methods_with_workers_ask_ahead_and_spend_the_budget_exactly(method):
    points = points_of(method, 21, workers=8)
    assert len(np.unique(points, axis=0)) == 21
    assert points.tolist() != points_of(method, 21).tolist()


def test_optuna_is_told_the_constraints(monkeypatch):
    told = []
    monkeypatch.setattr("optuna.Trial.set_constraint", lambda trial, key, g: told.append(g))
    points = points_of("optuna:TPE", 4, g=lambda x: x[:, :1] - 0.5, n_constraints=1)
    assert told == (points[:3, 0] - 0.5).tolist()


def test_settings_in_names():
    assert split("gatr, de(scale=0.5, population=8),pymoo:DE") == [
        "gatr",
        "de(scale=0.5, population=8)",
        "pymoo:DE",
    ]
    assert parse("auto(effort=quick, tol=1e-3)") == ("auto", {"effort": "quick", "tol": 1e-3})
    assert label("AUTO( workers=8, effort='quick' )") == "auto(effort=quick,workers=8)"
    with pytest.raises(ValueError, match="Cannot read"):
        parse("de(scale=__import__('os').getpid())")
