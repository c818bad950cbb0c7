from collections import deque
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from asktell_adapters.nevergrad import AskTell
from scipy.optimize import LinearConstraint
from tiers import long

import asktell


def bowl(x):
    return float(np.sum((x - 1.0) ** 2))


def box():
    return ng.p.Array(shape=(2,), lower=-5, upper=5)


def recording(f):
    def recorded(x):
        recorded.seen.append(x)
        return f(x)

    recorded.seen = []
    return recorded


def step(optimizer, f=bowl, count=1):
    values = []
    for _ in range(count):
        candidate = optimizer.ask()
        optimizer.tell(candidate, f(candidate.value))
        values.append(candidate.value)
    return values


@pytest.mark.parametrize("method", asktell.methods())
def test_evaluates_the_same_points_as_the_library(method):
    f = recording(bowl)
    AskTell(method, seed=3)(box(), budget=100).minimize(f)
    alone = asktell.minimize(bowl, [(-5, 5)] * 2, method, seed=3, max_evals=100)
    np.testing.assert_array_equal(f.seen, alone.history.x)
    assert ng.optimizers.registry[f"AskTell-{method}"] == AskTell(method)


def test_minimize_ends_at_our_stop():
    optimizer = AskTell(seed=0)(box(), budget=100_000)
    best = optimizer.minimize(bowl)
    alone = asktell.minimize(bowl, [(-5, 5)] * 2, "auto", seed=0)
    assert optimizer.done and optimizer.result.success
    assert (optimizer.num_ask, best.loss) == (alone.nfev, alone.fun)


def test_a_spent_budget_is_no_success_and_can_be_raised():
    optimizer, f = AskTell("gatr", seed=1)(box(), budget=20), recording(bowl)
    assert not optimizer.done and optimizer.result.nfev == 0
    optimizer.minimize(f)
    assert optimizer.done and optimizer.result.reason == "max_evals"
    optimizer.budget = 50
    assert not optimizer.done
    optimizer.minimize(f)
    np.testing.assert_array_equal(f.seen, step(AskTell("gatr", seed=1)(box()), count=50))


def test_a_loop_over_the_budget_goes_past_the_stop():
    optimizer, flags = AskTell("nelder-mead", seed=1)(box(), budget=500), []
    for _ in range(optimizer.budget):
        step(optimizer)
        flags.append(optimizer.done)
    assert flags == sorted(flags) and flags[-2] and not flags[0]
    assert optimizer.result.success and optimizer.result.nfev == 500


def test_the_seed_comes_from_the_parametrization():
    def run(seed):
        optimizer = AskTell("gatr")(box())
        optimizer.parametrization.random_state = np.random.RandomState(seed)
        return np.array(step(optimizer, count=3)).tolist()

    assert run(1) == run(1) != run(2)


def test_an_initial_value_is_evaluated_first():
    parametrization = ng.p.Dict(a=ng.p.Scalar(4, lower=-5, upper=5), c=ng.p.Choice("uvw"))
    parametrization["c"].value = "w"
    assert AskTell("gatr")(parametrization).ask().value == {"a": 4, "c": "w"}
    assert AskTell("gatr", x0=[2, 300])(2).ask().value.tolist() == [2, 300]


def test_an_instrumentation_of_every_kind():
    parametrization = ng.p.Instrumentation(
        ng.p.Tuple(ng.p.Scalar(), "constant"),
        rate=ng.p.Log(lower=1e-6, upper=1),
        rest=ng.p.Dict(
            n=ng.p.Scalar(lower=1, upper=6).set_integer_casting(),
            c=ng.p.Choice(["u", "v", "w"]),
        ),
    )

    def f(pair, rate, rest):
        assert type(rest["n"]) is int and pair[1] == "constant"
        return (pair[0] - 2) ** 2 + (np.log10(rate) + 4) ** 2 - rest["n"] + (rest["c"] != "v")

    optimizer = AskTell(seed=1)(parametrization, budget=1000)
    best = optimizer.minimize(f)
    assert best.value == optimizer.result.params["value"]
    assert best.kwargs["rest"] == {"n": 6, "c": "v"}
    assert (best.args[0][0], best.kwargs["rate"]) == pytest.approx((2, 1e-4), rel=0.1)


