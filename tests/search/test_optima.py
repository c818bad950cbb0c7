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
