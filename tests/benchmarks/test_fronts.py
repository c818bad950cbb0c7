"""Fronts: the problems, and the scores against COCO's log and against formulas."""

import math

import moocore
import numpy as np
import pytest
from asktell_benchmarks._cli import main
from asktell_benchmarks._fronts import coco, reference, running, scores, suites
from asktell_benchmarks._fronts.designs import designs, zdt3_pieces
from asktell_benchmarks._fronts.others import others
from asktell_benchmarks._fronts.problem import Design, Reference
from asktell_benchmarks._fronts.running import Job, Run
from asktell_benchmarks._methods import resolve
from asktell_benchmarks._problem import Objective
from pymoo.problems import get_problem

DESIGNS = designs() | others()
UNIT = Reference(np.zeros(2), np.ones(2), volume=1.0, limit=1)


def _sample(problem, count, seed=0):
    x = np.random.default_rng(seed).uniform(
        problem.lower, problem.upper, (count, len(problem.lower))
    )
    x[:, problem.integers] = np.rint(x[:, problem.integers])
    return x


def _run(method, name="zdt1", limit=50, **fields):
    job = Job(method, "designs", name, len(DESIGNS[name].lower), 0, limit, **fields)
    return running.execute(job, resolve(method))


@pytest.mark.parametrize("place", [(1, 2, 1), (2, 5, 4), (20, 5, 10), (41, 3, 6)])
def test_the_gap_is_the_one_that_cocos_observer_logs(place):
    problem, best = coco.problem(*place), coco.reference(*place)
    x = _sample(problem, 400)
    problem.record(0, problem.f(x), None)
    gains = np.array(problem.gains)
    log = np.loadtxt(coco.observed(*place, x).splitlines(), comments="%")
    log = log[log[:, 1] < best.volume]  # above it, COCO adds a distance
    assert len(log) > 3
    gaps = [best.gap(gains[gains[:, 0] <= count, 1:]) for count in log[:, 0]]
    assert gaps == pytest.approx(log[:, 1] / best.volume, abs=1e-9)


def test_the_area_counts_targets_and_budgets_as_defined():
    def area(*gains):
        return scores.front_area(np.reshape(gains, (-1, 3)), UNIT, dimension=2)

    assert area() == area([101, 0, 0]) == area([1, 0.51, 0]) == 0
    assert area([10, 0.0049, 0]) == 1
    assert area([11, 0, 0]) == pytest.approx(24 / 25)
    assert area([100, 0, 0]) == pytest.approx(1 / 25)
    # 0.05 lies between the fifth target and the sixth, and 31 just below the 13th budget.
    assert area([1, 0.05, 0], [31, 0, 0]) == pytest.approx((12 * 0.5 + 13) / 25)


@pytest.mark.parametrize(
    ("name", "volume"),
    [("zdt1", 1.21 - 1 / 3), ("zdt2", 1.21 - 2 / 3), ("dtlz2", 1.331 - math.pi / 6)],
)
def test_stored_volumes_are_the_integrals(name, volume):
    assert reference.known(name).volume == pytest.approx(volume, rel=1e-5)


def test_searched_fronts_agree_with_formulas_and_published_figures():
    sparse = get_problem("truss2d").pareto_front()  # 1,100 points of the true front
    assert 0 < reference.known("truss2d").gap(sparse) < 1 / len(sparse)
    gears = reference.known("gear_train")  # the best train has 16, 19, 43 and 49 teeth
    assert [gears.ideal[0], gears.nadir[1]] == pytest.approx([6.931 - 43 * 49 / (16 * 19), 49])
    osy = reference.known("osy")
    assert [*osy.ideal, *osy.nadir] == pytest.approx([-274, 4, -42, 76], rel=1e-3)
    crash = reference.known("vehicle_crash")  # BoTorch's reference point is 1.1 times the nadir
    assert 1.1 * crash.nadir == pytest.approx([1864.72022, 11.81993945, 0.2903999384], rel=1e-4)


