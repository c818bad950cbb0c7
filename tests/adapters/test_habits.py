"""What the hosts' own users write."""

import nevergrad as ng
import numpy as np
import optuna
import pytest
from asktell_adapters import nevergrad, pymoo
from asktell_adapters.gest import AskTellGenerator
from asktell_adapters.optuna import AskTellSampler
from asktell_adapters.scipy import method
from driving import BOX, CENTRE, bowl, usually
from gest_api.vocs import VOCS
from optuna.testing import pytest_samplers
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems.single.traveling_salesman import TravelingSalesman
from scipy import optimize


class Bowl(ElementwiseProblem):
    def __init__(self, **keywords):
        super().__init__(**{"n_var": 2, "xl": -5, "xu": 5} | keywords)

    def _evaluate(self, x, out):
        out["F"] = bowl(x)
        if self.n_eq_constr:
            out["H"] = [x @ x - 1]


def test_pymoo_keeps_its_limit_with_a_large_first_population():
    res = minimize(Bowl(), pymoo.AskTell(sampling=LHS()(Bowl(), 300)), ("n_evals", 100), seed=1)
    assert res.algorithm.evaluator.n_eval == res.asktell.nfev == 100


def test_pymoo_equalities_and_a_sampling_operator():
    res = minimize(Bowl(n_eq_constr=1), pymoo.AskTell(sampling=LHS()), ("n_evals", 150), seed=1)
    assert (res.CV, abs(res.H[0]) <= 1e-4) == (0, True)
    assert pytest.approx(CENTRE / np.linalg.norm(CENTRE), abs=1e-2) == res.X
    assert res.asktell.evidence.phases["added"] == 14


def test_pymoo_repair():
    class Rounding(Repair):
        def _do(self, problem, x, **keywords):
            return x.round()

    res = minimize(Bowl(), pymoo.AskTell(repair=Rounding()), ("n_evals", 60), seed=1)
    assert res.X.tolist() == res.asktell.x.tolist() == [1, -2]


def test_pymoo_without_bounds_and_with_linear_constraints():
    linear = optimize.LinearConstraint([1, 1], 0, 0)
    algorithm = pymoo.AskTell(x0=[0.1, -0.1], linear=linear, sampling=np.array([[0.5, 0.5]]))
    res = minimize(Bowl(xl=None, xu=None), algorithm, seed=1)
    assert pytest.approx([1.7, -1.7]) == res.X
    assert res.asktell.history.x.sum(axis=1) == pytest.approx(0, abs=1e-9)
    assert len(res.asktell.history) > 3


def test_pymoo_what_stays_impossible_is_refused_by_name():
    with pytest.raises(TypeError, match="AdaptiveEpsilonConstraintHandling cannot wrap"):
        AdaptiveEpsilonConstraintHandling(pymoo.AskTell())
    with pytest.raises(ValueError, match="TravelingSalesman takes permutations"):
        minimize(TravelingSalesman(np.eye(5, 2)), pymoo.AskTell())


@pytest.mark.long
@pytest.mark.xfail(
    reason="On about one seed in three, 100 evaluations end at 0.27 to 0.34; the least is 0.25.",
    strict=False,
)
def test_nevergrad_slides_along_a_cheap_constraint():
    def is_near(seed):
        optimizer = nevergrad.AskTell(seed=seed)(2, budget=100)
        optimizer.parametrization.register_cheap_constraint(lambda x: x[0] >= 1)
        return optimizer.minimize(lambda x: ((x - 0.5) ** 2).sum()).loss <= 0.26

    assert usually(is_near)


def test_nevergrad_makes_an_equal_optimizer_from_the_configuration():
    for configured in (nevergrad.AskTell("de", tol=0.1), ng.optimizers.registry["AskTell-auto"]):
        assert nevergrad.AskTell(**configured._config) == configured


def test_nevergrads_own_check():
    """It wants the whole budget spent, so the method's own stop is off."""
    from nevergrad.optimization.test_optimizerlib import check_optimizer

    check_optimizer(nevergrad.AskTell(auto_stop=False, seed=1), budget=100)


