import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.optimize import brentq, curve_fit

import asktell
from asktell._cli.files.printed_table import PrintedTable
from asktell._cli.files.saved_table import SavedTable
from asktell._cli.program.curves import read_curves

EXAMPLE = Path(__file__).parents[2] / "examples" / "diode"
ROWS = [[0.5, 1.25], [1.5, -2], [2.5, 3e-3]]


def measured(text, tmp_path, encoding="utf-8", **keys):
    (tmp_path / "m.csv").write_bytes(text.encode(encoding))
    (curve,) = read_curves({"measured": {"file": "m.csv", **keys}}, tmp_path)
    return curve


@pytest.mark.parametrize("keys", [{}, {"x": "T", "y": "v"}, {"y": "v"}], ids=str)
@pytest.mark.parametrize(
    "text",
    [
        "t,v\n0.5,1.25\n1.5,-2\n2.5,3e-3\n",
        "\ufeffMonday;\r\n\r\nt;v;\r\ns;V;\r\n0,5;1,25;\r\n1,5;-2;\r\n;;\r\n2,5;3,0E-03;\r\n",
        't,v,note\n"0,5","1,25",ok\n1,,lost\n"1,5",-2\n2,NaN,\n"2,5","0,003","a, b"',
        "# t  v\n 0.5  1.25\n# paused\n 1.5  -2.\n 2.5  3.0D-03\n",
        "t\tv\n0,5\t1,25\nt\tv\n1,5\t\u22122\n2,5\t0,003\n",
    ],
)
def test_measurements_as_people_save_them(text, keys, tmp_path):
    data = measured(text, tmp_path, **keys).measured
    assert np.column_stack(data[:2]).tolist() == ROWS
    assert data[3:] == ("t", "v")


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("t,v\n1,2\n2,x\n3,4", {}, "Line 3, column 'v'"),
        ("t,v\n1,2\nmean,2\n3,4", {}, "Line 3 is no row"),
        ("t,v\n1,2\nO.5,2", {}, "Line 3 is no row"),
        ("t,v\n1,2\n#DIV/0!,2", {}, "Line 3 is no row"),
        ("t,v\nO.5,2\n1,2", {}, "Line 2 is no row"),
        ("t,v\n0,5,1,2\n1,5,2,2", {"x": "t", "y": "v"}, "Line 2 has 4 cells"),
        ("t,v\n0,5,1,2\n1,5,2,2", {}, "Line 2 has 4 cells"),
        ("1 2 3\n2 3\n3 4 5", {}, "Line 2 has 2 cells"),
        ("t,volts\n1,2", {"x": "t", "y": "volt"}, "Did you mean it by 'volts'"),
        ("1,2\n3,4", {"y": 3}, "no column 3"),
        ("t,v,s\n1,2,1\n2,3,0", {"sigma": "s"}, "Line 3: the standard deviation"),
        ("t;v\n1;1.234\n2;2.345", {}, 'decimal = "point"'),
        ("t,v\n", {}, "no numbers"),
        ("1,2", {"y": 1}, "one column twice"),
    ],
)
def test_no_measurement_is_misread_in_silence(text, keys, said, tmp_path):
    with pytest.raises(ValueError, match=said):
        measured(text, tmp_path, **keys)


def test_a_curve_is_interpolated_and_weighted(tmp_path):
    curve = measured("0.5,1,2\n2.5,4,0.5\n", tmp_path, sigma=3)
    for output in (
        "Solver 3.1\n27 steps were taken\n0 0\n1 2\n1 2\nwarning: slow\n2 4\n3 6\nDone in 2 s",
        "3, 6\n0, 0",
        "0.5 1\n2.5 5",
    ):
        assert curve.numbers(output) == pytest.approx([0, 2])
    assert np.isnan(curve.numbers("0 0\n1 nan\n3 6")).all()
    for output, said in [
        ("0 0\n2 4", "runs from 0 to 2"),
        ("0 0\n3 6\n1 2", "turns back"),
        ("0 0\n1 ****\n3 6", "Line 2"),
    ]:
        with pytest.raises(ValueError, match=said):
            curve.numbers(output)


