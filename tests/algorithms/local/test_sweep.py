"""The search along one variable at a time."""

import numpy as np
import pytest
from driving import drive, point_of, task_of

from asktell._algorithms.local.sweep import sweep
from asktell._search.optima import Status


def test_a_sweep_finds_the_global_minimum_of_schwefels_function():
    def f(x):
        z = 1000 * x - 500
        return -(z * np.sin(np.sqrt(np.abs(z)))).sum(axis=1)

    end, points = drive(sweep(task_of(6), point_of(f, np.full(6, 0.5)), subranges=6), f)
    assert end.value == pytest.approx(-6 * 418.9828872724, abs=1e-6)
    assert len(points) < 100 * 6


def test_a_sweep_gives_up_where_variables_interact():
    def f(x):
        return (x.sum(axis=1) - 1) ** 2

    end, _ = drive(sweep(task_of(6), point_of(f, np.full(6, 0.5)), subranges=6), f)
    assert end.status is Status.STALLED
