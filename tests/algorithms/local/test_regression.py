"""Quadratic models by regression, against functions whose derivatives are known."""

import numpy as np
import pytest

from asktell._algorithms.local.regression import fit

DIM = 4


def quadratic(rng):
    gradient, root = rng.normal(size=DIM), rng.normal(size=(DIM, DIM))
    hessian = root @ root.T / DIM
    return gradient, hessian, lambda z: 7 + z @ gradient + ((z @ hessian) * z).sum(axis=1) / 2


def offsets(rng, count):
    return np.vstack([np.zeros(DIM), rng.normal(size=(count - 1, DIM)) / 2])


def fitted(z, *outputs):
    outputs = np.column_stack(outputs)
    return fit(z, outputs, outputs[0], np.zeros((DIM, DIM)))


@pytest.mark.parametrize("seed", range(5))
def test_each_output_gets_its_own_quadratic_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    truths, scales, z = [quadratic(rng) for _ in range(3)], [1, 1e-150, 1e150], offsets(rng, 40)
    models = fitted(z, *(scale * f(z) for scale, (_, _, f) in zip(scales, truths, strict=True)))
    for i, (gradient, hessian, f) in enumerate(truths):
        assert models.gradients[i] / scales[i] == pytest.approx(gradient, abs=0.02)
        assert models.hessians[i] / scales[i] == pytest.approx(hessian, abs=0.05)
        assert models(z)[:, i] / scales[i] == pytest.approx(f(z), abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_sum_of_parabolas_needs_two_points_on_each_axis(seed):
    rng = np.random.default_rng(seed)
    gradient, curvatures = rng.normal(size=DIM), rng.uniform(0.5, 3, DIM)
    z = np.vstack([np.zeros(DIM), np.eye(DIM), -np.eye(DIM)])
    models = fitted(z, z @ gradient + z**2 @ curvatures / 2)
    assert models.gradients[0] == pytest.approx(gradient, abs=0.01)
    assert models.hessians[0] == pytest.approx(np.diag(curvatures), abs=0.05)


def test_noise_is_averaged_nearly_as_well_as_by_least_squares():
    rng, errors = np.random.default_rng(0), []
    for _ in range(20):
        (gradient, _, f), z = quadratic(rng), offsets(rng, 40)
        values = f(z) + rng.normal(0, 0.1, len(z))
        rows, columns = np.triu_indices(DIM)
        terms = np.column_stack([z, z[:, rows] * z[:, columns], np.ones(len(z))])
        slopes = fitted(z, values).gradients[0], np.linalg.lstsq(terms, values, rcond=None)[0][:DIM]
        errors.append(np.linalg.norm(slopes - gradient, axis=1))
    ours, least_squares = np.mean(errors, axis=0)
    assert ours < 2 * least_squares


@pytest.mark.parametrize("seed", range(5))
def test_a_huge_penalty_far_away_leaves_the_slope_downhill(seed):
    rng = np.random.default_rng(seed)
    (gradient, _, f), z = quadratic(rng), offsets(rng, 40)
    z[-1] = 4
    slope = fitted(z, np.append(f(z[:-1]), 1e30)).gradients[0]
    assert slope @ gradient > 0.9 * np.linalg.norm(slope) * np.linalg.norm(gradient)


def test_equal_values_give_a_flat_model():
    z = offsets(np.random.default_rng(0), 9)
    assert fitted(z, np.full(9, 3.0))(z) == pytest.approx(np.full((9, 1), 3))
