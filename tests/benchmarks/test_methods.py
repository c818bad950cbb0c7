"""The real peers, by name."""

import threading

import asktell_benchmarks as bench
import pytest
from asktell_benchmarks._methods import PEERS, label, parse, split

NEVERGRAD = ["nevergrad:TwoPointsDE", "nevergrad:NelderMead"]


@pytest.fixture(autouse=True)
def writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


def run(suite, methods, function, dimension, budget):
    keywords = {"dims": [dimension], "functions": [function], "instances": [1], "budget": budget}
    runs = bench.run(suite, methods, **keywords).runs
    assert [each.crash for each in runs] == [None] * len(runs)
    return runs


@pytest.mark.parametrize("family", PEERS)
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
    assert all(each.error < 0.01 for each in results.runs), results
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
