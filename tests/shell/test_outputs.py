"""Named outputs: an objective with a name, one dict of outputs, and those that are recorded."""

import math
import pickle
from collections import namedtuple
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import asktell
from asktell._search import Outcomes
from asktell._search.outcomes import compressed, expanded
from asktell._shell.operations import Origin, atomically, fingerprint

pytestmark = pytest.mark.filterwarnings("error")

LINE = {"x": (0, 5)}
MASS = {"mass": "min"}
GAIN = {"gain": (2, 3)}


def beam(x):
    return {"mass": 2 * x, "gain": x, "sag": 1 / (1 + x)}


def population(**keywords):
    return asktell.DE(LINE, seed=1, **keywords)


@pytest.fixture(params=["in memory", "pickled", "in a study"])
def kept(request, tmp_path):
    """Makes an optimizer, and gives the function that reads it back."""

    def make(**keywords):
        study = tmp_path / "s.db" if request.param == "in a study" else None
        optimizer = population(study=study, **keywords)
        if request.param == "pickled":
            return optimizer, lambda: pickle.loads(pickle.dumps(optimizer))
        return optimizer, lambda: asktell.open_study(study) if study else optimizer

    return make


def test_an_output_without_a_role_is_kept():
    result = asktell.minimize(lambda x: (x, {"g": x, "mass": 2 * x}), LINE, specs={"g": (2, 3)})
    assert result.outputs == pytest.approx({"g": 2, "mass": 4})
    assert list(result.constraints) == ["g"]
    np.testing.assert_array_equal(result.history.outputs["mass"], 2 * result.history.x[:, 0])
    assert "mass=4" in repr(result)


@pytest.mark.parametrize("method", ["auto", "gatr"])
@pytest.mark.parametrize("direction", ["min", "max"])
def test_one_dict_gives_the_search_of_a_value_and_its_constraints(method, direction):
    keywords = {"method": method, "specs": GAIN, "seed": 1, "max_evals": 60}
    named = asktell.minimize(beam, LINE, objectives={"mass": direction}, **keywords)
    plain = asktell.minimize(lambda x: (2 * x, [x]), LINE, maximize=direction == "max", **keywords)
    np.testing.assert_array_equal(named.history.x, plain.history.x)
    assert named.outputs == beam(**named.params)
    assert named.fun == plain.fun == named.outputs["mass"]
    assert list(named.history.outputs) == ["mass", "gain", "sag"]


Beam = namedtuple("Beam", ["mass", "gain", "sag"])


@pytest.mark.parametrize(
    "form",
    [lambda row: Beam(**row), lambda row: (row.pop("mass"), row), lambda row: row | {"x": None}],
)
@pytest.mark.parametrize("specs", [GAIN, None])
def test_other_forms_of_a_row(form, specs):
    result = asktell.minimize(
        lambda x: form(beam(x)), LINE, objectives=MASS, specs=specs, max_evals=3
    )
    assert result.outputs == beam(**result.params)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("form", ["rows", "columns", "data frame"])
def test_a_batch_is_told_by_rows_or_by_columns(form, count):
    optimizer = population(objectives=MASS, specs=GAIN)
    x = (batch := optimizer.ask(count)).x[:, 0]
    told = list(map(beam, x)) if form == "rows" else beam(x)
    optimizer.tell(
        batch, pytest.importorskip("pandas").DataFrame(told) if "frame" in form else told
    )
    np.testing.assert_equal(optimizer.history.outputs, beam(x))


def test_a_vectorized_objective_may_record_rows_and_constants():
    def f(x):
        return beam(x) | {"curve": np.outer(x, [1, 2]), "solver": "direct"}

    keywords = {"objectives": MASS, "vectorized": True, "max_evals": 7}
    history = asktell.minimize(f, LINE, "de", **keywords).history
    np.testing.assert_array_equal(history.outputs["curve"], history.x * [1, 2])
    assert history.outputs["solver"].tolist() == ["direct"] * 7


def test_the_objective_may_have_a_limit_too():
    result = asktell.minimize(beam, LINE, objectives=MASS, specs={"mass": (3, None)}, tol=1e-6)
    assert result.fun == result.constraints["mass"] == pytest.approx(3, abs=1e-4)


def test_a_fit_names_its_residuals():
    def f(x):
        return {"misfit": [x - 1, x - 3], "twice": 2 * x}

    result = asktell.minimize(f, LINE, objectives={"misfit": "min"}, residuals=True)
    assert (result.fun, result.outputs["twice"]) == pytest.approx((2, 4), abs=1e-4)
    np.testing.assert_array_equal(result.outputs["misfit"], result.fit.residuals)
    np.testing.assert_array_equal(result.history.outputs["misfit"], result.history.residuals)


