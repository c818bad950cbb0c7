"""The designs that can be built: their best known values, and how a run on them is judged."""

from dataclasses import replace

import numpy as np
import pytest
from asktell_benchmarks._buildable import BY_NAME, PROBLEMS, reference, running
from asktell_benchmarks._buildable.problem import Problem, Range, grid
from asktell_benchmarks._buildable.running import Ending, Simulator, looped, run
from asktell_benchmarks._cli import main

every_problem = pytest.mark.parametrize("problem", BY_NAME.values(), ids=BY_NAME)


def _rod(area, case=None):
    load = case["load"] if case else 10
    return None if area < 1 else {"mass": area + load, "stress": np.array([1, 0.5]) * load / area}


ROD = Problem("rod", _rod, {"area": Range(0.5, 9)}, {"mass": "min"}, {"stress": (0.2, 2)}, best=15)
LOADED = replace(ROD, cases=grid(load=(4, 10)))
MACHINED = replace(ROD, variables={"area": Range(0.5, 9, tolerance="20%")}, best=17.5)


def test_no_two_problems_share_a_name():
    assert len(BY_NAME) == sum(len(half) for kind in PROBLEMS.values() for half in kind.values())


@pytest.mark.parametrize("half", ["tuning", "reporting"])
def test_each_half_has_many_cases_a_mean_and_a_simulator_that_fails(half):
    problems = PROBLEMS["cases"][half]
    assert all(10 <= len(each.cases) <= 30 for each in problems)
    assert [each.combine for each in problems].count("mean") == 1
    tops = [reference.Relaxed(each, reference.options(each)[0]) for each in problems]
    assert any(top.problem.rows(top.design(np.ones(len(top.ranges)))) is None for top in tops)


@every_problem
def test_the_best_design_is_allowed_holds_and_has_its_value(problem):
    for name, value in problem.best_design.items():
        variable = problem.variables[name]
        if isinstance(variable, Range):
            assert variable.low <= value <= variable.high
            assert isinstance(value, int) or not variable.whole
        else:
            assert value in variable
    holds, error = problem.judge(problem.best_design)
    assert holds
    assert error == pytest.approx(0, abs=2e-6)


@every_problem
def test_every_output_is_finite_and_the_middle_is_no_answer(problem):
    rng = np.random.default_rng(0)
    relaxed = reference.Relaxed(problem, reference.options(problem)[0])
    for u in rng.uniform(-0.5, 1.5, (30, len(relaxed.ranges))).clip(0, 1):
        calls = problem.calls(relaxed.design(u))
        outputs = problem.simulate(**calls[rng.integers(len(calls))])
        assert outputs is None or all(np.isfinite(each).all() for each in outputs.values())
    holds, error = problem.judge(relaxed.design(np.full(len(relaxed.ranges), 0.5)))
    assert not holds or error > 0.04


@pytest.mark.long
@every_problem
def test_the_reference_finds_nothing_better_from_the_best_design(problem):
    design = problem.best_design
    fixed = {name: design[name] for name in reference.options(problem)[0]}
    relaxed = reference.Relaxed(problem, fixed)
    u = np.array([relaxed.unit(name, design[name]) for name in relaxed.ranges])
    listed = np.isin(list(relaxed.ranges), list(relaxed.sizes))
    end = relaxed.descend(u, np.where(listed, u, 0), np.where(listed, u, 1))
    assert problem.sign * end[0] == pytest.approx(problem.best, rel=1e-5)


@pytest.mark.long
def test_the_reference_finds_the_published_best_of_the_ten_bar_truss():
    truss, twin = BY_NAME["ten-bar truss"], BY_NAME["ten-bar truss, arrays"]
    value, design = reference.solve(twin, starts=3)
    assert value == pytest.approx(5490.7, abs=0.05)
    assert design == truss.best_design
    assert np.array_equal(*(np.sort(each.margins(each.rows(design))) for each in (truss, twin)))


def test_a_design_must_hold_in_every_case_and_at_every_corner():
    assert LOADED.judge({"area": 5}) == (True, 0)
    assert not LOADED.judge({"area": 4.9})[0]
    assert not replace(LOADED, cases=grid(load=(1, 10))).judge({"area": 5})[0]
    assert not MACHINED.judge({"area": 6.2})[0]
    assert MACHINED.judge({"area": 6.25}) == (True, 0)
    assert MACHINED.judge({"area": 1.1}) == (False, np.inf)


def test_limits_are_judged_as_printed_and_the_value_exactly():
    holds, error = ROD.judge({"area": 4.9999})
    assert holds
    assert error == pytest.approx(-0.0001 / 15)
    assert not ROD.judge({"area": 4.9998})[0]


def test_the_value_is_the_worst_or_the_mean():
    rows = LOADED.rows({"area": 5})
    assert LOADED.value(rows) == 15
    assert replace(LOADED, combine="mean").value(rows) == 12
    assert replace(LOADED, objectives={"mass": "max"}, best=10).judge({"area": 5}) == (True, 0.1)


def test_a_run_that_meets_its_cap_or_does_not_hold_is_not_within():
    good = Ending(holds=True, error=0.005, runs=100, reason="confirmed", seconds=1)
    assert good.is_within(0.01)
    for change in ({"holds": False}, {"error": 0.011}, {"reason": "max_evals"}):
        assert not good._replace(**change).is_within(0.01)


def test_the_loop_tells_the_worst_printed_outputs_and_pays_for_every_call():
    simulator = Simulator(LOADED)
    arguments = looped(LOADED, simulator)
    assert arguments["f"](area=3) == {"mass": 13, "least_stress": 0.66667, "most_stress": 3.3333}
    assert arguments["specs"] == {"least_stress": (0.2, None), "most_stress": (None, 2)}
    assert len(simulator.times) == 2
    assert arguments["f"](area=0.6) is None
    assert len(simulator.times) == 3


@pytest.mark.parametrize("workers", [1, 3])
def test_a_run_of_the_loop_counts_the_simulators_calls(workers, monkeypatch):
    monkeypatch.setattr(running, "DESIGNS_PER_VARIABLE", 4)
    problem = replace(LOADED, variables={"area": Range(6, 9)})
    end = run(problem, seed=1, loop=True, workers=workers)
    assert (end.holds, end.runs, end.reason) == (True, 8, "max_evals")


@pytest.mark.parametrize(
    ("problem", "area"),
    [
        (LOADED, 5),
        (MACHINED, 6.25),
        (replace(ROD, variables={"area": (2, 3.3, 4.7, 6.8, 8.2)}), 6.8),
    ],
)
def test_the_reference_solves_what_can_be_solved_by_hand(problem, area):
    assert reference.solve(problem, starts=3)[1] == {"area": pytest.approx(area)}


def test_the_command_prints_a_row_and_a_total_and_says_when_the_cap_is_met(capsys, monkeypatch):
    monkeypatch.setattr(running, "DESIGNS_PER_VARIABLE", 2)
    main(["measure", "buildable", "--only", "pump station", "--loop", "--seeds", "2"])
    *_, row, total, note = capsys.readouterr().out.strip().splitlines()
    assert row.split()[:5] == ["pump", "station", "4", "24", "0%"]
    assert total.split()[-7:-3] == ["192", "192", "48", "48"]
    assert note.startswith("2 of 2 met the cap")


def test_the_command_refuses_an_empty_selection(capsys):
    with pytest.raises(SystemExit):
        main(["measure", "buildable", "--only", "pump station", "--kind", "arrays"])
    assert "names no problem" in capsys.readouterr().err