def test_finer_grids_on_dtlz7_close_in_on_its_volume():
    def gap(count):
        axis = np.r_[np.linspace(0, 0.2514, count), np.linspace(0.6316, 0.8594, count)]
        x = np.stack(np.meshgrid(axis, axis, axis, 0, 0, 0), axis=-1).reshape(-1, 6)
        return reference.known("dtlz7").gap(DESIGNS["dtlz7"].f(x))

    assert gap(11) / gap(6) == pytest.approx(0.5, abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize("name", ["bnh", "zdt3"])
def test_the_search_for_a_best_front_finds_a_known_one(name):
    design, true = DESIGNS[name], reference.known(name)
    found = reference.best_known(Design(design.f, design.lower, design.upper, design.g), 0.3)
    assert true.scaled(np.array(found[:2])) == pytest.approx(np.array([[0, 0], [1, 1]]), abs=5e-3)
    assert found.volume == pytest.approx(true.volume, rel=2e-3)


@pytest.mark.parametrize("name", DESIGNS)
def test_no_sample_of_an_instance_beats_the_best_known_front(name):
    problem, best = DESIGNS[name].instance(name, 5), reference.known(name)
    x = _sample(problem, 5000)
    x = x[(problem.g(x) <= 0).all(axis=1)] if problem.g else x
    values = moocore.filter_dominated(problem.f(x))
    assert best.scaled(values).min() > -1e-6
    assert best.gap(values) > 0


@pytest.mark.parametrize("size", [2, 3])
def test_instances_differ_and_hold_the_same_points(size):
    lower, upper = [0, 10, 200][:size], [1, 14, 300][:size]
    design = Design(lambda x: x, lower, upper, integers=(1,))
    seen = set()
    for number in range(8):
        problem = design.instance("box", number)
        corners = problem.f(np.array([problem.lower, problem.upper]))
        assert np.sort(corners, axis=0).tolist() == [lower, upper]
        assert problem.lower[list(problem.integers)] == [10]
        seen.add((*problem.lower, *corners[0]))
        assert number or problem.lower.tolist() == corners[0].tolist() == lower
    assert len(seen) == 8


def test_the_centre_of_dtlz2_is_on_its_front_in_the_plain_problem_alone():
    for number in range(7):
        problem = suites.problem("designs", "dtlz2", 6, number)
        radius = np.linalg.norm(problem.f((problem.lower + problem.upper)[None] / 2))
        assert radius > 1.039 if number else radius == pytest.approx(1)


def test_a_method_sees_printed_values_and_true_feasible_ones_are_kept():
    design = Design(
        lambda x: np.where(x[:, :2] < 9, x[:, :2] / 3, np.inf),
        [0, 0, -1],
        [9, 9, 1],
        lambda x: x[:, 2:],
    )
    problem = design.instance("thirds", 0)
    problem.digits = 3
    x = [[1, 1, 0.1], [2, 2, 0.004], [2, 2, -1], [0, 9, -1], [3, 3, -1], [1, 4, -1]]
    values, constraints = Objective(problem, 100, False, 0.0).batch(x)
    assert values[1].tolist() == [0.667, 0.667]
    assert constraints[1] == 0
    assert np.isnan(values[3]).all()
    assert problem.gains == [[2, 2 / 3, 2 / 3], [6, 1 / 3, 4 / 3]]


def test_a_piece_of_zdt3_is_touched_only_from_near():
    def touched(firsts, rest):
        x = np.column_stack([firsts, np.full((len(firsts), 5), rest)])
        return scores.pieces_touched(DESIGNS["zdt3"].f(x), zdt3_pieces(), reference.known("zdt3"))

    assert touched([0.05, 0.22, 0.43, 0.63, 0.84], 0) == 5
    assert touched([0.01, 0.05, 0.13, 0.84], 0) == 2
    assert touched([0.083, 0.257, 0.453, 0.652, 0.851], 0.05) == touched([], 0) == 0


@pytest.mark.parametrize(
    "method",
    ["auto", "pymoo:NSGA2(pop_size=8)", "pymoo:SMSEMOA(pop_size=8)", "nevergrad:DE", "optuna:TPE"],
)
def test_a_method_spends_the_budget_on_a_constrained_front_and_repeats_itself(method):
    run = _run(method, "bnh", 20)
    assert (run.crash, run.evaluations, run.reason) == (None, 40, "budget")
    assert scores.score(run).gap < 0.5
    assert run.gains == _run(method, "bnh", 20).gains


def test_a_step_is_timed_without_the_objective(monkeypatch):
    now = [0.0]

    def f(x):
        now[0] += 7
        return x

    def slowing(objective, seed):
        while True:
            now[0] += 1 if objective.evaluations < 400 else 3
            objective.batch([[0.5, 0.5]])

    monkeypatch.setattr("time.process_time", lambda: now[0])
    monkeypatch.setattr(suites, "problem", lambda *_: Design(f, [0, 0], [1, 1]).instance("", 0))
    run = running.execute(Job("slowing", "designs", "", 2, 0, 250), resolve(slowing))
    assert (run.steps, run.seconds) == ([3], 700)


def test_stops_are_summed_up_by_geometric_means():
    def scored(evaluations, reason, gap):
        job = Job("auto", "designs", "bnh", 2, 1, 1000, own_stop=True)
        return scores.Score(Run(job, evaluations, reason), 0.5, gap, None)

    (table,) = scores.tables(
        "", {"auto": [scored(20, "converged", 0.1), scored(2000, "cap", 1e-3)]}
    )
    total = table.dicts()[-1]
    assert [total["gap"], total["evaluations/D"], total["stopped"]] == pytest.approx(
        [0.01, 100, 0.5]
    )


def test_the_command_resumes_and_compares_on_shared_runs(tmp_path, capsys):
    def measure(*more):
        assert main(["measure", "fronts", "--problems", "bnh", "--out", str(tmp_path), *more]) == 0
        return capsys.readouterr().out

    first = measure("--methods", "random")
    log = tmp_path / "fronts" / "random.jsonl"
    whole = log.read_text()
    assert measure("--methods", "random") == first
    assert log.read_text() == whole
    log.write_text(whole[:-30])  # as a kill leaves it
    measure("--methods", "random")
    assert len(running.kept(tmp_path, ["random"])) == 3
    measure("--methods", "pymoo:NSGA2", "--instances", "2")
    beside = "--methods", "random", "--beside", str(tmp_path)
    assert "different runs" in measure(*beside)
    totals = measure(*beside, "--shared").splitlines()[3:5]
    assert [line.split()[:2] for line in totals] == [["random", "1"], ["pymoo:NSGA2", "1"]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--instances 11", "no instance 11"),
        ("--dims 4", "no dimension 4"),
        ("--problems zdt9", "zdt9"),
        ("--methods scipy:COBYLA", "one objective"),
        ("--methods gatr", "one objective"),
        ("--methods random --own-stop", "no stop"),
        ("--methods random --beside nowhere", "holds no runs"),
    ],
)
def test_a_wrong_choice_is_refused_before_any_run(options, cause, tmp_path, capsys):
    assert main(["measure", "fronts", "--out", str(tmp_path), *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
