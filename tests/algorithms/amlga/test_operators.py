"""The binary operators, against cases worked out from the AMLGA paper's definitions."""

from types import SimpleNamespace

import numpy as np
import pytest
from driving import drive
from hypothesis import given
from hypothesis import strategies as st
from tiers import examples

from asktell._algorithms.amlga import gene_replacement
from asktell._algorithms.amlga.associative_memory import GlobalMemory, LocalMemory
from asktell._algorithms.amlga.binary_code import Code
from asktell._algorithms.amlga.binary_operators import crossover, mutate, twins
from asktell._algorithms.amlga.evaluator import Evaluator
from asktell._algorithms.amlga.gene_replacement import GeneJudge, replace_genes, trial_sizes
from asktell._problem.space import Space
from asktell._search import Outcomes
from asktell._search.mating import roulette


def cutting_at(cuts):
    return SimpleNamespace(integers=lambda *_: np.array(cuts))


def whole_numbers(dim, f):
    """Genes of a sign and three bits, for -7 to 7, and f as a search would see it."""
    space = Space([(-7, 7)] * dim)
    return Code.fixed_point(space, 0), lambda unit: f(space.decode(unit).round())


def squares(x):
    return (x**2).sum(axis=1)


def as_text(chromosome, width):
    return "".join(f"{gene:0{width}b}" for gene in chromosome)


def test_a_gene_is_a_sign_an_integer_and_a_fraction():
    space = Space([(-5.2, 5.2)] * 4)
    code = Code.fixed_point(space, 2)
    genes = np.array([[0b0_011_01, 0b1_010_10, 0b1_000_00, 0b0_111_11]])
    assert space.decode(code.decode(genes))[0] == pytest.approx([3.25, -2.5, 0, 5.2])
    assert space.decode(code.bases) == pytest.approx(np.array([[0] * 4, [1] * 4]))


@pytest.mark.parametrize(
    ("bound", "fraction_bits", "width"),
    [(100, 13, 21), (5.2, 17, 21), (32, 16, 23), (30, 16, 22), (600, 16, 27), (1.2, 16, 18)],
)
def test_widths_are_those_of_table_xiv(bound, fraction_bits, width):
    assert Code.fixed_point(Space([(-bound, bound)]), fraction_bits).width == width


def test_base_values_are_clipped_to_the_box():
    space = Space([(2, 10), (-3, 0.5)])
    assert space.decode(Code.fixed_point(space, 4).bases) == pytest.approx(
        np.array([[2, 0], [2, 0.5]])
    )


@given(st.integers(2, 53), st.floats(0, 1))
def test_fitted_genes_reach_every_place_within_half_a_step(width, place):
    code, points = Code.fitted(1, width), np.array([[place], [0.0], [0.5], [1.0]])
    genes = code.encode(points)
    assert genes.min() >= 0 and genes.max() < 2**width
    assert np.abs(code.decode(genes) - points).max() <= code.step[0] / 2 + 3e-16


def test_global_crossover_cuts_the_chromosome_once():
    parents = np.array([[[0b1111] * 3], [[0b0000] * 3]])
    children = crossover(cutting_at([6]), parents, 4, local=False)
    assert [as_text(child[0], 4) for child in children] == ["111111000000", "000000111111"]


def test_local_crossover_cuts_every_gene():
    parents = np.array([[[0b1111] * 3], [[0b0000] * 3]])
    children = crossover(cutting_at([[1, 2, 3]]), parents, 4, local=True)
    assert [as_text(child[0], 4) for child in children] == ["100011001110", "011100110001"]


@pytest.mark.parametrize("local", [False, True])
def test_mutation_flips_one_bit_and_can_reach_each(local):
    mutants = mutate(np.random.default_rng(0), np.full((200, 3), 0b1010), 4, local)
    flips = np.array([list(as_text(row, 4)) for row in mutants ^ 0b1010], dtype=int)
    assert (flips.reshape(-1, 4 if local else 12).sum(axis=1) == 1).all()
    assert flips.any(axis=0).all()


