import warnings

import numpy as np
import pytest
from driving import BOX, bowl, finish, has_repeats, solve

import asktell
from asktell import Choice
from asktell._shell.results.earlier import Earlier, Source

pytestmark = pytest.mark.filterwarnings("error")
NAMED = {"a": (-5, 5), "b": (-5, 5)}


@pytest.mark.parametrize("method", ["auto", "gatr"])
@pytest.mark.parametrize("kind", ["result", "history", "study"])
def test_earlier_evaluations_seed_the_run_and_use_none_of_the_cap(kind, method, tmp_path):
    old = solve("de", max_evals=30, study=tmp_path / "old.db", x0=[1, 1])
    earlier = {"result": old, "history": old.history, "study": tmp_path / "old.db"}[kind]
    for _ in range(2):  # the second call resumes
        new = solve(method, earlier=earlier, max_evals=10, study=tmp_path / "new.db", x0=[1, 1])
        assert (new.evidence.phases["earlier"], new.nfev) == (29, 40)
    assert not has_repeats(new.history.x[np.array(new.history.phase) != "earlier best"])
    assert new.evidence.phases["earlier best"] == 1
    assert new.fun < (1e-3 if method == "auto" else old.fun + 1e-9)


def test_what_lies_outside_is_counted_and_the_best_is_moved_in():
    old = solve("de", space=NAMED, max_evals=60)
    inside = int((old.history.x[:, 0] <= 0).sum())
    with pytest.warns(UserWarning, match=f"{inside} of 60 .* {60 - inside} lie outside the space"):
        optimizer = asktell.Auto({"b": (-5, 5), "a": (-5, 0)}, earlier=old)
    assert optimizer.result.nfev == inside
    assert optimizer.ask(1).x[0] == pytest.approx([old.x[1], 0])


def test_a_variable_is_added_or_pinned_and_options_change():
    old = solve(
        "de", lambda x: x.sum(axis=1), {"a": (0, 1), "k": Choice([len, "v", "w"])}, max_evals=20
    )
    space = {"a": (0, 1), "k": Choice(["w", len, "v", "new"]), "c": (0, 9)}
    with pytest.raises(ValueError, match="'c' is new"):
        asktell.Auto(space, earlier=old)
    with pytest.raises(ValueError, match="'k' of the earlier run is gone"):
        asktell.Auto({"a": (0, 1)}, earlier=old)
    new = asktell.Auto(space, earlier=old, x0={"a": 0, "k": "new", "c": 4}).result
    assert new.params == old.params | {"c": 4}
    with pytest.warns(UserWarning, match="1 of 20"):
        asktell.Auto({"a": (old.x[0],) * 2, "k": Choice([len, "v", "w"])}, earlier=old)


def test_other_specifications_are_judged_on_the_stored_outputs():
    old = solve("de", lambda x: (bowl(x), x), specs={"u": (0, None), "v": (None, 9)}, max_evals=40)
    new = asktell.Auto(BOX, specs={"v": (1, None)}, earlier=old).result
    assert new.fun == old.history.fun[old.history.x[:, 1] >= 1].min()
    with pytest.warns(UserWarning, match="40 lack an output"):
        asktell.Auto(BOX, specs={"w": (1, None)}, earlier=old)


def test_residuals_carry_over_and_the_last_failures_do_not():
    def f(x):
        return [row if i < 5 else None for i, row in enumerate(x)]

    old = solve("de", f, residuals=True, max_evals=8)
    with pytest.warns(UserWarning, match="3 failed in what may have been an outage"):
        new = asktell.Auto(BOX, residuals=True, earlier=old)
    assert np.array_equal(new.history.residuals, old.history.residuals[:5])


def test_a_higher_effort_keeps_the_votes_and_a_finer_tol_does_not(tmp_path):
    old = solve("auto", study=(path := tmp_path / "old.db"), effort="quick", tol=0.1)
    assert (
        asktell.Auto(BOX, earlier=path, tol=0.1).result.evidence.starts == old.evidence.starts > 0
    )
    finer = asktell.Auto(BOX, earlier=path, seed=0)
    assert (finer.result.evidence.starts, finish(finer).fun < 1e-12) == (0, True)
    assert finish(asktell.Auto(BOX, earlier=path, tol=0.1, seed=0)).reason == "confirmed"
    with pytest.raises(ValueError, match="earlier= and a new file"):
        asktell.Auto(BOX, study=path)
    with pytest.raises(ValueError, match="one file"):
        asktell.Auto(BOX, study=path, earlier=path)


