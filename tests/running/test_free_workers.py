"""The real loop on a simulated clock, with times that are spread tenfold."""

import pytest
from asktell_benchmarks._measures.workers import SimulatedPool, _duration
from driving import usually
from scipy.optimize import rosen

import asktell
from asktell._running.loop import Loop
from asktell._running.teller import Policy


@pytest.mark.long
def test_eight_workers_are_over_three_times_as_quick_as_one():
    def time_to_target(workers, seed):
        pool = SimulatedPool(rosen, 1e-2, _duration)
        optimizer = asktell.Auto([(-5, 5)] * 6, seed=seed, workers=workers, target=1e-2)
        assert Loop(optimizer, Policy()).run_on(pool, workers).fun <= 1e-2
        return pool.reached

    assert usually(lambda seed: time_to_target(1, seed) > 3 * time_to_target(8, seed))
