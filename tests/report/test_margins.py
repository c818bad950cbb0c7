"""Designs that take several runs, on outputs whose margins and multipliers are known."""

import pickle
import shutil
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from tiers import long

import asktell
from asktell import Choice, Real, plots
from asktell._checks import Checked
from asktell._report.answers import UNTOLD, answers
from asktell._report.limit_figure import limit_figures
from asktell._report.specifications import Specifications
from asktell._report.words import case_names
from asktell._search import Reason, Step, Stop
from asktell._shell.operations import Method

from .test_answers import gains
from .test_page import AWKWARD, Page
from .test_plots import drawn


@dataclass(frozen=True)
class NoSettings(Checked):
    pass


def every_corner(task, settings):
    """Glances at the lowest design in one case, and checks the middle one at all corners."""
    parts = len(task.space.tolerances.parts)
    yield Step(np.zeros((1, task.dim)), "glance", np.array([0]), np.zeros((1, parts)))
    middle, copies = np.full((1, task.dim), 0.5), [[0] * parts, *product([-1, 1], repeat=parts)]
    for case, copy in product(range(task.n_cases), copies):
        yield Step(middle, "check", np.array([case]), np.array([copy], float))
    task.findings.checked = [(task.space.decode(middle)[0].tolist(), 0.9876)]
    task.findings.optima = [([0.5] * task.dim, 211.0), ([0.0] * task.dim, 300.0)]
    return Stop(Reason.EXPLORED, "Ran every corner.")


class Corners(asktell.Optimizer):
    _method = Method("corners", every_corner, NoSettings, finds_worst_copies=True)


def divider(top, bottom, case):
    out = case["supply"] * bottom / (top + bottom)
    return {"size": top + bottom, "out": out, "curve": out * np.array([1, 3, 2]), "note": out}


def checked_divider(supplies=(9, 10, 11), out=(4, 6), **keywords):
    space = {"top": Choice([100, 10, 1000], tolerance="10%"), "bottom": Real(50, 150, tolerance=1)}
    keywords = {
        "objectives": {"size": "min"},
        "cases": [{"supply": v} for v in supplies],
    } | keywords
    optimizer = Corners(space, specs={"out": out, "curve": (None, 20)}, **keywords)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, divider(**trial.params, case=trial.case))
    return optimizer.result


@pytest.fixture(scope="module")
def result():
    return checked_divider()


def test_each_side_of_a_limit_has_its_own_worst_case_and_copy(result):
    found = Specifications(result)
    low, high, curve = map(found.row, found.limits)
    assert (low.limit, low.nominal, low.worst) == ("at least 4", "4.5", f"{9 * 99 / 209:.6g}")
    assert (low.margin, low.case, low.part) == ("0.263 (6.6%)", "9", "top +10%")
    assert (high.worst, high.case) == (f"{11 * 101 / 191:.6g}", "11")
    assert high.copy == "top -10% (91%), bottom +1 (9%)"
    assert curve.worst == f"{33 * 101 / 191:.6g}"
    assert found.headline == (
        "The design meets both limits in every case, in every copy that was run. "
        "The least margin is that of out: 0.183 (3.1%), in the case supply = 11."
    )


def test_the_table_has_the_nominal_and_the_worst_margin_in_each_case(result):
    rows = Specifications(pickle.loads(pickle.dumps(result))).case_rows()
    assert [(row.name, row.copies) for row in rows] == [("9", 4), ("10", 4), ("11", 4)]
    assert [row.cells[1][:3] for row in rows] == [
        ("21%", "25%", False),
        ("12%", "17%", False),
        ("3.1%", "8.3%", True),
    ]
    assert {row.cells[-1][:3] for row in rows} == {("211", "200", False)}


def test_another_optimum_is_not_passed_off_as_checked(result):
    others = answers(pickle.loads(pickle.dumps(result))).others
    assert others == ["300 at top = 10, bottom = 50, not checked in full"]


def test_outputs_are_drawn_against_their_limits(result):
    figures = limit_figures(Specifications(result))
    (out,), (curve,) = figures["out"].axes, figures["curve"].axes
    assert drawn(out)["nominal"].get_xdata().tolist() == [4.5, 5, 5.5]
    bars = np.array(drawn(out)["copies"].get_segments())[:, :, 0]
    assert bars == pytest.approx(np.outer([9, 10, 11], [99 / 209, 101 / 191]))
    assert [each.get_xdata()[0] for each in out.lines if each.get_label() == "limit"] == [4, 6]
    assert drawn(curve)["worst run"].get_ydata() == pytest.approx(np.r_[11, 33, 22] * 101 / 191)
    assert drawn(curve)["limit"].get_ydata()[0] == 20 < curve.get_ylim()[1]


