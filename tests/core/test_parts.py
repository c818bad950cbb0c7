"""The gene matrix, the genetic operators, the simplex search and the shared stop rule."""

import itertools

import numpy as np
import pytest
import scipy.optimize
from driving import drive
from hypothesis import given
from hypothesis import strategies as st

from asktell._algorithms import g3at
from asktell._algorithms.local.simplex import _descend, fold, nelder_mead, unfold
from asktell._problem.space import Space
from asktell._search import Step, Task
from asktell._search.gene_matrix import GeneMatrix, RotatedGeneMatrix
from asktell._search.sampling import scatter_search
from asktell._search.stop_rule import until_stalled

CORNERS = np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def task(dim, **keywords):
    return Task(Space([(0, 1)] * dim), np.random.default_rng(0), np.empty((0, dim)), **keywords)


def test_gene_matrix_marks_subranges_and_both_ends():
    matrix = GeneMatrix(2, 10)
    matrix.mark(np.array([[0.0, 1.0], [0.25, 0.95]]))
    assert np.argwhere(matrix.visited).tolist() == [[0, 0], [0, 2], [1, 9]]
    assert matrix.completion == 3 / 20


def test_a_diagonal_fills_the_plain_matrix_but_not_the_rotated_one():
    """Figure 3 of the GATR paper."""
    plain, rotated = GeneMatrix(2, 11), RotatedGeneMatrix(11, 45)
    for matrix in (plain, rotated):
        matrix.mark(np.linspace([0, 0], [1, 1], 100))
    assert plain.completion == 1
    assert rotated.visited.sum(axis=1).tolist() == [1, 11]


@given(st.sampled_from([0, 45, 90, 135, 360]) | st.floats(0, 360), st.integers(0, 99))
def test_mutants_fill_any_rotated_matrix_from_inside_the_square(angle, seed):
    rng, matrix = np.random.default_rng(seed), RotatedGeneMatrix(20, angle)
    mutants = matrix.mutate(rng, np.vstack([CORNERS, rng.random((50, 2))]))
    matrix.mark(mutants)
    assert len(mutants) == 40
    assert matrix.completion == 1
    assert 0 <= mutants.min() <= mutants.max() <= 1
    np.testing.assert_allclose(matrix.restore(matrix.project(mutants)), mutants, atol=1e-12)


def test_scatter_search_fills_the_quarters_more_evenly_than_chance(rng):
    quarters = (scatter_search(rng, 40, 200) * 4).astype(int)
    counts = (quarters[..., None] == np.arange(4)).sum(axis=0)
    assert counts.var() < 0.5 * 40 * (1 / 4) * (3 / 4)


def test_linear_ranking_has_bakers_pressure(rng):
    chosen = [g3at.linear_ranking(rng, np.array([5, np.inf, -1])) for _ in range(5000)]
    assert np.bincount(np.ravel(chosen)) / 5000 == pytest.approx([1, 0.9, 1.1], abs=0.04)


@pytest.mark.parametrize("dim", [1, 2, 7])
def test_crossover_swaps_genes_in_their_places(rng, dim):
    children = g3at.crossover(rng, np.repeat([np.zeros(dim), np.ones(dim)], 2000, axis=0))
    np.testing.assert_array_equal(children[:2000] + children[2000:], 1)
    assert len(np.unique(children, axis=0)) == 2**dim


def test_crossover_in_a_rotated_frame_makes_new_points_only(rng):
    mates = np.repeat([[0.4, 0.5], [0.6, 0.5]], 20, axis=0)
    children = g3at.crossover_along(rng, mates, RotatedGeneMatrix(10, 45))
    assert np.unique(children.round(12), axis=0).tolist() == [[0.5, 0.4], [0.5, 0.6]]


def test_copies_survive_only_where_room_is_left():
    points, values = np.array([[3.0], [1.0], [1.0], [2.0]]), np.array([3, 1, 1, 2])
    assert g3at.fittest(points, values, 3).tolist() == [1, 3, 0]
    assert g3at.fittest(points, values, 4).tolist() == [1, 2, 3, 0]


