import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from asktell_adapters.pymoo import AskTell
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.termination import NoTermination, TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination

import asktell


def bowl(x):
    return float(np.sum((x - 1.0) ** 2))


class Recorded(ElementwiseProblem):
    def __init__(self, f=bowl, g=None, **keywords):
        box = {} if "vars" in keywords else {"n_var": 2, "xl": -5, "xu": 5}
        super().__init__(**box | {"n_ieq_constr": int(g is not None)} | keywords)
        self.f, self.g, self.seen = f, g, []

    def _evaluate(self, x, out):
        self.seen.append(x.copy())
        out["F"] = self.f(x)
        if self.g:
            out["G"] = self.g(x)


@pytest.mark.parametrize("method", asktell.methods())
def test_evaluates_the_same_points_as_the_library(method):
    problem = Recorded()
    minimize(problem, AskTell(method), ("n_eval", 150), seed=3)
    alone = asktell.minimize(bowl, [(-5, 5)] * 2, method, seed=3, max_evals=150)
    np.testing.assert_array_equal(problem.seen, alone.history.x)


def test_runs_to_our_stop_and_reports_it():
    res = minimize(Recorded(), AskTell(), seed=0)
    alone = asktell.minimize(bowl, [(-5, 5)] * 2, "auto", seed=0)
    assert (res.success, res.reason, res.message) == (True, alone.reason, alone.message)
    assert res.algorithm.evaluator.n_eval == res.asktell.nfev == alone.nfev
    assert [alone.fun] == res.F
    assert res.pop.get("F").min() == alone.fun
    np.testing.assert_allclose(res.X, 1, atol=1e-4)


def limit(n):
    return get_termination("n_eval", n)


@pytest.mark.parametrize(
    "termination",
    [
        ("n_eval", 41),
        ("n_evals", 41.0),
        TerminationCollection(get_termination("time", 600), limit(41)),
        TerminateIfAny(limit(50), limit(41)),
        TerminateIfAll(limit(41), limit(5)),
        DefaultSingleObjectiveTermination(n_max_evals=41),
    ],
)
def test_an_evaluation_limit_is_exact(termination):
    problem = Recorded()
    res = minimize(problem, AskTell("gatr"), termination, seed=1)
    assert (len(problem.seen), res.reason, res.success) == (41, "max_evals", False)
    assert res.f == min(map(bowl, problem.seen))


def test_other_terminations_end_it():
    res = minimize(Recorded(), AskTell("gatr", termination=("n_gen", 3)), seed=1, save_history=True)
    assert (len(res.history), res.reason) == (3, "user")
    assert "termination ended the run" in res.message


def test_a_setting_given_to_minimize_is_used():
    res = minimize(Recorded(), AskTell("gatr", population=8), max_evals=9, seed=1)
    assert res.algorithm.evaluator.n_eval == 9
    res = minimize(Recorded(), AskTell("gatr"), ("n_gen", 1), population=8, seed=1)
    assert res.algorithm.evaluator.n_eval == 8


def test_without_auto_stop_the_termination_is_the_cap():
    res = minimize(Recorded(), AskTell("nelder-mead", auto_stop=False), ("n_eval", 600), seed=1)
    assert res.algorithm.evaluator.n_eval == 600
    with pytest.raises(ValueError, match="auto_stop=False needs"):
        minimize(Recorded(), AskTell(auto_stop=False))


def test_callback_history_and_verbose(capsys):
    seen = []
    res = minimize(
        Recorded(),
        AskTell("gatr", verbose=True),
        ("n_gen", 4),
        seed=1,
        save_history=True,
        callback=lambda algorithm: seen.append(algorithm.pop.get("F").min()),
    )
    assert seen == [each.opt[0].f for each in res.history] == sorted(seen, reverse=True)
    lines = capsys.readouterr().out.splitlines()
    assert "f_min" in lines[1] and len(lines) == 3 + 4


