"""The answers on functions whose sensitivities and multipliers are known."""

import re

import numpy as np
import pytest
from driving import printed, usually
from tiers import long

import asktell
from asktell._report.answers import UNTOLD, answers

DIGITS = pytest.mark.parametrize("digits", [long(17), 4], ids=["exact", "printed"])


def gains(found):
    """For each limit that binds, the gain for each unit by which it is relaxed."""
    matches = (
        re.match(r"The (.*) binds: .* by (\S+) would gain about (\S+)\.$", each)
        for each in found.limits
    )
    return {each[1]: float(each[3]) / float(each[2]) for each in matches if each}


@DIGITS
def test_ranking_and_leeway(digits):
    def f(weak, idle, strong, middle):
        value = 2 + 0.5 * (weak - 1) ** 2 + 50 * (strong + 1) ** 2 + 5 * np.sinh(middle - 0.5) ** 2
        return printed([value + (weak - 1) * (middle - 0.5)], digits)[0]

    def is_right(seed):
        space = dict.fromkeys(["weak", "idle", "strong", "middle"], (-2, 2))
        rows = answers(asktell.minimize(f, space, seed=seed, max_evals=300)).variables
        halves = [
            np.ptp([float(end) for end in row.leeway.split(" to ")]) / 2
            for row in rows[:3]
            if " to " in row.leeway
        ]
        return [row.name for row in rows] == [
            "strong",
            "middle",
            "weak",
            "idle",
        ] and halves == pytest.approx(np.sqrt(0.02 / np.array([50, 5, 0.5])), rel=0.2)

    assert usually(is_right)


@DIGITS
def test_a_variable_without_effect_is_called_so(digits):
    def is_right(seed):
        def f(used, idle):
            return printed([2 + (used - 1) ** 2], digits)[0]

        result = asktell.minimize(f, {"used": (-2, 2), "idle": (-2, 2)}, seed=seed, max_evals=100)
        return answers(result).variables[1][2:] == ("no effect", "anywhere")

    assert usually(is_right)


@pytest.mark.long
@DIGITS
def test_which_limits_bind_and_what_they_cost(digits):
    """The least value with ab >= 6 is at a = 2 and b = 3, where a unit of ab costs 1."""

    def f(a, b, c, d):
        value, *outputs = printed([3 * a + 2 * b + 4 * c + (d - 1) ** 2, a * b, a + b], digits)
        return value, outputs

    def is_right(seed):
        space = {"a": (0.5, 8), "b": (0.5, 8), "c": (1, 3), "d": (0, 3)}
        specs = {"area": (6, None), "girth": (None, 9)}
        found = answers(asktell.minimize(f, space, specs=specs, seed=seed, max_evals=300))
        wanted = {"limit area >= 6": 1, "lower bound 1 of c": 4}
        error = 0.2 if digits > 4 else 0.35  # as docs/reference/reports.md states for few digits
        return gains(found) == pytest.approx(wanted, rel=error) and len(found.limits) == 2

    assert usually(is_right)


def test_a_linear_constraint_and_a_maximum():
    space = {"a": (0, 5), "b": (0, 5), "fixed": (1, 1)}
    result = asktell.minimize(
        lambda a, b, fixed: a * b, space, linear="a + 2*b <= 4", maximize=True, seed=0
    )
    found = answers(result)
    assert gains(found) == pytest.approx({"limit a + 2*b <= 4": 1}, rel=0.1)
    assert found.variables[2] == ("fixed", "1", "pinned", "")
    assert found.outlook.startswith(("Probably not", "Perhaps"))


@pytest.mark.parametrize(("method", "evaluations"), [("auto", 1), ("auto", 5), ("de", 30)])
def test_it_says_where_the_data_do_not_tell(method, evaluations):
    def f(x):
        return 40 + (x * x - 10 * np.cos(2 * np.pi * x + 1)).sum()

    found = answers(asktell.minimize(f, [(-5, 5)] * 4, method, seed=0, max_evals=evaluations))
    assert sum(row.leeway == UNTOLD for row in found.variables) >= 3
    assert not any("effect" in row.influence for row in found.variables)


