"""The harness for fits."""

import numpy as np
import pytest
from asktell_benchmarks._fits import simulated
from asktell_benchmarks._fits.problem import Counted
from asktell_benchmarks._fits.solvers import SOLVERS
from asktell_benchmarks._measures.fits import compare


@pytest.mark.parametrize("name", [*simulated.SEEN, *simulated.UNSEEN])
def test_the_least_sum_is_a_little_below_that_of_the_true_parameters(name):
    problem, truth = simulated.instance(name, 1)
    assert 0.3 < problem.least / np.square(problem.residuals(truth)).sum() <= 1
    counted = Counted(problem, printed=True, limit=9)
    counted(problem.start)
    assert (counted.evaluations, counted.found_at) == (1, np.inf)


@pytest.mark.parametrize(
    "method",
    [pytest.param(name, marks=[pytest.mark.long] * ("restarted" in name)) for name in SOLVERS],
)
def test_every_method_finds_an_easy_fit_from_exact_and_from_printed_outputs(method):
    rows = compare("", [simulated.instance("Hill curve", 1)[0]], 1, [method]).dicts()
    assert {row["outputs"]: row["at the stop"] for row in rows} == {"exact": 1, "printed": 1}


@pytest.mark.long
def test_dfols_with_restarts_goes_on_after_its_first_stop():
    problem = simulated.instance("Hill curve", 1)[0]
    rows = compare("", [problem], 1, ["DFO-LS", "DFO-LS, restarted"]).dicts()
    for plain, restarted in (rows[:2], rows[2:]):
        assert plain["dearest"] < restarted["dearest"] <= 100


@pytest.mark.parametrize(("partner", "moved"), [(1, [1, 2, 1, 1]), (None, 1)])
def test_a_spare_parameter_multiplies_its_partner_or_does_nothing(partner, moved):
    problem, truth = simulated.instance("Hill curve", 1)
    spare = problem.with_spare(partner)
    assert (spare.residuals(np.append(truth, 2)) == problem.residuals(truth * moved)).all()
    assert len(spare.lower) == len(spare.start) == len(spare.upper) == 5
