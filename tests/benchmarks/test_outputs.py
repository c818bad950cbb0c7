"""Rescaled problems, imperfect outputs, rounded inputs and the early area."""

import json
from types import SimpleNamespace

import asktell_benchmarks as bench
import cocoex
import numpy as np
import pytest
from asktell_benchmarks._jobs import Job, Run

SPHERE = cocoex.BareProblem("bbob", 1, 2, 1)
BEST = SPHERE.best_parameter()


def probe(points, suite="bbob", function=1, dims=2, instance=1, **keywords):
    """The values and constraints that a method sees at these points, and its run."""
    seen = []

    def method(objective, seed):
        seen.extend(objective.batch(points(objective) if callable(points) else points))
        return SimpleNamespace(success=True)

    results = bench.run(
        suite, method, dims=dims, functions=function, instances=instance, **keywords
    )
    (run,) = results.runs
    assert run.crash is None
    return SimpleNamespace(values=seen[0], constraints=seen[1], run=run, row=results.scores()[0])


def at_error(error):
    """The point of the sphere with this rescaled error."""
    return BEST * (1 - np.sqrt(error))


def centre(objective):
    return [(objective.lower + objective.upper) / 2]


def scattered(objective):
    shape = 300, objective.dimension
    return np.random.default_rng(5).uniform(objective.lower, objective.upper, shape)


def test_the_optimum_is_one_and_the_centre_two():
    assert probe([BEST, [0, 0]], outputs="exact").values == pytest.approx([1, 2], abs=1e-10)


@pytest.mark.parametrize(
    ("suite", "function", "dims"), [("bbob-mixint", 8, 5), ("bbob-noisy", 107, 2), ("users", 6, ())]
)
def test_rescaled_errors_are_the_plain_ones_over_the_centres(suite, function, dims):
    unit = probe(centre, suite, function, dims).run.error
    plain = probe(scattered, suite, function, dims).run
    rescaled = probe(scattered, suite, function, dims, outputs="printed").run
    assert rescaled.error == pytest.approx(plain.error / unit, rel=1e-7)


def test_a_noisy_suite_credits_a_target_when_it_is_passed():
    # This function is the sphere with noise. Each step gains too little for COCO's usual log.
    errors = 0.1 * (1 + 1e-3 * (10.5 - np.arange(20)))
    run = probe([at_error(e) for e in errors], "bbob-noisy", 101, outputs="exact").run
    assert run.hits[-2:] == (1, 12)


@pytest.mark.parametrize(("suite", "function", "dims"), [("users", 9, ()), ("amlga", 1, 10)])
def test_a_centre_that_fails_or_is_optimal_gives_way_to_the_median(suite, function, dims):
    def everywhere(objective):
        shape = 1000, objective.dimension
        return np.random.default_rng(0).uniform(objective.lower, objective.upper, shape)

    values = probe(everywhere, suite, function, dims, outputs="exact").values
    assert np.nanmedian(values) == pytest.approx(2)


def test_printed_values_have_four_digits_and_the_true_one_is_scored():
    seen = probe([at_error(11.3456), at_error(0.23456)], outputs="printed")
    assert seen.values.tolist() == [12.35, 1.235]
    assert seen.run.error == pytest.approx(0.23456)


def test_roughness_is_bounded_and_belongs_to_the_point():
    exact, rough = (probe(scattered, outputs=kind) for kind in ("exact", "rough"))
    relative = rough.values / exact.values - 1
    assert -1e-3 <= relative.min() < -9e-4
    assert 9e-4 < relative.max() <= 1e-3
    assert rough.run.hits == exact.run.hits
    same, again, near = probe([[0.0, 1], [-0.0, 1], [0, 1 + 1e-15]], outputs="rough").values
    assert same == again
    assert abs(near - same) > 1e-9


def test_inputs_are_rounded_but_integers_keep_their_digits():
    seen = probe([[1.2345, -0.012678]], inputs=3)
    assert seen.values[0] == SPHERE([1.23, -0.0127])
    assert seen.run.error == pytest.approx(seen.values[0] - SPHERE.best_value())
    rounded = probe([[1, 3, 7, 13, 1.26]], "bbob-mixint", dims=5, inputs=1)
    assert rounded.values == probe([[1, 3, 7, 13, 1]], "bbob-mixint", dims=5).values


@pytest.mark.parametrize(
    ("outputs", "hidden"), [("exact", 1e-6), ("printed", 1e-3), ("rough", 2e-3)]
)
def test_a_claim_is_judged_by_what_the_outputs_resolve(outputs, hidden):
    rows = [probe([at_error(factor * hidden)], outputs=outputs).row for factor in (0.9, 1.1)]
    assert [row["false stops"] for row in rows] == [0, 1]


def test_constraints_are_scaled_offset_and_printed_with_five_digits():
    exact, printed = (probe(scattered, "pymoo-g", 7, (), outputs=o) for o in ("exact", "printed"))
    assert exact.constraints.std(axis=0) == pytest.approx(1, abs=0.2)
    assert printed.values.tolist() == [float(f"{value:.5g}") for value in exact.values]
    expected = [float(f"{1 + g:.5g}") - 1 for g in exact.constraints.ravel()]
    assert printed.constraints.ravel().tolist() == expected


def test_a_point_counts_up_to_a_small_violation():
    best = np.array([2.32952019747762, 3.17849307411774])  # of g24; both constraints rise with x2
    slope = probe([best + np.array([0, 1e-3])], "pymoo-g", 24, ()).constraints.max() / 1e-3
    inside, outside = (
        probe([best + np.array([0, violation / slope])], "pymoo-g", 24, ())
        for violation in (0.9e-4, 1.1e-4)
    )
    assert (inside.run.error, outside.run.error) == (0, np.inf)
    assert probe([[0, 0]], "pymoo-g", 24, ()).values[0] == pytest.approx(2)  # its value there is 0


def test_the_early_area():
    # Of the 15 targets, 5 at once and 5 at 10 D, which 10 of the 25 budgets hold. The 11 easier
    # targets are not scored.
    job = Job("bbob", "m", 1, 2, 1, 60, outputs="printed")
    (row,) = bench.Results([Run(job, 60, hits=(1,) * 16 + (20,) * 5, reason="budget")]).scores()
    assert row["early area"] == pytest.approx((25 + 10) / 25 / 3)
    assert (row["at 30 D"], row["outputs"]) == (pytest.approx(2 / 3), "printed")


def test_runs_stored_without_these_options_resume_and_stay_apart(tmp_path):
    keywords = {"dims": 2, "functions": 1, "instances": 1, "budget": 5, "out": tmp_path}
    job = {"suite": "bbob", "method": "de", "function": 1, "dimension": 2, "instance": 1}
    job |= {"limit": 10, "own_stop": False, "tolerance": None, "seed": 0}
    line = {"format": 1, "job": job, "evaluations": 10, "error": 77.0, "hits": [1], "rounds": [1]}
    line |= {"tolerance": 1e-8, "solved_at": None, "reason": "budget", "success": False}
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/de.jsonl").write_text(json.dumps(line | {"seconds": 1, "crash": None}))
    assert bench.run("bbob", "de", **keywords).runs[0].error == 77
    for more in ({"outputs": "exact,rough"}, {"inputs": 3}, {"workers": 2}):
        bench.run("bbob", "de", **keywords, **more)
    assert [row["runs"] for row in bench.load(tmp_path).scores() if row["runs"]] == [1] * 5
    assert len(list(tmp_path.glob("coco/*/de/*"))) == 4
