"""`auto` with constraints, integers, choices and noise."""

import asktell_benchmarks as bench
import numpy as np
import pytest
from driving import finish, solve, usually
from tiers import long, seeds

import asktell
from asktell import Choice, Integer, Real


def test_it_converges_along_a_curved_boundary():
    def on_the_ball(x):
        return x.sum(axis=1), (x**2).sum(axis=1, keepdims=True) - 1

    result = solve("auto", on_the_ball, [(-2, 3)] * 6, n_constraints=1)
    assert (result.reason, result.feasible) == ("confirmed", True)
    assert result.fun == pytest.approx(-np.sqrt(6), abs=1e-9)


@pytest.mark.long
def test_the_textbook_designs_are_solved():
    runs = bench.run("designs", "auto", instances=1, budget=300).runs
    assert [run.error < 1e-6 for run in runs] == [True] * 5


def test_an_integer_moves_when_only_a_real_can_make_room_for_it():
    def plates(x):  # fewer plates are cheaper, but must each be thicker
        count, thickness = x.T
        return 10 * count + thickness, (40 - count * thickness)[:, None]

    space = [Integer(1, 20), (0, 25)]
    result = solve("auto", plates, space, n_constraints=1, target=40 + 1e-6)
    assert result.x == pytest.approx([2, 20])
    assert (
        {"model"}
        <= set(result.evidence.phases)
        <= {"model", "descent", "diagnosis", "neighbours", "polish"}
    )


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_no_order_is_assumed_among_choices(seed):
    rng = np.random.default_rng(seed)
    penalty, centre = rng.permutation(9), rng.uniform(-1, 1, 9)

    def f(kind, n, x):
        return penalty[kind] + (x - centre[kind]) ** 2 + (n - 37) ** 2 * (1 + x**2)

    space = {"kind": Choice(list(range(9))), "n": Integer(0, 200), "x": (-2, 2)}
    result = asktell.minimize(f, space, seed=seed, effort="quick")
    assert (result.params["kind"], result.params["n"]) == (penalty.argmin(), 37)
    assert result.fun < 1e-10


def test_noise_is_averaged_out():
    rng, centre = np.random.default_rng(0), np.array([1.0, -2, 3])

    def truth(x):
        return ((x - centre) ** 2).sum(axis=-1)

    def measured(x):
        return truth(x) + rng.normal(0, 1, len(x))

    def it_is(seed):
        result = solve("auto", measured, [(-5, 5)] * 3, seed, noisy=True)
        assert abs(result.fun - truth(result.x)) < 4 * result.stderr < 4
        assert result.luckiest.fun < result.fun - 1
        return truth(result.x) < 0.3

    assert usually(it_is)


SHAPES = [
    lambda z, q: q,
    lambda z, q: np.abs(z).sum(axis=1),
    lambda z, q: np.exp(30 * q),
    lambda z, q: np.floor(q),
    lambda z, q: -np.exp(-q),
    lambda z, q: -1 / q,
    lambda z, q: z.sum(axis=1),
]
WALLS = [lambda g: g, lambda g: g**2 - 1, np.sign, lambda g: np.tanh(20 * g) + 0.5]
VARIABLES = [(-2, 3), (-2, 3), (-2, 3), Real(0.01, 3, log=True), Integer(-2, 9), Choice([0, 1, 2])]


@pytest.mark.filterwarnings("ignore::asktell.NoiseWarning")
@pytest.mark.parametrize(
    ("seed", "cap"), [(seed, 100) for seed in range(7)] + [long(seed, 300) for seed in range(28)]
)
def test_wild_problems_break_nothing(seed, cap):
    rng = np.random.default_rng(seed)
    dim, k = rng.integers(1, 6), int(rng.choice([0, 1, 3]))
    centre, normals = rng.uniform(-2.5, 3.5, dim), rng.normal(size=(dim, k))
    mixing = rng.normal(size=(dim, dim)) * 10 ** rng.uniform(-3, 1, dim)
    scale, wall_scales = 10.0 ** rng.choice([0, -200, 100]), 10.0 ** rng.choice([0, -9, 100], k)

    def f(x):
        with np.errstate(all="ignore"):
            z = (x - centre) @ mixing
            values = scale * SHAPES[seed % 7](z, (z**2).sum(axis=1))
        values[np.sin(3 * x.sum(axis=1)) > 0.8] = np.nan
        return (values, wall_scales * WALLS[seed % 4](x @ normals - 1)) if k else values

    space = {f"x{i}": VARIABLES[rng.integers(len(VARIABLES))] for i in range(dim)}
    keywords = {"n_constraints": k, "workers": int(rng.choice([1, 4])), "max_evals": cap}
    result = finish(asktell.Auto(space, seed=seed, **keywords), f)
    assert len(result.history) == result.nfev >= 3  # the least space is one choice among three
    assert np.isfinite(result.history.x).all()
    feasible = result.history.fun[(result.history.constraints <= 0).all(axis=1)]
    if np.isfinite(feasible).any():
        assert result.fun == np.nanmin(feasible)
    else:
        assert not result.success
