"""The non-revisiting genetic algorithms, and their archives against the paper's definition."""

import math
import tracemalloc

import numpy as np
import pytest
from driving import has_repeats, outcomes_of, solve, usually
from hypothesis import given
from hypothesis import strategies as st
from tiers import examples, long

from asktell._algorithms.cnrga import archives, bsp_tree
from asktell._algorithms.cnrga import method as cnrga
from asktell._algorithms.cnrga.archives import ShuffledArchive, TreeArchive
from asktell._algorithms.cnrga.bsp_tree import BspTree
from asktell._algorithms.cnrga.repartition import cells
from asktell._problem.space import Space
from asktell._search import Task

SEARCHES = [cnrga.search, cnrga.search_overlapped, cnrga.search_repartitioned]
ARCHIVES = [
    lambda rng, dim: TreeArchive(rng, dim, overlap=False),
    lambda rng, dim: TreeArchive(rng, dim, overlap=True),
    ShuffledArchive,
]


def tree_of(points):
    tree = BspTree(len(points[0]))
    for point in points:
        tree.insert(list(point))
    return tree


def region(tree, i, overlap):
    axes = range(len(tree.point(i)))
    return np.array([[tree.wall(i, j, up, overlap) for j in axes] for up in (False, True)])


def figure_2(points, z, overlap):
    """The sub-region of z, by the pseudo-code, from the points in their order of insertion."""
    lower, upper = np.zeros(len(z)), np.ones(len(z))
    while len(points) > 1:
        j = np.abs(points[0] - points[1]).argmax()
        a, b = sorted(points[:2, j])
        cut = (a + b) / 2
        if z[j] <= cut:
            points, upper[j] = points[points[:, j] <= cut], b if overlap else cut
        else:
            points, lower[j] = points[points[:, j] > cut], a if overlap else cut
    return np.array([lower, upper])


def clustered(seed, dim):
    rng = np.random.default_rng(seed)
    points = 0.3 + 0.7 * rng.uniform(0.02, 1, (40, dim)) ** 6 * rng.uniform(0.02, 1, (40, 1))
    assert not has_repeats(points)
    return points


def test_figures_1_and_3():
    tree = tree_of([(0.25, 0.5), (0.75, 0.5)])
    assert region(tree, 0, False).tolist() == [[0, 0], [0.5, 1]]
    assert region(tree, 1, False) == pytest.approx(np.array([[0.5, 0], [1, 1]]))
    assert region(tree, 0, True).tolist() == [[0, 0], [0.75, 1]]
    assert region(tree, 1, True).tolist() == [[0.25, 0], [1, 1]]


def test_the_example_of_section_ii():
    z1, z2, z3, z4 = (0.6, 0.2), (0.7, 0.8), (0.1, 0.3), (0.2, 0.9)
    assert region(tree_of([z1, z2, z3, z4]), 0, True).tolist() == [[z3[0], 0], [1, z2[1]]]


@examples(25)
@given(st.integers(0, 999), st.integers(1, 4), st.booleans())
def test_sub_regions_are_those_of_figure_2(seed, dim, overlap):
    points = clustered(seed, dim)
    tree = tree_of(points)
    for i, point in enumerate(points):
        assert tree.insert(list(point)) == i
        assert np.allclose(region(tree, i, overlap), figure_2(points, point, overlap), 0, 1e-15)