def test_mutagenesis_explores_and_copies_from_the_best_child(rng):
    matrix, worst = GeneMatrix(5, 10), np.zeros((9, 5))
    matrix.mark(worst)
    altered = g3at.mutagenesis(rng, g3at.Settings(), worst, matrix, np.full(5, 0.05))
    assert (altered != 0).sum(axis=1).tolist() == [1, 1, 1, 1]
    assert (altered[:2].max(axis=1) >= 0.1).all()
    assert (altered[2:].max(axis=1) == 0.05).all()


@given(st.floats(-50, 50), st.floats(0, 1))
def test_folding_lands_in_the_cube_and_can_be_undone(free, unit):
    assert 0 <= fold(np.array([free]))[0] <= 1
    assert fold(unfold(np.array([unit])))[0] == pytest.approx(unit, abs=2e-11)


@pytest.mark.parametrize("dim", [2, 6])
def test_the_simplex_takes_scipys_steps(rng, dim):
    simplex, theirs = rng.uniform(-1.2, -1, (dim + 1, dim)), []
    options = {"initial_simplex": simplex, "maxfev": 100, "adaptive": True}
    scipy.optimize.minimize(
        lambda x: theirs.append(x) or scipy.optimize.rosen(x),
        simplex[0],
        method="Nelder-Mead",
        options=options,
    )
    _, ours = drive(_descend(simplex, 100, 0, "", False), lambda x: scipy.optimize.rosen(x.T))
    np.testing.assert_allclose(ours[:60], theirs[:60], atol=1e-9)


def test_the_restart_escapes_mckinnons_trap():
    """From this simplex plain Nelder-Mead contracts onto (0, 0), which is no minimum."""

    def mckinnon(points):
        x, y = points.T
        return np.where(x <= 0, 360, 6) * x**2 + y + y**2

    trap = np.array([[0, 0], [(1 + 33**0.5) / 8, (1 - 33**0.5) / 8], [1, 1]])
    best, _ = drive(_descend(trap, 2000, 0, "", False), mckinnon)
    assert best.x == pytest.approx([0, -0.5], abs=1e-6)


def test_the_simplex_reaches_a_corner_exactly():
    slopes = np.arange(1, 11) * (-1) ** np.arange(10)
    best, x = drive(nelder_mead(task(10), np.full(10, 0.5), 0.1, 5000, ""), lambda x: x @ slopes)
    np.testing.assert_array_equal(best.x, slopes < 0)
    assert len(x) < 3000


@pytest.mark.parametrize("start", [0, 0.013, 1])
def test_the_simplex_leaves_a_bound_for_a_narrow_valley(rng, start):
    shape = np.linalg.qr(rng.normal(size=(4, 4)))[0] * [1, 10, 100, 1000]
    search = nelder_mead(task(4), np.full(4, float(start)), 0.1, 4000, "")
    best, x = drive(search, lambda x: (((x - 0.3) @ shape) ** 2).sum(axis=1))
    assert (x[0] == start).all()
    assert best.x == pytest.approx(0.3, abs=1e-8)


def stops_after(value, spread=1.0, **keywords):
    """The generations that the rule allows a random search whose values are value(generation)."""
    given, generation = task(1, **keywords), itertools.count()

    def sample():
        while True:
            yield Step(0.5 + spread * (given.rng.random((20, 1)) - 0.5), "")

    stop, x = drive(until_stalled(given, sample(), 20), lambda _: value(next(generation)))
    return stop.reason, len(x) // 20


def test_the_stop_rule_says_whether_the_box_was_explored():
    assert stops_after(lambda _: np.zeros(20)) == ("explored", 21)
    assert stops_after(lambda _: np.full(20, np.inf), spread=0.02) == ("stagnated", 21)


def test_the_stop_rule_waits_for_gains_that_matter():
    def falling(t):
        return np.full(20, -min(t, 60.0))

    assert stops_after(falling)[1] == pytest.approx(90, abs=2)
    assert stops_after(falling, tol=100)[1] == 21


def test_the_stop_rule_ends_endless_gains_and_sooner_if_nothing_moves():
    def endless(t):
        return np.full(20, -float(t))

    assert 500 < stops_after(endless)[1] < 1000
    assert stops_after(endless, spread=1e-8)[1] == 21


def test_the_stop_rule_waits_for_a_population_behind_a_lucky_point():
    def catching_up(t):
        return np.append(np.full(19, 100 - min(t, 60.0)), 0)

    assert 60 < stops_after(catching_up)[1] < 150
