"""With few digits or with noise, `auto` gathers evidence no finer than a gain that matters."""

import re

import numpy as np
import pytest
from driving import printed, solve, task_of, usually
from scipy.optimize import rosen

import asktell
from asktell._algorithms.auto.chance import chance, elsewhere, support
from asktell._algorithms.auto.evidence import StopEvidence
from asktell._algorithms.auto.stop import EFFORTS, verdict
from asktell._problem.discrete import are_equal
from asktell._problem.space import Space
from asktell._search.optima import End, Optima, Status

NORMAL = EFFORTS["normal"]


def evidence_of(*values, resolution=1e-3, spread=50.0, tol=0.0):
    """Of searches that have converged to these values, in different places."""
    task = task_of(2, tol=tol)
    evidence = StopEvidence.of(task)
    evidence.optima.resolution, evidence.spread = resolution, spread
    evidence.precision = "rounded" if resolution else "exact"
    evidence.set_margins()
    for i, value in enumerate(values):
        evidence.note(End(np.full(2, i / 10), value, 0.0, Status.CONVERGED), votes=1)
    return evidence


@pytest.mark.parametrize(
    ("values", "keywords", "agreeing"),
    [
        ((100.2, 100, 100.1, 100.05), {"spread": 1e3}, 4),
        ((100.2, 100, 100.1, 100.05), {"spread": 1.0}, 1),
        ((100.2, 100, 100.1, 100.05), {"spread": 1e3, "tol": 0.01}, 1),
        ((100.2, 100, 100.1, 100.05), {"spread": 1e3, "resolution": 0.0}, 1),
        ((105, 105, 105, 100), {"spread": 1e3}, 1),
    ],
    ids=["within a gain that matters", "a small spread", "a finer tol", "exact", "a better value"],
)
def test_ends_agree_by_their_values(values, keywords, agreeing):
    evidence = evidence_of(*values, **keywords)
    assert evidence.optima.votes == agreeing
    assert verdict(NORMAL, evidence) == ("confirmed" if agreeing == 4 else None)


@pytest.mark.parametrize(("effort", "starts"), [("quick", 2), ("normal", 4), ("thorough", 6)])
def test_effort_is_the_chance_at_which_a_run_stops(effort, starts):
    for count in range(1, 8):
        evidence = evidence_of(*[100] * count)
        is_unlikely = elsewhere(support(evidence)) <= EFFORTS[effort].chance
        assert bool(verdict(EFFORTS[effort], evidence)) == is_unlikely == (count >= starts)


@pytest.mark.parametrize(("resolution", "reason"), [(1e-3, "stagnated"), (0.0, "confirmed")])
def test_a_quick_run_confirms_only_exact_outputs(resolution, reason):
    assert verdict(EFFORTS["quick"], evidence_of(100, 100, resolution=resolution)) == reason


def test_a_second_optimum_doubles_the_votes_that_are_needed():
    assert verdict(NORMAL, evidence_of(130, 130, *[100] * 6)) is None
    assert verdict(NORMAL, evidence_of(130, 130, *[100] * 7)) == "confirmed"


@pytest.mark.parametrize(("second", "reason"), [(100.4, "confirmed"), (105, "stagnated")])
def test_with_few_digits_a_value_that_only_one_search_came_near_is_not_confirmed(second, reason):
    evidence = evidence_of(100, spread=1e3)
    for value in (second, 110, 120):
        evidence.note(End(np.ones(2), value, 0.0, Status.CONVERGED), 1, evidence.optima.found[0])
    assert verdict(NORMAL, evidence) == reason


def test_the_chance_falls_with_the_votes_and_with_the_polish():
    chances = [chance(evidence := evidence_of(*[100] * count)) for count in range(6)]
    evidence.reviewed, evidence.polished = True, 100
    assert (np.diff([*chances, chance(evidence)]) < 0).all()


def test_a_neighbouring_design_of_nearly_equal_value_is_no_rival():
    assert len(evidence_of(101, 100, 130, spread=1e3).optima.found) == 2


@pytest.mark.parametrize(("resolution", "reason"), [(1e-3, "stagnated"), (0.0, None)])
def test_with_few_digits_a_run_that_gains_nothing_gives_up(resolution, reason):
    evidence = evidence_of(100, 130, 160, 190, resolution=resolution)
    evidence.gained_at, evidence.spent = 100, 245
    assert verdict(NORMAL, evidence) is None
    evidence.spent += 1
    assert verdict(NORMAL, evidence) == reason
    assert verdict(EFFORTS["thorough"], evidence) is None


