import pickle
import threading

import numpy as np
import optuna
import pytest
from asktell_adapters.optuna import AskTellSampler
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

import asktell

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xy")


def new_study(method="nelder-mead", study=(), **settings):
    return optuna.create_study(sampler=AskTellSampler(method, seed=1, **settings), **dict(study))


def params(study):
    return [trial.params for trial in study.trials]


@pytest.mark.parametrize("method", asktell.methods())
def test_is_the_library_seeded_with_the_first_trial(method):
    study = new_study(method)
    study.optimize(bowl, n_trials=40)
    assert len(study.trials) == 40
    alone = asktell.create(method, {"x": (-5, 5), "y": (-5, 5)}, seed=1)
    alone.add(study.trials[0].params, study.trials[0].value)
    for trial in study.trials[1:]:
        [point] = alone.ask(1)
        assert point.params == trial.params
        alone.tell(point, trial.value)


@pytest.mark.parametrize("n_jobs", [1, 4])
def test_ends_optimize_at_our_stop(n_jobs):
    study = new_study("auto", {"direction": "maximize"})
    study.optimize(lambda trial: -bowl(trial), n_jobs=n_jobs)
    result = study.sampler.result
    assert study.sampler.done and result.success
    assert study.best_value == result.fun > -1e-8


def test_the_search_is_told_the_jobs():
    together = threading.Barrier(4)

    def objective(trial):
        value = bowl(trial)
        together.wait(10)
        return value

    study = new_study()
    study.optimize(objective, n_trials=8, n_jobs=4)
    assert study.sampler._session.settings["workers"] == 4


def test_a_finished_study_evaluates_only_what_is_enqueued():
    study = new_study(max_evals=10)
    study.optimize(bowl)
    for x in range(3):
        study.enqueue_trial({"x": x, "y": 1})
    study.optimize(bowl)
    study.optimize(bowl)
    assert [trial.value for trial in study.trials[10:]] == [1, 0, 1, None]


def test_ask_and_tell_go_past_the_stop():
    study = new_study(target=0.1)
    for _ in range(40):
        trials = [study.ask() for _ in range(3)]
        for trial, value in [(trial, bowl(trial)) for trial in trials]:
            study.tell(trial, value)
    assert (study.sampler.result.reason, study.sampler.result.nfev) == ("target", 120)


