import copy

import numpy as np
import pandas as pd
import pytest
from asktell_adapters.gest import AskTellGenerator
from gest_api.vocs import VOCS, ContinuousVariable
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

import asktell


def new_vocs(**fields):
    plain = {"variables": {"x": [-5, 5], "y": [-5, 5]}, "objectives": {"f": "MINIMIZE"}}
    return VOCS(**plain | fields)


def bowl(point):
    return {"f": (point["x"] - 1) ** 2 + (point["y"] - 1) ** 2, "sum": point["x"] + point["y"]}


def step(generator, count=None, simulate=bowl):
    points = generator.suggest(count)
    generator.ingest([point | simulate(point) for point in points])
    return points


def run_ensemble(generator, simulate, sim_max, allocate=only_persistent_gens, H0=None, **user):
    vocs = generator.vocs
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="threads", nworkers=4, gen_on_manager=True),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=4),
        alloc_specs=AllocSpecs(alloc_f=allocate, user=user),
        exit_criteria=ExitCriteria(sim_max=sim_max),
        H0=H0,
    )
    history, _, flag = ensemble.run()
    assert flag == 0
    return history[history["sim_ended"]]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # libEnsemble writes its logs here


def test_libensemble_drives_it_past_the_stop():
    vocs = new_vocs(
        variables={"x": [-5, 5], "y": {0, 1, 4}, "kind": {"a", "bb"}},
        objectives={"f": "MAXIMIZE"},
        constraints={"sum": ["LESS_THAN", 1.5]},
        constants={"scale": 2.0},
    )

    def simulate(point):
        return bowl(point) | {"f": (point["kind"] == "bb") - point["scale"] * bowl(point)["f"]}

    generator = AskTellGenerator(vocs, "gatr", seed=1, max_evals=30)
    history = run_ensemble(generator, simulate, 60, async_return=True)
    assert len(history) >= 60 and generator.result.reason == "max_evals"
    told = history[history["gen_informed"] & (history["sum"] < 1.5)]
    best = generator.result.params | {"scale": 2}
    assert generator.result.fun == told["f"].max() == simulate(best)["f"]


def test_libensemble_gets_a_front():
    generator = AskTellGenerator(new_vocs(objectives={"f": "MINIMIZE", "sum": "MAXIMIZE"}), seed=1)
    history = run_ensemble(generator, bowl, 16)
    told, front = history[history["gen_informed"]], generator.result.front
    assert front.fun.tolist() == [list(bowl(each).values()) for each in front.params]
    assert (front.fun[0, 0], front.fun[-1, 1]) == (told["f"].min(), told["sum"].max())


def test_an_allocation_function_ends_libensemble_at_our_stop():
    generator = AskTellGenerator(new_vocs(), "gatr", seed=1, target=0.5)

    def allocate(*state):
        return ({}, state[5], 1) if generator.done else only_persistent_gens(*state)

    history = run_ensemble(generator, bowl, 2000, allocate)
    assert len(history) < 2000 and history["f"].min() <= 0.5


def test_libensemble_starts_from_an_earlier_history():
    earlier = run_ensemble(AskTellGenerator(new_vocs(), "gatr", seed=1), bowl, 8)
    earlier["_id"] = -1
    generator = AskTellGenerator(new_vocs(), "gatr", seed=1)
    run_ensemble(generator, bowl, 8, H0=earlier)
    assert generator.result.evidence.phases["added"] == len(earlier)


@pytest.mark.parametrize("method", asktell.methods())
def test_suggests_the_same_points_as_the_library(method):
    generator = AskTellGenerator(new_vocs(), method, seed=3)
    alone = asktell.create(method, {"x": (-5, 5), "y": (-5, 5)}, seed=3, workers=4)
    for _ in range(10):
        points, batch = step(generator, 4), alone.ask(4, fill=True)
        assert [[point["x"], point["y"]] for point in points] == batch.x.tolist()
        alone.tell(batch, [bowl(point)["f"] for point in points])


@pytest.mark.parametrize("constraint", [["LESS_THAN", 0], ["BOUNDS", -1, 0], ["GREATER_THAN", 4]])
def test_constraints(constraint):
    vocs = new_vocs(constraints={"sum": constraint})
    generator = AskTellGenerator(vocs, seed=1)
    while not generator.done:
        step(generator)
    assert generator.suggest() == []
    assert vocs.constraints["sum"].check(bowl(generator.result.params)["sum"])
    assert generator.result.fun == pytest.approx(2, abs=1e-2)


def test_a_finite_space_still_fills_every_request():
    integer = ContinuousVariable(domain=[0, 3], dtype=int)
    generator = AskTellGenerator(new_vocs(variables={"x": integer, "y": {0.5, 1.0, 7.0, 9.0}}))
    points = [point for _ in range(4) for point in step(generator, 4)]
    assert len({(point["x"], point["y"]) for point in points}) == 16
    assert (generator.result.reason, generator.result.params) == ("exhausted", {"x": 1, "y": 1.0})
    assert len(step(generator, 50)) == 50


