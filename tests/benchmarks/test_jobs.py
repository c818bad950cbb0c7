"""The engineering jobs: their best designs, what a method sees of them, and how it is scored."""

from types import SimpleNamespace

import asktell_benchmarks as bench
import numpy as np
import pytest
from asktell_benchmarks._cli import main
from asktell_benchmarks._methods.ours import space_of
from asktell_benchmarks._suites import SUITES
from asktell_benchmarks._suites.jobs import MODELS
from scipy.optimize import minimize

import asktell

NUMBERS = {model.name: number for number, model in MODELS.items()}
every_job = pytest.mark.parametrize("name", NUMBERS)


def build(name, instance=1):
    return SUITES["jobs"].problem(NUMBERS[name], 0, instance)


def objective_of(problem):
    return bench.Objective(problem, 10_000, True, 0.0)


def run(name, method, **keywords):
    return bench.run("jobs", method, functions=NUMBERS[name], instances=1, **keywords)


def polished(model, problem, start):
    """SLSQP on the real variables in the unit box, with a last variable above all the pieces."""
    real = [i for i in range(len(start)) if i not in model.whole]
    lower, width = problem.lower[real], (problem.upper - problem.lower)[real]

    def point(z):
        x = start.copy()
        x[real] = lower + width * z[:-1]
        return x

    def margins(z):
        pieces, ratios = model.at(point(z))
        return np.append(z[-1] - pieces / problem.optimum, 1 - np.array(ratios))

    result = minimize(
        lambda z: z[-1],
        [*(start[real] - lower) / width, 1],
        method="SLSQP",
        bounds=[(0, 1)] * len(real) + [(0, None)],
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-10, "maxiter": 50},
    )
    return point(result.x)


@every_job
def test_the_best_design_is_feasible_and_has_its_value(name):
    problem = build(name)
    x = problem.solution
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    assert all(x[i].is_integer() for i in problem.integers)
    assert max(MODELS[NUMBERS[name]].at(x)[1], default=0) < 1 + 1e-6
    assert problem.error_at(x[None]) == pytest.approx(0, abs=2e-6)


@every_job
def test_no_design_nearby_is_better(name):
    problem, model = build(name), MODELS[NUMBERS[name]]
    steps = np.eye(len(problem.lower))[list(problem.integers)]
    for start in [problem.solution, *(problem.solution + steps), *(problem.solution - steps)]:
        x = polished(model, problem, np.clip(start, problem.lower, problem.upper))
        pieces, ratios = model.at(x)
        assert np.max(pieces) > problem.optimum * (1 - 1e-5) or max(ratios) > 1 + 1e-6


@every_job
def test_the_box_has_values_and_its_centre_is_no_answer(name):
    problem = build(name)
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, (30, len(problem.lower))).clip(0, 1)
    values, _ = objective_of(problem).batch(
        problem.lower + shares * (problem.upper - problem.lower)
    )
    assert np.all(np.isfinite(values) & (values > 0))
    error = problem.error_at((problem.lower + problem.upper)[None] / 2)
    assert error is None or error > 0.05


@pytest.mark.parametrize("first", [1, 17])
def test_the_halves_have_the_same_mix(first):
    def kind(model):
        problem = build(model.name)
        assert 3 <= len(problem.lower) <= 10
        pieces, ratios = model.at(problem.solution)
        traits = {
            "noisy": problem.noisy,
            "whole": problem.integers,
            "kinked": np.sum(pieces > problem.optimum * (1 - 1e-5)) > 1,
            "binding": max(ratios, default=0) > 1 - 1e-6,
        }
        return next((trait for trait, has in traits.items() if has), "smooth")

    expected = ["smooth"] * 3 + ["binding"] * 3 + ["kinked"] * 4 + ["whole"] * 4 + ["noisy"] * 2
    assert [kind(MODELS[first + i]) for i in range(16)] == expected


@pytest.mark.parametrize(
    ("name", "start"),
    [("lens coating", [140, 5, 5, 100]), ("matching network", [33, 100, 1.1, 40])],
)
def test_a_smooth_job_of_each_half_has_a_worse_optimum(name, start):
    problem = build(name)
    end = minimize(lambda x: problem.f(x[None])[0], start, bounds=MODELS[NUMBERS[name]].bounds)
    assert end.success and end.fun > 1.02 * problem.optimum


def test_five_digits_are_printed_and_decide_what_is_feasible():
    problem, model = build("water mains"), MODELS[NUMBERS["water mains"]]
    hardly, plainly = problem.solution * (1 - 5e-6), problem.solution * (1 - 5e-5)
    values, constraints = objective_of(problem).batch([hardly, plainly])
    assert values[0] == float(f"{model.at(hardly)[0]:.5g}") != model.at(hardly)[0]
    assert constraints.max(axis=1) == pytest.approx([0, 2e-4], abs=1e-12)
    assert max(model.at(hardly)[1]) > 1
    assert problem.error_at(hardly[None]) < 0
    assert problem.error_at(plainly[None]) is None


def test_noise_is_declared_and_seeded_by_the_instance():
    points = np.tile(build("turning").solution, (400, 1))
    objectives = [objective_of(build("turning", instance)) for instance in (1, 1, 2)]
    first, again, other = (objective.batch(points)[0] for objective in objectives)
    assert objectives[0].noisy
    assert first.tolist() == again.tolist() != other.tolist()
    assert first.std() / first.mean() == pytest.approx(0.02, rel=0.2)


def test_our_methods_are_told_of_choices():
    space = space_of(objective_of(build("sandwich panel")))
    assert [*map(type, space.values())] == [tuple, asktell.Integer, asktell.Choice, asktell.Choice]


def test_the_point_returned_is_scored():
    best = build("solenoid").solution

    def returning(x, repeats=1):
        def method(objective, seed):
            objective.batch([objective.lower, objective.upper, *[best] * repeats])
            return SimpleNamespace(x=x)

        return method

    methods = {
        "best": returning(best),
        "none": returning(None),
        "worse": returning(best * [1, 1.03, 1]),
        "infeasible": returning(best * 0.9),
        "cut": returning(None, repeats=40),
    }
    rows = {row["method"]: row for row in run("solenoid", methods, cap=10).scores()}
    assert {name for name, row in rows.items() if row["done"]} == {"best", "none", "cut"}
    columns = ["evaluations/D", "stopped by 500 D", "cut", "found", "found after/D"]
    assert [rows["worse"][column] for column in columns] == pytest.approx([1, 1, 0, 1, 1])
    assert [rows["cut"][column] for column in columns] == pytest.approx([10, 0, 1, 1, 1])


def test_our_result_is_scored_when_the_run_is_cut_off(monkeypatch):
    named = SimpleNamespace(x=build("turning").solution)
    monkeypatch.setattr(asktell.Auto, "result", named)
    (cut,) = run("turning", "auto", cap=1).runs
    assert cut.reason == "cap"
    assert abs(cut.answer_error) < 1e-6 < cut.error


def test_the_command_prints_and_keeps_the_scores(tmp_path, capsys):
    command = ["jobs", "--methods", "scipy:SLSQP", "--functions", "6", "--instances", "1"]
    assert main([*command, "--by-function", "--no-html", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "cap 1000 D" in printed and "f6 solenoid" in printed
    assert printed.count("stopped by 500 D") == 2
    assert (
        bench.load(tmp_path).runs[0].answer_error
        == run("solenoid", "scipy:SLSQP").runs[0].answer_error
    )
    assert main([*command, "--outputs", "rough"]) == 2
    assert "prints its own outputs" in capsys.readouterr().err
