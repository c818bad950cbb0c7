"""The plots show the run's own numbers."""

import io
import sys

import numpy as np
import pytest
from driving import BOX, DECAY_BOX, MEASURED, TIMES, decay
from scipy import stats

import asktell
from asktell import Choice, Integer, Real, plots

PLOTS = [plots.convergence, plots.gene_matrix, plots.variables]


def run_of(space, rows, **keywords):
    optimizer = asktell.DE(space, **keywords)
    for row in rows:
        optimizer.add(*row)
    return optimizer


@pytest.fixture(scope="module")
def run():
    space = {"a": Real(1, 100, log=True), "n": Integer(0, 4), "pinned": (1, 1)}
    rows = [(1, 0, 1.0, [0]), (11, 0, 9.0, [1]), (11, 4, None), (100, 0, 3.0, [-1])]
    points = [({"a": a, "n": n, "pinned": 1}, *outcome) for a, n, *outcome in rows]
    return run_of(space, points, maximize=True, n_constraints=1)


def drawn(axes):
    return {each.get_label(): each for each in [*axes.collections, *axes.lines]}


def test_convergence_has_the_users_sign_and_counts_only_feasible_points(run):
    shown = drawn(plots.convergence(run).axes[0])
    assert shown["best so far"].get_ydata().tolist() == [1, 1, 1, 3]
    assert shown["added"].get_offsets().tolist() == [[1, 1], [4, 3]]
    assert shown["infeasible"].get_offsets().tolist() == [[2, 9]]
    assert shown["failed"].get_xdata().tolist() == [3]


def test_the_gene_matrix_counts_on_each_variables_own_scale(run):
    a, n = plots.gene_matrix(run).axes[0].images[0].get_array().filled(0)
    assert {int(i): a[i] for i in np.flatnonzero(a)} == {0: 1, 26: 2, 49: 1}  # log10(11) / 2 = 0.52
    assert n.tolist() == [3] * 10 + [0] * 30 + [1] * 10


def test_variables_by_name(run):
    (axes,) = plots.variables(run.result, ["a"]).axes
    assert (axes.get_xlabel(), axes.get_xscale()) == ("a", "log")
    assert drawn(axes)["best"].get_offsets().tolist() == [[100, 3]]
    with pytest.raises(ValueError, match="Did you mean 'pinned'"):
        plots.variables(run, ["pined"])


ODD_RUNS = {
    "empty": (BOX, []),
    "all failed": ({"a": Real(1, 9, log=True)}, [([2], None)]),
    "decades of both signs": (BOX, [([i, 0], v) for i, v in enumerate([1e9, 0, -1e-9, 1e-3])]),
    "text like a formula": ({r"$\x$": Choice(["$a_{$", None])}, [({r"$\x$": None}, 0.0)]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ODD_RUNS)
def test_odd_runs_can_be_drawn(name):
    for plot in PLOTS:
        plot(run_of(*ODD_RUNS[name])).savefig(image := io.BytesIO(), format="png", dpi=20)
        assert image.getvalue().startswith(b"\x89PNG")


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ModuleNotFoundError, match="pip install matplotlib"):
        plots.convergence(run)


def test_a_fit_is_drawn_against_its_data():
    result = asktell.minimize(
        lambda **p: (decay(**p) - MEASURED) / 0.05, DECAY_BOX, residuals=True, seed=0, max_evals=25
    )
    curve, residuals, matrix = plots.fit(result, (TIMES, MEASURED, 0.05)).axes
    assert curve.lines[-1].get_ydata() == pytest.approx(decay(*result.x))
    assert (residuals.collections[0].get_offsets()[:, 1] == result.fit.residuals).all()
    assert (matrix.images[0].get_array() == result.fit.correlation).all()
    assert len(plots.fit(result).axes) == 2
    with pytest.raises(ValueError, match="39 values"):
        plots.fit(result, (TIMES[1:], MEASURED[1:]))
    with pytest.raises(ValueError, match="residuals=True"):
        plots.fit(asktell.Auto([(0, 1)]))


def test_the_band_of_each_curve_is_that_of_linear_regression():
    t = np.arange(12.0)
    y = np.ma.masked_array(1 + 2 * t + np.sin(t * t), t == 3)
    curves = [(t[:8], y[:8], 0.5), (t[8:], y[8:], 0.5)]
    result = asktell.minimize(
        lambda p: [(p[0] + p[1] * x - y) / sigma for x, y, sigma in curves],
        [(-5, 5)] * 2,
        residuals=True,
        seed=0,
    )
    used = t[t != 3]
    line = stats.linregress(used, y.compressed())
    reach = stats.t.ppf(0.975, 9) * line.stderr * np.sqrt(used.var() + (used - used.mean()) ** 2)
    bands = [
        shade.get_paths()[0].vertices
        for axes in plots.fit(result, curves).get_axes()
        for shade in axes.collections
        if shade.get_label() == "95% band"
    ]
    x, edge = np.vstack(bands).T
    assert (len(bands), set(x)) == (2, set(used))
    gaps = np.abs(edge - line.intercept - line.slope * x)
    assert gaps == pytest.approx(np.interp(x, used, reach), rel=1e-3)