def test_failed_and_declined_points_keep_what_they_recorded(kept):
    optimizer, read = kept(objectives=MASS, specs=GAIN | {"room": (0, None)})
    optimizer.tell(
        optimizer.ask(5),
        [
            {"mass": 1, "gain": 2.5, "room": math.inf, "note": "fine"},
            {"mass": math.nan, "gain": 2.5, "note": "no mesh"},
            {"gain": 0.5, "note": "not simulated"},
            {"mass": 0, "gain": None, "room": 1},
            None,
        ],
    )
    result = read().result
    assert (result.nfail, result.fun, result.outputs["room"]) == (3, 1, math.inf)
    assert result.constraints == {"gain": 2.5, "room": 1e300}
    outputs = result.history.outputs
    assert outputs["note"].tolist() == ["fine", "no mesh", "not simulated", None, None]
    np.testing.assert_array_equal(outputs["gain"], [2.5, np.nan, 0.5, np.nan, np.nan])
    np.testing.assert_array_equal(outputs["mass"], result.history.fun)


class Unprintable:
    def __repr__(self):
        raise RuntimeError

    __float__ = __array__ = __len__ = __iter__ = __repr__


ENDLESS = []
ENDLESS.append(ENDLESS)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        (np.int8(3), 3),
        (np.True_, True),
        (np.float32(0.5), 0.5),
        (Fraction(1, 4), 0.25),
        (-math.inf, -math.inf),
        (10**5000, math.inf),
        ("=1+1\udc80", "=1+1\\udc80"),
        (Path("a/b"), "a/b"),
        ("y" * 10**6, "y" * 9997 + "..."),
        ([[1, math.inf], [math.nan, 4]], np.array([[1, math.inf], [math.nan, 4]])),
        (np.ma.array([1, 2], mask=[0, 1]), np.array([1, math.nan])),
        ([], np.empty(0)),
        (np.zeros((200, 200)), "<an array of shape (200, 200), too large to keep>"),
        ([[1], [2, 3]], "[[1], [2, 3]]"),
        ({"shape": 3}, "{'shape': 3}"),
        (1j, "1j"),
        (b"\xff", "b'\\xff'"),
        (ENDLESS, "[[[[[[[...]]]]]]]"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_recorded_output_may_hold_anything(kept, output, expected):
    optimizer, read = kept(specs=GAIN)
    optimizer.tell(optimizer.ask(1)[0], 1.0, {"gain": 2.5, "other": output, 7: None})
    optimizer.tell(optimizer.ask(2), [2, 3], {"gain": [2.5, 2.5], "other": [output] * 2})
    result = pickle.loads(pickle.dumps(read().result))
    np.testing.assert_equal(result.outputs, {"gain": 2.5, "other": expected})
    np.testing.assert_equal(list(result.history.outputs["other"]), [expected] * 3)


def test_not_even_an_object_that_raises_is_an_error():
    optimizer = population(specs=GAIN)
    optimizer.tell(optimizer.ask(2), [1, 2], {"gain": [2.5, 2.5], "mesh": Unprintable()})
    assert "Unprintable" in optimizer.result.outputs["mesh"]


def test_nor_is_a_mapping_that_cannot_load_an_item(tmp_path):
    np.savez(tmp_path / "out.npz", gain=2.5, solver={"kind": "direct"})
    optimizer = population(specs=GAIN)
    with np.load(tmp_path / "out.npz") as outputs:
        optimizer.add([1], 1, outputs)
    assert optimizer.result.outputs == {"gain": 2.5, "solver": "<ValueError on reading it>"}


def test_a_failure_of_the_old_objective_is_none_of_the_new_one():
    def f(n):
        return {"mass": math.nan if n > 3 else n, "gain": None if n == 4 and is_first else n}

    grid, is_first = {"n": asktell.Integer(0, 5)}, True
    first = asktell.DE(grid, objectives=MASS)
    for n in (5, 4, 3):
        first.add([n], f(n))
    is_first = False
    with pytest.warns(UserWarning, match="2 of 3 .* 1 lack an output"):
        result = asktell.minimize(f, grid, objectives={"gain": "max"}, earlier=first.result)
    assert (result.fun, result.nfev, result.nfail) == (5, 7, 0)  # the best is run again


def test_outputs_belong_to_the_log_and_not_to_the_caller():
    optimizer, curve = population(objectives=MASS), np.ones(2)
    optimizer.add([1], {"mass": 1, "curve": curve})
    before = optimizer.result
    optimizer.add([2], {"mass": 2, "curve": np.ones(3), "later": 1})
    for array in (curve, optimizer.result.outputs["curve"], optimizer.history.outputs["curve"][0]):
        array[:] = 0
    assert optimizer.result.outputs["curve"].tolist() == [1, 1]
    assert list(before.history.outputs) == ["mass", "curve"]


def test_a_second_tell_may_differ_in_what_is_only_recorded():
    optimizer = population(objectives=MASS)
    (trial,) = optimizer.ask(1)
    for seconds in (1, 2):
        optimizer.tell(trial, {"mass": 1, "seconds": seconds})
    assert optimizer.history.outputs["seconds"].tolist() == [1]
    with pytest.raises(asktell.ConflictError):
        optimizer.tell(trial, {"mass": 2, "seconds": 1})


def test_under_noise_the_outputs_are_means():
    rng = np.random.default_rng(0)

    def f(x):
        return {"mass": (x - 2) ** 2 + rng.normal(0, 0.1), "heat": rng.normal(), "mode": "a"}

    result = asktell.minimize(f, LINE, "de", objectives=MASS, noisy=True, max_evals=100)
    repeats = result.history.outputs["heat"][(result.history.x == result.x).all(axis=1)]
    assert len(repeats) > 1
    assert result.outputs == {
        "mass": result.fun,
        "heat": pytest.approx(repeats.mean()),
        "mode": "a",
    }


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"objectives": "mass"}, TypeError, "must be a dict such as"),
        ({"objectives": {"mass": "minimum"}}, ValueError, "Did you mean 'min'"),
        ({"objectives": 0}, ValueError, "must be 1 to 4 objectives"),
        ({"objectives": MASS, "maximize": True}, ValueError, "minimizes 'mass'"),
        ({"objectives": {"r": "max"}, "residuals": True}, ValueError, "cannot be maximized"),
        ({"objectives": {"weight": "min"}}, ValueError, r"lack 'weight'; they have \['mass'"),
        ({"objectives": MASS, "specs": {"cost": (0, 1)}}, ValueError, "lack 'cost'"),
        ({}, TypeError, "name the value: objectives="),
        ({"specs": GAIN}, TypeError, "name the value: objectives="),
    ],
)
def test_a_slip_is_named(keywords, error, message):
    with pytest.raises(error, match=message):
        asktell.minimize(beam, LINE, **keywords)


