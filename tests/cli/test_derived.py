"""Formulas under [derived]."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tiers import examples

import asktell
from asktell._cli.program.formula import Formula

VALUES = {"r": 2.0, "n": 3, "is": 0.5, "v(out)": 4.0, "gas": "a#r", "w": np.array([1.0, 3.0])}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("pi * r ** 2", 4 * math.pi),
        ("1 + r^2 * 3", 13.0),
        ("-r ** 2 + 2 ** -1", -3.5),
        ("is * v(out)\n  + 1e1", 12.0),
        ("2 * n ** 2 + ceil(r / 3)", 19),
        ("20 * log10(v(out) / 0.4)", 20.0),
        ("sum(w ** 2) + w[1] + max(w) + min(r, n, 7)", 18.0),
        ("1.5 if gas == 'a#r' else 1 / 0", 1.5),
        ("round(r / 3, 2) if n < 4 else 0", 0.67),
    ],
)
def test_a_formula_gives_its_value(text, value):
    result = Formula(text, VALUES)(VALUES)
    assert (result, isinstance(result, int)) == (pytest.approx(value), isinstance(value, int))


TEXTS = st.recursive(
    st.sampled_from(["r", "n", "2.5", "pi"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join),
        st.tuples(st.sampled_from(["", "-", "abs", "atan"]), inner).map(
            lambda p: "{}({})".format(*p)
        ),
    ),
    max_leaves=8,
)


@examples(40)
@given(TEXTS)
def test_arithmetic_is_that_of_python(text):
    assert Formula(text, VALUES)(VALUES) == pytest.approx(eval(text, vars(math) | VALUES))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('touch made')",
        "r.real",
        "open('made', 'w')",
        "[r for r in w]",
        "(lambda: 1)()",
        "'a' * 9",
        "r # + 1",
        "2 r",
        "sqrt(r, w)",
        "_name_0",
        "",
        pytest.param("-" * 5000 + "1", id="deep"),
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match=r"no formula|Unknown|does not take"):
        Formula(text, VALUES)


@pytest.mark.parametrize(
    "text", ["1 / (n - 3)", "sqrt(-r)", "(-r) ** 0.5", "9 ** 9 ** 9 ** 9", "w[2]", "gas * 9"]
)
def test_a_formula_without_a_value_says_so(text):
    formula = Formula(text, VALUES)
    with pytest.raises(ValueError, match=r"zero|invalid|overflow|out of bounds|not a number"):
        formula(VALUES)


TANK = """command = "sh sim.sh {area:.12g} {h}"
value = { name = "cost" }
constraints = [{ name = "volume", min = 10 }, { name = "area", max = 3 }]
outputs = ["steel"]
[derived]
cost = "2 * steel"
volume = "area * h"
area = "pi * r ** 2"
"""
STEEL = """echo $1 >> ../../areas
awk -v a=$1 -v h=$2 'BEGIN { printf "steel = %.12g\\n", a + 2 * sqrt(3.14159265359 * a) * h }'"""
SIZES = "r = [0.1, 2]\nh = [1, 10]"


def test_formulas_serve_as_placeholders_as_the_value_and_as_limits(cli, problem):
    problem(STEEL, TANK, "max_evals = 12", SIZES)
    assert "area = 3.46361, at most 3: MISSED" in cli("run", "p.toml", "--check").out
    assert not Path("areas").exists()
    assert "not run" in cli("run", "p.toml", "--quiet").out
    told = asktell.open_study("p.db").history
    (r, h), was_run = told.x.T, np.isfinite(told.fun)
    assert was_run.tolist() == ((np.pi * r**2 <= 3) & (np.pi * r**2 * h >= 10)).tolist()
    assert len(Path("areas").read_text().split()) == was_run.sum() == 12 < len(told)
    assert told.fun[was_run] == pytest.approx((2 * np.pi * r * (r + 2 * h))[was_run])


@pytest.mark.long
def test_the_optimum_on_the_limits_of_formulas_is_found(cli, problem):
    problem(STEEL, TANK, "tol = 1e-3", SIZES)
    (state,) = cli("run", "p.toml", "--quiet", "--format", "json").records
    assert state["success"]
    assert state["value"] == pytest.approx(6 + 4 * math.sqrt(3 * math.pi) * 10 / 3, abs=0.05)


@pytest.mark.parametrize(("formula", "runs"), [("log(x - 0.5)", 0), ("1 / (y - 2)", 1)])
def test_a_formula_that_fails_is_a_failed_trial_with_its_cause(cli, problem, formula, runs):
    problem("echo y = 2", f'value = {{ name = "f" }}\noutputs = ["y"]\n[derived]\nf = "{formula}"')
    assert f"The formula f = {formula} fails" in cli("run", "p.toml", "--check", code=1).err
    assert len(list(Path().glob("p-trials/*"))) == runs
    cli("run", "p.toml", "--quiet", code=None)
    first = cli("export", "p.db", "--format", "jsonl").records[0]
    assert (first["state"], "divide by zero" in first["error"]) == ("failed", True)


def test_a_paid_trial_stands_without_a_formula_that_is_only_recorded(cli, problem):
    formulas = '[derived]\ninverse = "1 / y"\ntwice = "2 * x"'
    problem("echo y = 0", f'value = {{ name = "y" }}\n{formulas}')
    answer = cli("run", "p.toml", "--check")
    assert (answer.out, "inverse = 1 / y fails" in answer.err) == (
        "value 0.0 (y)\n  twice = 1\n",
        True,
    )


def test_an_output_that_a_formula_lacks_is_named(cli, problem):
    problem("echo 1", 'value = { name = "f" }\noutputs = ["y"]\n[derived]\nf = "2 * y"')
    assert "no number after 'y ='" in cli("run", "p.toml", "--check", code=1).err


@pytest.mark.parametrize(
    ("program", "said"),
    [
        ('[derived]\nf = "2 *"', "f under [derived]: '2 *' is no formula"),
        ('[derived]\nf = "gain"', "list it under outputs"),
        ('[derived]\nf = "g"\ng = "f"', "in a circle"),
        ('[derived]\nx = "1"', "is a variable"),
        ("[derived]\nf = [1]", "must be a formula"),
        ("[derived]\nworkers = 2", "belongs under [program]"),
        ('value = { name = "f", json = "f" }\n[derived]\nf = "x"', "takes no json"),
        ('command = "echo {x} {f}"\noutputs = ["y"]\n[derived]\nf = "y"', "only a run can give"),
        ('command = "echo 1"\n[derived]\nf = "x"', "never receives variable 'x'"),
    ],
)
def test_a_slip_is_refused_at_the_start(cli, problem, program, said):
    problem(program=program)
    assert said in cli("run", "p.toml", code=1).err
    assert not Path("p.db").exists()


def test_a_revision_works_out_new_formulas_for_the_paid_evaluations(cli, problem):
    def write(formula, more=""):
        program = f'value = {{ name = "f" }}\noutputs = ["y"]\n{more}\n[derived]\n{formula}'
        problem("echo y = $1", program, "max_evals = 4")

    write('f = "2 * y"')
    cli("run", "p.toml")
    write('f = "2*y"\nnote = "y + 1"')
    cli("run", "p.toml")
    write('f = "1 - y"\ng = "x * y"', 'constraints = [{ name = "g", max = 2 }]')
    cli("run", "p.toml", code=1)
    assert "4 of 4 earlier" in cli("run", "p.toml", "--revise", "--max-evals", 1).err
    write('f = "5 - y"\ng = "x * y"', 'constraints = [{ name = "g", max = 2 }]')
    assert "another formula for f" in cli("run", "p.toml", code=1).err
    assert "5 of 5 earlier" in cli("run", "p.toml", "--revise", "--max-evals", 1).err
    told = asktell.open_study("p.db").history
    assert told.fun == pytest.approx(5 - told.x[:, 0])
    assert told.outputs["g"] == pytest.approx(told.x[:, 0] ** 2)


def test_another_formula_for_a_placeholder_is_another_model(cli, problem):
    for formula, code in (("2 * x", 0), ("x + x", 0), ("3 * x", 1)):
        problem("echo $1", f'command = "sh sim.sh {{d}}"\n[derived]\nd = "{formula}"')
        said = cli("run", "p.toml", code=code).err
    assert "has changed (the formula d)" in said


def test_ask_hands_out_only_allowed_points_and_tell_works_out_the_value(cli, problem):
    problem(program=TANK, search="max_evals = 3", variables=SIZES)
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", 3, "--fill", "-o", "e.csv")
    header, *rows = Path("e.csv").read_text().splitlines()
    assert (header, len(rows)) == ("id,r,h,area,volume,steel", 3)
    for row in rows:
        area, volume = map(float, row.split(",")[3:5])
        assert area <= 3 and volume >= 10
    Path("e.csv").write_text(f"{header}\n{rows[0]}21\n{rows[1]}\n")
    cli("tell", "p.db", "--file", "e.csv")
    assert "Expected steel" in cli("tell", "p.db", rows[1].split(",")[0], 1, 2, code=1).err
    cli("tell", "p.db", rows[1].split(",")[0], 20)
    cli("tell", "p.db", rows[2].split(",")[0], "NaN")
    (state,) = cli("status", "p.db", "--format", "json").records
    assert (state["value"], state["nfail"], state["reason"]) == (40, 1, "max_evals")