@pytest.mark.parametrize("bounds", [None, [(0, None), (None, None)], [(0, np.inf), (-1e12, 1e12)]])
def test_scipy_open_bounds_and_a_generator(bounds):
    runs = [
        optimize.minimize(bowl, [1, 1], method=method(**seed), bounds=bounds)
        for seed in ({"seed": np.random.default_rng(1)}, {"rng": np.random.default_rng(1)})
    ]
    assert runs[0].x == pytest.approx(CENTRE)
    assert (runs[0].x == runs[1].x).all()


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "eq", "fun": sum},
        optimize.NonlinearConstraint(sum, 0, 0),
        optimize.LinearConstraint([1, 1], 0, 0),
        optimize.LinearConstraint([1, 1], lb=0, keep_feasible=True),
    ],
)
def test_scipy_equalities(constraint):
    res = optimize.minimize(
        bowl, [-1, -1], method=method(seed=1), bounds=BOX, constraints=constraint
    )
    assert (res.success, res.x) == (True, pytest.approx([1.7, -1.7], abs=1e-4))
    assert abs(res.x.sum()) <= 1.001e-6


@pytest.mark.parametrize("where", [{}, {"bounds": (0, 10)}, {"bracket": (1, 2)}])
def test_scipy_minimize_scalar(where):
    res = optimize.minimize_scalar(
        lambda x, c: (x - c) ** 2, args=(3,), method=method(seed=1), **where
    )
    assert (np.ndim(res.x), res.x) == (0, pytest.approx(3))


def test_gest_open_bounds():
    variable = {"type": "ContinuousVariable", "domain": [0, np.inf], "default_value": 1}
    generator = AskTellGenerator(
        VOCS(variables={"x": variable}, objectives={"f": "MINIMIZE"}), seed=1
    )
    while not generator.done:
        generator.ingest([each | {"f": (each["x"] - 50) ** 2} for each in generator.suggest()])
    assert generator.result.params["x"] == pytest.approx(50)


class TestOptunasOwn(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self, request):
        if request.node.name == "test_single_parameter_objective[<lambda>2]":
            reason = (
                "It wants 10 trials of a choice among 3, and the run ends once it has tried all."
            )
            request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        return lambda: AskTellSampler(seed=1)


class TestOptunasRefusal(pytest_samplers.SingleOnlySamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return lambda: AskTellSampler("gatr")


@pytest.mark.parametrize("evaluated", [False, True])
def test_pymoo_leaves_out_a_sample_beyond_the_bounds(evaluated):
    problem, sample = Bowl(xu=CENTRE[0] - 1), Population.new(X=np.array([CENTRE[:2]]))
    if evaluated:
        Evaluator().eval(problem, sample)
    with pytest.warns(UserWarning, match="goes on without it"):
        res = minimize(problem, pymoo.AskTell(sampling=sample), ("n_eval", 20), seed=1)
    assert (problem.xu >= res.X).all()
    assert res.asktell.nfev == 20


def test_pymoo_samples_within_max_evals():
    res = minimize(Bowl(), pymoo.AskTell(max_evals=5, sampling=LHS()), seed=1)
    assert res.algorithm.evaluator.n_eval == res.asktell.nfev == 5


def test_pymoo_reports_the_point_that_the_caller_has_moved():
    algorithm = pymoo.AskTell().setup(problem := Bowl(), seed=1)
    population = algorithm.ask()
    population.set("X", population.get("X") / 2 + 0.25)
    algorithm.tell(algorithm.evaluator.eval(problem, population))
    result = algorithm.result().asktell
    assert bowl(result.x) == result.fun


def test_pymoo_has_the_equalities_of_a_noisy_run():
    res = minimize(
        Bowl(n_eq_constr=1),
        pymoo.AskTell(noisy=True, return_least_infeasible=True),
        ("n_eval", 60),
        seed=1,
    )
    assert res.H.tolist() == pytest.approx([res.X @ res.X - 1])


def test_optuna_takes_a_generator_as_its_seed():
    def points():
        study = optuna.create_study(sampler=AskTellSampler(seed=np.random.default_rng(1)))
        study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=3)
        return [trial.params for trial in study.trials]

    assert points() == points()