class Material:
    """Its instances have one label."""

    def __init__(self, cost):
        self.cost = cost


@pytest.mark.parametrize("kind", ["result", "history", "study"])
def test_options_that_look_alike_keep_their_own_values(kind, tmp_path):
    def f(material, t):
        return material.cost + t

    space = {"material": Choice([Material(5), Material(1)]), "t": (0, 1)}
    old = asktell.minimize(f, space, "de", max_evals=20, study=tmp_path / "old.db")
    earlier = {"result": old, "history": old.history, "study": tmp_path / "old.db"}[kind]
    new = asktell.Auto(space, earlier=earlier).result
    assert (new.nfev, f(**new.params)) == (20, old.fun)


def test_an_option_that_is_gone_leaves_its_values_to_no_other():
    gone, kept, added = map(Material, (1, 2, 3))
    old = asktell.minimize(lambda material: material.cost, {"material": Choice([gone, kept])})
    with pytest.warns(UserWarning, match="1 of 2"):
        new = asktell.Auto({"material": Choice([kept, added])}, earlier=old).result
    assert (new.params["material"], new.fun) == (kept, 2)


def test_a_history_knows_its_variables_and_outputs_by_name():
    specs = {"u": (None, 9), "v": (None, 9)}
    old = solve("de", lambda x: (bowl(x), x), NAMED, specs=specs, max_evals=20)
    turned = {
        name: dict(reversed(each.items())) for name, each in [("space", NAMED), ("specs", specs)]
    }
    new = asktell.Auto(**turned, earlier=old.history).result
    assert (new.params, new.constraints) == (old.params, old.constraints)


def test_an_older_failure_does_not_replace_a_value():
    runs = [asktell.DE([(0, 1)]) for _ in range(2)]
    for optimizer, value in zip(runs, (0.0, None), strict=True):
        optimizer.add([0.5], value)
        optimizer.add([0.2], 1.0)
    for order in (runs, runs[::-1]):
        earlier = Earlier([Source(each.result) for each in order])
        assert asktell.Auto([(0, 1)], earlier=earlier).result.fun == 0


@pytest.mark.parametrize("new", [asktell.Integer(1, 4), Choice([4.0, 2.5, 2.0, 1.0])], ids=str)
def test_numbers_are_known_again_in_another_type(new):
    old = asktell.minimize(lambda n: n, {"n": Choice(np.array([1, 2, 4]))})
    result = asktell.Auto({"n": new}, earlier=old).result
    assert (result.nfev, result.params) == (3, {"n": 1})


@pytest.mark.parametrize("method", ["auto", "nelder-mead"])
@pytest.mark.parametrize("more", [{}, {"target": 2.6}, {"x0": "best"}], ids=str)
def test_the_values_of_another_model_are_set_aside(method, more, tmp_path):
    def run(factor, **keywords):
        keywords |= {"specs": {"s": (2, None)}, "seed": 1, "tol": 1e-4}
        return asktell.minimize(lambda x: (x, {"s": factor * x}), {"x": (0, 5)}, method, **keywords)

    coarse = run(1)
    more = {"x0": coarse.x} if "x0" in more else more
    with pytest.warns(
        UserWarning, match=r"changed: s at the earlier best point was 2.*, and is now 1\.6"
    ):
        fine = run(0.8, earlier=coarse, study=tmp_path / "s.db", **more)
    assert fine.success
    assert fine.x[0] == pytest.approx(2.55, abs=0.051)
    for history in (fine.history, asktell.open_study(tmp_path / "s.db").history):
        assert history.outputs["s"] == pytest.approx(0.8 * history.x[:, 0])


def test_an_earlier_point_that_meets_the_target_costs_one_evaluation():
    old = solve("de", max_evals=30)
    optimizer = asktell.DE(BOX, earlier=old, target=old.fun + 1)
    assert "has not been run again" in optimizer.result.message
    new = finish(optimizer, lambda x: bowl(x) * (1 + 1e-9))
    assert (new.reason, new.nfev, new.fun) == ("target", 31, old.fun)


@pytest.mark.parametrize("failures", [1, 2])
def test_one_failure_at_the_earlier_best_is_no_change_of_model(failures):
    old, left = solve("de", max_evals=30), [None] * failures

    def f(x):
        return [left.pop() if left and (each == old.x).all() else bowl(each) for each in x]

    with warnings.catch_warnings(record=True, action="always") as said:
        new = solve("auto", f, earlier=old, max_evals=10)
    assert new.evidence.phases["earlier best"] == 2
    assert ("earlier" in new.evidence.phases, len(said)) == (failures == 1, failures - 1)