@examples(25)
@given(st.integers(0, 999), st.integers(1, 4))
def test_any_relatives_lead_a_point_to_its_own_cell(seed, dim):
    points, tree, rng = clustered(seed, dim), BspTree(dim), np.random.default_rng(seed)
    for i, point in enumerate(points.tolist()):
        assert tree.insert_near(point, rng.permutation(i)[:2].tolist()) == i
    for i, point in enumerate(points):
        assert tree.insert_near(point.tolist(), [i // 2]) == i
        assert np.allclose(region(tree, i, False), figure_2(points, point, False), 0, 1e-15)


@examples(25)
@given(st.integers(0, 999), st.integers(1, 4))
def test_repartitioning_gives_the_cells_of_a_tree_built_in_that_order(seed, dim):
    points, order = clustered(seed, dim), np.random.default_rng(seed).permutation(40)
    queries = points[[0, 3, 3, 17, 39]]
    expected = [figure_2(points[order], query, overlap=False) for query in queries]
    assert np.array_equal(np.stack(cells(points, order, queries), axis=1), expected)


@pytest.mark.parametrize("overlap", [False, True])
def test_walks_that_start_from_the_parents_build_the_tree_of_walks_from_the_root(overlap):
    rng = np.random.default_rng(0)
    archive, points = TreeArchive(rng, 3, overlap), rng.random((5, 3))
    archive.admit(points)
    for _ in range(40):
        parents = rng.integers(len(points) - 5, len(points), (5, 2))
        children = np.where(rng.random((5, 3)) < 0.5, *points[parents.T])
        archive.admit(children, parents)
        points = np.concatenate([points, children])
    for i, point in enumerate(points):
        assert np.allclose(region(archive.tree, i, overlap), figure_2(points, point, overlap))


@pytest.mark.parametrize(("make", "reach"), [*zip(ARCHIVES, [0.5, 0.75, 0.5], strict=True)])
def test_a_revisit_has_one_gene_drawn_anew_in_its_sub_region(make, reach):
    rng, children = np.random.default_rng(0), []
    for _ in range(200):
        children.append(np.array([[0.25, 0.5], [0.75, 0.5], [0.25, 0.5]]))
        make(rng, 2).admit(children[-1])
    mutants = np.array(children)[:, 2]
    assert (np.array(children)[:, :2] == [[0.25, 0.5], [0.75, 0.5]]).all()
    assert ((mutants != [0.25, 0.5]).sum(axis=1) == 1).all()
    assert mutants.min(axis=0) == pytest.approx([0, 0], abs=0.05)
    assert mutants.max(axis=0) == pytest.approx([reach, 1], abs=0.05)


@pytest.mark.parametrize("make", ARCHIVES)
def test_a_sub_region_of_one_float_still_gives_new_points(make):
    archive = make(np.random.default_rng(0), 1)
    floats = 0.6 + math.ulp(0.6) * np.arange(8.0)[:, None]
    batches = [floats.copy() for _ in range(10)]
    for batch in batches:
        archive.admit(batch)
    assert not has_repeats(np.concatenate(batches))


def proposals(search, dim, f, seed, generations):
    """What the search itself proposes, before the shell could hide a repeat."""
    task = Task(
        Space([(0, 1)] * dim), np.random.default_rng(seed), np.ones((2, dim)), auto_stop=False
    )
    running = search(task, cnrga.Settings(population=6))
    steps = [next(running).points]
    for _ in range(generations):
        steps.append(running.send(outcomes_of(f(steps[-1]))).points)
    return np.concatenate(steps)


@pytest.mark.parametrize("search", SEARCHES)
@examples(5)
@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([0, 0.3, 1]), st.booleans())
def test_no_point_is_ever_proposed_twice(search, seed, dim, optimum, flat):
    x = proposals(search, dim, lambda x: np.abs(x - optimum).sum(axis=1) * (not flat), seed, 120)
    assert not has_repeats(x)
    assert x.min() >= 0 and x.max() <= 1


def test_repartitioning_remembers_points_that_it_no_longer_shuffles(monkeypatch):
    monkeypatch.setattr(archives, "_SHUFFLED", 32)
    monkeypatch.setattr(archives, "_SHUFFLED_LATER", 16)
    x = proposals(cnrga.search_repartitioned, 2, lambda x: np.abs(x - 0.3).sum(axis=1), 0, 100)
    assert not has_repeats(x)
    assert np.abs(x - 0.3).sum(axis=1).min() < 0.01


def test_a_long_run_is_partitioned_by_its_latest_points(monkeypatch):
    monkeypatch.setattr(archives, "_SHUFFLED", 8)
    monkeypatch.setattr(archives, "_SHUFFLED_LATER", 3)
    used = []

    def spy(archive, order, queries):
        used.append(sorted(archive[order, 0]))
        return cells(archive, order, queries)

    monkeypatch.setattr(archives, "cells", spy)
    archive, points = ShuffledArchive(np.random.default_rng(0), 1), np.linspace(0, 1, 10)
    archive.admit(points[:8, None])
    archive.admit(points[8:, None])
    assert used == [points[:8].tolist(), points[7:].tolist()]


def test_a_point_that_is_revisited_again_takes_no_walk(monkeypatch):
    monkeypatch.setattr(bsp_tree, "_REMEMBERED", 4)  # two points
    points = clustered(0, 2).tolist()
    tree, walks = tree_of(points), []
    insert = tree.insert
    monkeypatch.setattr(tree, "insert", lambda x, slot: walks.append(x) or insert(x, slot))
    asked = [5, 6, 5, 6, 7, 7, 5]
    assert [tree.insert_near(points[i], [0]) for i in asked] == asked
    assert walks == [points[i] for i in (5, 6, 7, 5)]


@pytest.mark.parametrize("count", [3000, long(10_000)])
def test_a_tree_as_deep_as_it_is_large_needs_no_stack_and_little_memory(count):
    points = np.linspace(0, 1, count)[:, None].repeat(2, axis=1)
    tracemalloc.start()
    tree = tree_of(points[:1].tolist())
    for i in range(1, len(points)):
        tree.insert_near(points[i].tolist(), [i - 1])
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size < 5 * points.nbytes
    assert tree.insert(points[-1].tolist()) == len(points) - 1
    assert tree.wall(len(points) - 1, 1, False, True) == 0


@pytest.mark.long
def test_both_remedies_beat_the_plain_algorithm_on_the_sphere():
    """It takes this many evaluations: after 10,000, repartitioning is ahead on half the seeds."""

    def sphere(x):
        return (x**2).sum(axis=1)

    def they_do(seed):
        plain, repartitioned, overlapped = (
            solve(method, sphere, [(-100, 100)] * 20, seed, max_evals=25_000, auto_stop=False).fun
            for method in ("cnrga", "cnrga-rp", "cnrga-ol")
        )
        return overlapped < repartitioned < plain

    assert usually(they_do)
