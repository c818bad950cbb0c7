from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from asktell_adapters.scipy import method
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize, rosen

import asktell

BOX, X0 = [(-5, 5)] * 2, [3.0, -2.0]


def bowl(x, centre=1.0):
    return np.sum((x - centre) ** 2)


def never(x):
    pytest.fail("The objective was called.")


@pytest.mark.parametrize("name", asktell.methods())
def test_evaluates_the_same_points_as_the_library(name):
    seen = []
    res = minimize(
        lambda x: seen.append(x) or bowl(x),
        X0,
        method=method(name, seed=3),
        bounds=BOX,
        options={"maxfev": 150},
    )
    alone = asktell.minimize(bowl, BOX, name, seed=3, x0=X0, max_evals=150)
    np.testing.assert_array_equal(seen, alone.history.x)
    assert (res.fun, res.nfev, res.reason) == (alone.fun, alone.nfev, alone.reason)


def test_runs_to_our_stop(capsys):
    options = {"seed": 0, "disp": True, "return_all": True}
    res = minimize(bowl, X0, (2.0,), method(), bounds=Bounds(-5, 5), options=options)
    assert (res.success, res.status, len(res.allvecs)) == (True, 0, res.nit + 1)
    np.testing.assert_allclose(res.x, 2, atol=1e-4)
    assert res.message in capsys.readouterr().out


def test_tol_reaches_the_search():
    res = minimize(rosen, X0, method=method("de", seed=1), bounds=BOX, tol=0.1)
    assert res.nfev == asktell.minimize(rosen, BOX, "de", seed=1, x0=X0, tol=0.1).nfev


def test_limits_are_not_successes():
    res = minimize(bowl, X0, method=method("gatr"), bounds=BOX, options={"maxiter": 3})
    assert (res.nit, res.success, res.status) == (3, False, 2)
    res = minimize(bowl, X0, method=method("gatr", maxfev=1), bounds=BOX)
    assert (res.nfev, res.success, res.status, res.x.tolist()) == (1, False, 1, X0)


def test_both_kinds_of_callback():
    points = []
    res = minimize(bowl, X0, method=method("gatr", maxiter=4), bounds=BOX, callback=points.append)
    assert len(points) == 4 and (points[-1] == res.x).all()

    def callback(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    res = minimize(bowl, X0, method=method("gatr", seed=1), bounds=BOX, callback=callback)
    assert (res.success, res.status, res.reason) == (False, 99, "user")


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, limit: limit - x[0] - x[1], "args": (0,)},
        [LinearConstraint([[1, 1], [1, 0]], [-np.inf, -4], [0, 4])],
        LinearConstraint(sparse.csr_array([[1, 1]]), ub=0),
        NonlinearConstraint(lambda x: [x[0] + x[1], x[1]], [-np.inf, -4], [0, np.inf]),
    ],
)
def test_inequality_constraints_agree_with_slsqp(constraints):
    res = minimize(bowl, X0, method=method(seed=1), bounds=BOX, constraints=constraints)
    peer = minimize(bowl, X0, method="SLSQP", bounds=BOX, constraints=constraints)
    assert res.success and res.maxcv == 0 and res.x.sum() <= 0
    assert res.fun == pytest.approx(peer.fun, abs=1e-2)


def test_impossible_constraints():
    constraints = {"type": "ineq", "fun": lambda x: -1 - x[0] ** 2}
    res = minimize(bowl, X0, method=method("nelder-mead"), bounds=BOX, constraints=constraints)
    assert (res.success, res.status) == (False, 3)
    assert res.maxcv == pytest.approx(1, abs=1e-3)


def test_integrality():
    res = minimize(bowl, X0, (1.3,), method(seed=1, integrality=[True, False]), bounds=BOX)
    assert res.x == pytest.approx([1, 1.3], abs=1e-3)


def test_workers():
    with ThreadPoolExecutor(2) as pool:
        mapped = minimize(rosen, X0, method=method("de", maxfev=90, workers=pool.map), bounds=BOX)
    forked = minimize(rosen, X0, method=method("de", maxfev=90, workers=2), bounds=BOX)
    for res in mapped, forked:
        assert (res.nfev, res.fun) == (90, rosen(res.x))


def test_a_noisy_run_has_a_standard_error():
    rng = np.random.default_rng(0)
    noisy = method("nelder-mead", noisy=True, seed=1)
    res = minimize(lambda x: bowl(x) + rng.normal(0, 0.1), X0, method=noisy, bounds=BOX)
    assert abs(res.fun - bowl(res.x)) < 5 * res.stderr < 0.5


def test_a_failing_objective():
    res = minimize(lambda x: np.array([np.nan]), X0, method=method(), bounds=BOX)
    assert (res.success, res.reason, res.x.tolist()) == (False, "no_valid_value", X0)


def test_warns_of_what_it_does_not_use():
    short = method("gatr", maxfev=1)
    with pytest.warns(RuntimeWarning, match="jac"):
        assert minimize(lambda x: (7.0, x), X0, method=short, jac=True, bounds=BOX).fun == 7
    with pytest.warns(optimize.OptimizeWarning, match="outside the bounds"):
        assert minimize(bowl, [9, 0], method=short, bounds=BOX).x.tolist() == [5, 0]


def test_inside_basinhopping():
    local = {"method": method("nelder-mead"), "bounds": BOX}
    assert optimize.basinhopping(bowl, X0, niter=1, minimizer_kwargs=local).fun < 1e-8


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"bounds": BOX * 2}, "bounds has 4"),
        ({"constraints": NonlinearConstraint(sum, 0, 1, keep_feasible=True)}, "keep_feasible"),
        ({"options": {"xatol": 1e-3}}, "xatol"),
        ({"options": {"auto_stop": False}}, "maxfev"),
    ],
)
def test_refuses_by_name(keywords, named):
    with pytest.raises((ValueError, TypeError), match=named):
        minimize(never, X0, method=method(), **{"bounds": BOX} | keywords)


def test_method_without_its_call_gets_a_hint():
    with pytest.raises(TypeError, match=r"method=method\('auto'\)"):
        minimize(sum, [0.0], method=method, bounds=[(-1, 1)])


def test_maxcv_is_the_true_miss_of_an_equality():
    res = minimize(
        lambda x: x @ x,
        [0, 0],
        method=method(seed=1, tol=1e-6),
        bounds=[(-2, 2)] * 2,
        constraints={"type": "eq", "fun": lambda x: x[0] + x[1] - 1},
        options={"feasibility_tol": 0.01},
    )
    assert res.success
    assert res.maxcv == pytest.approx(abs(res.x.sum() - 1)) == pytest.approx(0.01, rel=0.05)


def test_impossible_linear_constraints_are_no_success_as_with_slsqp():
    problem = {"bounds": [(0, 1)] * 2, "constraints": LinearConstraint([[1, 1]], 3, 3)}
    ours, theirs = (minimize(rosen, [0, 0], method=m, **problem) for m in (method(), "SLSQP"))
    assert (ours.success, ours.status, ours.nfev, ours.maxcv) == (theirs.success, 3, 0, 3)
    assert ours.message.startswith("No point meets")
