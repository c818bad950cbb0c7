"""Named constraints, arrays and rounded inputs in a problem file."""

import shutil
from pathlib import Path

import pytest

import asktell

EXAMPLE = Path(__file__).parents[2] / "examples" / "opamp"
SPECS = """constraints = [
    { name = "gain", min = 70 },
    { name = "=ripple", pattern = 'r (\\S+)', min = 1, max = 1, tolerance = 0.5 },
]
value = { pattern = 'cost (\\S+)' }"""


def test_names_and_values_appear_everywhere(cli, problem):
    problem("printf 'cost 3\\ngain = 65\\nr 1.2\\n'", SPECS)
    assert cli("run", "p.toml", "--check").out.splitlines()[1:] == [
        "  gain = 65, at least 70: MISSED",
        "  =ripple = 1.2, 1, within 0.5: met",
    ]
    answer = cli("run", "p.toml", code=5)
    assert "gain 65" in answer.err
    assert "gain is 65, which is 5 below 70" in answer.out
    assert "gain = 65, at least 70: MISSED" in cli("status", "p.toml").out
    assert cli("status", "p.db", "--format", "json").records[0]["constraints"]["gain"] == 65
    header, row = cli("export", "p.db").out.splitlines()
    assert header.startswith("id,x,value,gain,'=ripple,state")
    assert ",3.0,65.0,1.2,infeasible," in row
    page = Path(cli("report", "p.db").out.strip()).read_text("utf-8")
    assert "<strong>MISSED: -5 (-7.1%)</strong>" in page


def test_a_program_that_gives_up_at_a_missed_limit_has_not_failed(cli, problem):
    problem("echo gain = 12", SPECS)
    assert cli("run", "p.toml", "--format", "json", code=5).records[0]["nfail"] == 0
    assert cli("report", "p.db").out
    cli("export", "p.db", "-o", "all.csv")
    problem(program=SPECS, search="")
    shutil.move("p.toml", "q.toml")
    cli("init", "q.toml")
    cli("tell", "q.db", "--file", "all.csv", "--ignore-ids")
    ids = [each["id"] for each in cli("ask", "q.db", "-n", 2, "--fill").records]
    cli("tell", "q.db", ids[0], "none", 30, 1)
    cli("tell", "q.db", ids[1], "NaN", 40, 1)
    records = cli("export", "q.db", "--format", "jsonl").records
    assert [each["constraints"] for each in records] == [
        {"gain": 12, "=ripple": None},
        {"gain": 30, "=ripple": 1},
        None,
    ]


def test_arrays_steps_open_bounds_and_linear_constraints(cli, problem):
    problem(
        'echo "$@" > seen; echo 1',
        'command = "sh sim.sh {w} {w[1]:.1f} {t} {x}"',
        'max_evals = 1\nlinear = ["sum(w) == 1"]\nx0 = { w = [0.25, 0.75], t = 0.6, x = 4 }',
        "w = { low = 0, high = [1, 2], shape = 2 }\nt = { low = 0, high = 1, step = 0.05 }\n"
        "x = [0, inf]",
    )
    (state,) = cli("run", "p.toml", "--format", "json").records
    assert Path("p-trials/000000/seen").read_text() == "0.25 0.75 0.8 0.6 4.0\n"
    assert state["params"] == {"w": [0.25, 0.75], "t": 0.6, "x": 4}
    assert cli("export", "p.db").out.startswith("id,w[0],w[1],t,x,value")
    assert "w[1]" in Path(cli("report", "p.db").out.strip()).read_text("utf-8")


@pytest.mark.filterwarnings("error")
def test_no_input_runs_twice_and_the_best_is_what_the_program_saw(cli, problem):
    script = "echo $1 >> ../../inputs; awk -v x=$1 'BEGIN { print (x - 0.337) ^ 2 }'"
    problem(script, 'command = "sh sim.sh {x:.2f}"', search="effort = 'quick'")
    cli("run", "p.toml", "--max-evals", 9)
    result = asktell.open_study("p.db").result
    (state,) = cli("run", "p.toml", "--format", "json").records
    inputs = Path("inputs").read_text().split()
    assert len(set(inputs)) == len(inputs) == state["nfev"] > result.nfev
    assert (state["params"], state["success"]) == ({"x": 0.34}, True)


def test_a_command_that_was_pasted_with_non_breaking_spaces(cli, problem):
    problem(program='command = "sh\xa0sim.sh\xa0{x}"')
    assert "non-breaking" in cli("run", "p.toml", code=1).err


