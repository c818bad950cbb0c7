"""Jumps are told from ridges and bowls, and a search that they have stopped goes on."""

import numpy as np
import pytest
from driving import solve, usually

from asktell._algorithms.auto import modelled

TEETH = np.random.default_rng(0).normal(0, 150, (6, 3))


def valley(x):
    return 1 + 3 * (x[:, 0] - 0.95) ** 2 + 6 * ((x[:, 1:] - x[:, :1] ** 3) ** 2).sum(axis=1)


def sawn(x):
    """Each tooth is smooth, and has a low edge for a search to settle on."""
    return valley(x) + 0.3 * (x @ TEETH % 1).mean(axis=1)


def rounded(f):
    return lambda x: np.round(f(x), 5)


@pytest.mark.parametrize(
    ("f", "expected"),
    [(sawn, True), (valley, False), (lambda x: 1 + np.abs(x - 0.3).max(axis=1), False)],
    ids=["teeth", "a bowl", "a ridge"],
)
def test_only_jumps_call_for_a_larger_scale(monkeypatch, f, expected):
    class Told(Exception):
        pass

    def tell(*given):
        raise Told(is_jagged(*given))

    def it_is_so(seed):
        with pytest.raises(Told) as told:
            solve("auto", rounded(f), [(0, 1)] * 6, seed)
        return told.value.args == (expected,)

    is_jagged = modelled.is_jagged
    monkeypatch.setattr(modelled, "is_jagged", tell)
    assert usually(it_is_so)
