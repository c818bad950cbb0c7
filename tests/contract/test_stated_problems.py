"""Steps, arrays, open bounds, linear constraints, declined points and specs, for every method."""

import pickle

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, has_repeats, points, solve

import asktell
from asktell import Integer, Real


def test_steps_and_arrays(method):
    space = {"w": Real([0.1, 1], [0.9, 2], step=0.05), "n": Integer(3, 40, step=4, shape=(1, 2))}
    result = solve(method, lambda x: bowl(x[:, :2]) + x[:, 2], space, max_evals=80)
    x = result.history.x
    assert len(x) > 10
    assert set(x[:, :2].flat) <= {k / 100 for k in range(10, 201, 5)}
    assert set(x[:, 2:].flat) <= set(range(3, 40, 4))
    assert not has_repeats(x)
    assert (result.params["n"].shape, result.params["n"].dtype.kind) == ((1, 2), "i")


@pytest.mark.quick_for
def test_an_open_box_grows_to_the_optimum_and_is_stored(method):
    def f(x):
        return (x[:, 0] - 400) ** 2

    optimizer = asktell.create(method, [(0, np.inf)], x0=[1], seed=0, max_evals=1500, target=1e4)
    twin = pickle.loads(pickle.dumps(advance(optimizer, 60, f)))
    result = finish(optimizer, f)
    assert (result.reason, result.history.x.min() >= 0) == ("target", True)
    assert (points(finish(twin, f)) == points(result)).all()


@pytest.mark.quick_for
def test_no_point_breaks_the_linear_constraints(method):
    space = {"w": Real(0, 1, shape=3), "n": Integer(0, 5), "rate": Real(1e-3, 10, log=True)}
    linear = ["sum(w) == 1", "w[0] >= 2*w[1]", "n + rate - w[2] <= 3"]
    optimizer = asktell.create(method, space, linear=linear, seed=0, max_evals=60)
    optimizer.tell(first := optimizer.ask(12, fill=True), -first.x.sum(axis=1))
    a, b, c, n, rate = finish(optimizer, lambda x: -x.sum(axis=1)).history.x.T
    assert len(a) > len(first)
    assert np.abs(a + b + c - 1).max() < 1e-11
    assert min(a.min(), b.min(), c.min(), (a - 2 * b).min() + 1e-11) >= 0
    assert (n + rate - c <= 3 + 1e-11).all()
    assert (n == n.round()).all()


@pytest.mark.quick_for
def test_a_mixture_inside_a_small_part_of_the_box_is_found(method):
    space, best = {"w": Real(0, 1, shape=4)}, np.array([0.1, 0.2, 0.3, 0.4])
    result = solve(
        method, lambda x: ((x - best) ** 2).sum(axis=1), space, linear="sum(w) == 1", target=0.02
    )
    assert result.reason == "target"


def test_declined_points_lead_to_a_small_feasible_region(method):
    def f(x):
        distances = np.abs(x - 3).max(axis=1)
        outputs = [{"distance": d, "size": 1e-9 if d <= 0.3 else None} for d in distances]
        return [
            value if d <= 0.3 else None for value, d in zip(bowl(x), distances, strict=True)
        ], outputs

    specs = {"distance": (None, 0.3), "size": (1e-12, 1e-6)}
    result = solve(method, f, BOX, specs=specs, target=1e3)
    assert (result.reason, result.nfail, result.feasible) == ("target", 0, True)
    assert result.constraints == {"distance": np.abs(result.x - 3).max(), "size": 1e-9}