def test_a_start_that_was_cut_short_has_not_reached_the_best_value():
    evidence = evidence_of(1.0, resolution=0.0)
    for value in (1.35, 129.76):
        end = End(np.zeros(2), value, 10.0, Status.CUT_SHORT)
        evidence.note(end, 1, evidence.optima.found[0])
    assert evidence.optima.summary.startswith(
        "1 of 3 independent starts reached the best value, and 2 ended on their way to it"
    )


def test_the_starts_that_are_said_to_have_reached_the_best_value_have_it(monkeypatch):
    ends, add = [], Optima.add

    def noted(optima, end, votes, basin=None):
        ends.extend([end.value] * (votes > 0))
        return add(optima, end, votes, basin)

    monkeypatch.setattr(Optima, "add", noted)
    result = solve("auto", lambda x: np.round(rosen(x.T) + 1, 2), [(-5, 5)] * 4, seed=5, tol=0.05)
    said = re.match(r"(\d+) of (\d+) independent starts (reached|ended on the way)", result.message)
    assert int(said[2]) == len(ends)
    reached = int(said[1]) if said[3] == "reached" else 0
    assert reached <= sum(value <= result.fun + 0.1 for value in ends)


@pytest.mark.long
def test_a_minimax_design_stops_within_500_evaluations_for_each_variable():
    t = np.linspace(-1, 1, 41)

    def ripple(x):  # Chebyshev's polynomial has the least, which is 1/8
        return printed(np.abs(x @ np.vander(t, 4).T + t**4).max(axis=1), 5)

    def it_does(seed):
        result = solve("auto", ripple, [(-2, 1.5)] * 4, seed)
        return result.fun < 1.01 / 8 and result.nfev < 2000

    assert usually(it_does)


def test_no_integer_is_confirmed_before_the_reals_were_tuned_at_its_neighbours():
    mixing = np.array([[1.1, 1.8, -0.52], [-0.1, 1, 0.28], [0.7, 1.5, 0.06]])

    def f(x):
        return 1 + (((x - [0.9, 0, 8.9]) @ mixing.T) ** 2).sum(axis=1)

    space = {"w": asktell.Real(0, 1, shape=2), "n": asktell.Integer(1, 10)}
    for seed in (7, 8, 9):
        result = solve("auto", f, space, seed, tol=1e-4)
        assert (result.params["n"], result.fun) == (9, pytest.approx(1.0017, abs=3e-4))


def test_whole_numbers_on_a_log_scale_are_equal_only_if_they_are():
    space = Space({"n": asktell.Integer(1, 1000, log=True)})
    places = space.encode(np.array([[900.0], [903.0], [1.0]]))
    assert are_equal(space, places, places[0]).ravel().tolist() == [True, False, False]
    assert are_equal(space, places[2], places[2] + 0.01).all()


def test_under_noise_a_model_names_the_best_point_and_stops():
    def loss(x):
        return 20 * np.log1p(((x - [0.3, 0.7, 0.6, 0.2]) ** 2) @ [8, 4, 6, 2])

    def it_does(seed):
        rng = np.random.default_rng(seed)
        keywords = {"noisy": True, "workers": 6}
        result = solve(
            "auto", lambda x: loss(x) + rng.normal(0, 2, len(x)), [(0, 1)] * 4, seed, **keywords
        )
        is_modelled = "A model of the values" in result.message and result.success
        return is_modelled and loss(result.x) < 2 and result.nfev <= 350

    assert usually(it_does)


@pytest.mark.long
def test_under_noise_populations_go_on_at_a_thorough_effort():
    rng = np.random.default_rng(0)

    def f(x):
        return ((x - 1) ** 2).sum(axis=1) + rng.normal(0, 0.3, len(x))

    phases = solve("auto", f, noisy=True, effort="thorough", max_evals=1200).evidence.phases
    assert {"surface", "evolution"} <= set(phases)


@pytest.mark.long
def test_gains_far_below_the_typical_values_do_not_keep_a_run_alive():
    def badly_scaled(x):  # Powell's, whose least value is 0
        return (1e4 * x.prod(axis=1) - 1) ** 2 + (np.exp(-x).sum(axis=1) - 1.0001) ** 2

    def it_stops(seed):
        result = solve("auto", badly_scaled, [(-10, 10)] * 2, seed, max_evals=20000)
        return result.success and result.nfev < 15000 and result.fun < 1e-9

    assert usually(it_stops)


@pytest.mark.long
def test_printed_outputs_of_a_hundred_variables_are_modelled():
    centre, weights = np.linspace(-3, 3, 100), np.linspace(1, 10, 100)

    def f(x):
        return printed(1 + (weights * (x - centre) ** 2).mean(axis=1), 4)

    assert solve("auto", f, [(-5, 5)] * 100, max_evals=800).fun < 1.02
