"""The contract that every method keeps. A method is tested by being registered."""

import pytest

import asktell

# A contract test that expects a warning says so; a divergence in replay must never pass.
QUIET = pytest.mark.filterwarnings("error")


@pytest.fixture(params=[pytest.param(name, marks=QUIET) for name in asktell.methods()])
def method(request):
    return request.param