def test_a_checkpoint_goes_on_as_the_whole_run():
    whole = minimize(Recorded(), AskTell(), ("n_eval", 60), seed=2)
    part = minimize(Recorded(), AskTell(), ("n_eval", 17), seed=2)
    algorithm = pickle.loads(pickle.dumps(part.algorithm))
    algorithm.termination = limit(60)
    res = minimize(algorithm.problem, algorithm)
    np.testing.assert_array_equal(res.problem.seen, whole.problem.seen)


def test_a_batch_that_raised_is_asked_again():
    problem = Recorded(lambda x: 1 / 0)
    algorithm = AskTell("gatr").setup(problem, termination=("n_eval", 50), seed=1)
    with pytest.raises(ZeroDivisionError):
        algorithm.run()
    problem.f = bowl
    algorithm.run()
    whole = minimize(Recorded(), AskTell("gatr"), ("n_eval", 50), seed=1)
    np.testing.assert_array_equal(problem.seen[1:], whole.problem.seen)


@pytest.mark.parametrize("rebuilt", [False, True])
def test_ask_and_tell_with_the_callers_evaluator(rebuilt):
    problem = Recorded()
    algorithm = AskTell("gatr").setup(problem, termination=("n_eval", 70), seed=1)
    while algorithm.has_next():
        pop = algorithm.ask()
        algorithm = pickle.loads(pickle.dumps(algorithm))
        F = problem.evaluate(pop.get("X"))
        if rebuilt:
            pop = Population.new(X=pop.get("X"), F=F)
        else:
            Evaluator().eval(StaticProblem(Problem(n_var=2), F=F), pop)
        algorithm.tell(infills=pop)
    alone = asktell.minimize(bowl, [(-5, 5)] * 2, "gatr", seed=1, max_evals=70)
    np.testing.assert_array_equal(problem.seen, alone.history.x)
    assert algorithm.result().reason == "max_evals"


def test_a_loop_over_generations_may_go_past_the_stop():
    problem = Recorded()
    algorithm = AskTell("gatr", target=5).setup(problem, termination=NoTermination(), seed=1)
    for _ in range(10):
        pop = algorithm.ask()
        algorithm.evaluator.eval(problem, pop)
        algorithm.tell(infills=pop)
    assert algorithm.result().reason == "target"
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen)


def test_telling_an_unevaluated_population_is_refused():
    algorithm = AskTell().setup(Recorded())
    with pytest.raises(ValueError, match="with F set"):
        algorithm.tell(infills=algorithm.ask())


def test_a_parallel_runner():
    with ThreadPool(4) as pool:
        problem = Recorded(elementwise_runner=StarmapParallelization(pool.starmap))
        res = minimize(problem, AskTell(workers=4), seed=1)
    assert res.success and res.f < 1e-8


def test_an_evaluated_population_seeds_the_search():
    problem = Recorded()
    start = Evaluator().eval(problem, Population.new(X=np.array([[1.0, 1.0], [3.0, 3.0]])))
    res = minimize(problem, AskTell(sampling=start), ("n_eval", 10), seed=1)
    assert res.f == 0
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen) == 12


def test_constraints():
    res = minimize(Recorded(g=lambda x: x[0] + x[1]), AskTell(), seed=1)
    assert res.success and res.G[0] <= 0
    assert res.f == pytest.approx(2, abs=1e-2)


def test_impossible_constraints():
    problem = Recorded(g=lambda x: 1 + x[0] ** 2)
    res = minimize(problem, AskTell("nelder-mead"), seed=1)
    assert res.X is None and not res.success and "No feasible point" in res.message
    res = minimize(problem, AskTell("nelder-mead", return_least_infeasible=True), seed=1)
    assert res.cv == pytest.approx(1, abs=1e-3)


