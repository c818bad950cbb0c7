"""The contract that every method keeps. A method is tested by being registered."""

import warnings

import pytest

import asktell

# A contract test that expects a warning says so; a divergence in replay must never pass.
QUIET = pytest.mark.filterwarnings("error")
# One method of each family, for which a bare `quick_for` stands.
FAMILIES = ("auto", "gatr", "de", "iamlga", "cnrga", "prcga", "cmaes", "nelder-mead")


def pytest_generate_tests(metafunc):
    """Each method takes each test, in the long tier if `quick_for` leaves it out."""
    mark = metafunc.definition.get_closest_marker("quick_for")
    quick = (mark.args or FAMILIES) if mark else asktell.methods()
    assert set(quick) <= set(asktell.methods())
    cases = [
        pytest.param(name, marks=[QUIET] + [pytest.mark.long] * (name not in quick))
        for name in asktell.methods()
    ]
    metafunc.parametrize("method", cases)


@pytest.fixture
def noise_may_be_noticed():
    """A mark on the test would be overruled by the one on the method."""
    with warnings.catch_warnings(action="ignore", category=asktell.NoiseWarning):
        yield
