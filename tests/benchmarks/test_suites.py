"""Every suite against outside truth."""

import random

import numpy as np
import pytest
from asktell_benchmarks._suites import SUITES, users
from optproblems import cec2005 as reference
from scipy import linalg, optimize


def build(suite, number, dimension=30):
    return SUITES[suite].problem(number, dimension, 1)


def error_at(problem, x):
    return (problem.f(np.array([x], dtype=float))[0] - problem.optimum) / problem.scale


class FixedNoise:
    def standard_normal(self, shape):
        return np.full(shape, 0.7)


@pytest.mark.parametrize("dimension", [10, 30, 50])
def test_cec2005_equals_optproblems(dimension, monkeypatch):
    rng = np.random.default_rng(dimension)
    monkeypatch.setattr(np.random, "default_rng", lambda seed: FixedNoise())
    for number in range(1, 26):
        problem = build("cec2005", number, dimension)
        # optproblems lets one draw of noise into the constant that scales f24's last component.
        monkeypatch.setattr(random, "gauss", lambda mean, deviation: 0.0)
        theirs = getattr(reference, f"F{number}")(dimension).objective_function
        monkeypatch.setattr(random, "gauss", lambda mean, deviation: 0.7)
        near = problem.solution + 0.01 * rng.standard_normal(dimension)
        x = np.array([rng.uniform(problem.lower, problem.upper), near, problem.solution])
        assert problem.f(x) == pytest.approx([theirs(list(row)) for row in x], rel=1e-9), number
        assert error_at(problem, problem.solution) == pytest.approx(0, abs=1e-9), number
        assert np.all((problem.lower <= problem.solution) & (problem.solution <= problem.upper))


@pytest.mark.parametrize("suite", ["amlga", "amlga-shifted", "cnrga", "cnrga-shifted"])
def test_classic_solutions_are_minima(suite):
    rng = np.random.default_rng(0)
    for number, name in SUITES[suite].names.items():
        problem = build(suite, number)
        low, high, slack = problem.lower, problem.upper, 1e-10 * max(1, abs(problem.optimum))
        steps = rng.standard_normal((200, len(low))) * 10 ** rng.uniform(-9, 0, (200, 1))
        others = np.clip(problem.solution + steps * (high - low), low, high)
        assert np.all((low <= problem.solution) & (problem.solution <= high)), name
        assert abs(error_at(problem, problem.solution)) <= (1 if "noisy" in name else slack), name
        assert problem.f(others).min() >= problem.optimum - slack, name


@pytest.mark.parametrize(
    ("suite", "dimension", "published"),
    [
        ("amlga", 10, {5: -0.003791237, 7: -1, 13: -9.66015, 14: -391.6617, 17: -106.7645367}),
        ("amlga", 30, {19: -24.1568155} | dict.fromkeys([*range(1, 5), 12, *range(20, 41)], 0)),
        ("cnrga", 30, {9: -12569.487, 11: 0.998004, 12: -1.0316285, 13: 0.397887, 14: 3}),
        ("cnrga", 10, {22: -9, 24: -9.660152, 26: -210, 28: -45.778470, 29: 0.9, 32: -3.5}),
        ("cnrga", 2, {31: -186.7309}),
    ],
)
def test_classic_optima_are_the_published_ones(suite, dimension, published):
    ours = {number: build(suite, number, dimension).optimum for number in published}
    assert ours == pytest.approx(published, rel=2e-6, abs=1e-9)


def test_no_classic_function_is_lost():
    assert list(SUITES["amlga"].names) == [*range(1, 41)]
    assert sorted([*SUITES["cnrga"].names, *SUITES["cnrga"].left_out]) == [*range(1, 35)]


def test_a_shift_breaks_up_equal_coordinates():
    assert np.ptp(build("amlga", 1).solution) == 0
    assert np.ptp(build("amlga-shifted", 1).solution) > 100


def riccati_gains():
    push = users.PUSH
    return push @ linalg.solve_continuous_are(users.CART, push[:, None], users.PENALTY, np.eye(1))


def linear_program():
    a, loss = np.c_[np.ones(21), users.STACK_LOSS[:, :3]], users.STACK_LOSS[:, 3]
    rows = np.block([[a, -np.eye(21)], [-a, -np.eye(21)]])
    return optimize.linprog([0] * 4 + [1] * 21, rows, np.r_[loss, -loss], bounds=(None, None)).x[:4]


def pentagonal_bipyramid():
    def coordinates(shape):
        height, radius = shape
        turns = 2 * np.pi * np.arange(5) / 5
        ring = np.c_[np.full(5, height), radius * np.cos(turns), radius * np.sin(turns)]
        return np.r_[2 * height, ring[0, :2], ring[1:].ravel()]

    cluster = build("users", 11)
    return coordinates(optimize.minimize(lambda s: error_at(cluster, coordinates(s)), [0.6, 1]).x)