def test_a_failed_evaluation_is_never_the_optimum():
    res = minimize(Recorded(lambda x: np.nan if x[0] < 0 else bowl(x)), AskTell("gatr"), seed=1)
    assert res.f < 1e-6
    res = minimize(Recorded(lambda x: np.nan), AskTell(), seed=1)
    assert (res.X, res.reason) == (None, "no_valid_value")


def test_mixed_variables():
    variables = {
        "r": Real(bounds=(0, 2)),
        "i": Integer(bounds=(0, 5)),
        "b": Binary(),
        "c": Choice(options=["u", "v", "w"]),
    }

    def f(x):
        assert [type(x[name]) for name in "ribc"] == [float, int, bool, str]
        return (x["r"] - 0.5) ** 2 - x["i"] - x["b"] + (x["c"] != "v")

    res = minimize(Recorded(f, vars=variables), AskTell(), ("n_eval", 1000), seed=1)
    assert {"r": pytest.approx(0.5, abs=1e-2), "i": 5, "b": True, "c": "v"} == res.X


@pytest.mark.parametrize(("vtype", "high"), [(int, 3), (bool, 1)])
def test_vtype(vtype, high):
    problem = Recorded(vtype=vtype, xl=0, xu=high)
    res = minimize(problem, AskTell(workers=4), seed=1)
    assert (res.reason, len(problem.seen)) == ("exhausted", (high + 1) ** 2)
    assert res.X.dtype == vtype and res.X.tolist() == [1, 1]


def test_a_noisy_run_returns_the_estimate():
    rng = np.random.default_rng(0)
    problem = Recorded(lambda x: bowl(x) + rng.normal(0, 0.1), g=lambda x: x[0] - 4)
    res = minimize(problem, AskTell("nelder-mead", noisy=True), seed=1)
    assert res.f == res.asktell.fun > res.asktell.luckiest.fun
    np.testing.assert_array_equal(res.X, res.asktell.x)
    assert pytest.approx([res.X[0] - 4]) == res.G


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"n_obj": 5}, "1 to 4 objectives"),
        ({"xu": None}, "open bound"),
        ({"xu": np.array([1, np.inf])}, "x1"),
        ({"vtype": object}, "vtype"),
        ({"vars": {"a": Real()}}, "'a' has an open bound"),
        ({"vars": {"a": Variable()}}, "'a' has the unsupported type"),
    ],
)
def test_refuses_by_name(keywords, named):
    problem = Recorded(**keywords)
    with pytest.raises(ValueError, match=named):
        minimize(problem, AskTell())
    assert not problem.seen


def test_refuses_unknown_keywords_and_sizes():
    with pytest.raises(TypeError, match="pop_size"):
        AskTell("gatr", pop_size=10)
    with pytest.raises(TypeError, match="negate F"):
        AskTell(maximize=True)
    with pytest.raises(TypeError, match=r"'populaton'.*'population'"):
        minimize(Problem(n_var=1, xl=0, xu=1), AskTell("gatr"), populaton=10)
    with pytest.raises(ValueError, match="n_var"):
        minimize(Problem(xl=0, xu=1), AskTell())


@pytest.mark.parametrize(("count", "ordered"), [(10, False), (11, True)])
def test_only_a_long_choice_of_numbers_is_a_catalogue(count, ordered):
    sizes = np.random.default_rng(0).permutation(np.geomspace(1, 90, count)).tolist()

    def f(x):
        return (x["r"] - 0.5) ** 2 + np.log(x["c"] / 7) ** 2

    problem = Recorded(f, vars={"r": Real(bounds=(0, 2)), "c": Choice(options=sizes)})
    res = minimize(problem, AskTell(), ("n_eval", 20), seed=1)
    space = {"r": (0, 2), "c": asktell.Choice(sizes, ordered=ordered)}
    alone = asktell.minimize(lambda **x: f(x), space, seed=1, max_evals=20)
    np.testing.assert_array_equal(res.asktell.history.x, alone.history.x)
