"""The quasi-Newton descent and its step."""

import numpy as np
import pytest
from driving import drive, task_of
from scipy.optimize import LinearConstraint, minimize

from asktell._algorithms.local.quadratic_program import newton_step
from asktell._algorithms.local.quasi_newton import bfgs, quasi_newton
from asktell._search.optima import Status, never


@pytest.mark.parametrize("seed", range(5))
def test_the_product_form_is_the_bfgs_update(seed):
    rng = np.random.default_rng(seed)
    axes, s = np.eye(4) + 0.2 * rng.normal(size=(4, 4)), rng.normal(size=4)
    inverse = axes @ axes.T
    y = 2 * np.linalg.solve(inverse, s) + 0.1 * rng.normal(size=4)  # too steep for any growth
    left = np.eye(4) - np.outer(s, y) / (s @ y)
    updated = bfgs(axes, s, y)
    assert updated @ updated.T == pytest.approx(left @ inverse @ left.T + np.outer(s, s) / (s @ y))


@pytest.mark.parametrize("seed", range(8))
def test_the_step_solves_the_quadratic_program_as_scipy_does(seed):
    rng = np.random.default_rng(seed)
    x, axes = rng.random(4), np.eye(4) + 0.3 * rng.normal(size=(4, 4))
    jacobian, constraints = rng.normal(size=(4, 3)), -0.1 * rng.random(2)
    hessian = np.linalg.inv(axes @ axes.T)
    expected = minimize(
        lambda move: jacobian[:, 0] @ move + move @ hessian @ move / 2,
        np.zeros(4),
        bounds=list(zip(-x, 1 - x, strict=True)),
        constraints=LinearConstraint(jacobian[:, 1:].T, ub=-constraints),
        method="SLSQP",
        tol=1e-14,
    )
    assert newton_step(x, axes, jacobian, constraints)[0] == pytest.approx(expected.x, abs=1e-5)


@pytest.mark.parametrize("workers", [1, 8])
def test_a_descent_ends_on_the_bound_that_holds_the_optimum(workers):
    def f(x):
        return (x[:, 0] + 1) ** 2 + 100 * (x[:, 1] - 0.3 - x[:, 0]) ** 2

    end, points = drive(quasi_newton(task_of(2, workers=workers), np.full(2, 0.5), never, ""), f)
    assert (end.status, end.x[0]) == (Status.CONVERGED, 0)
    assert end.x[1] == pytest.approx(0.3, abs=1e-7)
    assert 0 <= points.min() <= points.max() <= 1


def test_a_descent_whose_model_overflows_proposes_only_finite_points():
    axes = np.diag([1.0, np.nan])
    search = quasi_newton(task_of(2), np.full(2, 0.5), never, "", axes)
    end, points = drive(search, lambda x: x.sum(axis=1))
    assert (end.status, end.value) == (Status.STALLED, 1)
    assert np.isfinite(points).all()
