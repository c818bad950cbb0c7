"""A stored run of `auto` is replayed from its last checkpoint, and keeps its evidence in a move."""

import os
import pickle
import subprocess
import sys
import zlib
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from driving import advance, finish, solve
from scipy.optimize import rosen
from tiers import long

import asktell
from asktell._shell.operations import snapshot_of
from asktell._shell.run.replay import Cursor

BOX = [(-2, 3)] * 3


def rugged(x):
    z = x @ np.triu(np.ones((3, 3))) - 1
    return (z**2 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def kinked(x):
    return np.abs(x @ np.triu(np.ones((3, 3))) - 1).max(axis=1)


def jitter(x):
    """Noise that two runs share."""
    return np.array([zlib.crc32(row.tobytes()) / 2**33 for row in x])


MIXED = {"kind": asktell.Choice([0, 1, 2]), "n": asktell.Integer(-5, 5), "a": (-2, 3)}
CASES = {
    "rugged": (rugged, BOX, {}),
    "kinked": (kinked, BOX, {"effort": "quick"}),
    "printed": (lambda x: np.round(rugged(x), 2), BOX, {}),
    "noisy": (lambda x: kinked(x) + jitter(x), BOX, {"noisy": True, "effort": "thorough"}),
    "mixed": (lambda x: (rugged(x), x[:, 1:2] + x[:, 2:] - 1), MIXED, {"n_constraints": 1}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("case", "cap"),
    [("rugged", 400), long("mixed", 200), ("noisy", 300), long("printed", 600)]
    + [long(case, 1500) for case in ("rugged", "kinked", "mixed", "noisy")],
)
def test_a_run_that_is_stored_again_and_again_is_the_unbroken_one(case, cap):
    f, space, keywords = CASES[case]
    keywords = keywords | {"max_evals": cap}
    expected, optimizer = (
        solve("auto", f, space, **keywords),
        asktell.Auto(space, seed=0, **keywords),
    )
    while not optimizer.done:
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.max_evals = min(optimizer.result.nfev + 47, keywords["max_evals"])
        result, optimizer.max_evals = finish(optimizer, f), keywords["max_evals"]
    assert len(expected.history) > 3 * 47
    np.testing.assert_array_equal(result.history.x, expected.history.x)
    assert (result.message, result.evidence.chance) == (expected.message, expected.evidence.chance)
    assert result.evidence.coverage == expected.evidence.coverage


@pytest.mark.parametrize("noisy", [False, long(True)])
def test_replay_is_short_however_long_the_run(monkeypatch, noisy):
    optimizer = asktell.Auto(BOX, seed=0, auto_stop=False, max_evals=10**6, noisy=noisy)
    stored = pickle.dumps(advance(optimizer, 5000, rugged))
    replayed, identify = [], Cursor.identify
    monkeypatch.setattr(
        Cursor, "identify", lambda *given: replayed.append(len(given[1])) or identify(*given)
    )
    assert len(pickle.loads(stored).ask(1, fill=True)) == 1
    assert 0 < sum(replayed) < 1000


@pytest.mark.parametrize("under_way", ["as it was", "in another form"])
def test_a_search_that_diverges_keeps_its_optima_votes_and_rounds(under_way):
    optimizer = advance(asktell.Auto(BOX, seed=0, effort="thorough"), 3000, rugged)
    before, state = optimizer.result.evidence, optimizer.__getstate__()
    progress = state["_store"]["progress"]
    progress["checkpoint"]["rng"] = np.random.default_rng(1).bit_generator.state
    progress["checkpoint"]["first"] -= 50
    if under_way == "in another form":
        progress["findings"]["under_way"] = {"plan": {"other": 1}}
    moved = object.__new__(asktell.Auto)
    moved.__setstate__(state)
    with pytest.warns(asktell.ReplayWarning, match="so is the evidence"):
        moved.ask(1, fill=True)
    after, rounds = moved.result.evidence, progress["findings"]["record"]["rounds"]
    assert (after.starts, after.agreeing) == (before.starts, before.agreeing) > (4, 0)
    assert [each.fun for each in after.optima] == [each.fun for each in before.optima]
    assert snapshot_of(moved).progress.findings.record["rounds"] == rounds > 0
    moved.release(moved.pending)
    assert advance(moved, 1500, rugged).result.evidence.starts > before.starts


@pytest.mark.filterwarnings("error")
def test_points_that_differ_in_their_last_bits_are_replayed(monkeypatch):
    optimizer = advance(asktell.NelderMead(BOX, seed=0), 40, kinked)
    stored, method = pickle.dumps(optimizer), asktell.NelderMead._method

    def rounded_otherwise(task, settings):
        search, values = method.search(task, settings), None
        while True:
            step = search.send(values)
            values = yield step._replace(points=step.points * (1 - 1e-15))

    monkeypatch.setattr(asktell.NelderMead, "_method", replace(method, search=rounded_otherwise))
    moved = advance(pickle.loads(stored), 20, kinked)
    assert moved.history.x == pytest.approx(advance(optimizer, 20, kinked).history.x, abs=1e-12)
    assert len(moved.history) == 60


WORKER = """
import sys, asktell
from scipy.optimize import rosen
from asktell._shell.operations import atomically

for line in sys.stdin:
    optimizer = asktell.Auto([(-2, 3)] * 3, seed=int(line), study=f"{int(line)}.db")
    with atomically(optimizer):
        for _ in range(50):
            batch = optimizer.ask(1)
            optimizer.tell(batch, [rosen(x) for x in batch.x])
    print(int(optimizer.done), flush=True)
"""


@pytest.mark.long
def test_a_study_that_moves_between_two_processors_costs_little_more(tmp_path):
    """Where OpenBLAS has no such kernel, the two round alike and nothing is lost at all."""
    seeds = range(4)
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-W", "ignore", "-c", WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    cwd=tmp_path,
                    env=os.environ | {"OPENBLAS_CORETYPE": kernel},
                )
            )
            for kernel in ("", "Nehalem")
        ]
        for seed in seeds:
            for worker in workers * 30:
                print(seed, file=worker.stdin, flush=True)
                if int(worker.stdout.readline()):
                    break
    moved = [asktell.open_study(tmp_path / f"{seed}.db").result for seed in seeds]
    unbroken = [solve("auto", lambda x: rosen(x.T), BOX, seed) for seed in seeds]
    assert [(each.reason, each.fun < 1e-12) for each in moved] == [("confirmed", True)] * 4
    assert sum(each.nfev for each in moved) <= 1.3 * sum(each.nfev for each in unbroken)