def test_other_designs_and_options_are_named():
    def f(x, kind):
        return (x * x - 1) ** 2 + 0.1 * x + 1 + (kind == "b")

    space = {"x": (-2, 2), "kind": asktell.Choice(["a", "b"])}
    x0 = {"x": 1, "kind": "a"}  # or the run need not meet the second optimum
    found = answers(asktell.minimize(f, space, x0=x0, seed=0, tol=1e-4))
    assert found.variables[1].leeway == "b gave 1.899 at best"
    assert any(each.startswith("1.099") for each in found.others)


def test_a_notebook_gets_a_table_in_which_names_stay_text():
    table = asktell.minimize(lambda **x: 1, {"<b>": (0, 1)}, max_evals=1)._repr_html_()
    assert table.startswith("<table>")
    assert ("&lt;b&gt;=0.5" in table, "<b>" in table) == (True, False)


def test_the_leeway_ends_where_evaluations_fail():
    def f(x):
        return None if x[0] > 3.02 else 100 + ((x - 3) ** 2).sum()

    optimizer = asktell.Auto([(0, 5)] * 2)
    for x in [*(3 + np.mgrid[-3:4, -3:4].reshape(2, -1).T * 0.4), np.array([3.05, 3])]:
        optimizer.add(x, f(x))
    found = answers(optimizer.result)
    ends = {row.name: list(map(float, row.leeway.split(" to "))) for row in found.variables}
    assert ends == {"x0": pytest.approx([2, 3], abs=0.05), "x1": pytest.approx([2, 4], abs=0.05)}
    assert "edge of where the simulation works" in found.limits[0]


def test_a_kink_gets_no_leeway_that_is_too_wide():
    """Either function loses 1% at 0.01 from its optimum, but no quadratic fits the first."""

    def leeways(f, seed):
        first, second = answers(asktell.minimize(f, [(0, 5)] * 2, seed=seed)).variables
        return first.leeway, second.leeway

    def is_narrow(leeway):
        ends = re.fullmatch(r"(\S+) to (\S+)", leeway)
        return ends and float(ends[2]) - float(ends[1]) < 1.5 * 0.02

    def is_right(seed):
        kinked = leeways(lambda x: 1 + abs(x - 3).sum(), seed)
        smooth = leeways(lambda x: 1 + 100 * ((x - 3) ** 2).sum(), seed)
        return all(map(is_narrow, smooth)) and all(
            each == UNTOLD or is_narrow(each) for each in kinked
        )

    assert usually(is_right)


def test_a_limit_that_bars_a_whole_step_is_named():
    def f(x):
        return x.prod(), [x.sum()]

    space, specs = [asktell.Integer(0, 20)] * 2, {"sum": (None, 20.5)}
    result = asktell.minimize(f, space, specs=specs, maximize=True, seed=0, max_evals=80)
    said = "The limit sum <= 20.5 leaves too little room for the next step of x0 or x1."
    assert answers(result).limits[0] == said


def test_a_limit_of_0_promises_no_more_than_there_is_to_gain():
    def f(x):
        return x @ x, [0.01 - x.sum()]

    result = asktell.minimize(f, [(-1, 1)] * 2, n_constraints=1, seed=0, max_evals=100)
    (sentence,) = answers(result).limits
    assert float(sentence.rstrip(".").split()[-1]) < result.fun


def test_an_option_that_was_not_tried_is_called_so():
    result = asktell.minimize(lambda kind: 1, {"kind": asktell.Choice(["a", "b"])}, max_evals=1)
    assert answers(result).variables[0].leeway.endswith("was not tried")


def test_a_leeway_over_decades_keeps_the_digits_of_its_lower_end():
    def f(x):
        return 100 + 0.1 * np.log(x) ** 2

    result = asktell.minimize(f, {"x": asktell.Real(1e-6, 1e6, log=True)}, seed=0, max_evals=40)
    ends = map(float, answers(result).variables[0].leeway.split(" to "))
    assert list(ends) == pytest.approx(np.exp([-(10**0.5), 10**0.5]), rel=0.2)
