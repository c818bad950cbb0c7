"""What a model search takes from the log."""

import numpy as np
import pytest
from driving import drive, log_of, task_of

from asktell._algorithms.local.model_search import model_search
from asktell._algorithms.local.trust_region import TrustRegion
from asktell._search.optima import never

SHALLOW, DEEP = np.array([0.25, 0.25]), np.array([0.6, 0.6])


def wells(x):
    return np.minimum(((x - SHALLOW) ** 2).sum(axis=1), 1e6 * ((x - DEEP) ** 2).sum(axis=1) - 0.01)


@pytest.mark.parametrize(("independent", "end"), [(True, SHALLOW), (False, DEEP)])
def test_only_an_independent_search_stays_away_from_the_gains_of_others(independent, end):
    told = []

    def f(x):
        told.extend([*x, DEEP] if len(told) == 1 else x)
        return wells(x)

    task = task_of(2, read_log=lambda: log_of(wells, np.reshape(told, (-1, 2))))
    search = model_search(task, TrustRegion(task, np.array([0.2, 0.3])), never, "", independent)
    assert drive(search, f)[0].x == pytest.approx(end, abs=1e-2)
