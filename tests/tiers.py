"""How a test gives its dear cases to `make test-long`, and keeps a cheap one in `make test`."""

import pytest
from hypothesis import settings


def long(*values, **keywords):
    """A case of a parametrized test that runs in the long tier."""
    return pytest.param(*values, marks=pytest.mark.long, **keywords)


def tiered(cases, quick):
    """Cases of one parameter, of which all but those in `quick` run in the long tier."""
    assert set(quick) <= set(cases)
    return [each if each in quick else long(each) for each in cases]


def seeds(quick, total):
    return tiered(range(total), range(quick))


def examples(count, **keywords):
    """For a property test that takes that many examples, where the default is 100.

    The long tier multiplies them as it does the default.
    """
    return settings(max_examples=count * settings.default.max_examples // 100, **keywords)
