"""The command, as a user types it."""

import csv
import re
import shlex
import sys

import asktell_benchmarks as bench
import pytest
from asktell_benchmarks._cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])

    def call(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bbob --methods de,gart", "Did you mean 'gatr'"),
        ("bbob --methods pymoo:de", "Did you mean 'DE'"),
        ("bbob --methods pymoo:Nope", "Choose from: .*GA"),
        ("bbob --methods scipy:", "Choose from: differential_evolution"),
        ("bbob --methods pymo:DE", "No module named 'pymo'.*pymoo:NAME"),
        ("bbob --methods math:sine", "Did you mean 'sin'"),
        ("bbob --methods math:sin", r"must take \(objective, seed\)"),
        ("bbob --methods 'de(scael=1)'", "Did you mean 'scale'"),
        ("bbob --methods 'de(scale=7)'", "scale"),
        ("bbob --methods 'pymoo:GA(popsize=7)'", "Did you mean 'pop_size'"),
        ("bbob --methods 'pycma:ipop(restart=7)'", "Did you mean 'restarts'"),
        ("bbob --methods 'scipy:shgo(iter=7)'", "Did you mean 'iters'"),
        ("bbob --methods 'de(0.5'", "Cannot read"),
        ("bbob --methods :f", "Cannot read"),
        ("bbob --methods de --budget 5 --cap 9", "not allowed with"),
        ("paper atde --seed -1", "--seed must be at least 0"),
        ("bbob --methods ,", "nothing to run"),
        ("bbob --methods de --functions 24-26", "no function 25, 26. Choose from: 1-24"),
        ("bbob --methods de --functions 5-1", "such as 1-5,8"),
        ("bbob --methods de --dims 4", "Choose from: 2, 3, 5, 10, 20, 40"),
        ("bbob --methods de --instances 0", "no instance 0"),
        ("bbob --methods de --budget 0", "budget"),
        ("bbob --methods de --processes 0", "processes"),
        ("bbob --methods nevergrad:DE", "give it a budget"),
        ("bbob --methods de --outputs exact,print", "Did you mean 'printed'"),
        ("bbob --methods de --inputs 0", "inputs must be at least 1"),
        ("bbob --methods de --workers 0", "workers must be at least 1"),
        ("bbob --methods de,nlopt:BOBYQA --workers 8", "nlopt:BOBYQA is not run by ask and tell"),
        ("bbob --methods 'nlopt:BOBYQA(xtol=1)'", "Did you mean 'xtol_"),
        ("bbob --methods 'optuna:TPE(multivariat=1)'", "Did you mean 'multivariate'"),
        ("bbob-noisy --methods de --functions 1", "101-130"),
        ("bbob-constrained --methods scipy:dual_annealing", "takes no constraints"),
        ("cnrga --methods de --functions 17", "leaves out f17: the paper does not say"),
        ("users --methods de --dims 3", "one size"),
        ("users --methods de --cocopp", "COCO's suites"),
        ("bbbo --methods de", "choose from .*bbob"),
        ("paper gart", "Did you mean 'gatr'"),
        ("paper gatr --tables 3,9", "Choose from: 3, 4, 5"),
        ("paper gatr --tables 7-9", "'9'.*Choose from: 3, 4, 5"),
        ("paper atde --functions 16", "Choose from: 1-15"),
    ],
)
def test_refusals_come_before_any_run(command, tmp_path, line, message):
    status, output = command(f"{line} --out results")
    assert status == 2
    assert re.search(message, output)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("module", "method", "package"),
    [
        ("cocoex", "de", "coco-experiment"),
        ("cma", "pycma:lq", "cma"),
        ("torch", "optuna:GP", "torch"),
    ],
)
def test_a_missing_extra_is_named(command, tmp_path, monkeypatch, module, method, package):
    monkeypatch.setitem(sys.modules, module, None)
    status, output = command(f"bbob --methods {method} --out results")
    assert status == 2
    assert f"pip install {package}" in output
    assert not list(tmp_path.iterdir())


