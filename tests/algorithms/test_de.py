"""What is particular to plain differential evolution."""

import pytest
from driving import BOX, advance, solve

import asktell


@pytest.mark.parametrize(
    ("keywords", "size"),
    [
        ({}, 1),
        ({"workers": 4}, 30),
        ({"updating": "deferred"}, 30),
        ({"workers": 4, "updating": "immediate"}, 1),
    ],
)
def test_de_hands_out_a_generation_when_there_are_workers(keywords, size):
    assert len(advance(asktell.DE(BOX, seed=0, **keywords), 30).ask()) == size


def test_de_stops_when_it_only_creeps():
    """With the paper's small scale factor a population can collapse short of the optimum."""

    def stops_short(seed):
        result = solve(
            "de", lambda x: ((x - 1.3) ** 2).sum(axis=1), [(-5, 5)] * 10, seed, workers=2, scale=0.2
        )
        assert (result.success, 1000 < result.nfev < 30_000) == (True, True)
        return result.fun > 1e-6

    assert any(map(stops_short, range(12)))  # about half of all seeds collapse
