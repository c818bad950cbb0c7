"""Several objectives in each host. Nothing here depends on how well the search does."""

import pickle

import moocore
import nevergrad as ng
import numpy as np
import optuna
import pytest
from asktell_adapters import nevergrad, pymoo, scipy
from asktell_adapters.gest import AskTellGenerator
from asktell_adapters.optuna import AskTellSampler
from gest_api.vocs import VOCS
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy import optimize
from tiers import long

import asktell

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
optuna.logging.set_verbosity(optuna.logging.ERROR)


def two(x):
    return [float(np.sum(x**2)), float(np.sum((x - 1) ** 2))]


def front_of(values, maximise=False):
    values = np.array(values)
    values = values[np.isfinite(values).all(axis=1)]
    return sorted(moocore.filter_dominated(values, maximise=maximise).tolist())


class Pair(ElementwiseProblem):
    def __init__(self, f=two, g=None, **keywords):
        box = {} if "vars" in keywords else {"n_var": 2, "xl": -2, "xu": 3}
        super().__init__(n_obj=2, n_ieq_constr=int(g is not None), **box | keywords)
        self.f, self.g, self.seen = f, g, []

    def _evaluate(self, x, out):
        out["F"] = self.f(x)
        if self.g:
            out["G"] = self.g(x)
        if not self.g or out["G"] <= 0:
            self.seen.append(out["F"])


def test_pymoo_gets_the_feasible_front_of_the_librarys_own_run():
    def f(x):
        return [np.nan, -1] if x[1] > 1.5 else two(x)

    problem = Pair(f, g=lambda x: 0.2 - x[0])
    res = minimize(problem, pymoo.AskTell(tol=[1e-9, 1e-6]), ("n_eval", 30), seed=1)
    assert res.F.tolist() == front_of(problem.seen) == list(map(two, res.X))
    assert res.G.shape == (len(res.X), 1)
    keywords = {"objectives": 2, "n_constraints": 1, "tol": [1e-9, 1e-6], "max_evals": 30}
    alone = asktell.minimize(lambda x: (f(x), 0.2 - x[0]), [(-2, 3)] * 2, seed=1, **keywords)
    assert res.X.tolist() == alone.front.x.tolist() == res.asktell.front.x.tolist()


def test_pymoo_gets_a_row_even_for_one_point_and_none_without_a_feasible_one():
    assert minimize(Pair(), pymoo.AskTell(), ("n_eval", 1)).F.shape == (1, 2)
    hopeless = Pair(g=lambda x: 1 + x @ x)
    assert minimize(hopeless, pymoo.AskTell(), ("n_eval", 6)).X is None
    res = minimize(hopeless, pymoo.AskTell(return_least_infeasible=True), ("n_eval", 6))
    assert res.CV.tolist() == [[res.asktell.violation]]
    assert not res.success


def test_pymoo_shows_a_front_and_keeps_names(capsys):
    variables = {"a": Real(bounds=(0, 1)), "kind": Choice(options=["x", "yy"])}
    problem = Pair(lambda v: [v["a"], len(v["kind"]) - v["a"]], vars=variables)
    res = minimize(problem, pymoo.AskTell(), ("n_eval", 12), seed=1, verbose=True)
    assert list(res.X) == res.asktell.front.params
    assert list(map(problem.f, res.X)) == res.F.tolist()
    assert "n_nds" in capsys.readouterr().out


def test_pymoo_has_the_repaired_points_on_its_front():
    def repair(problem, population, **_):
        population.set("X", population.get("X").round(1))
        return population

    res = minimize(Pair(), pymoo.AskTell(repair=repair), ("n_eval", 20), seed=1)
    assert res.X.tolist() == res.X.round(1).tolist() == res.asktell.front.x.tolist()
    assert two(res.asktell.x) == res.asktell.fun.tolist()


def test_pymoo_gets_the_means_of_a_noisy_front():
    values = iter([[1, 1], [2, 2], [2, 5]])
    algorithm = pymoo.AskTell(noisy=True, sampling=np.array([[0, 0], [1, 1], [0, 0.0]]))
    res = minimize(Pair(lambda x: next(values)), algorithm, ("n_eval", 3))
    assert res.F.tolist() == res.asktell.front.fun.tolist() == [[1.5, 3], [2, 2]]


@pytest.mark.parametrize("name", ["bnh", long("dtlz2")])
def test_pymoo_goes_on_from_a_checkpoint(name):
    whole, first = (
        pymoo.AskTell(seed=1).setup(get_problem(name), termination=("n_eval", 15)) for _ in "ab"
    )
    first.next()
    assert pickle.loads(pickle.dumps(first)).run().F.tolist() == whole.run().F.tolist()


def is_low(x):
    return 1.5 - x[1]


@pytest.mark.parametrize("reference", [False, True])
def test_nevergrad_gets_a_feasible_front_beyond_its_reference_too(reference):
    parametrization, seen = ng.p.Array(shape=(2,), lower=-2, upper=3), []
    parametrization.register_cheap_constraint(is_low)

    def f(x):
        seen.extend([two(x)] * bool(x[0] >= 0.2))
        return two(x)

    optimizer = nevergrad.AskTell(seed=1, tol=[1e-9, 1e-9])(parametrization, budget=25)
    if reference:
        optimizer.tell(ng.p.MultiobjectiveReference(), [0.6, 0.6])
    assert optimizer.minimize(f, constraint_violation=[lambda x: 0.2 - x[0]]).value is None
    front = pickle.loads(pickle.dumps(optimizer)).pareto_front()
    assert [each.losses.tolist() for each in front] == front_of(seen)
    assert [two(each.value) for each in front] == front_of(seen)
    assert [two(each["value"]) for each in optimizer.result.front.params] == front_of(seen)
    with pytest.raises(RuntimeError, match="pareto_front"):
        optimizer.recommend()