@pytest.mark.parametrize(
    ("parametrization", "optimum"),
    [
        (ng.p.Array(shape=(2,)), [1, -700]),
        (ng.p.Array(init=[[1.0], [2.0]]).set_bounds(lower=0), [[0], [50]]),
        (ng.p.Array(init=[1.0], lower=0).set_bounds(upper=4), [4]),
        (ng.p.Array(shape=(2,)).set_bounds(-3, 3, method="arctan"), [3, 1]),
        (ng.p.Array(shape=(2,)).set_bounds(-3, 3, method="tanh"), [-3, 1]),
        (ng.p.Array(shape=(2,)).set_bounds(-3, 3, method="constraint"), [2, 1]),
        (ng.p.Scalar().set_mutation(sigma=1e4), 3e4),
        (ng.p.Scalar().set_integer_casting(), 123),
        (ng.p.Scalar().set_mutation(sigma=0.01).set_integer_casting(), -7),
        (ng.p.Log(init=1.0), 5000),
        (ng.p.Log(init=1.0).set_bounds(upper=50), 0.01),
        (ng.p.Log(init=2.0, exponent=1.1).set_integer_casting(), 37),
        (ng.p.Log(lower=3, upper=700).set_integer_casting(), 700),
        (-2 * ng.p.Scalar(lower=0, upper=1) + 5, 3),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_reaches_optima_at_bounds_and_far_from_the_start(parametrization, optimum):
    optimizer = AskTell("nelder-mead", seed=1)(parametrization, budget=3000)
    best = optimizer.minimize(lambda x: float(np.sum((x - np.array(optimum)) ** 2)))
    np.testing.assert_allclose(best.value, optimum, rtol=1e-4, atol=1e-4)


def test_an_objective_without_a_minimum_ends():
    optimizer = AskTell("nelder-mead", seed=1)(ng.p.Scalar(), budget=10_000)
    assert optimizer.minimize(float).value < -1e9
    assert optimizer.num_ask < 10_000


@pytest.mark.parametrize(
    ("parametrization", "size"),
    [
        (ng.p.Array(shape=(2,), lower=0, upper=3).set_integer_casting(), 16),
        (ng.p.Choice(3, repetitions=2), 9),
        (ng.p.TransitionChoice(4, repetitions=2), 16),
        (ng.p.Tuple(ng.p.Choice([1]), ng.p.Choice(5)), 5),
        (ng.p.TransitionChoice(3, repetitions=2, ordered=False), 9),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_finite_space_is_evaluated_once_with_four_workers(parametrization, size):
    optimizer, f = AskTell(seed=1)(parametrization, 100, 4), recording(lambda x: bowl(np.array(x)))
    with ThreadPoolExecutor(4) as pool:
        best = optimizer.minimize(f, executor=pool)
    assert len(f.seen) == len(set(map(tuple, f.seen))) == size
    assert (optimizer.result.reason, list(best.value)) == ("exhausted", [1, 1])
    step(optimizer, f, count=3 * size)


@pytest.mark.parametrize("batch_mode", [False, True])
def test_four_workers_end_as_accurate_as_one(batch_mode):
    optimizer = AskTell(seed=1)(box(), budget=100_000, num_workers=4)
    with ThreadPoolExecutor(4) as pool:
        best = optimizer.minimize(bowl, executor=pool, batch_mode=batch_mode)
    assert optimizer.result.success and best.loss < 1e-8
    assert optimizer.result.nfev == optimizer.num_ask


def test_the_search_is_told_the_workers():
    optimizer = AskTell(seed=1)(box(), num_workers=4)
    alone = asktell.create("auto", [(-5, 5)] * 2, seed=1, workers=4)
    for _ in range(10):
        candidates = [optimizer.ask() for _ in range(4)]
        for candidate in candidates:
            [trial] = alone.ask(1, fill=True)
            np.testing.assert_array_equal(candidate.value, trial.x)
        for candidate, trial in zip(candidates, alone.pending, strict=True):
            optimizer.tell(candidate, bowl(trial.x))
            alone.tell(trial, bowl(trial.x))


def test_a_candidate_that_is_never_told_does_not_stall_the_search():
    optimizer = AskTell("nelder-mead", seed=1)(box(), budget=1000)
    optimizer.ask()
    with pytest.warns(UserWarning, match="got no value"):
        assert optimizer.minimize(bowl).loss < 1e-8
    assert optimizer.result.success


def test_a_slow_candidate_is_not_repeated():
    optimizer = AskTell("nelder-mead", seed=1)(box(), num_workers=2)
    slow = optimizer.ask()
    assert not any((value == slow.value).all() for value in step(optimizer, count=100))


def test_suggested_and_unasked_points():
    optimizer = AskTell(seed=1)(box(), budget=40)
    optimizer.tell(optimizer.parametrization.spawn_child([1.0, 2.0]), 1.0)
    step(optimizer, count=5)
    optimizer.suggest([1.0, 1.0])
    assert step(optimizer)[0].tolist() == [1, 1]
    assert optimizer.result.fun == optimizer.minimize(bowl).loss == 0
    assert optimizer.result.history.x.tolist().count([1, 2]) == 1


def test_a_copy_of_a_candidate_answers_for_it():
    optimizer = AskTell("nelder-mead", seed=1)(box())
    for _ in range(30):
        value = optimizer.ask().value
        optimizer.tell(optimizer.parametrization.spawn_child(value), bowl(value))
    assert not optimizer.result.evidence.phases.keys() & {"filler", "added"}
    assert sum(optimizer.result.evidence.phases.values()) == 30


def below_the_diagonal(x):
    return -float(x[0] + x[1])


def in_a_small_disc(x):
    return 0.01 - float(np.sum((x + 3) ** 2))


def nowhere(x):
    return -1 - bowl(x)


def left_half(x):
    return bool(x[0] <= 0)


@pytest.mark.parametrize(
    ("constraint", "least", "budget"),
    [
        (below_the_diagonal, 2, 150),
        long(below_the_diagonal, 2, 600),
        long(in_a_small_disc, (32**0.5 - 0.1) ** 2, 600),
        long(left_half, 1, 600),
    ],
)
def test_the_objective_never_sees_a_cheap_constraint_broken(constraint, least, budget):
    optimizer, f = AskTell(seed=1)(box(), budget=budget), recording(bowl)
    optimizer.parametrization.register_cheap_constraint(constraint)
    assert optimizer.minimize(f).loss == pytest.approx(least, rel=1e-2)
    assert all(optimizer.parametrization.spawn_child(x).satisfies_constraints() for x in f.seen)


@pytest.mark.long
@pytest.mark.filterwarnings("error")
def test_a_loop_over_a_small_constrained_space():
    parametrization = ng.p.Array(shape=(2,), lower=-1, upper=2).set_integer_casting()
    parametrization.register_cheap_constraint(left_half)
    optimizer = AskTell(seed=1)(parametrization, budget=40)
    assert all(map(left_half, step(optimizer, count=40)))
    assert optimizer.recommend().value.tolist() == [0, 1]


def test_impossible_cheap_constraints_end():
    parametrization = box()
    parametrization.register_cheap_constraint(nowhere)
    optimizer = AskTell("nelder-mead", seed=1)(parametrization, budget=50)
    with pytest.warns(ng.errors.FailedConstraintWarning, match="No feasible point"):
        best = optimizer.minimize(lambda x: pytest.fail("The objective was called."))
    assert optimizer.done and not optimizer.result.success
    assert best.loss is None and best.value == pytest.approx([1, 1], abs=1e-2)


def test_constraint_violation_is_a_constraint_and_no_penalty():
    optimizer, f = AskTell("gatr", seed=1)(box(), budget=100), recording(bowl)
    optimizer.minimize(f, constraint_violation=[np.sum])
    alone = asktell.minimize(
        lambda x: (bowl(x), [x.sum()]),
        [(-5, 5)] * 2,
        "gatr",
        seed=1,
        n_constraints=1,
        max_evals=100,
    )
    np.testing.assert_array_equal(f.seen, alone.history.x)


def test_constraint_violation_that_first_comes_late():
    optimizer = AskTell("gatr", seed=1)(box())
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(x, bowl(x.value), [x.value.sum()] if x.value.sum() > 0 else None)
    assert optimizer.recommend().loss == pytest.approx(2, abs=1e-2)


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.BadLossWarning")
@pytest.mark.parametrize("failure", [np.nan, [np.nan], np.inf, -np.inf])
def test_failures_are_never_recommended(failure):
    optimizer = AskTell("gatr", seed=1)(box(), budget=60)
    best = optimizer.minimize(lambda x: failure if x[0] < 0 else bowl(x))
    assert optimizer.result.nfail > 0 and best.loss == bowl(best.value)


def test_a_noisy_function_gets_the_estimate():
    rng, parametrization = np.random.default_rng(0), box()
    parametrization.function.deterministic = False
    optimizer = AskTell("nelder-mead", seed=1)(parametrization, budget=20_000)
    best = optimizer.minimize(lambda x: bowl(x) + rng.normal(0, 0.1))
    assert best.loss == optimizer.result.fun > optimizer.result.luckiest.fun
    np.testing.assert_array_equal(best.value, optimizer.result.x)


def test_dump_and_load_with_points_out(tmp_path):
    optimizer = AskTell(seed=1)(box(), num_workers=3)
    step(optimizer, count=7)
    out = deque(optimizer.ask() for _ in range(2))
    optimizer.dump(tmp_path / "run")
    twins, futures = [optimizer, AskTell().load(tmp_path / "run")], []
    for twin in twins:
        for candidate in out:
            twin.tell(candidate, bowl(candidate.value))
        futures.append(step(twin, count=30))
    np.testing.assert_array_equal(*futures)


def test_callbacks(tmp_path):
    optimizer = AskTell("gatr", seed=1, max_evals=20)(box(), budget=100)
    logger = ng.callbacks.ParametersLogger(tmp_path / "log")
    optimizer.register_callback("tell", logger)
    optimizer.register_callback("tell", ng.callbacks.OptimizerDump(tmp_path / "run"))
    optimizer.minimize(bowl)
    assert len(logger.load()) == 20
    step(AskTell().load(tmp_path / "run"), count=3)
    optimizer = AskTell()(box(), budget=100)
    optimizer.register_callback("ask", ng.callbacks.EarlyStopping(lambda opt: opt.num_ask >= 5))
    optimizer.minimize(bowl)
    assert optimizer.num_tell == 5


@pytest.mark.parametrize(
    "combine",
    [
        lambda ours: ng.optimizers.ConfPortfolio(optimizers=[ours, "RandomSearch"]),
        lambda ours: ng.optimizers.Chaining([ng.optimizers.RandomSearch, ours], [20]),
        lambda ours: ng.optimizers.Chaining([ours, ng.optimizers.RandomSearch], [500]),
    ],
)
def test_our_stop_does_not_end_a_portfolio_or_chain(combine):
    optimizer = combine(AskTell("nelder-mead", seed=1))(box(), budget=600)
    assert optimizer.minimize(bowl).loss < 1e-8
    assert optimizer.num_ask == 600


def test_refuses_by_name():
    optimizer = AskTell("gatr")(box())
    with pytest.raises(ValueError, match="one objective"):
        optimizer.tell(ng.p.MultiobjectiveReference(), [5, 5])
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match="one objective"):
        optimizer.tell(candidate, [1.0, 2.0])
    optimizer.tell(candidate, 1.0)
    assert optimizer.result.fun == 1
    with pytest.raises(TypeError, match="num_workers"):
        AskTell(workers=4)
    with pytest.raises(ValueError, match="Did you mean 'gatr'"):
        AskTell("gart")


@pytest.mark.parametrize(
    "parameter",
    [
        ng.p.Log(lower=1, upper=1000),
        10 * ng.p.Scalar(lower=0, upper=1),
        ng.p.TransitionChoice([1, 10, 100]),
    ],
    ids=["log", "scaled", "ordered"],
)
def test_a_linear_constraint_on_what_is_not_searched_by_its_value_is_refused(parameter):
    optimizer = AskTell(seed=1, linear=[LinearConstraint([[1]], ub=5)])(parameter, budget=20)
    with pytest.raises(ValueError, match="register_cheap_constraint"):
        optimizer.ask()


@pytest.mark.parametrize(
    "limited", [ng.p.Scalar(lower=1, upper=99), ng.p.Log(lower=1, upper=99).set_integer_casting()]
)
def test_a_linear_constraint_holds_in_the_values(limited):
    both = ng.p.Tuple(limited, ng.p.Log(lower=1, upper=10))
    optimizer = AskTell(seed=1, linear=[LinearConstraint([[1, 0]], ub=5)])(both, budget=40)
    assert optimizer.minimize(lambda pair: -sum(pair)).value[0] == pytest.approx(5, abs=0.01)


def scalar():
    return ng.p.Scalar(lower=-5, upper=5)


@pytest.mark.parametrize("kind", [long(ng.p.Choice), ng.p.TransitionChoice])
def test_the_parameters_of_an_option_are_searched_only_under_it(kind):
    inner = kind([ng.p.Dict(c=scalar()), ng.p.Dict(d=scalar(), e=scalar())])
    optimizer = AskTell(seed=1)(kind([ng.p.Dict(a=scalar()), "none", inner]), budget=2000)

    def loss(x):
        return 3 if x == "none" else 3 - len(x) + bowl(np.array(list(x.values())))

    best = optimizer.minimize(f := recording(loss))
    assert best.value == pytest.approx({"d": 1, "e": 1}, abs=1e-3)
    assert optimizer.result.success
    assert len(set(map(repr, f.seen))) == len(f.seen)


def test_a_choice_of_finite_parameters_is_evaluated_once():
    def sizes():
        return ng.p.Choice([ng.p.TransitionChoice([1, 2, 3]), ng.p.Choice([4, 5]), 6])

    optimizer, f = AskTell(seed=1)(sizes(), budget=100), recording(float)
    optimizer.minimize(f)
    assert (sorted(f.seen), optimizer.result.reason) == ([1, 2, 3, 4, 5, 6], "exhausted")


@pytest.mark.parametrize("case", ["open", long("cheap"), long("linear"), "repeated"])
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:Lambda as constraint")
def test_an_option_whose_parameter_cannot_rest_is_still_searched(case):
    first = ng.p.Scalar() if case == "open" else scalar()
    if case == "cheap":  # which its middle breaks, and which holds under the other option too
        first.register_cheap_constraint(lambda a: a - 0.5)
    linear = [LinearConstraint([[1, 0, 0]], lb=0.5)] if case == "linear" else None
    options = [ng.p.Dict(a=first), ng.p.Dict(b=scalar())]
    choice = ng.p.Choice(options, repetitions=2 if case == "repeated" else None)

    def loss(value):
        picks = value if case == "repeated" else [value]
        return sum(1 + bowl(x["a"]) if "a" in x else bowl(x["b"]) for x in picks)

    assert AskTell(seed=1, linear=linear)(choice, budget=150).minimize(loss).loss < 1e-3
