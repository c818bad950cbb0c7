"""What `tell` takes and what it refuses."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from driving import BOX, advance, bowl, solve

import asktell


@pytest.fixture
def optimizer():
    return asktell.DE(BOX, seed=0)


@pytest.mark.parametrize(
    "value",
    [2, np.float32(2), np.int8(2), np.array(2.0), np.array([[2]]), [2], Fraction(2), Decimal(2)],
)
def test_numbers_of_any_kind_are_values(optimizer, value):
    batch = optimizer.ask(3)
    optimizer.tell(batch[0], value)
    optimizer.tell(batch[1:], [value, value])
    assert optimizer.history.fun.tolist() == [2, 2, 2]


@pytest.mark.parametrize("value", ["1", b"1", 1j, np.array([1j]), np.ones(2), {"loss": 1}])
def test_other_things_are_not(optimizer, value):
    with pytest.raises(TypeError, match="must be a real number"):
        optimizer.tell(optimizer.ask(1)[0], value)


def test_constraints_that_were_not_declared_get_a_hint():
    with pytest.raises(TypeError, match="need n_constraints"):
        asktell.minimize(lambda x: (1.0, [2.0]), BOX)


def test_a_column_and_a_masked_array_are_values(optimizer):
    optimizer.tell(optimizer.ask(2), np.array([[1.0], [2.0]]))
    optimizer.tell(optimizer.ask(2), np.ma.array([3.0, 0.0], mask=[False, True]))
    optimizer.tell(optimizer.ask(1)[0], np.ma.masked)
    np.testing.assert_array_equal(optimizer.history.fun, [1, 2, 3, np.nan, np.nan])


def test_only_trials_that_were_handed_out_can_be_told(optimizer):
    own, foreign = optimizer.ask(1), asktell.DE(BOX, seed=1).ask(1)
    for trials in (foreign, foreign[0], 1, -1):  # 1 is ready, but was not asked for
        with pytest.raises(asktell.UnknownTrialError):
            optimizer.tell(trials, [1.0])
    with pytest.raises(TypeError, match="use add"):
        optimizer.tell(own.x, [1.0])


@pytest.mark.parametrize(
    ("k", "constraints", "cause"),
    [(2, None, "needs its constraints"), (2, [1], "Expected 2"), (0, [1], "n_constraints=0")],
)
def test_constraints_must_match_their_count(k, constraints, cause):
    optimizer = asktell.DE(BOX, n_constraints=k)
    with pytest.raises(ValueError, match=cause):
        optimizer.tell(optimizer.ask(1)[0], 1.0, constraints)


def test_a_failure_needs_no_constraints_and_a_nan_constraint_is_one():
    optimizer = asktell.DE(BOX, n_constraints=1)
    optimizer.tell(optimizer.ask(1)[0], None)
    optimizer.tell(optimizer.ask(2), [1.0, 2.0], constraints=[np.nan, 0.0])
    assert (optimizer.result.nfail, optimizer.result.fun) == (2, 2.0)


def test_a_constraint_of_minus_infinity_is_met():
    def f(x):  # x[0] <= 1
        with np.errstate(divide="ignore"):
            return bowl(x), np.log(np.maximum(x[:, :1], 0))

    result = solve("auto", f, n_constraints=1, max_evals=150)
    assert (result.nfail, result.feasible, result.history.constraints.min()) == (0, True, -1e300)
    assert result.fun == pytest.approx(0.3**2, abs=1e-4)


@pytest.mark.parametrize("values", [[(1.0, [0.0])], [[1.0, 0.0]], np.zeros((1, 2))])
def test_constraints_among_the_values_get_a_hint(values):
    optimizer = asktell.DE(BOX, n_constraints=1)
    with pytest.raises(TypeError, match="in constraints="):
        optimizer.tell(optimizer.ask(1), values)


def test_a_conflict_names_a_remedy_for_the_command_line_too(optimizer):
    with pytest.raises(asktell.ConflictError, match=r"add\(\) in Python, or .*tell --file"):
        advance(optimizer, 1).tell(0, -1.0)