def test_a_later_run_may_give_a_recorded_output_a_role():
    first = asktell.minimize(beam, LINE, "de", objectives=MASS, max_evals=20)
    second = population(objectives={"sag": "max"}, specs=GAIN, earlier=first).result
    np.testing.assert_equal(second.history.outputs, first.history.outputs)
    x = first.history.x[:, 0]
    assert second.x[0] == x[(x >= 2) & (x <= 3)].min()


def test_earlier_points_that_lack_the_new_objective_are_left_out():
    first = population(objectives=MASS)
    first.tell(first.ask(3), [{"mass": 1, "sag": 5}, {"mass": 2}, {"mass": 3, "sag": "n/a"}])
    with pytest.warns(UserWarning, match="1 of 3 .* 2 lack an output"):
        assert population(objectives={"sag": "min"}, earlier=first.history).result.fun == 5
    with pytest.warns(UserWarning, match="0 of 3 .* 3 lack an output"):
        population(objectives={"cost": "min"}, earlier=first.history)


def test_a_studys_value_may_get_a_name_but_not_that_of_another_output(tmp_path):
    keywords = {"study": tmp_path / "s.db", "specs": GAIN}
    population(**keywords).add([2], 4, {"gain": 2, "sag": 1})
    for objectives in ({"sag": "min"}, {"gain": "min"}, {"mass": "max"}):
        with pytest.raises(ValueError, match="another study"):
            population(objectives=objectives, **keywords)
    population(objectives=MASS, **keywords)
    for optimizer in (asktell.open_study(keywords["study"]), population(**keywords)):
        assert optimizer.result.outputs == {"mass": 4, "gain": 2, "sag": 1}
    with pytest.raises(ValueError, match="another study"):
        population(objectives={"weight": "min"}, **keywords)


def test_a_trials_case_is_stored_and_is_part_of_what_it_is_remembered_by(kept):
    optimizer, read = kept()
    row = np.ones(1).tobytes()
    with atomically(optimizer) as run:
        id_ = run.log.append(row, fingerprint(row, 2), Origin.ADDED, "added")
        run.log.cases[id_] = 2
    with atomically(read()) as run:
        recalled = [run.driver.memory.recall(fingerprint(row, case)) for case in range(3)]
        assert (run.log.cases, recalled) == ({id_: 2}, [None, None, id_])


@pytest.mark.parametrize("n_constraints", [0, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_huge_values_do_not_pass_for_infeasible(n_constraints, sign):
    def f(x):
        value = 1e160 * (sign + (x[0] - 1) ** 2 + (x[1] - 2) ** 2)
        return (value, [x[0] - 4]) if n_constraints else value

    result = asktell.minimize(f, [(-5, 5)] * 2, n_constraints=n_constraints, max_evals=3000, seed=1)
    best = result.evidence.optima[0]
    assert result.success
    assert best.fun == pytest.approx(sign * 1e160, rel=1e-6)
    assert best.x == pytest.approx([1, 2], abs=1e-3)


costs = st.floats(allow_nan=False, allow_infinity=False)


@given(costs, costs, st.floats(1e-300, 1e300))
def test_scores_rank_any_cost_before_any_violation(a, b, violation):
    low, high = sorted([a, b])
    cost = compressed(np.array([low, high, low, np.inf, np.inf]))
    scores = Outcomes(cost, np.array([[0], [-1], [violation], [violation], [np.inf]])).score
    assert scores[0] <= scores[1] < scores[2] == scores[3] < scores[4] == np.inf
    assert min(expanded(cost[1]), 1e308) == pytest.approx(min(high, 1e308), rel=1e-12)
