"""The search for the worst of many pieces, against optima that are known in closed form."""

import pickle
import re
from itertools import count, product

import numpy as np
import pytest
from driving import printed
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from tiers import examples, long, seeds

import asktell
from asktell import Choice, Real
from asktell._algorithms.worst_case.pieces import CaseModel
from asktell._algorithms.worst_case.warps import CANDIDATES

pytestmark = pytest.mark.filterwarnings("error")

LEAST_AREA = {"objectives": {"area": "min"}, "specs": {"stress": (None, 1)}}


def beam(width, depth, case=(6.0, 1.0)):
    down, sideways = case
    area, stress = printed([width * depth, (down / depth + sideways / width) / (width * depth)], 5)
    return {"area": area, "stress": stress}


def corners(params, shares):
    for signs in product((-1, 1), repeat=len(shares)):
        pairs = zip(shares.items(), signs, strict=True)
        yield params | {name: params[name] * (1 + sign * share) for (name, share), sign in pairs}


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_design_is_run_only_in_the_cases_that_matter(seed):
    """The two loads that bind are mirror images, so the best section is square."""
    loads = [(6.0, 2.0), (2.0, 6.0), *product([0.5, 1.0, 1.5, 2.5, 3.0], [0.5, 1.0, 2.0, 3.0])]
    space = {"width": (0.5, 6), "depth": (0.5, 9)}
    result = asktell.minimize(beam, space, cases=loads, **LEAST_AREA, seed=seed)
    assert (result.reason, result.feasible) == ("confirmed", True)
    assert result.fun == pytest.approx(4, rel=2e-3)
    assert result.nfev < len(loads) * len(np.unique(result.history.x, axis=0)) / 3


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_minimax_fit_agrees_with_a_linear_program(seed):
    t = np.linspace(0, 1, 401)
    basis, ones = np.vander(t, 3), np.ones((len(t), 1))
    rows, tops = np.block([[basis, -ones], [-basis, -ones]]), np.r_[np.exp(t), -np.exp(t)]
    least = linprog([0, 0, 0, 1], rows, tops, bounds=(None, None)).fun

    def errors(x):
        return {"error": np.r_[basis @ x - np.exp(t), np.exp(t) - basis @ x]}

    result = asktell.minimize(errors, [(-3, 3)] * 3, objectives={"error": "min"}, seed=seed)
    assert result.fun == pytest.approx(least, rel=0.01)
    assert result.nfev < 150 * 3


def test_a_curve_may_change_its_length():
    def sampled(x):
        t = np.linspace(0, 1, 5 + int(10 * x[0]) % 3)
        return {"error": (t - x[0]) ** 2}

    result = asktell.minimize(sampled, [(0.1, 2)], objectives={"error": "min"}, seed=1)
    assert result.fun == pytest.approx(0.25, rel=0.02)


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_design_holds_at_every_corner_and_is_the_best_that_does(seed):
    space = {"width": Real(0.3, 6, tolerance="5%"), "depth": Real(0.5, 9, tolerance="2%")}
    result = asktell.minimize(beam, space, **LEAST_AREA, seed=seed)
    copies = [beam(**each) for each in corners(result.params, {"width": 0.05, "depth": 0.02})]
    assert max(each["stress"] for each in copies) <= 1
    assert result.fun == max(each["area"] for each in copies)
    assert result.fun == pytest.approx(24 ** (1 / 3) * 1.05 * 1.02 / (0.95 * 0.98), rel=5e-3)
    assert "4 of its 4 corners" in result.message


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_a_simulator_that_fails_now_and_then_costs_no_design(seed):
    calls = count(1)

    def flaky(width, depth):
        return None if next(calls) % 9 == 0 else beam(width, depth)

    space = {"width": Real(0.3, 6, tolerance="5%"), "depth": Real(0.5, 9, tolerance="2%")}
    result = asktell.minimize(flaky, space, **LEAST_AREA, seed=seed)
    assert result.fun == pytest.approx(24 ** (1 / 3) * 1.05 * 1.02 / (0.95 * 0.98), rel=0.01)


def test_no_copy_reaches_into_a_region_that_fails():
    def cliff(x):
        return None if x < 2 else x

    result = asktell.minimize(cliff, {"x": Real(0, 9, tolerance=0.5)}, seed=1)
    assert 2.49 < result.params["x"] < 2.7


@pytest.mark.long
def test_a_peak_inside_the_tolerance_is_found():
    """Every corner of the design at the resonance would pass."""

    def shaker(x):
        return {"miss": (x - 2.1) ** 2, "shaking": 1 / (1 + (x - 2) ** 2)}

    keywords = {"objectives": {"miss": "min"}, "specs": {"shaking": (None, 0.9)}, "seed": 1}
    result = asktell.minimize(shaker, {"x": Real(0, 5, tolerance=0.5)}, **keywords)
    assert result.params["x"] == pytest.approx(2 + 1 / 3 + 0.5, abs=0.01)


def test_the_share_of_copies_that_pass_is_the_true_one():
    """No design holds the window. The best passes where its part lies in the middle half."""
    space, specs = {"x": Real(1, 9, tolerance=1)}, {"size": (3.5, 4.5)}
    result = asktell.minimize(lambda x: {"size": x}, space, objectives={}, specs=specs, seed=1)
    share = float(re.search(r"expect ([\d.]+)% of its copies", result.message)[1])
    assert share == pytest.approx(50, abs=3)
    assert not result.success


