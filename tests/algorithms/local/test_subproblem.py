"""The lowest point of a model in the ball, against SciPy's solver and known answers."""

import numpy as np
import pytest
from scipy.optimize import minimize

from asktell._algorithms.local.regression import Quadratics
from asktell._algorithms.local.subproblem import lowest


def solved(values, gradients, hessians, lower=(-2, -2), upper=(2, 2)):
    models = Quadratics(*(np.array(each, float) for each in (values, gradients, hessians)))
    return lowest(models, np.zeros(len(lower)), np.array(lower, float), np.array(upper, float))


@pytest.mark.parametrize("seed", range(10))
def test_it_gains_as_much_as_scipy_within_the_ball(seed):
    rng = np.random.default_rng(seed)
    gradient, root = rng.normal(size=5) * 10 ** rng.uniform(-1, 1), rng.normal(size=(5, 8))
    hessian = root @ root.T

    def model(z):
        return gradient @ z + z @ hessian @ z / 2

    ball = {"type": "ineq", "fun": lambda z: 1 - z @ z}
    theirs = minimize(model, np.zeros(5), method="SLSQP", constraints=ball, tol=1e-10)
    step = solved([0], [gradient], [hessian], [-2] * 5, [2] * 5)
    assert np.linalg.norm(step) <= 1.02
    assert model(step) == pytest.approx(theirs.fun, rel=0.025)


FLAT = np.zeros((2, 2))


def test_a_variable_at_its_bound_leaves_the_rest_of_the_ball_to_the_others():
    step = solved([0], [[-1, -1]], [FLAT], upper=(0.6, 2))
    assert step == pytest.approx([0.6, 0.8], abs=0.02)


def test_a_step_ends_on_a_curved_constraint():
    step = solved([0, -0.25], [[-3, -4], [0, 0]], [FLAT, 2 * np.eye(2)])
    assert step == pytest.approx([0.3, 0.4], abs=1e-3)


def test_a_constraint_out_of_reach_is_approached_whatever_it_costs():
    assert solved([0, 5], [[1, 0], [-1, 0]], [FLAT, FLAT]) == pytest.approx([1, 0], abs=1e-3)