def test_a_run_that_is_no_checked_design_is_never_the_best(result):
    assert result.history.fun.min() == 60  # the glance, and the nominal design has 200
    best = drawn(plots.convergence(result).axes[0])["best so far"].get_ydata()
    assert (len(best), set(best[~np.isnan(best)])) == (result.nfev, {211})
    (top,) = plots.variables(result, ["top"]).axes
    assert [each.get_offsets().tolist() for each in top.collections] == [[[100, 211]]] * 2


def test_a_miss_is_said_first_and_the_page_claims_what_the_result_does(tmp_path):
    cases = {AWKWARD: {"supply": 11}, r"$\x$": {"supply": 9}}
    result = checked_divider(out=(4, 5.6), cases=cases)
    page = Page(plots.report(result, tmp_path / "r.html"))
    headline = (
        f"The nearest design misses 1 of 2 limits: out by 0.217 (3.9%), in the case {AWKWARD}."
    )
    assert f"{headline} Ended: explored. {result.message}" in page.text
    assert "98.7%" in result.message
    assert "top 100 ±10% 100, 10, 1000" in page.text
    assert "MISSED: -0.217 (-3.9%) at most 5.6" in page.text
    assert "script" not in {tag for tag, _ in page.tags}


def test_a_cap_before_any_check_leaves_no_design(tmp_path):
    page = Page(plots.report(checked_divider(max_evals=3), tmp_path / "r.html"))
    assert "No design is checked in full yet." in page.text
    assert "meets" not in page.text


def test_parts_get_no_shares_where_opposite_corners_are_as_bad():
    optimizer = Corners({"a": Real(0, 2, tolerance=0.1), "b": Real(0, 2, tolerance=0.2)})
    while not optimizer.done:
        optimizer.tell(trials := optimizer.ask(), np.abs(trials.x.sum(axis=1) - 2))
    found = Specifications(optimizer.result)
    assert found.row(*found.values).copy in ("a -0.1, b -0.2", "a +0.1, b +0.2")


def around(centre, f, space, cases, **keywords):
    """A run that was given a grid of designs around the best one, in every case."""
    optimizer = asktell.DE(space, cases=cases, **keywords)
    for offsets, case in product(product(np.linspace(-0.2, 0.2, 5), repeat=len(centre)), cases):
        params = dict(zip(space, np.add(centre, offsets).tolist(), strict=True))
        optimizer.add(params, f(**params, case=case), case=case)
    return optimizer.result


CROSSING = {"space": {"a": (0, 4), "b": (0, 4)}, "cases": [-1, 1], "objectives": {"cost": "min"}}


def test_a_limit_that_binds_in_two_cases_is_priced_by_both():
    """b must be at least load + |a - 2|, so a unit of load costs 3, and the worst has a kink."""

    def f(a, b, case):
        return {"cost": 3 * b + a / 2, "load": b + case * (a - 2)}

    found = answers(around((2, 2), f, specs={"load": (2, None)}, **CROSSING))
    assert gains(found) == pytest.approx({"limit load >= 2": 3}, rel=0.05)


@pytest.mark.parametrize("as_array", [False, True])
def test_the_leeway_of_a_worst_value_ends_where_either_piece_has_lost(as_array):
    def f(a, b, case):
        pieces = 10 + (b - 2) ** 2 + np.array([-1, 0, 4]) * (a - 2) - [0, 1, 0]
        return {"cost": pieces - (case < 0) if as_array else pieces[case + 1]}

    rows = {row.name: row.leeway for row in answers(around((2, 2), f, **CROSSING)).variables}
    ends = [list(map(float, rows[name].split(" to "))) for name in "ab"]
    assert ends == [pytest.approx([1.9, 2.025], abs=0.005), pytest.approx([1.684, 2.316], abs=0.02)]


def test_a_mean_over_cases_has_no_case_that_binds_it():
    def f(a, b, case):
        return {"cost": 9 + (a - 2 - case) ** 2 + (b - 2) ** 2}

    result = around((2, 2), f, combine="mean", **CROSSING)
    assert not any(row.cells[0].binds for row in Specifications(result).case_rows())
    for row in answers(result).variables:
        assert list(map(float, row.leeway.split(" to "))) == pytest.approx([1.684, 2.316], abs=0.02)


def test_a_design_in_one_case_alone_speaks_for_no_option():
    optimizer = asktell.DE({"kind": Choice(["a", "b"])}, cases=[1, 2])
    for kind, case, value in [("a", 1, 5.0), ("b", 1, 1.0), ("a", 2, 6.0)]:
        optimizer.add({"kind": kind}, value, case=case)
    assert answers(optimizer.result).variables[0].leeway == "b was tried, but not checked in full"
    best = drawn(plots.convergence(optimizer).axes[0])["best so far"].get_ydata()
    assert best == pytest.approx([np.nan, np.nan, 6], nan_ok=True)


