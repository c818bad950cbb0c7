"""The plots, the answers and the page of a run with several objectives."""

import io
import pickle

import numpy as np
import pytest
from pages import AWKWARD, Page

import asktell
from asktell import Choice, Integer, Real, plots
from asktell._report.answers import answers
from asktell._report.front_answers import courses, design_table
from asktell._report.source import Subject
from asktell._report.tradeoff import Tradeoff
from asktell._search.pareto import hypervolume, shares

GOALS = {"power": "min", "gain": "max"}
EVEN = np.linspace(0, 1, 41)


def run_of(values, constraints=None, objectives=None, **keywords):
    """Equal rows are told for different points."""
    objectives = objectives or len(values[0])
    count = int(constraints is not None)
    optimizer = asktell.Auto([(-1, 2)], objectives=objectives, n_constraints=count, **keywords)
    for i, value in enumerate(values):
        optimizer.add([i / len(values)], value, constraints and [constraints[i]])
    return optimizer.result


def front_of(result):
    return Tradeoff(Subject(result))


def dots(axes):
    return {each.get_label(): each.get_offsets().tolist() for each in axes.collections}


def zdt3(x):
    return np.column_stack([x, 1 - np.sqrt(x) - x * np.sin(10 * np.pi * x)])


def test_the_plot_tells_the_front_from_the_rest_in_the_users_signs():
    values = [(1, 10), (2, 30), (4, 40), (3, 20), (1.5, 35), (1e6, 0), None]
    result = run_of(values, [0, 0, 0, 0, 1, 0, 0], GOALS)
    (axes,) = plots.front(result).axes
    assert dots(axes) == {
        "front": [[1, 10], [2, 30], [4, 40]],
        "best balanced": [[2, 30]],
        "beaten": [[3, 20]],
        "infeasible": [[1.5, 35]],
    }
    assert axes.get_xlabel() == "power, lower is better"
    assert axes.get_ylabel() == "gain, higher is better"
    assert axes.get_title("right") == "Beyond the axes: 1 design"


def test_one_objective_has_no_front_to_plot():
    with pytest.raises(ValueError, match="one objective"):
        plots.front(asktell.Auto([(0, 1)]))


def test_a_log_scale_is_for_values_that_spread_over_decades():
    (axes,) = plots.front(run_of(np.column_stack([10 ** (3 * EVEN), 1 - EVEN + 1e-9]))).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")


@pytest.mark.parametrize("count", [120, 400])
def test_the_five_pieces_of_zdt3_are_not_joined(count):
    (line,) = plots.front(run_of(zdt3(np.linspace(0, 1, count)))).axes[0].lines
    x = line.get_xdata()
    for between in (0.13, 0.33, 0.53, 0.74):
        assert not ((x[:-1] < between) & (between < x[1:])).any()
    assert np.isfinite(np.diff(x)).sum() > 0.75 * np.isfinite(x).sum()


def test_a_smooth_front_is_one_piece_and_three_points_are_three():
    assert not front_of(run_of(np.column_stack([EVEN**2, (1 - EVEN) ** 2]))).pieces.any()
    assert front_of(run_of([(1, 9), (2, 3), (8, 2)])).pieces.tolist() == [0, 1, 2]


def test_parallel_axes_read_each_designs_values_with_the_better_end_up():
    values = np.array([(1, 1, 5), (2, 300, 6), (3, 20, 1)], float)
    (axes,) = plots.front(run_of(values, objectives=GOALS | {"mass": "min"})).axes
    heights = np.array([each.get_ydata() for each in axes.lines if each.get_gid() == "design"])
    for j, scale in enumerate(axes.child_axes):
        read = (scale.transAxes - scale.transData).transform(np.c_[np.zeros(3), heights[:, j]])
        assert read[:, 1] == pytest.approx(values[:, j])
    assert heights.argmax(axis=0).tolist() == [0, 1, 2]