def test_default_values_are_evaluated_first():
    variables = {"x": ContinuousVariable(domain=[0, 9], default_value=7), "y": [0, 4]}
    [point] = AskTellGenerator(new_vocs(variables=variables), "gatr").suggest(1)
    assert (point["x"], point["y"]) == (7, 2)


def test_foreign_points_and_failures():
    generator = AskTellGenerator(new_vocs(), "gatr", seed=1)
    generator.ingest([{"x": 1, "y": 1, "f": 0.0, "_id": np.nan}])
    with pytest.warns(UserWarning, match="'x'.*goes on without it"):
        generator.ingest([{"x": 99, "y": 1, "f": -1.0}])
    a, b, c = generator.suggest(3)
    del c["_id"]
    generator.ingest([a | {"f": np.nan}, b | {"xopt_error": True}, c | bowl(c)])
    result = generator.result
    assert (result.fun, result.nfev, result.nfail, result.evidence.phases["added"]) == (0, 4, 2, 1)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"_id": 77, "f": 1}, "_id 77"),
        ({}, "'f'"),
        ({"f": "high"}, "'f'"),
        ({"f": 1, "x": "a"}, "'x'"),
    ],
)
def test_a_refused_ingest_takes_nothing(fault, named):
    generator = AskTellGenerator(new_vocs(), "gatr")
    a, b = generator.suggest(2)
    with pytest.raises((ValueError, TypeError), match=named):
        generator.ingest([a | bowl(a), b | fault])
    assert generator.result.nfev == 0


def test_a_data_frame_of_an_earlier_run():
    points = AskTellGenerator(new_vocs(), "gatr", seed=1).suggest(5)
    frame = pd.DataFrame([point | bowl(point) for point in points])
    generator = AskTellGenerator(new_vocs())
    generator.add_data(frame)
    assert (generator.result.nfev, generator.result.fun) == (5, frame["f"].min())


def test_a_copy_goes_on_as_the_original():
    generator = AskTellGenerator(new_vocs(), seed=1)
    out = generator.suggest(3)
    twin = copy.deepcopy(generator)
    for each in generator, twin:
        each.ingest([point | bowl(point) for point in out])
    assert [step(twin, 3) for _ in range(5)] == [step(generator, 3) for _ in range(5)]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"objectives": dict.fromkeys("abcde", "MINIMIZE")}, "1 to 4 objectives"),
        ({"objectives": {"f": "EXPLORE"}}, "'f' must be"),
        ({"variables": {"x": [0, np.inf]}}, "'x'"),
        ({"variables": {"x": "CONTEXTUAL"}}, "'x' has the unsupported type"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "scalar"),
    ],
)
def test_refuses_by_name(fields, named):
    with pytest.raises(ValueError, match=named):
        AskTellGenerator(new_vocs(**fields))


def test_a_point_that_the_client_has_moved_is_reported_as_it_was_evaluated():
    generator = AskTellGenerator(new_vocs(), seed=1)
    [point] = generator.suggest(1)
    generator.ingest([point | {"x": 1.25, "y": 2.0, "f": 0.0}])
    assert generator.result.params == {"x": 1.25, "y": 2.0}
    assert generator.result.x.tolist() == [1.25, 2.0]


def test_a_linear_constraint_holds_in_the_values_of_a_discrete_variable():
    def generator(values):
        vocs = VOCS(variables={"n": values, "x": [0, 5]}, objectives={"f": "MAXIMIZE"})
        return AskTellGenerator(vocs, seed=1, tol=1e-3, linear=["n + x <= 33"])

    even = generator({10, 20, 30, 40})
    while not even.done:
        points = even.suggest()
        assert all(p["n"] + p["x"] <= 33 + 1e-9 for p in points)
        even.ingest([dict(p, f=2 * p["n"] + p["x"]) for p in points])
    assert even.result.params == pytest.approx({"n": 30, "x": 3}, abs=0.01)
    with pytest.raises(ValueError, match="'n', whose values are not evenly spaced"):
        generator({10, 20, 40, 80})


def test_discrete_numbers_are_a_catalogue():
    sizes = [1, 1.5, 2.2, 3.3, 4.7, 6.8, 10, 47, 100, 470]
    vocs = new_vocs(variables={"x": [-5, 5], "y": set(sizes)})
    generator = AskTellGenerator(vocs, seed=3, x0={"x": 0, "y": 47})
    space = {"x": (-5, 5), "y": asktell.Choice(sizes)}
    alone = asktell.Auto(space, seed=3, x0={"x": 0, "y": 47})
    for _ in range(15):
        [point], [trial] = step(generator), alone.ask()
        assert {"x": point["x"], "y": point["y"]} == trial.params
        alone.tell(trial, bowl(point)["f"])
    generator.ingest([{"x": 1, "y": 2.2, "f": -1}])
    assert generator.result.params == {"x": 1, "y": 2.2}