def test_a_name_at_the_end_of_another_is_not_taken_for_it(cli, problem):
    script = 'echo "gain = 20"; echo "loop gain = 80"; echo 1'
    gain, loop = '{ name = "gain", min = 70 }', '{ name = "loop gain", min = 10 }'
    problem(script, f"constraints = [{gain}, {loop}]")
    assert "gain = 20, at least 70: MISSED" in cli("run", "p.toml", "--check").out
    problem(script, f"constraints = [{gain}]")
    assert "both 'gain' and 'loop gain'" in cli("run", "p.toml", "--check", code=1).err


def test_a_separator_of_thousands_does_not_end_a_number(cli, problem):
    problem('echo "cost: 1,234.56"', "value = { pattern = 'cost: ([0-9.]+)' }")
    assert "no separators" in cli("run", "p.toml", "--check", code=1).err


def test_a_format_keeps_the_input_within_the_bounds(cli, problem):
    problem("echo $1", 'command = "sh sim.sh {x:.2f}"', "max_evals = 12", "x = [0.004, 0.996]")
    (state,) = cli("run", "p.toml", "--format", "json", code=None).records
    assert state["params"]["x"] == state["value"] == 0.01


@pytest.mark.parametrize(
    ("variable", "search", "is_coarse"),
    [
        ("[1e-9, 1e-6]", "", True),
        ("{ low = 0, high = 1, step = 0.0625 }", "", True),
        ("{ low = 0, high = 1, step = 0.125 }", "", False),
        ("[0, 1]", "linear = ['3*x <= 2']", True),
        ("[0, 1]", "", False),
    ],
)
def test_a_format_that_the_search_cannot_follow_is_named(variable, search, is_coarse, cli, problem):
    problem("echo $1", 'command = "sh sim.sh {x:.3f}"', search, f"x = {variable}")
    assert ("more digits" in cli("run", "p.toml", "--check").err) == is_coarse


def checked(cli, problem, output, entry, code=0):
    Path("out").write_text(f"{output}\n1.0\n")
    problem("cat ../../out", f"constraints = [{{ {entry} }}]")
    return cli("run", "p.toml", "--check", code=code)


@pytest.mark.parametrize(
    "other",
    ["eff: pload/p=0.68", "eff: pload / p = 0.68", "2*p = 0.5", "v(a) - p = 0", "--p=0", "(1-p=0"],
)
def test_a_name_inside_an_expression_is_no_label(cli, problem, other):
    answer = checked(cli, problem, f"p=2.5\n{other}", "name = 'p', max = 1")
    assert "p = 2.5, at most 1: MISSED" in answer.out
    assert "a pattern" in checked(cli, problem, other, "name = 'p', max = 1", code=1).err


@pytest.mark.parametrize(
    "line", ["- p = 2.5", " * p: 2.5", "5ms/step - loss: 0.3 - p: 2.5", "q = 1 V / p = 2.5"]
)
def test_a_bullet_or_a_separator_is_no_operator(cli, problem, line):
    assert "p = 2.5," in checked(cli, problem, line, "name = 'p', max = 1").out


@pytest.mark.parametrize(
    ("form", "place"),
    [("gain = {}", ""), ("G {}", ", pattern = 'G (.*)'"), ('{{"g": {}}}', ", json = 'g'")],
)
def test_an_output_that_is_printed_for_each_corner(cli, problem, form, place):
    output, entry = "\n".join(map(form.format, (58, 52, 99, 71))), f"name = 'gain'{place}"
    answer = checked(cli, problem, output, f"{entry}, min = 70")
    assert all(words in answer.err for words in ("gain is printed 4 times", 'take = "worst"'))
    for more, value in [
        ("min = 70, take = 'worst'", 52),
        ("min = 50, max = 90, take = 'worst'", 99),
        ("min = 70, take = 'first'", 58),
        ("min = 70, take = 'last'", 71),
    ]:
        answer = checked(cli, problem, output, f"{entry}, {more}")
        assert (f"gain = {value}," in answer.out, "warning" in answer.err) == (True, False)


@pytest.mark.parametrize(("search", "worst"), [("", "3.0"), ("maximize = true", "1.0")])
def test_the_worst_value_follows_the_direction(cli, problem, search, worst):
    problem("echo p=1 p=3 p=2", "value = { name = 'p', take = 'worst' }", search)
    assert cli("run", "p.toml", "--check").out == f"value {worst} (p)\n"


def test_a_remark_on_the_output_comes_once(cli, problem):
    script = "seq $((2 + $2)) | sed 's/^/p = /'"
    problem(script, 'command = "sh sim.sh {x} {trial.id}"\nvalue = { name = "p" }', "max_evals = 3")
    assert cli("run", "p.toml", "--quiet").err.count("is printed") == 1
