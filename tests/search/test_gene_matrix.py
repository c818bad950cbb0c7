"""The gene matrix, plain and rotated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell._search.gene_matrix import GeneMatrix, RotatedGeneMatrix

CORNERS = np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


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
