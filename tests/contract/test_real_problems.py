"""Integers, choices and constraints, for every method."""

from collections import deque

import numpy as np
import pytest
from driving import bowl, has_repeats, solve

import asktell
from asktell import Choice, Integer


@pytest.mark.parametrize("end", [1, 12])
def test_integers_and_choices_arrive_as_themselves(method, end):
    options = [object(), None, [1, 2]]
    space = {"n": Integer(1, 12), "kind": Choice(options), "x": (0, 1)}

    def f(n, kind, x):
        assert type(n) is int
        assert 1 <= n <= 12
        assert any(kind is option for option in options)
        return abs(n - end) + (kind is not options[0 if end == 1 else -1]) + (x - 0.3) ** 2

    result = asktell.minimize(f, space, method=method, seed=0, target=0.5, max_evals=3000)
    assert result.params["n"] == end
    assert result.params["kind"] is options[0 if end == 1 else -1]
    assert not has_repeats(result.history.x)


@pytest.mark.parametrize(("in_flight", "fill"), [(1, False), (4, False), (4, True)])
def test_a_small_space_is_exhausted(method, in_flight, fill):
    optimizer = asktell.create(method, [Integer(0, 3)] * 2, seed=0, workers=in_flight)
    out, seen = deque(), []
    while not optimizer.done:
        out += optimizer.ask(in_flight - len(out), fill=fill)
        trial = out.popleft()
        seen.append(tuple(trial.params.values()))
        optimizer.tell(trial, bowl(trial.x))
    assert not out
    assert sorted(seen) == [(a, b) for a in range(4) for b in range(4)]
    result = optimizer.result
    assert (result.reason, result.success, result.x.tolist()) == ("exhausted", True, [1, 0])


@pytest.mark.quick_for
def test_feasible_points_rank_before_better_infeasible_ones(method):
    # The least feasible value is 1.7 ** 2, on the line x0 = 3.
    result = solve(method, lambda x: (bowl(x), 3 - x[:, :1]), n_constraints=1, max_evals=3000)
    history = result.history
    assert result.feasible
    assert result.fun == history.fun[history.constraints[:, 0] <= 0].min() < 1.7**2 + 0.3


@pytest.mark.quick_for("gatr", "cmaes", "nelder-mead")
def test_impossible_constraints_end_without_success(method):
    def f(x):
        return -x[:, 1], np.column_stack([1 + bowl(x), -np.ones(len(x))])

    result = solve(method, f, n_constraints=2)
    assert (result.success, result.feasible) == (False, False)
    assert result.violation == result.history.constraints[:, 0].min() < 1.05
    assert "No feasible point" in result.message
