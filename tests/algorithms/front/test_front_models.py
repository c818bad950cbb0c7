"""The Gaussian process and the expected gain, against differences, sampling and exact volumes."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from asktell._algorithms.front.process import Process
from asktell._algorithms.front.room import Room
from asktell._search.pareto import hypervolume

pytestmark = pytest.mark.filterwarnings("error")


def fitted(f, count, dim, seed=0):
    rng = np.random.default_rng(seed)
    z, others = rng.uniform(-1, 1, (2, count, dim))
    process = Process(z, f(z), None, 30)
    return Process(z, f(z), process.settings, 30), others


def error(f, count, dim):
    process, others = fitted(f, count, dim)
    return np.median(np.abs(process(others, 1)[0] - f(others))) / f(others).std()


@pytest.mark.parametrize("dim", [1, 3, 8])
def test_the_gradient_of_the_evidence_is_that_of_its_differences(dim):
    process, _ = fitted(lambda z: np.sin(3 * z).sum(axis=1), 12, dim)
    scores = np.random.default_rng(dim).normal(0.3, 0.5, len(process.settings.scores))
    differences = approx_fprime(scores, lambda each: process._surprise(each)[0], 1e-5)
    assert process._surprise(scores)[1] == pytest.approx(differences, rel=0.01, abs=0.01)


def test_a_quadratic_is_known_from_few_more_points_than_it_has_terms():
    assert error(lambda z: (z[:, 0] + z[:, 1] - 0.3) ** 2 + 5 * z[:, 2] ** 2, 16, 3) < 0.01


def test_a_ripple_in_one_variable_is_learnt_among_many():
    assert error(lambda z: np.sin(7 * z[:, 0]) + z[:, 1:].sum(axis=1) / 3, 45, 6) < 0.05


def test_an_output_over_many_decades_is_warped():
    process, others = fitted(lambda z: np.exp(4 * z[:, 0] + 2 * z[:, 1]), 25, 2)
    ratios = process(others, 1)[0] / np.exp(4 * others[:, 0] + 2 * others[:, 1])
    assert np.median(np.abs(ratios - 1)) < 0.05


def test_a_pending_point_takes_the_doubt_and_leaves_the_prediction():
    process, others = fitted(lambda z: np.sin(3 * z).sum(axis=1), 8, 3)
    values, doubts = process(others, 1)
    process.expect(others[doubts.argmax()][None])
    after, left = process(others, 1)
    assert after == pytest.approx(values)
    assert left[doubts.argmax()] < doubts.max() / 2


@pytest.mark.parametrize("m", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_sure_point_gains_its_exact_hypervolume(m, seed):
    rng, high = np.random.default_rng(seed), np.full(m, 0.9)
    front, points = rng.dirichlet(np.ones(m), 25).round(1), rng.uniform(0, 0.6, (20, m))
    gains = Room(front, -high, high).expected_gain(points, 1e-9 + 0 * points)
    exact = [hypervolume(np.vstack([front, each]), high) for each in points]
    assert gains == pytest.approx(np.subtract(exact, hypervolume(front, high)), abs=1e-7)


def test_an_uncertain_point_gains_the_mean_of_its_draws():
    rng, front, high = np.random.default_rng(0), np.eye(3) * 0.8, np.ones(3)
    mean, deviations = np.array([[0.7, 0.2, 0.9]]), np.array([[0.1, 0.3, 0.2]])
    room, draws = Room(front, -9 * high, high), rng.normal(mean, deviations, (40_000, 3))
    sampled = room.expected_gain(draws, 1e-9 + 0 * draws).mean()
    assert room.expected_gain(mean, deviations) == pytest.approx(sampled, rel=0.05)
