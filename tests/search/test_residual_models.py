"""Quadratic models of residuals."""

import numpy as np
import pytest

from asktell._search.residual_models import ResidualModels


@pytest.mark.parametrize("seed", range(3))
def test_a_rounding_that_is_known_is_not_taken_for_exact_values(seed):
    rng = np.random.default_rng(seed)
    z, jacobian = rng.uniform(-0.1, 0.1, (12, 3)), rng.normal(size=(8, 3))
    given = z, (z + z**2) @ jacobian.T, 1.0, np.zeros((3, 3)), np.logspace(-32, -2, 16)
    exact, rounded = ResidualModels(*given), ResidualModels(*given, rounding=1e-2)
    assert exact.noise < 1e-2 <= rounded.noise
    assert np.linalg.norm(rounded.jacobian - jacobian) < 3 * np.linalg.norm(rounded.slope_error)
    assert np.linalg.norm(rounded.slope_error) < np.linalg.norm(jacobian) / 3