def test_the_price_of_a_gain_is_the_fronts_slope():
    result = run_of(np.column_stack([10 + 10 * EVEN, 100 + 30 * EVEN]), objectives=GOALS)
    lower, higher = answers(result).exchanges
    assert lower.startswith("Lowering power by")
    assert lower.endswith("That is about 3 of gain for each unit of power.")
    assert higher.startswith("Raising gain by")
    assert higher.endswith("That is about 0.33 of power for each unit of gain.")


def test_distant_neighbours_give_no_price():
    first, _ = answers(run_of([(1, 9), (2, 4), (8, 2)])).exchanges
    assert first == (
        "Lowering f1 by 1 (50%) raises f2 by 5 (125%). "
        "That is a jump, and the points do not tell what a smaller step would cost."
    )


def test_a_step_among_three_objectives_names_its_costs_and_its_other_gains():
    result = run_of([(10, 10, 10), (9, 11, 9), (5, 15, 15), (15, 5, 15), (15, 15, 5)])
    assert answers(result).exchanges[0] == (
        "Lowering f1 by 1 (10%) raises f2 by 1 (10%). It also lowers f3 by 1 (10%)."
    )


def test_noise_that_hides_the_price_is_said_to():
    optimizer = asktell.Auto([(0, 1)], objectives=2, noisy=True)
    for x in EVEN:
        optimizer.add([x], (x + 1, 2 - x))
    assert "No design was repeated" in answers(optimizer.result).exchanges[-1]
    for x in EVEN:
        optimizer.add([x], (x + 2, 3 - x))
    first, second = answers(optimizer.result).exchanges
    assert all("± 0.71" in each and "The noise is too great" in each for each in (first, second))
    assert front_of(optimizer.result).tried.fun[0].tolist() == [1.5, 2.5]


@pytest.fixture(scope="module")
def parts():
    """The gain comes first, so that the result's front is in falling order."""
    space = {
        "bias": (0, 1),
        "r": Choice([10, 22, 47, 100]),
        "kind": Choice(["slow", AWKWARD, "spare"]),
        "taps": Integer(1, 5, when={"kind": "slow"}),
        "trim": Real(0, 1, when={"kind": "spare"}),
        "bump": (-1, 1),
        "width": (1, 2),
    }
    specs = {"heat": (None, 100), "ripple": (None, 5), "swing": (2, None)}
    optimizer = asktell.Auto(space, objectives={"gain": "max", AWKWARD: "min"}, specs=specs)

    def add(t, **changes):
        point = {"bias": t, "r": [100, 47, 22][int(2.9 * t)], "taps": 3, "trim": 0.5, "width": 2}
        point |= {"kind": AWKWARD if t > 0.5 else "slow", "bump": t * (1 - t)}
        outputs = {"gain": 10 + 10 * t, AWKWARD: 1 + t * t, "heat": min(100, 20 + 100 * t)}
        optimizer.add(point, outputs | {"ripple": [1, 2 + t], "swing": 3 + t, "area": t} | changes)

    for t in np.linspace(0, 1, 11):
        add(t)
    add(0.55, swing=1)
    add(0.65, swing=1, heat=101)
    add(0.75, ripple=[1, 6], gain=0)
    return optimizer.result


def test_each_kind_of_variable_has_its_course(parts):
    assert courses(front_of(parts)) == {
        "bias": "rises from 0 to 1",
        "r": "falls from 100 to 22",
        "kind": f"slow with gain from 10 to 15, then {AWKWARD} with gain from 16 to 20",
        "taps": "stays at 3; in use in 6 of the 11 designs, with gain from 10 to 15",
        "trim": "not in use",
        "bump": "rises from 0 to 0.25, then falls to 0",
        "width": "stays at 2",
    }


