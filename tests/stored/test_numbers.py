"""Findings hold places in the cube, so a stored choice of numbers stays without an order."""

import pytest
from stored import held
from stored.archive import Archive, replay
from stored.write_numbers import METHODS, SPACE, f

import asktell
from asktell._problem.space import Space

pytestmark = pytest.mark.exact_seeds

ARCHIVE = Archive(2, "numbers")


@pytest.fixture
def folder(tmp_path):
    ARCHIVE.unpack(tmp_path, "auto.db", "de.db")
    return tmp_path


def test_the_optima_keep_their_options(folder):
    study, expected = folder / "auto.db", ARCHIVE.expected["auto"]["optima"]
    assert expected
    with replay(may_diverge=True):
        opened = ARCHIVE.unpickled("auto"), asktell.open_study(study)
        for optimizer in (*opened, asktell.Auto(SPACE, study=study)):
            assert [each.params for each in optimizer.result.evidence.optima] == expected


@pytest.mark.parametrize("method", METHODS)
def test_the_same_call_goes_on(folder, method):
    study, expected = folder / f"{method}.db", ARCHIVE.expected[method]["longer"]
    with replay(may_diverge=method == "auto"):
        result = asktell.minimize(f, SPACE, method=method, seed=1, max_evals=150, study=study)
    same = 120 if method == "auto" else 150
    assert (result.nfev, held.evaluations(result.history)[:same]) == (150, expected[:same])
    assert result._space.unordered[0]


def test_a_call_that_asks_for_an_order_is_another_study(folder):
    space = SPACE | {"size": asktell.Choice(SPACE["size"].options, ordered=True)}
    with pytest.raises(ValueError, match=r"another study: variable 'size' .*ordered=True"):
        asktell.DE(space, study=folder / "de.db")


def test_pickled_variables_get_the_new_fields():
    variables = ARCHIVE.unpickled("space")
    assert variables == SPACE | {"n": asktell.Integer(0, 3), "r": asktell.Real(1, 2)}
    assert Space(variables).dim == 4
