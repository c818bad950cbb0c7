"""Counting, restarts, crashes, processes and resuming."""

import os
import random
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import asktell_benchmarks as bench
import cocoex
import numpy as np
import pytest

import asktell


def sample(objective, seed, count=7):
    rng = np.random.default_rng(seed)
    objective.batch(rng.uniform(objective.lower, objective.upper, (count, objective.dimension)))


def small(methods, suite="bbob", **keywords):
    defaults = {"dims": [2], "functions": [1], "instances": [1], "budget": 20}
    return bench.run(suite, methods, **defaults | keywords)


def untimed(results):
    return [replace(run, seconds=0) for run in results.runs]


def test_a_method_that_stops_is_restarted_until_the_budget_is_spent_exactly():
    seeds = []

    def short(objective, seed):
        seeds.append(seed)
        sample(objective, seed)

    first, second = small({"a": short, "b": short}).runs
    assert (first.evaluations, first.reason, first.success) == (40, "budget", False)
    assert len(set(seeds)) == 6
    assert seeds[:6] == seeds[6:]
    assert first.hits == second.hits


def test_errors_and_hits_are_measured_from_cocos_optimum():
    truth = cocoex.BareProblem("bbob", 8, 2, 7)
    errors = []

    def approach(objective, seed):
        for k in range(40):
            errors.append(objective(truth.best_parameter() + 0.8**k) - truth.best_value())

    (run,) = small(approach, functions=[8], instances=[7], budget=None).runs
    targets = [10 ** (2 - k / 5) for k in range(51)]
    expected = [1 + np.argmax(np.array(errors) <= t) for t in targets if min(errors) <= t]
    assert len(expected) > 20
    assert list(run.hits) == expected
    assert run.error == pytest.approx(min(errors))


def test_a_method_cannot_spend_more_by_catching_everything():
    def greedy(objective, seed):
        for _ in range(100):
            try:  # noqa: SIM105
                objective([np.nan, 99])
            except BaseException:
                pass

    (run,) = small(greedy).runs
    assert (run.evaluations, run.reason) == (40, "budget")


def test_infeasible_points_and_failures_score_nothing():
    def cheat(objective, seed):
        objective(objective.lower)

    for suite, function in (("designs", 1), ("users", 5)):
        (run,) = bench.run(suite, cheat, functions=[function], instances=[1]).runs
        assert (run.error, run.hits, run.solved_at) == (np.inf, (), None)


def test_without_a_budget_the_claim_is_kept_and_the_cap_holds():
    def boaster(objective, seed):
        assert objective.budget is None
        sample(objective, seed)
        return SimpleNamespace(success=True, reason="sure")

    def endless(objective, seed):
        while True:
            sample(objective, seed)

    results = small([boaster, endless], budget=None, cap=50)
    assert [(run.reason, run.evaluations) for run in results.runs] == [("sure", 7), ("cap", 100)]
    assert {row["method"]: row["false stops"] for row in results.scores()} == {
        "boaster": 1,
        "endless": 0,
    }


def test_rounds_count_parallel_evaluations():
    def descend(objective, seed):
        best = cocoex.BareProblem("bbob", 1, 2, 1).best_parameter()
        objective(best + 3)
        objective.batch([best + 3] * 8 + [best + 0.1], workers=4)
        objective(best)

    (run,) = small(descend).runs
    assert sorted(set(zip(run.hits, run.rounds, strict=True))) == [(1, 1), (10, 4), (11, 5)]


def test_a_crash_is_reported_never_scored_and_tried_again(tmp_path):
    def broken(objective, seed):
        sample(objective, seed)
        raise ZeroDivisionError("oops")

    results = small({"peer": broken, "idle": lambda objective, seed: None}, out=tmp_path)
    assert [(row["runs"], row["crashed"], row["targets"]) for row in results.scores()] == [
        (0, 1, None)
    ] * 2
    assert "ZeroDivisionError: oops" in str(results)
    assert "without evaluating" in str(results)
    assert not list(tmp_path.glob("coco/**/*.info"))
    assert small({"peer": sample}, out=tmp_path).runs[0].crash is None


@pytest.mark.long
def test_one_process_and_two_agree_and_a_dead_worker_is_a_crash():
    # bbob-noisy draws from a global generator, and pycma from numpy's.
    methods = {"pycma": "pycma:ipop", "de": "de", "mine": lambda f, seed: f(np.random.rand(2))}  # noqa: NPY002
    keywords = {"suite": "bbob-noisy", "functions": [107, 110], "instances": [1, 2]}
    state = random.getstate()
    alone = untimed(small(methods, **keywords))
    assert [run.crash for run in alone] == [None] * 12
    assert random.getstate() == state

    def dies(objective, seed):
        os._exit(3)

    assert untimed(small(methods, processes=2, **keywords)) == alone
    dead, alive = small([dies, "de"], processes=2).runs
    assert "exit code 3" in dead.crash
    assert alive.evaluations == 40


def test_a_killed_experiment_goes_on_without_repeating_finished_runs(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, time\n"
        "def method(objective, seed):\n"
        "    print(seed, file=open('calls', 'a'), flush=True)\n"
        "    if len(open('calls').readlines()) == 3:\n"
        "        objective([0, 0])\n"
        "        time.sleep(60)\n"
        "    while True:\n"
        "        objective([1, 1])\n"
    )
    command = [sys.executable, "-m", "asktell_benchmarks", "bbob", "--methods", "mine:method"]
    command += ["--dims", "2", "--functions", "1", "--budget", "5", "--out", "a b", "--no-html"]
    calls = tmp_path / "calls"
    keywords = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    with subprocess.Popen(command, **keywords) as process:
        while not calls.exists() or len(calls.read_text().split()) < 3:
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    (log,) = tmp_path.glob("a b/runs/*.jsonl")
    log.write_text(log.read_text() + '{"format": 1, "job": {"sui')
    subprocess.run(command, check=True, capture_output=True, **keywords)
    seeds = calls.read_text().split()
    assert (len(seeds), len(set(seeds))) == (6, 5)
    assert len(bench.load(tmp_path / "a b").runs) == len(list(tmp_path.glob("a b/**/*.info"))) == 5


def test_redo_discards_only_the_runs_asked_for(tmp_path):
    def still(objective, seed):
        objective(objective.upper)

    before = small({"m": still}, functions=[1, 2], out=tmp_path).runs
    assert small({"m": sample}, out=tmp_path).runs == before[:1]
    (redone,) = small({"m": sample}, out=tmp_path, redo=True).runs
    assert redone.error < before[0].error
    assert set(bench.load(tmp_path).runs) == {redone, before[1]}


def test_our_methods_run_as_they_do_for_a_user():
    (run,) = small("nelder-mead", budget=None).runs
    sphere = cocoex.BareProblem("bbob", 1, 2, 1)
    result = asktell.minimize(sphere, [(-5, 5)] * 2, method="nelder-mead", seed=0)
    assert (run.reason, run.success) == (result.reason, True)
    assert run.evaluations == pytest.approx(result.nfev, rel=0.3)
    assert run.solved_at < run.evaluations
