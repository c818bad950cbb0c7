"""The stop rule of the methods whose papers run to a budget."""

import itertools

import numpy as np
import pytest
from driving import drive, task_of

from asktell._search import Step
from asktell._search.stop_rule import until_stalled


def stops_after(value, spread=1.0, **keywords):
    """The generations that the rule allows a random search whose values are value(generation)."""
    given, generation = task_of(1, **keywords), itertools.count()

    def sample():
        while True:
            yield Step(0.5 + spread * (given.rng.random((20, 1)) - 0.5), "")

    stop, x = drive(until_stalled(given, sample(), 20), lambda _: value(next(generation)))
    return stop.reason, len(x) // 20


def test_the_stop_rule_says_whether_the_box_was_explored():
    assert stops_after(lambda _: np.zeros(20)) == ("explored", 21)
    assert stops_after(lambda _: np.full(20, np.inf), spread=0.02) == ("stagnated", 21)


def test_the_stop_rule_waits_for_gains_that_matter():
    def falling(t):
        return np.full(20, -min(t, 60.0))

    assert stops_after(falling)[1] == pytest.approx(90, abs=2)
    assert stops_after(falling, tol=100)[1] == 21


def test_the_stop_rule_ends_endless_gains_and_sooner_if_nothing_moves():
    def endless(t):
        return np.full(20, -float(t))

    assert 500 < stops_after(endless)[1] < 1000
    assert stops_after(endless, spread=1e-8)[1] == 21


def test_the_stop_rule_waits_for_a_population_behind_a_lucky_point():
    def catching_up(t):
        return np.append(np.full(19, 100 - min(t, 60.0)), 0)

    assert 60 < stops_after(catching_up)[1] < 150