def test_two_curves_and_changed_measurements(cli, problem):
    Path("m.csv").write_text("t,up,down\n1,2.1,-0.9\n2,3.9,-2.1\n")
    fits = "".join(
        f'[[fit]]\nmeasured = {{ file = "m.csv", y = "{name}" }}\nsimulated = {{ y = {column} }}\n'
        for name, column in (("up", 2), ("down", 3))
    )
    script = "awk -v k=$1 'BEGIN { for (t = 0; t < 4; t += 3) print t, 2 * k * t, -k * t }'"
    problem(script, search=f"max_evals = 6\n{fits}", variables="x = [0, 3]")
    assert "from 4 residuals" in cli("run", "p.toml", "--check").out
    (state,) = cli("run", "p.toml", "--format", "json").records
    assert state["params"]["x"] == pytest.approx(24.9 / 25, abs=2e-3)
    assert state["fit"]["stderr"]["x"] == pytest.approx((state["value"] / 3 / 25) ** 0.5, rel=0.05)
    Path("m.csv").write_text("t,up,down\n1,2.1,-0.9\n2,3.9,-2.2\n")
    assert "other measurements" in cli("run", "p.toml", code=1).err
    Path("m.csv").unlink()
    assert "<h2>Fit</h2>" in Path(cli("report", "p.toml").out.strip()).read_text("utf-8")
    assert " ± " in cli("status", "p.toml").out


def test_residuals_go_through_tell_and_export(cli, problem):
    problem("echo 1 2 -1", search="residuals = true\nn_constraints = 1\nmax_evals = 1")
    cli("run", "p.toml")
    problem(search="residuals = true\nn_constraints = 1")
    cli("init", "p.toml")
    ids = [trial["id"] for trial in cli("ask", "p.db", "-n", 3, "--fill").records]
    assert "earlier evaluations had 2" in cli("tell", "p.db", ids[0], 1, 2, 3, 0, code=1).err
    cli("tell", "p.db", ids[0], "3", "-4e0", "0")
    cli("tell", "p.db", ids[1], "NaN")
    Path("t.csv").write_text(f"id;r1;r2;g1\n{ids[2]};0,5;0;1\n")
    cli("tell", "p.db", "--file", "t.csv")
    cli("export", "p.db", "-o", "all.csv")
    shutil.copy("p.toml", "q.toml")
    cli("init", "q.toml")
    cli("tell", "q.db", "--file", "all.csv", "--ignore-ids")
    told = [[1, 2], [3, -4], [np.nan] * 2, [0.5, 0]]
    np.testing.assert_array_equal(asktell.open_study("q.db").history.residuals, told)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_diode_example_agrees_with_a_fit_of_shockleys_equation(cli):
    def volts(resistors, decades, n, rs):
        def excess(i, r):
            return i * (r + rs) + n * 0.025865 * np.log1p(i / 10**decades) - 4

        return [4 - r * brentq(excess, 0, 1, (r,), xtol=1e-16) for r in resistors]

    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    best, covariance = curve_fit(
        volts, *np.loadtxt("measured.csv", delimiter=",", skiprows=3).T, [-11, 1.5, 0.1]
    )
    (state,) = cli("run", "problem.toml", "--format", "json").records
    assert state["success"]
    for i, name in ((1, "n"), (2, "rs")):
        error = covariance[i, i] ** 0.5
        assert state["params"][name] == pytest.approx(best[i], abs=error / 4)
        assert state["fit"]["stderr"][name] == pytest.approx(error, rel=0.1)


def test_a_curve_among_other_tables_and_lines(tmp_path):
    curve = measured("0,0\n1,2\n2,4\n", tmp_path)
    assert curve.numbers("0 0\n1 2\n2 4\n12 iterations") == [0, 0, 0]
    with pytest.raises(ValueError, match="tables with 3 and with 2 columns"):
        curve.numbers("0 9 1\n1 9 1\n2 9 1\n3 9 1\n0 0\n1 2\n2 4")


