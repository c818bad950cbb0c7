"""The keywords that all methods share, tried with one."""

import pickle

import numpy as np
import pytest
from driving import BOX, advance

import asktell


@pytest.fixture
def optimizer():
    return asktell.DE(BOX, seed=0)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"max_eval": 5}, TypeError, "Did you mean 'max_evals'"),
        ({"maxiter": 5}, TypeError, "use 'max_evals'"),
        ({"maxfev": 5}, TypeError, "use 'max_evals'"),
        ({"budget": 5}, TypeError, "use 'max_evals'"),
        ({"n_trials": 5}, TypeError, "use 'max_evals'"),
        ({"args": (5,)}, TypeError, "'args'. Bind them to the objective"),
        ({"populaton": 5}, TypeError, "Did you mean 'population'"),
        ({"population": 3}, ValueError, "population must be at least 4"),
        ({"updating": "defered"}, ValueError, "Did you mean 'deferred'"),
        ({"max_evals": 0}, ValueError, "max_evals must be at least 1"),
        ({"max_evals": True}, TypeError, "whole number"),
        ({"seed": -1}, ValueError, "seed"),
        ({"maximize": "no"}, TypeError, "True or False"),
        ({"target": np.nan}, ValueError, "target must be finite"),
        ({"auto_stop": False}, ValueError, "needs max_evals or max_time"),
    ],
)
def test_a_bad_keyword_is_refused_with_its_cause(keywords, error, cause):
    with pytest.raises(error, match=cause):
        asktell.DE(BOX, **keywords)


def test_an_unknown_method_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'nelder-mead'"):
        asktell.create("Nelder_Mead", BOX)


def test_a_drawn_seed_repeats_the_run():
    first = asktell.DE(BOX)
    assert first.seed != asktell.DE(BOX).seed
    assert list(first.ask()) == list(asktell.DE(BOX, seed=first.seed).ask())


@pytest.mark.parametrize("in_a_file", [False, True])
@pytest.mark.parametrize(("limit", "value"), [("max_evals", 3), ("max_time", 0), ("target", 1e3)])
def test_a_limit_can_be_set_and_lifted(tmp_path, in_a_file, limit, value):
    study = tmp_path / "a.db" if in_a_file else None
    optimizer = advance(asktell.DE(BOX, seed=0, study=study), 3)
    setattr(optimizer, limit, value)
    again = asktell.open_study(study) if study else pickle.loads(pickle.dumps(optimizer))
    assert (getattr(again, limit), again.result.reason) == (value, limit)
    with pytest.raises(TypeError, match=limit):
        setattr(optimizer, limit, "1")
    setattr(optimizer, limit, None)
    assert len(optimizer.ask()) == 27


@pytest.mark.parametrize("name", ["tol", "population"])
def test_other_keywords_cannot_be_assigned(optimizer, name):
    with pytest.raises(AttributeError, match=f"{name} is fixed"):
        setattr(optimizer, name, 5)