def test_a_method_joins_a_folder_and_is_reported_beside_the_others(command, tmp_path):
    problems = "--dims 2,3 --functions 1,8 --instances 1 --budget 30 --out results --no-html"
    assert command(f"bbob --methods de {problems}")[0] == 0
    status, output = command(f"bbob --methods 'de(workers=8)' {problems} --by-function")
    assert status == 0
    assert len(re.findall(r"^de\(workers=8\) +de +\d", output, re.MULTILINE)) == 2
    assert "f8 Rosenbrock" in output
    assert len((tmp_path / "results/runs.csv").read_text().splitlines()) == 9

    status, output = command("report results --dims 3 --methods de --markdown --no-html")
    assert "| de | 2 |" in output
    assert "workers" not in output
    assert "D=2" not in output
    assert "needs one experiment" in command("picture results ecdf.svg")[1]
    assert command("picture results ecdf.svg --dims 2")[0] == 0
    assert "de(workers=8)" in (tmp_path / "ecdf.svg").read_text()
    assert "Choose from: 2, 3" in command("report results --dims 5")[1]
    assert "holds no runs" in command("report elsewhere")[1]


def test_the_picture_of_runs_without_a_budget_is_quality_against_cost(command, tmp_path):
    command("users --methods nelder-mead --functions 6 --instances 1 --cap 20 --out r --no-html")
    assert command("picture r stop.svg")[0] == 0
    assert "at the stop" in (tmp_path / "stop.svg").read_text()
    assert "Choose from: .png, .svg, .pdf" in command("picture r stop")[1]


def test_outputs_and_suites_in_one_folder_are_drawn_apart(command, tmp_path):
    common = "--methods random --instances 1 --budget 30 --out r --no-html"
    command(f"bbob --dims 2 --functions 1 {common}")
    command(f"bbob --dims 2 --functions 1 --outputs exact,printed {common}")
    command(f"pymoo-g --functions 24 --outputs printed {common}")
    assert "needs one experiment" in command("picture r a.svg --outputs printed")[1]
    assert command("picture r a.svg --outputs printed --suite bbob")[0] == 0
    rows = csv.DictReader((tmp_path / "r/summary.csv").read_text().splitlines())
    (row,) = (row for row in rows if (row["suite"], row["outputs"]) == ("bbob", "printed"))
    assert f"{float(row['early area']):.2f}  random" in (tmp_path / "a.svg").read_text()
    assert "early area" not in command("report r --outputs unscaled --no-html")[1]


def test_the_page_stands_alone_and_names_stay_text(tmp_path):
    name = "=<b>$x^</b>$"
    methods = {name: "nelder-mead", "crasher": lambda objective, seed: 1 / 0}
    bench.run("users", methods, functions=[6], instances=[1], cap=20).write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 2
    assert "<b>" not in page
    assert "=&lt;b&gt;$x^&lt;/b&gt;$" in page
    assert "ZeroDivisionError" in page
    assert not re.search(r'(src|href)="[^#]', page)
    rows = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    assert [row["method"] for row in rows] == [f"'{name}", "crasher"]


@pytest.mark.long
def test_papers_print_ours_beside_the_published_figures(command):
    status, output = command("paper gatr --tables 3,4 --functions 1 --runs 2")
    assert status == 0
    assert "6.24e+03 ± 1.4e+02" in output
    assert output.rstrip().splitlines()[-1].startswith("Reproduced, of 1: GATR 1, G3AT 1.")

    assert command("paper atde --functions 1 --runs 1 --out results")[0] == 0
    (atde,) = (run.evaluations for run in bench.load("results").runs)
    assert sorted(run.evaluations for run in bench.load("results/same-cost").runs) == [
        atde,
        2 * atde,
    ]


def test_lists(command):
    assert "cnrga-shifted" in command("list")[1]
    assert "left out" in command("list cnrga")[1]
    assert "pycma:bipop" in command("list pycma")[1]
    assert command("--help")[0] == command("bbob --help")[0] == 0