def test_every_distribution():
    def objective(trial):
        return (
            (np.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2
            + (trial.suggest_float("share", 0.1, 0.7, step=0.1) - 1) ** 2
            + abs(trial.suggest_int("even", 0, 10, step=2) - 4)
            + np.log(trial.suggest_int("size", 1, 64, log=True))
            + (trial.suggest_categorical("kind", [None, "a", 2.5]) != "a")
            + trial.suggest_int("one", 1, 1)
        )

    study = new_study("auto")
    study.optimize(objective, n_trials=1200)
    best = {"share": 0.7, "even": 4, "size": 1, "kind": "a", "one": 1}
    assert study.best_params == best | {"rate": pytest.approx(1e-4, rel=0.2)}
    assert objective(optuna.trial.FixedTrial(study.sampler.result.params)) == study.best_value
    assert "added" not in study.sampler.result.history.phase[1:]
    assert len(study.sampler.result.history) > 5


@pytest.mark.parametrize("n_jobs", [1, 4])
def test_a_finite_space_is_exhausted(n_jobs):
    study = new_study("auto")
    study.optimize(lambda t: t.suggest_int("a", 0, 3) + t.suggest_int("b", 0, 3), n_jobs=n_jobs)
    evaluated = [tuple(t.params.values()) for t in study.get_trials(states=[TrialState.COMPLETE])]
    assert study.sampler.result.reason == "exhausted"
    assert len(set(evaluated)) == len(evaluated) == 16


@pytest.mark.parametrize(("noisy", "reason"), [(False, "exhausted"), (True, "user")])
def test_a_study_of_pinned_parameters_ends(noisy, reason):
    study = new_study(noisy=noisy)
    study.optimize(lambda t: t.suggest_int("a", 2, 2) + t.suggest_float("b", 1, 1), n_trials=9)
    result = study.sampler.result
    assert (len(study.trials), result.reason, result.params) == (1, reason, {"a": 2, "b": 1})


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("high", [1, 3])
def test_the_random_first_trials_repeat_no_point_and_are_not_repeated(high, seed):
    study = optuna.create_study(sampler=AskTellSampler("de", seed=seed))
    running, seen = [], set()
    for _ in range((high + 1) ** 2):
        if len(running) == 4:
            study.tell(oldest := running.pop(0), sum(oldest.params.values()))
        running.append(trial := study.ask())
        seen.add((trial.suggest_int("a", 0, high), trial.suggest_int("b", 0, high)))
    assert len(seen) == (high + 1) ** 2


def test_conditional_parameters_are_searched_too():
    def objective(trial):
        if trial.suggest_categorical("model", ["p", "q"]) == "p":
            return 1 + (trial.suggest_float("a", -5, 5) - 1) ** 2
        return (trial.suggest_float("b", -5, 5) - 2) ** 2

    study = new_study("auto")
    study.optimize(objective, n_trials=600)
    assert study.sampler.result.params == {"model": "q", "b": pytest.approx(2, abs=1e-2)}
    assert len({repr(trial.params) for trial in study.trials}) == len(study.trials) < 600


def test_nested_conditions_leave_few_points():
    def objective(trial):
        if trial.suggest_categorical("rib", ["none", "flat", "deep"]) == "none":
            return 9
        if trial.suggest_categorical("glue", [False, True]):
            return trial.suggest_int("coats", 1, 3)
        return 5

    study = new_study("auto")
    study.optimize(objective)
    assert (study.sampler.result.reason, study.best_value) == ("exhausted", 1)
    assert len({repr(trial.params) for trial in study.trials}) == len(study.trials) == 9


def test_a_condition_that_the_first_trials_only_seem_to_show_is_dropped():
    def objective(trial):
        kind, x = trial.suggest_categorical("kind", ["p", "q"]), trial.suggest_float("x", -5, 5)
        extra = (trial.suggest_float("y", -5, 5) - 2) ** 2 if x > 0 else 5
        return (x - 1) ** 2 + extra + (kind == "p")

    study = new_study("auto")
    study.enqueue_trial({"kind": "p", "x": 1, "y": 0})
    study.enqueue_trial({"kind": "q", "x": -1})
    study.optimize(objective, n_trials=600)
    assert study.best_value < 1e-3


def test_a_long_list_of_numbers_is_a_catalogue():
    sizes = np.random.default_rng(0).permutation(np.geomspace(1, 900, 40).round(2)).tolist()

    def objective(trial):
        return sum(np.log(trial.suggest_categorical(k, sizes) / sizes[7]) ** 2 for k in "abc")

    study = new_study("auto")
    study.optimize(objective, n_trials=60)  # half of what one trial for each option would take
    assert study.best_params == study.sampler.result.params == dict.fromkeys("abc", sizes[7])


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0, 5)
        return (x - 2) ** 2 + trial.suggest_float("y", x, 10)

    study = new_study("gatr")
    study.optimize(objective)
    assert study.sampler.result.params == pytest.approx({"x": 1.5, "y": 1.5}, abs=1e-2)


@pytest.mark.parametrize(
    "pruner", [optuna.pruners.NopPruner(), optuna.pruners.HyperbandPruner(1, 9)]
)
def test_failed_and_pruned_trials_do_not_stall_it(pruner):
    def objective(trial):
        value = bowl(trial)
        trial.report(-100, step=0)
        trial.should_prune()
        if trial.params["x"] < -2:
            raise optuna.TrialPruned
        return np.nan if trial.params["y"] > 3 else value

    study = new_study("gatr", {"pruner": pruner})
    study.optimize(objective)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "FAIL", "PRUNED"}
    assert study.sampler.result.fun == study.best_value < 1e-6
    assert study.trials[-1].state == TrialState.COMPLETE