def test_a_few_stray_designs_do_not_hide_a_variables_course():
    optimizer = asktell.Auto([(0, 9)] * 3, objectives=2)
    for i, t in enumerate(EVEN):
        optimizer.add([9 if i in (3, 20) else 2, 1 if i == 20 else t, i % 3], (t, 1 - t))
    assert list(courses(front_of(optimizer.result)).values()) == [
        "mostly stays at 2, but ranges from 2 to 9",
        "mostly rises, between 0 and 1",
        "varies between 0 and 2, with no clear trend",
    ]


def test_the_limits_say_where_they_bind(parts):
    heat, swing, *bounds, idle = answers(parts).limits
    assert heat == (
        "The limit heat <= 100 is reached by 3 of the 11 designs, with gain from 18 to 20."
    )
    assert swing == (
        "The limit swing >= 2 is not reached, but it alone rules out 1 design that the front "
        "does not beat."
    )
    assert "The upper bound 2 of width is reached by every design." in bounds
    assert "The lower bound 0 of bias is reached by 1 of the 11 designs, with gain at 10." in bounds
    assert idle == "The front is not seen to be held back by ripple <= 5."


def test_bounds_share_a_sentence_only_if_the_same_designs_reach_them():
    optimizer = asktell.Auto([(0, 1)] * 3, objectives=3)
    optimizer.add([0, 0, 0.5], (1, 2, 3))
    optimizer.add([0.5, 0.5, 0], (3, 2, 1))
    assert answers(optimizer.result).limits == [
        "The lower bound 0 of x0 and the lower bound 0 of x1 are reached by 1 of the 2 designs.",
        "The lower bound 0 of x2 is reached by 1 of the 2 designs.",
    ]


def test_a_linear_limit_binds_too():
    optimizer = asktell.Auto({"a": (0, 4), "b": (0, 4)}, objectives=2, linear=["a + b >= 3"])
    for a, b in ((1, 2), (2, 1), (3, 0.5)):
        optimizer.add({"a": a, "b": b}, (a, b))
    assert answers(optimizer.result).limits == [
        "The limit a + b >= 3 is reached by 2 of the 3 designs, with f1 from 1 to 2."
    ]


def test_the_table_has_both_ends_and_the_best_balanced_design(parts):
    front = front_of(parts)
    rows = {label: cells for group in design_table(front) for label, cells in group}
    assert front.x[front.balanced].tolist() == parts.x.tolist()
    assert len(rows["gain"]) == 7
    assert (rows["gain"][0], rows["gain"][-1]) == ("10", "20")
    assert f"{parts.fun[0]:g}" in rows["gain"]
    for label, of_bias in (("gain", (10, 10)), ("ripple, worst entry", (1, 2)), ("trial", (10, 0))):
        expected = np.polyval(of_bias, np.array(rows["bias"], float))
        assert np.array(rows[label], float) == pytest.approx(expected)
    assert rows["taps"][-1] == "not in use"


def test_the_variables_are_plotted_along_the_front(parts):
    bias, taps = plots.variables(parts, ["bias", "taps"]).axes
    assert np.array(dots(bias)["front"]) == pytest.approx(np.linspace((10, 0), (20, 1), 11))
    assert [y for _, y in dots(taps)["front"]] == [3] * 6 + [None] * 5


@pytest.mark.parametrize("m", [2, 3, 4])
def test_the_growth_is_that_of_the_exact_hypervolume(m):
    values = np.random.default_rng(m).dirichlet(np.ones(m), 60) * np.linspace(1.5, 1, 60)[:, None]
    result = run_of(values * 10.0 ** np.arange(m))
    scaled = shares(result.history.fun, result.front.fun)
    exact = np.array([hypervolume(scaled[:n], np.full(m, 1.1)) for n in (10, 30, 45, 60)])
    when, share = front_of(result).growth
    assert when.tolist() == list(range(1, 61))
    assert share[[9, 29, 44, 59]] == pytest.approx(exact / exact[-1], abs=0.005)