ANSWERS = {  # the first two and the eighth are NIST's certified parameters
    1: lambda: [5.6096364710e-3, 6.1813463463e3, 3.4522363462e2],
    2: lambda: [0.37541005211, 1.9358469127, -1.4646871366, 1.286753464e-2, 2.2122699662e-2],
    3: lambda: [5.92585e-5, 2.96340e-5, 2.04728e-5, 2.74468e-4, 3.99795e-5],
    4: lambda: [0.55, 2.8e-4, 0.84, 2.6e-4],
    5: riccati_gains,
    6: linear_program,
    7: lambda: [0.99987762335, 0.25358780026, -0.74660824516, 0.24520216351, -0.03749051759],
    8: lambda: [0.19280693458, 0.19128232873, 0.12305650693, 0.13606233068],
    9: lambda: [0.0406681, 0.0014142, 0.0006932, 0.0273993, 0.0179473, 0.0373144, 0.0968713],
    10: lambda: optimize.nnls(users.SPECTRA.T, users.MIXTURE)[0],
    11: pentagonal_bipyramid,
}


@pytest.mark.parametrize("number", SUITES["users"].names)
def test_users_problems_have_their_known_answers(number):
    problem, answer = build("users", number), np.array(ANSWERS[number]())
    assert np.all((problem.lower <= answer) & (answer <= problem.upper))
    assert -1e-8 < error_at(problem, answer) < (problem.tolerance if number == 7 else 1e-7)


def test_simulators_fail_with_nan():
    for number, x in {5: [0] * 4, 9: [0.5] * 7, 11: [0] * 15}.items():
        assert np.isnan(error_at(build("users", number), x))


@pytest.mark.parametrize(
    ("number", "published"),
    [(1, 6059.714335), (2, 1.724852), (3, 2994.471066), (4, 0.012665233), (5, 263.895843)],
)
def test_designs_have_their_best_known_values(number, published):
    problem = build("designs", number)
    best = problem.solution
    assert problem.f(best[None])[0] == pytest.approx(published, rel=1e-6)
    assert error_at(problem, best) == pytest.approx(0, abs=1e-9)
    assert problem.g(best[None]).max() < 1e-9
    # A constraint that was copied too loosely would let a local search go lower.
    bounds = np.c_[problem.lower, problem.upper] / best[:, None]
    bounds[list(problem.integers)] = 1
    polished = optimize.minimize(
        lambda z: error_at(problem, z * best),
        np.ones(len(best)),
        bounds=bounds,
        constraints={"type": "ineq", "fun": lambda z: -problem.g(z[None] * best)[0]},
        tol=1e-12,
    )
    assert polished.fun > -1e-7


def test_g_problems_have_their_published_optima_and_a_start_for_each_instance():
    published = {1: -15, 4: -30665.5387, 6: -6961.81388, 7: 24.3062091, 8: -0.09582504}
    published |= {9: 680.630057, 10: 7049.24802, 16: -1.90515526, 18: -0.8660254}
    published |= {19: 32.655593, 24: -5.50801327}
    suite = SUITES["pymoo-g"]
    problems = {number: build("pymoo-g", number) for number in suite.names}
    assert {n: problem.optimum for n, problem in problems.items()} == pytest.approx(published)
    assert {n: len(problem.x0) for n, problem in problems.items()} == suite.fixed
    first, again, second = (suite.problem(7, 10, instance).x0.tolist() for instance in (1, 1, 2))
    assert first == again != second


def cluster_shape(count):
    """Bipyramids; then an icosahedron's centre, with more and more of its shell."""

    def ring(size, radius, height, twist=0.0):
        turns = 2 * np.pi * (np.arange(size) + twist) / size
        return np.c_[radius * np.cos(turns), radius * np.sin(turns), np.full(size, height)]

    if count <= 7:
        radius = 0.56 / np.sin(np.pi / (count - 2))
        height = np.sqrt(1.12**2 - radius**2)
        return np.r_[ring(count - 2, radius, 0), [[0, 0, height], [0, 0, -height]]]
    top = np.r_[ring(5, 0.97, 0.48), [[0, 0, 0], [0, 0, 1.08]]]
    return np.r_[top, ring(5, 0.97, -0.48, 0.5), [[0, 0, -1.08]]][:count]


@pytest.mark.parametrize("count", SUITES["clusters"].names)
def test_clusters_have_their_known_energies_inside_the_box(count):
    problem, atoms = build("clusters", count), cluster_shape(count)
    turned = np.linalg.qr((atoms[1:] - atoms[0]).T, mode="r")
    turned *= np.where(np.diag(turned) < 0, -1, 1)[:, None]
    start = np.delete(turned.T.ravel(), [1, 2, 5])
    relaxed = optimize.minimize(lambda x: error_at(problem, x), start, tol=1e-6)
    assert np.all((problem.lower <= relaxed.x) & (relaxed.x <= problem.upper))
    assert relaxed.fun == pytest.approx(0, abs=1e-9)