def test_a_replaced_twin_condemns_no_other():
    genes = np.array([[0b00000, 0], [0b00011, 0], [0b01111, 0], [0b00000, 0], [0b11111, 31]])
    assert twins(genes, 5, 1.0).tolist() == [3]
    assert twins(genes, 5, 0.8).tolist() == [1, 3]  # the third is like the second alone


@pytest.mark.parametrize(
    ("dim", "percents"), [(2, [50, 60, 80, 100]), (25, [98, 99, 100])], ids=["short", "folded"]
)
@examples(40)
@given(seed=st.integers(0, 999), width=st.integers(2, 53))
def test_twins_are_those_of_the_papers_double_loop(dim, percents, seed, width):
    rng = np.random.default_rng(seed)
    percent = rng.choice(percents)
    genes = rng.integers(2**width, size=(4, dim))[rng.integers(4, size=12)]
    for flips in rng.random((width, 12, dim)) < (100 - percent) / 200:  # near the threshold
        genes ^= flips << rng.integers(width, size=(12, dim))
    texts, replaced = [as_text(row, width) for row in genes], set()
    for i in range(12):
        for j in range(i + 1, 12):
            same = sum(a == b for a, b in zip(texts[i], texts[j], strict=True))
            if i not in replaced and 100 * same >= percent * dim * width:
                replaced.add(j)
    assert twins(genes, width, percent / 100).tolist() == sorted(replaced)


def infeasible(violations):
    return Outcomes(np.zeros(len(violations)), np.array(violations)[:, None]).score


@pytest.mark.parametrize(
    ("values", "shares"),
    [
        ([1, 3, 4, 9, 1000], [0.75, 0.25, 0, 0, 0]),
        ([1, 3, 4, 9, 1000, np.inf, np.inf], [0.75, 0.25, 0, 0, 0, 0, 0]),
        ([1, 3, 4, 9, 1000, *infeasible([2, 3])], [0.75, 0.25, 0, 0, 0, 0, 0]),
        (infeasible([1, 3, 4, 9, 10]), [0.75, 0.25, 0, 0, 0]),
        ([-1.7e308, -1.7e308, 0, 1, 1], [0.5, 0.5, 0, 0, 0]),
        ([2, 2, 2, 2, 5], [0.25, 0.25, 0.25, 0.25, 0]),
        ([np.inf, np.inf], [0.5, 0.5]),
    ],
)
def test_roulette_on_the_better_half_weighs_by_the_distance_below_the_median(values, shares):
    drawn = roulette(np.random.default_rng(0), np.array(values, dtype=float), 10_000, 0.5)
    assert np.bincount(drawn, minlength=len(values)) / 10_000 == pytest.approx(shares, abs=0.015)


@pytest.mark.parametrize(("share", "weights"), [(1, [4, 3, 3, 0]), (0, [1, 0, 0, 0])])
def test_roulette_runs_from_f_max_minus_f_to_the_best_alone(share, weights):
    drawn = roulette(np.random.default_rng(0), np.array([1.0, 2, 2, 5]), 10_000, share)
    shares = np.bincount(drawn, minlength=4) / 10_000
    assert shares == pytest.approx(np.divide(weights, sum(weights)), abs=0.015)


def test_a_gene_is_judged_alone_among_zeros_and_among_ones():
    code, f = whole_numbers(3, squares)
    genes = np.array([[3, 0b1010, 5], [3, 1, 5]])
    judge = GeneJudge(code, noisy=False)
    values, proposed = drive(judge(genes), f)
    assert values.tolist() == [[[9, 4, 25], [9, 1, 25]], [[11, 6, 27], [11, 3, 27]]]
    assert len(proposed) == 2 * 4
    best, proposed = drive(judge.best(np.array([[4, 1, 5]])), f)
    assert (best, len(proposed)) == (1, 2)  # only the 4 is new


def test_probes_in_small_steps_give_the_same_values(monkeypatch):
    code, f = whole_numbers(3, squares)
    genes = np.arange(15).reshape(5, 3)
    at_once, _ = drive(GeneJudge(code, False)(genes), f)
    monkeypatch.setattr(gene_replacement, "_STEP_SIZE", 12)
    assert len(next(GeneJudge(code, False)(genes)).points) == 4
    assert np.array_equal(drive(GeneJudge(code, False)(genes), f)[0], at_once)