def test_a_loop_with_a_missing_measurement_and_printed_abscissae(tmp_path):
    curve = measured("0,1\n0.33333,\n2,3\n0.33333,4\n0,5\n", tmp_path)
    assert curve.numbers("0 1\n0.3333 9\n2 3\n0.3333 4\n0 6") == [0, 0, 0, 1]


def test_decimal_commas_between_spaces(tmp_path):
    data = measured("t T\n0,5 293,1\n1,5 301,4\n", tmp_path).measured
    assert np.column_stack(data[:2]).tolist() == [[0.5, 293.1], [1.5, 301.4]]


def test_measurements_in_a_workbook(tmp_path):
    def read(*rows):
        book = openpyxl.Workbook()
        for row in (["t", "Voltage\n(V)"], *rows):
            book.active.append(row)
        book.save(tmp_path / "m.xlsx")
        source = {"file": "m.xlsx", "x": "t", "y": "Voltage (V)"}
        return np.column_stack(read_curves({"measured": source}, tmp_path)[0].measured[:2])

    assert read(["-2", "-0.4"], [1, 1.234]).tolist() == [[-2, -0.4], [1, 1.234]]
    with pytest.raises(ValueError, match="no stored values"):
        read([0, 1], [1, "=B2*2"])


def test_a_header_with_units_shifts_no_column(tmp_path):
    (tmp_path / "m.csv").write_text("0,0\n1,2\n")
    (curve,) = read_curves({"measured": "m.csv", "simulated": {"x": "t", "y": "v"}}, tmp_path)
    with pytest.raises(ValueError, match="by their numbers"):
        curve.numbers("t [s]  v [V]  i [A]\n0 0 0\n1 2 1\n")


def test_a_revision_gets_past_another_number_of_residuals(cli, problem):
    problem("echo $1 1", search="residuals = true\nmax_evals = 2")
    cli("run", "p.toml")
    problem("echo $1 1 2", search="residuals = true\nmax_evals = 2")
    assert "now gives 3" in cli("run", "p.toml", code=1).err
    assert "0 of 2 earlier" in cli("run", "p.toml", "--revise").err


@pytest.mark.parametrize(
    ("text", "strict"),
    [
        ("t;v\n500 ms;900 mV\n2;20\n3;30", True),
        ("t,v\n<0.1,2\n\n2,20\n3,30", True),
        ("1 10\n2-400.5\n3 30\n4 40", False),
        ("1.0 10\n2.0-400.5\n3 30\n4 40", False),
        ("1 10\n2 -400.5 clipped\n3 30\n4 40", False),
    ],
)
def test_a_faulty_row_is_not_passed_over(text, strict):
    with pytest.raises(ValueError, match="Line 2 is no row"):
        (SavedTable if strict else PrintedTable)(text, [1, 2]).rows([1], [2])


def test_known_deviations_give_the_errors_of_curve_fit(cli, problem):
    t, y, sigma = np.arange(1.0, 5), np.array([2.01, 3.99, 6.01, 8]), np.full(4, 0.5)
    np.savetxt("m.txt", np.column_stack([t, y, sigma]))
    fit = '[fit]\nmeasured = { file = "m.txt", sigma = 3 }\nabsolute_sigma = true'
    script = "awk -v k=$1 'BEGIN { OFMT = \"%.15g\"; print 0, 0; print 4, 4 * k }'"
    problem(script, search=f"max_evals = 8\n{fit}", variables="x = [0, 3]")
    (state,) = cli("run", "p.toml", "--format", "json").records
    _, covariance = curve_fit(lambda t, k: k * t, t, y, sigma=sigma, absolute_sigma=True)
    assert state["fit"]["stderr"]["x"] == pytest.approx(covariance.item() ** 0.5, rel=1e-3)