def test_a_catalogue_goes_by_its_values_and_an_idle_variable_is_not_in_use():
    sizes = [47, 10, 22, 33, 15, 27, 39, 18, 12]
    space = {"r": Choice(sizes), "kind": Choice([*"ab"]), "extra": Real(0, 1, when={"kind": "b"})}
    optimizer = asktell.DE(space)
    for r in sizes:
        optimizer.add({"r": r, "kind": "a"}, 1 + 0.2 * np.log(r / 22) ** 2)
    optimizer.add({"r": 10, "kind": "b", "extra": 0.25}, 3.0)
    r, _, extra = answers(optimizer.result).variables
    assert (r.value, r.leeway, extra.value) == ("22", "18 to 27", "not in use")
    assert r.influence != UNTOLD
    by_size, _, by_extra = plots.variables(optimizer).axes
    assert by_size.collections[0].get_offsets()[:, 0].tolist() == [*sizes, 10]
    assert by_extra.collections[0].get_offsets().compressed().tolist() == [0.25, 3]
    assert plots.gene_matrix(optimizer).axes[0].images[0].get_array()[2].sum() == 1


def test_with_only_limits_the_best_so_far_may_miss_them():
    optimizer = asktell.DE({"x": (0, 9)}, objectives={}, specs={"y": (4, None), "z": (None, 8)})
    for x in (1, 3, 2, 5):
        optimizer.add({"x": x}, {"y": x, "z": x})
    best = drawn(plots.convergence(optimizer).axes[0])["best so far"].get_ydata()
    assert best.tolist() == [-0.75, -0.25, -0.25, 0.25]
    assert answers(optimizer.result).limits == ["The least margin is that of y."]


def test_a_fit_over_cases_names_each_and_has_its_sum_of_squares():
    t = {"short": np.arange(3.0), "long": np.arange(5.0)}
    result = asktell.minimize(
        lambda k, case: k * case - case**2, {"k": (0, 9)}, cases=t, residuals=True, max_evals=30
    )
    sums = [float(row.cells[0].worst) for row in Specifications(result).case_rows()]
    assert sums == pytest.approx([np.sum((result.x * x - x * x) ** 2) for x in t.values()], 1e-5)
    axes = plots.fit(result).axes[0]
    assert [(each.get_position()[0], each.get_text()) for each in axes.get_xticklabels()] == [
        (2, "short"),
        (6, "long"),
    ]
    figure = plots.fit(result, [(x, x * x) for x in t.values()])
    assert [each.get_title("left") for each in figure.axes[:4:2]] == ["short", "long"]


@pytest.mark.parametrize(
    ("cases", "heading", "rows"),
    [
        ({"t=-20 v=5": 1, "t=85 v=6": 2}, "t, v", ["-20, 5", "85, 6"]),
        ({"slow t=1": 1, "fast t=2": 2}, "case, t", ["slow, 1", "fast, 2"]),
        ({"t=-20": 1, "hot": 2}, "case", ["t=-20", "hot"]),
        ([{"t": 0.5, "v": 5}, {"v": 5, "t": 85}], "t", ["0.5", "85"]),
        ([{}, {"t": 1}, None], "case", ["{}", "{'t': 1}", "None"]),
    ],
)
def test_cases_are_listed_by_what_tells_them_apart(cases, heading, rows):
    assert case_names(asktell.DE([(0, 1)], cases=cases).result)[1:] == (rows, heading)


@pytest.mark.parametrize("cap", [60, long(150), long(400)])
def test_the_report_of_auto_ends_at_its_result(cap):
    space = {"top": Real(50, 200, tolerance="1%"), "bottom": Real(50, 200, tolerance=1)}
    result = asktell.minimize(
        divider,
        space,
        objectives={"size": "min"},
        specs={"out": (4, 6)},
        cases=[{"supply": 9}, {"supply": 11}],
        max_evals=cap,
        seed=0,
    )
    best = drawn(plots.convergence(result).axes[0])["best so far"].get_ydata()
    assert best[-1] == np.nanmin(best) == result.fun
    top, bottom = result.x
    corners = product([0.99 * top, 1.01 * top], [bottom - 1, bottom + 1], [9, 11])
    outs = [divider(a, b, {"supply": supply})["out"] for a, b, supply in corners]
    tightest = Specifications(result).tightest[0]
    assert tightest.goal.sign * tightest.worst <= max(np.multiply(tightest.goal.sign, outs)) + 1e-9
    assert tightest.worst == result.outputs["out"]


@pytest.mark.parametrize("name", [long("auto.db"), "auto.pickle", long("de.db")])
def test_a_run_of_the_first_release_has_its_page(name, tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "stored/format1" / name, tmp_path))
    source = path if path.suffix == ".db" else pickle.loads(path.read_bytes())
    page = Page(plots.report(source, tmp_path / "r.html"))
    assert "The design Variable Value Searched" in page.text
    assert "none yet" not in page.text
    assert name == "de.db" or "Gene matrix" not in page.text
