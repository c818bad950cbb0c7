"""`auto` on variables that are in use under some options only."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from asktell_benchmarks._measures import branches, traps
from driving import advance, finish, has_repeats, points, printed, solve, usually
from tiers import long, tiered

import asktell
from asktell import Choice, Integer, Real
from asktell._problem.discrete import neighbours
from asktell._problem.points import read_point
from asktell._problem.space import Space

# The best branch needs two switches at once, and is poor until its own variable is tuned.
NESTED = {
    "rib": Choice(["none", "flat", "deep"]),
    "layers": Choice([8, 2, 4]),
    "glue": Choice(["p", "q"], when={"rib": "deep"}),
    "a": Real(-5, 5, when={"rib": "flat"}),
    "n": Integer(0, 20, when={"layers": [2, 8]}),
    "b": Real(-5, 5, when={"glue": "q", "layers": 4}),
}


def nested(x):
    rib, layers, glue, a, n, b = x.T
    usual = 2 + np.where(rib == 1, (a - 1.3) ** 2, 0.5) + np.where(layers < 2, (n - 7) ** 2, 0.3)
    return np.where((rib == 2) & (glue == 1) & (layers == 2), 1 + 9 * (b - 3.1) ** 2, usual)


def printed_nested(x):
    return printed(nested(x), 5)


@pytest.mark.parametrize("f", [nested, long(printed_nested)])
@pytest.mark.parametrize("workers", [1, long(4)])
def test_every_variable_is_tuned_and_none_moves_while_unused(f, workers):
    result = solve("auto", f, NESTED, workers=workers)
    x, space = result.history.x, result._space
    assert (result.fun, result.success) == (pytest.approx(1, abs=0.01), True)
    assert ((x == space.rests) | space.in_use(x)).all()
    assert not has_repeats(x)


@pytest.mark.parametrize("method", tiered(asktell.methods(), ["cmaes", "de"]))
def test_every_method_leaves_unused_variables_at_rest(method):
    result = solve(method, nested, NESTED, max_evals=200)
    x, space = result.history.x, result._space
    assert ((x == space.rests) | space.in_use(x)).all()
    assert not has_repeats(x)


def test_a_start_in_a_branch_without_variables():
    result = solve("auto", printed_nested, NESTED, x0={"rib": "none", "layers": 4})
    assert result.history.x[0, :2].tolist() == [0, 2]
    assert "(not in use: a, n)" in str(result)
    assert result.fun == pytest.approx(1, abs=0.01)


def test_a_free_worker_is_offered_a_point_of_the_branch():
    optimizer = advance(
        asktell.Auto(NESTED, seed=0, x0={"rib": "flat", "layers": 4, "a": 0}), 3, nested
    )
    batch = optimizer.ask(2, fill=True)
    assert [(each.params["rib"], each.params["layers"]) for each in batch] == [("flat", 4)] * 2


@pytest.mark.long
def test_a_stored_run_goes_on_alike():
    optimizer = advance(asktell.Auto(NESTED, seed=0, max_evals=120), 60, printed_nested)
    twin = pickle.loads(pickle.dumps(optimizer))
    np.testing.assert_array_equal(
        *(points(finish(each, printed_nested)) for each in (optimizer, twin))
    )


@pytest.mark.long
def test_a_fit_has_no_errors_for_the_parameters_of_other_laws():
    problem = branches.laws(np.random.default_rng(0))
    result = branches.solve(problem, 0)
    assert (result.params["law"], result.reason) == ("power", "confirmed")
    assert np.flatnonzero(~np.isnan(result.fit.stderr)).tolist() == [1, 5, 6]
    assert not result.fit.undetermined.any()
    assert "not determined" not in str(result)
    assert "not measured" not in str(result)
    assert "rate = not in use" in str(result)


def test_a_fit_whose_best_branch_has_only_whole_numbers():
    space = {"law": Choice(["u", "v"]), "a": Real(0, 1, when={"law": "u"}), "n": Integer(0, 40)}
    result = asktell.minimize(
        lambda law, a, n: [n - 7, a + 1 if law == "u" else 0], space, residuals=True, seed=0
    )
    assert (result.params["law"], result.fun) == ("v", 0)
    assert np.isnan(result.fit.stderr).all()


def test_numbers_that_only_count_the_options_each_get_a_search():
    f, space = traps.touchy_option(np.random.default_rng(0))
    space["kind"] = replace(space["kind"], ordered=None)
    assert asktell.minimize(f, space, seed=0, target=traps.SOLVED).reason == "target"


@pytest.mark.long
@pytest.mark.parametrize("make", branches.PROBLEMS)
def test_it_solves_the_problem_in_fewer_runs_than_without_when(make):
    def saves(seed):
        problem = make(np.random.default_rng(seed))
        ours, plain = (
            branches.solve(each, seed) for each in (problem, branches.undeclared(problem))
        )
        return ours.success and branches.is_solved(problem, ours) and ours.nfev < plain.nfev

    assert usually(saves)


@pytest.mark.long
def test_it_leaves_a_first_branch_in_which_every_run_fails():
    space = {"kind": Choice(["bare", "lost", "good"]), "n": Integer(0, 200, when={"kind": "good"})}
    space["a"] = Real(0, 1, when={"kind": "lost"})

    def f(kind, n, a):
        return {"bare": 3, "lost": np.nan, "good": 1 + abs(n - 60)}[kind]

    result = asktell.minimize(f, space, x0={"kind": "bare"}, seed=0, max_evals=1000)
    assert (result.fun, result.success) == (1, True)


EXTRAS = {f"has{k}": Choice([False, True]) for k in range(3)} | {"s": Real(-5, 5)}
EXTRAS |= {f"u{k}": Real(-5, 5, when={f"has{k}": True}) for k in range(3)}


def extras(s, **x):
    """The squares add up to 1.5 at best, with the first and the last part."""
    parts = [
        [price**0.5, x[f"u{k}"] - 2] if x[f"has{k}"] else [1, 0]
        for k, price in enumerate([0.25, 1.5, 0.25])
    ]
    return np.append(parts, s - 1)


@pytest.mark.parametrize("noisy", [False, True], ids=["a fit", "noise"])
def test_it_finds_the_best_of_eight_branches_and_stops(noisy):
    rng = np.random.default_rng(0)

    def f(**x):
        return np.square(extras(**x)).sum() + rng.normal(0, 0.02) if noisy else extras(**x)

    result = asktell.minimize(f, EXTRAS, noisy=noisy, residuals=not noisy, seed=0, max_evals=2000)
    assert result.success
    assert np.square(extras(**result.params)).sum() == pytest.approx(1.5, abs=0.02)


def test_the_neighbours_of_a_switch_have_every_option_and_those_that_come_into_use():
    space = Space(NESTED)
    x = space.encode(read_point(space, {"rib": "none", "layers": 2, "n": 0}, "x")[None])[0]
    found = {tuple(space.params(each).values()) for each in space.decode(neighbours(space, x)[0])}
    assert {each[:3] for each in found if each[:2] != ("none", 2)} == {
        ("flat", 2, "p"),
        ("deep", 2, "p"),
        ("deep", 2, "q"),
        ("none", 4, "p"),
        ("none", 8, "p"),
    }
