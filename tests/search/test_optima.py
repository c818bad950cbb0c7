"""The optima that local searches found, and their votes."""

import numpy as np
from driving import task_of

from asktell._search.optima import End, Optima, Status


def test_only_searches_that_came_to_an_end_vote():
    task = task_of(1)
    optima = Optima(task)
    ends = [
        (0.2, 1.0, Status.CONVERGED),
        (0.7, 2.0, Status.CONVERGED),
        (0.2, 1.0, Status.CONVERGED),
    ]
    ends += [(0.5, 1.0, Status.STALLED), (0.9, 5.0, Status.STALLED)]
    gains = [optima.add(End(np.array([x]), value, 0.0, status), 1) for x, value, status in ends]
    assert gains == [True, False, False, False, False]
    assert (optima.votes, optima.rivals, task.findings.starts) == (2, 1, 5)
    assert task.findings.optima == [([0.2], 1.0), ([0.7], 2.0)]


def test_the_summary_counts_starts_that_only_ended_on_their_way():
    optima = Optima(task_of(1))
    optima.add(End(np.array([0.2]), 1.0, 0.0, Status.CONVERGED), 0)
    optima.add(End(np.array([0.21]), 1.1, 0.0, Status.CONVERGED), 1, optima.found[0])
    assert optima.summary.startswith("1 of 1 independent starts ended on the way to the best")