@pytest.mark.parametrize("cap", [1, 9, 25, 40])
def test_at_a_cap_no_unchecked_design_is_called_feasible(cap):
    space = {"width": Real(0.3, 6, tolerance="5%"), "depth": Real(0.5, 9, tolerance="2%")}
    result = asktell.minimize(beam, space, **LEAST_AREA, seed=1, max_evals=cap)
    if result.params is None:
        assert cap < 25
        assert "No design has had its worst copies checked." in result.message
    else:
        copies = corners(result.params, {"width": 0.05, "depth": 0.02})
        assert result.feasible == all(beam(**each)["stress"] <= 1 for each in copies)


SIZES = [0.47, 0.56, 0.68, 0.82, 1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]


@pytest.mark.parametrize("seed", seeds(1, 10))
@pytest.mark.parametrize("share", [0, long(0.05)])
def test_catalogue_parts_agree_with_trying_them_all(seed, share):
    def holds(width, depth):
        return beam(width * (1 - share), depth * (1 - share))["stress"] <= 1

    least = min(a * b * (1 + share) ** 2 for a, b in product(SIZES, SIZES) if holds(a, b))
    part = Choice(SIZES, tolerance=f"{share:.0%}" if share else None)
    result = asktell.minimize(beam, {"width": part, "depth": part}, **LEAST_AREA, seed=seed)
    assert result.params["width"] in SIZES and holds(**result.params)
    assert result.fun == pytest.approx(least, rel=0.02)
    assert result.nfev < 100 * 2


@pytest.mark.long
def test_each_option_of_a_choice_gets_its_own_design():
    def either(metal, width, depth, case):
        weight, strength = {"steel": (3, 2), "alloy": (1, 1), "titanium": (1.7, 3)}[metal]
        outputs = beam(width, depth, case)
        return {"area": weight * outputs["area"], "stress": outputs["stress"] / strength}

    space = {"metal": Choice(["steel", "alloy", "titanium"]), "width": (0.5, 6), "depth": (0.5, 9)}
    keywords = {"cases": [(6.0, 2.0), (2.0, 6.0)], "effort": "quick", "seed": 1}
    result = asktell.minimize(either, space, **LEAST_AREA, **keywords)
    assert result.params["metal"] == "titanium"


def test_linear_constraints_hold_and_may_bind():
    space, linear = {"width": (0.5, 6), "depth": (0.5, 9)}, ["depth <= 2 * width"]
    loads = [(6.0, 0.0), (3.0, 0.0)]
    result = asktell.minimize(beam, space, cases=loads, linear=linear, **LEAST_AREA, seed=1)
    assert (result.history.x @ [-2, 1] <= 1e-9).all()
    assert result.fun == pytest.approx(2 * 1.5 ** (2 / 3), rel=5e-3)


def test_limits_that_cannot_be_met_end_the_run_without_success():
    space = {"width": Real(0.5, 1, tolerance="5%"), "depth": Real(0.5, 1, tolerance="2%")}
    result = asktell.minimize(beam, space, **LEAST_AREA, seed=1, max_evals=500)
    assert result.reason != "max_evals" and not result.success
    assert result.x == pytest.approx([1, 1])


@pytest.mark.long
def test_a_run_with_copies_is_replayed_exactly():
    space = {"width": Choice(SIZES, tolerance="5%"), "depth": Real(0.5, 9, tolerance=0.1)}
    runs = []
    for is_stored in (False, True):
        optimizer = asktell.Auto(space, cases=[(6.0, 2.0), (2.0, 6.0)], **LEAST_AREA, seed=1)
        for step in range(12):
            batch = optimizer.ask()
            if is_stored and step % 6 == 5:
                optimizer = pickle.loads(pickle.dumps(optimizer))
            optimizer.tell(batch, [beam(**each.params, case=each.case) for each in batch])
        runs.append(optimizer.result.history.x.tolist())
    assert runs[0] == runs[1] and len(runs[0]) > 12


@examples(30)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_the_worst_copy_of_a_quadratic_is_the_worst_of_its_corners_or_higher(seed, dim):
    rng = np.random.default_rng(seed)
    slopes, root = rng.normal(size=dim), rng.normal(size=(dim, dim))

    def convex(z):
        return 3 + z @ slopes + 0.2 * np.square(z @ root).sum(axis=-1)

    z = rng.uniform(-1, 1, (40, dim))
    with np.errstate(all="ignore"):
        model = CaseModel(0, z, convex(z)[:, None], np.array([False]))
    _, copies = model.worst_copies(np.zeros(dim), np.eye(dim))
    every = convex(np.array(list(product((-1, 1), repeat=dim))))
    assert convex(copies).max() == pytest.approx(every.max(), abs=0.01 * np.ptp(every) + 1e-9)


@given(st.floats(-0.9, 0.9))
def test_warps_can_be_undone_and_have_the_stated_slopes(value):
    values, step = np.full(len(CANDIDATES.bends), value), 1e-6
    with np.errstate(all="ignore"):
        assert CANDIDATES.inverse(CANDIDATES(values)) == pytest.approx(values)
        slopes = (CANDIDATES(values + step) - CANDIDATES(values - step)) / (2 * step)
    assert slopes == pytest.approx(CANDIDATES.slopes(values), rel=1e-5)
