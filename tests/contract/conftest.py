"""The contract that every method keeps. A method is tested by being registered."""

import warnings

import pytest

import asktell

# A contract test that expects a warning says so; a divergence in replay must never pass.
QUIET = pytest.mark.filterwarnings("error")


@pytest.fixture(params=[pytest.param(name, marks=QUIET) for name in asktell.methods()])
def method(request):
    return request.param


@pytest.fixture
def noise_may_be_noticed():
    """A mark on the test would be overruled by the one on the method."""
    with warnings.catch_warnings(action="ignore", category=asktell.NoiseWarning):
        yield