def test_trials_replace_a_growing_share_of_the_genes():
    assert trial_sizes(20, 0.1, 0.05) == list(range(2, 21))
    assert trial_sizes(30, 0.1, 0.05)[:5] == [3, 4, 6, 7, 9]
    assert trial_sizes(3, 0.1, 0.05) == [1, 2, 3]


@pytest.mark.parametrize(
    ("optimum", "improved"),
    [
        ([0, 0, 0, 0], [1, 1, 1, 1]),
        # The genes add 25, 1, -4 and 9. The first trial gains 21, the second 5, the third loses 3.
        ([0, 0, 2, 0], [2, 1, 2, 2]),
    ],
)
def test_the_best_gene_spreads_until_the_value_gets_worse(optimum, improved):
    code, f = whole_numbers(4, lambda x: squares(x - optimum))
    elite = np.array([[5, 1, 2, 3]])
    judge, evaluate = GeneJudge(code, False), Evaluator(code, False)
    search = replace_genes(judge, evaluate, elite, f(code.decode(elite)), [1, 2, 3, 4])
    (genes, values), _ = drive(search, f)
    assert genes.tolist() == [improved]
    assert values == f(code.decode(genes))


def test_global_memory_offers_its_parts_and_learns_better_ones():
    code, f = whole_numbers(2, squares)
    memory = GlobalMemory(Evaluator(code, False), np.array([1, 6]))
    # The second parent's tail, 2, beats the remembered 6. Its head, 5, loses to the remembered 1.
    children, proposed = drive(memory.crossover(cutting_at([4]), np.array([[[3, 4]], [[5, 2]]])), f)
    assert children.tolist() == [[[3, 2]], [[1, 4]]]
    assert len(proposed) == 4
    children, _ = drive(memory.crossover(cutting_at([4]), np.full((2, 1, 2), 7)), f)
    assert children.tolist() == [[[7, 2]], [[1, 7]]]


def test_local_memory_tries_each_gene_in_the_childs_own_parent():
    code, f = whole_numbers(2, squares)
    memory = LocalMemory(code, 0b00_10, thrifty=False)
    parents = np.array([[[0b01_11, 0b010_1]], [[0b01_01, 0b011_1]]])
    children, proposed = drive(memory.crossover(cutting_at([[2, 3]]), parents), f)
    assert children.tolist() == [[[0b01_01, 0b010_0]], [[0b00_11, 0b001_1]]]
    plain, assisted = [[5, 5], [7, 5], [7, 7], [5, 7]], [[6, 5], [7, 4], [3, 7], [5, 3]]
    assert (proposed * 14 - 7).round().tolist() == plain + assisted
    assert memory.donors.tolist() == [[2, 2, 0b01_01, 2], [2, 2, 2, 2]]  # one tail did better


@pytest.mark.parametrize(("thrifty", "cost"), [(False, 4 * 80 * 6), (True, 80 * 6)])
def test_local_memory_costs_what_equations_15_and_19_say(thrifty, cost):
    memory = LocalMemory(Code.fitted(6, 4), 0b0000, thrifty)
    search = memory.crossover(np.random.default_rng(0), np.full((2, 80, 6), 0b1111))
    children, proposed = drive(search, lambda x: np.zeros(len(x)))  # the memory wins ties
    assert len(proposed) == cost
    child, pair, gene = np.nonzero(children != 0b1111)
    assert len(child) == cost / 2
    assert not thrifty or ((pair % 2 == child) & (gene % 2 == child)).all()


@pytest.mark.parametrize(("noisy", "cost"), [(False, 1), (True, 4)])
def test_copies_are_evaluated_only_under_noise(noisy, cost):
    code, f = whole_numbers(1, squares)
    evaluate, genes = Evaluator(code, noisy), np.array([[3], [2], [2], [3]])
    evaluate.remember(genes[:1], np.array([9.0]))
    (genes, values), proposed = drive(evaluate.rank(genes, np.array([9, *[np.nan] * 3])), f)
    assert (genes.ravel().tolist(), values.tolist()) == ([2, 2, 3, 3], [4, 4, 9, 9])
    assert len(proposed) == cost