def test_convergence_has_each_objectives_best_and_the_fronts_growth():
    result = run_of([(2, 30), (9, 1), (1, 10), (3, 40)], objectives=GOALS)
    power, gain, volume = (each.lines[0].get_ydata() for each in plots.convergence(result).axes)
    assert (power.tolist(), gain.tolist()) == ([2, 2, 1, 1], [30, 30, 30, 40])
    assert volume[0] == volume[1] < volume[2] < volume[3] == 100
    assert answers(result).outlook.startswith("The front is still growing: the last 1 evaluation")
    stalled = answers(run_of([(1, 2), (2, 1), *[(3, 3)] * 6])).outlook
    assert "all but stopped" in stalled
    assert stalled.endswith("came at evaluation 2 of 8.")


@pytest.mark.long
def test_the_page_helps_to_choose_and_names_stay_text(parts, tmp_path):
    page = Page(plots.report(pickle.loads(pickle.dumps(parts)), tmp_path / "r.html"))
    assert f"11 feasible designs, with gain from 10 to 20 and {AWKWARD} from 1 to 2." in page.text
    for sentence in (*answers(parts).exchanges, *answers(parts).limits):
        assert sentence in page.text
    assert not any(each in page.text for each in ("Highest gain", "Step that matters", "chance"))
    assert "script" not in {tag for tag, _ in page.tags}


def test_the_page_has_each_objective_in_each_case(tmp_path, monkeypatch):
    monkeypatch.setattr("asktell._report.page._image", lambda figure: "")
    optimizer = asktell.Auto({"a": (0, 1)}, objectives=GOALS, cases={"hot": 1, "cold": 2})
    optimizer.add({"a": 0.5}, (3, 20), case="hot")
    optimizer.add({"a": 0.5}, (2, 10), case="cold")
    text = Page(plots.report(optimizer, tmp_path / "r.html")).text
    assert "One design is the best so far in every objective." in text
    assert "worst power 3 worst gain 10" in text
    assert "case power gain hot 3 20 cold 2 10" in text


ODD = {
    "nothing": ([], None, "No evaluation has given a value yet."),
    "failures": ([None], None, "No evaluation has given a value yet."),
    "infeasible": ([(1, 2), (2, 1)], [1, 2], "No design meets the limits yet"),
    "one": ([(0, 0), (1, 1)], None, "No trade-off has been seen"),
    "two": ([(1, 2), (2, 1)], None, "No design of the front has a better f1"),
    "alike": ([(1, 2), (1 + 1e-9, 1)], None, "f1 from 1 to 1.000000001"),
    "penalty": ([(1, 1e30), (2, 3), (3, -2), (1e300, 1e300)], None, "3 designs"),
    "many": ([(t, 1 / t) for t in np.geomspace(0.01, 100, 2000)], None, "2,000 designs"),
}


@pytest.mark.long
@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("name", ODD)
def test_an_odd_front_has_its_plots_and_its_page(name, m, tmp_path):
    values, constraints, words = ODD[name]
    result = run_of([each and (*each, 7)[:m] for each in values], constraints, m)
    assert words in Page(plots.report(result, tmp_path / "r.html")).text
    for plot in (plots.front, plots.convergence, plots.variables, plots.gene_matrix):
        plot(result).savefig(io.BytesIO(), dpi=30)


@pytest.mark.long
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("cases", [None, [1, 1.1]])
def test_a_capped_run_has_its_page(cases, noisy, tmp_path):
    rng = np.random.default_rng(0)

    def f(a, b, case=1):
        noise = rng.normal(0, 0.01 * noisy)
        return {"power": case * (a + b * b) + noise, "gain": a**0.5 / case, "heat": a * case}

    space = {"a": (0.1, 1), "b": (-1, 1)}
    keywords = {"cases": cases, "noisy": noisy, "specs": {"heat": (None, 0.9)}}
    result = asktell.minimize(f, space, objectives=GOALS, max_evals=150, seed=1, **keywords)
    front = front_of(result)
    assert front.tried.fun[front.rows] == pytest.approx(front.fun)
    assert "Limits and margins" in Page(plots.report(result, tmp_path / "r.html")).text