def test_a_trial_left_open_does_not_stall_optimize():
    study = new_study()
    study.optimize(bowl, n_trials=5)
    bowl(study.ask())
    study.optimize(bowl, n_trials=1000)
    assert study.sampler.result.success and "filler" not in study.sampler.result.history.phase
    assert len(study.sampler.result.history) > 5


def test_enqueued_and_added_trials():
    study = new_study()
    study.optimize(bowl, n_trials=5)
    study.enqueue_trial({"x": 4.0})
    distributions = dict.fromkeys("xy", FloatDistribution(-5, 5))
    added = optuna.trial.create_trial(params={"x": 1, "y": 1}, distributions=distributions, value=0)
    study.add_trial(added)
    study.optimize(bowl)
    history = study.sampler.result.history
    assert len(history) == len(study.trials) and "filler" not in history.phase
    np.testing.assert_allclose(history.fun, np.sum((history.x - 1) ** 2, axis=1))


def test_inside_a_partial_fixed_sampler():
    ours = AskTellSampler("nelder-mead", seed=1)
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"x": 3}, ours))
    study.optimize(bowl)
    assert ours.done and study.best_value == pytest.approx(4)


@pytest.mark.parametrize("by_function", [False, True])
def test_constraints(by_function):
    def objective(trial):
        value = bowl(trial)
        if not by_function:
            trial.set_constraint("sum", sum(trial.params.values()))
        return value

    function = {"constraints_func": lambda trial: [sum(trial.params.values())]}
    study = new_study("auto", **function if by_function else {})
    study.optimize(objective, n_trials=600)
    assert study.best_value == study.sampler.result.fun == pytest.approx(2, abs=1e-2)


def test_a_noisy_run_has_an_estimate():
    rng, study = np.random.default_rng(0), new_study(noisy=True)
    study.optimize(lambda trial: bowl(trial) + rng.normal(0, 0.1))
    assert study.sampler.result.fun > study.sampler.result.luckiest.fun == study.best_value


def test_a_pickled_study_goes_on_as_before():
    study = new_study("auto")
    study.optimize(bowl, n_trials=12)
    twin = pickle.loads(pickle.dumps(study))
    for each in study, twin:
        each.optimize(bowl, n_trials=20)
    assert params(twin) == params(study)
    assert len(twin.trials) == 32


def test_a_new_sampler_goes_on_from_the_storage(tmp_path):
    where = {"storage": f"sqlite:///{tmp_path}/db", "study_name": "s", "load_if_exists": True}
    for _ in range(2):
        study = new_study(study=where)
        study.optimize(bowl, n_trials=8)
    assert study.sampler.result.evidence.phases["added"] == 8
    assert len({trial.value for trial in study.trials}) == 16


def test_a_range_that_changed_since_the_stored_trials():
    study = new_study()
    study.optimize(bowl, n_trials=30)
    study.sampler = AskTellSampler("nelder-mead", seed=1)
    study.optimize(lambda trial: (trial.suggest_float("x", 3, 9) - 1) ** 2)
    assert study.sampler.result.params == {"x": pytest.approx(3)}


def test_one_sampler_serves_one_study_after_another():
    first = new_study()
    first.optimize(bowl, n_trials=10)
    second = optuna.create_study(sampler=first.sampler)
    second.optimize(bowl, n_trials=10)
    assert params(first) == params(second)
    assert len(second.trials) == 10


def test_refuses_by_name():
    study = new_study(study={"directions": ["minimize", "minimize"]})
    with pytest.raises(ValueError, match="one objective"):
        study.optimize(lambda trial: pytest.fail("The objective was called."))
    with pytest.raises(TypeError, match="enqueue_trial"):
        AskTellSampler(x0=[0])