@pytest.mark.parametrize(
    "subset", ["random", "loss-covering", "domain-covering", "EPS", "hypervolume"]
)
def test_nevergrad_gets_its_subsets(subset):
    optimizer = nevergrad.AskTell(seed=1)(2, budget=20)
    points = [optimizer.parametrization.spawn_child([a, a]) for a in (0, 0.25, 0.5, 1, 2)]
    optimizer.tell(ng.p.MultiobjectiveReference(points[0]), two(points[0].value))
    for each in points[1:]:
        optimizer.tell(each, two(each.value))
    assert [each.value[0] for each in optimizer.pareto_front()] == [0, 0.25, 0.5, 1]
    some = optimizer.pareto_front(2, subset)
    assert len(some) == 2
    assert {each.value[0] for each in some} <= {0, 0.25, 0.5, 1}


def test_nevergrads_front_of_one_objective_is_its_recommendation():
    optimizer = nevergrad.AskTell(seed=1)(2, budget=5)
    best = optimizer.minimize(lambda x: two(x)[1])
    assert [each.loss for each in optimizer.pareto_front()] == [best.loss]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_nevergrads_own_tests_for_several_objectives(monkeypatch):
    from nevergrad.optimization import test_optimizerlib
    from nevergrad.optimization.multiobjective import test_core

    test_optimizerlib.test_mo_constrained("AskTell-auto")
    test_optimizerlib.test_mo_with_nan("AskTell-auto")
    for name in ("CMA", "PymooNSGA2"):  # these tests name the optimizer that they run
        monkeypatch.setattr(ng.optimizers, name, nevergrad.AskTell(seed=1))
    test_core.test_doc_multiobjective()
    test_core.test_num_losses_error((12, [3, 4]))
    test_core.test_num_losses_error(([3, 4], 12))


@pytest.mark.filterwarnings("ignore:.*constraints_func")
@pytest.mark.parametrize("by_function", [False, True])
def test_optunas_best_trials_are_the_front_under_either_form_of_constraint(by_function):
    def objective(trial):
        x, n = trial.suggest_float("x", 1e-2, 10, log=True), trial.suggest_int("n", 0, 8, step=2)
        if not by_function:
            trial.set_constraint("size", x + n - 7)
        return x + n, np.nan if trial.number == 3 else x * n

    def size(trial):
        return [sum(trial.params.values()) - 7]

    sampler = AskTellSampler(seed=1, constraints_func=size if by_function else None)
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    study.set_metric_names(["size", "gain"])
    for n in (0, 2, 8):
        study.enqueue_trial({"x": 1.0, "n": n})
    study.optimize(objective, n_trials=25)
    result = sampler.result
    best = {tuple(trial.values): trial.params for trial in reversed(study.best_trials)}
    assert dict(zip(map(tuple, result.front.fun), result.front.params, strict=True)) == best
    assert (result.nfev, result.nfail) == (len(study.trials), 1)
    assert result.front.outputs["size"].max() <= 7


def test_optuna_ends_when_a_front_is_complete_and_resumes_from_stored_trials():
    def objective(trial):
        return (n := trial.suggest_int("n", 0, 5)), abs(n - 3)

    study = optuna.create_study(directions=["minimize"] * 2, sampler=AskTellSampler(seed=1))
    study.optimize(objective, n_trials=3)
    study.sampler = AskTellSampler(seed=2)
    study.optimize(objective, n_trials=50)
    assert len(study.trials) == 6
    assert study.sampler.result.front.params == [{"n": n} for n in range(4)]


def test_gest_takes_each_objectives_direction_and_one_that_is_also_a_constraint():
    vocs = VOCS(
        variables={"x": [0, 1], "n": {1, 2, 5}},
        objectives={"gain": "MAXIMIZE", "cost": "MINIMIZE"},
        constraints={"cost": ["LESS_THAN", 3]},
    )

    def simulate(point):
        return {"gain": point["x"] * point["n"], "cost": point["x"] + point["n"]}

    generator, rows = AskTellGenerator(vocs, seed=1, tol={"cost": 1e-6}), []
    for _ in range(6):
        rows += (new := [point | simulate(point) for point in generator.suggest(4)])
        generator.ingest(new)
    generator.ingest([{"x": 0.123, "n": 1, "gain": 99, "cost": np.nan}])
    front = generator.result.front
    feasible = [[row["gain"], row["cost"]] for row in rows if row["cost"] < 3]
    assert front.fun.tolist() == front_of(feasible, [True, False])[::-1]
    assert [list(simulate(each).values()) for each in front.params] == front.fun.tolist()


def test_the_papers_methods_name_auto_before_the_first_evaluation():
    with pytest.raises(ValueError, match="use the method 'auto'"):
        minimize(Pair(pytest.fail), pymoo.AskTell("gatr"))
    vocs = VOCS(variables={"x": [0, 1]}, objectives=dict.fromkeys("ab", "MINIMIZE"))
    with pytest.raises(ValueError, match="use the method 'auto'"):
        AskTellGenerator(vocs, "de")


def test_scipy_refuses():
    with pytest.raises(TypeError, match=r"one objective.*asktell\.minimize"):
        optimize.minimize(two, [0, 0], method=scipy.method())
    with pytest.raises(ValueError, match="tol must be a number"):
        scipy.method(tol=[1, 2])
