"""Wrote format1/held.tar.xz: one of each thing that a user of commit ab78084 may hold.

    python tests/stored/write_format1.py COMMIT NEW_ARCHIVE

The code of that commit writes the files, and records in expected.json what it reads in them.
Never write an archive again. For a later release, add another.
"""

import io
import json
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np

import asktell

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from stored import held  # under the name that the tests know it by

ROOT = Path(__file__).resolve().parents[2]
FAMILIES = ["auto", "cmaes", "nelder-mead", "gatr", "g3at", "atde", "de", "iamlga", "cnrga-ol"]
FAMILIES += ["prcga"]
CONSTRAINED = {"maximize": True, "n_constraints": 1}
PROBLEM = """\
[variables]
x = [0, 1]
n = { low = 0, high = 9, type = "integer" }
k = { choices = ["a", "b"] }

[program]
command = "sh sim.sh {x} {n} {k}"

[search]
seed = 1
n_constraints = 1
max_evals = 12
"""
PROGRAM = """\
test "$2" != 5 || { echo "no mesh" >&2; exit 1; }
awk -v x="$1" -v n="$2" -v k="$3" 'BEGIN { print x + (n - 3) ^ 2 + (k != "b"), 0.25 - x }'
"""


def cases():
    """The name, method, space and keywords of each run, and its evaluations if it is cut short."""
    for method in FAMILIES:
        endless = {"auto_stop": False, "max_evals": 500}
        yield "constrained", method, "MIXED", CONSTRAINED | endless | {"x0": [1, 1, 1]}, 70
        yield "noisy", method, "BOX", endless | {"noisy": True, "workers": 4}, 70
        yield "capped", method, "BOX", {"max_evals": 30}, None
        yield "finished", method, "GRID", {}, None
    yield "early", "auto", "BOX", {}, 25
    yield "confirmed", "auto", "BOX", {}, None
    yield "finished-constrained", "auto", "MIXED", CONSTRAINED | {"effort": "quick"}, None
    yield "finished-noisy", "auto", "BOX", {"noisy": True, "effort": "quick", "tol": 0.1}, None


def dump(name, thing):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))


def write_runs():
    expected = {}
    for case, method, space, keywords, count in cases():
        name, keywords = f"{method}-{case}", keywords | {"seed": 1}
        optimizer = asktell.create(method, getattr(held, space), study=f"{name}.db", **keywords)
        held.advance(optimizer, count or 10**6, keywords)
        released = []
        if count:  # an added point, points that are out, fillers among them, and a lost one
            x = np.array([[-4.5, 7, 1]] if space == "MIXED" else [[-4.5, 4]])
            value, constraints = held.outcome([0], x, keywords)
            optimizer.add(x[0], value[0], None if constraints is None else constraints[0])
            out = optimizer.ask(4, fill=True)
            optimizer.release(out[0])
            released = held.points(out[:1])
        dump(name, optimizer)
        expected[name] = {
            "call": [method, space, keywords],
            "result": held.facts(optimizer.result),
            "pending": held.points(optimizer.pending),
            "released": released,
        }
        twin = pickle.loads(pickle.dumps(optimizer))
        held.tell(twin, twin.pending, keywords)
        twin.max_evals = 1000
        later = held.advance(twin, 40, keywords).history
        expected[name]["next"] = held.evaluations(later)[optimizer.result.nfev :]
    return expected


def write_objects():
    for name in ("auto-confirmed", "auto-finished-noisy", "de-constrained"):
        dump(f"result-{name}", pickle.loads(Path(f"{name}.pickle").read_bytes()).result)
    batch = pickle.loads(Path("auto-constrained.pickle").read_bytes()).pending
    dump("batch", batch)
    dump("trial", batch[0])
    dump("variables", held.VARIABLES)
    errors = ["ConflictError", "UnknownTrialError", "StudyError", "NoiseWarning", "ReplayWarning"]
    dump("errors", {name: getattr(asktell, name)("why") for name in errors})
    dump("names", {name: getattr(asktell, name) for name in asktell.__all__})
    subclass = held.advance(held.Counting(held.BOX, seed=1), 40, {})
    dump("subclass", subclass)
    return {"asks": subclass.asks, "result": held.facts(subclass.result)}


def write_hosts():
    import nevergrad as ng
    import optuna
    from asktell_adapters import gest, nevergrad, pymoo
    from asktell_adapters.optuna import AskTellSampler
    from gest_api.vocs import VOCS
    from pymoo.problems import get_problem

    algorithm = pymoo.AskTell().setup(get_problem("himmelblau"), seed=1)
    while algorithm.evaluator.n_eval < 20:
        algorithm.next()
    dump("pymoo", algorithm)

    optimizer = nevergrad.AskTell(seed=1)(ng.p.Array(shape=(2,), lower=-5, upper=5), num_workers=2)
    for _ in range(20):
        candidate = optimizer.ask()
        optimizer.tell(candidate, float(held.two_wells(candidate.value)))
    dump("nevergrad-candidate", optimizer.ask())
    optimizer.dump("nevergrad.pickle")

    study = optuna.create_study(sampler=AskTellSampler(seed=1), study_name="wells")
    study.optimize(held.suggested_wells, n_trials=20)
    dump("optuna", study)

    vocs = VOCS(variables={"a": [-5, 5], "b": [-5, 5]}, objectives={"f": "MINIMIZE"})
    generator = gest.AskTellGenerator(vocs, seed=1)
    for _ in range(10):
        generator.ingest([held.simulated(point) for point in generator.suggest(2)])
    dump("gest", (generator, generator.suggest(1)))

    results = {
        "pymoo": algorithm.result().asktell,
        "nevergrad": optimizer.result,
        "optuna": study.sampler.result,
        "gest": generator.result,
    }
    return {host: held.evaluations(result.history) for host, result in results.items()}


def write_problem():
    from asktell._cli import main

    Path("p.toml").write_text(PROBLEM, "utf-8")
    Path("sim.sh").write_text(PROGRAM, "utf-8")
    main(["run", "p.toml", "--quiet"])
    with redirect_stdout(io.StringIO()) as printed:
        main(["export", "p.toml", "--format", "jsonl"])
    return [json.loads(line) for line in printed.getvalue().splitlines()]


def write_benchmark():
    import asktell_benchmarks as bench

    keywords = {"dims": 2, "functions": [1, 8], "instances": 1, "budget": 30}
    results = bench.run("bbob", ["auto", "de"], out="benchmark", **keywords)
    return {"keywords": keywords, "runs": held.benchmark_runs(results)}


def write_all(release):
    for package in ("asktell", "asktell_adapters", "asktell_benchmarks"):
        assert Path(import_module(package).__file__).is_relative_to(release), package
    expected = {
        "runs": write_runs(),
        "subclass": write_objects(),
        "hosts": write_hosts(),
        "problem": write_problem(),
        "benchmark": write_benchmark(),
    }
    Path("expected.json").write_text(json.dumps(expected), "utf-8")


def main(commit, archive):
    with tempfile.TemporaryDirectory() as scratch:
        release, files = Path(scratch, "release"), Path(scratch, "files")
        release.mkdir()
        files.mkdir()
        code = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=code, cwd=release, check=True)
        for folder in ("adapters", "benchmarks"):
            (release / folder).rename(release / f"asktell_{folder}")
        paths = {"PYTHONPATH": str(release)}
        command = [sys.executable, Path(__file__).resolve(), "--write", release]
        subprocess.run(command, cwd=files, env=os.environ | paths, check=True)
        with tarfile.open(archive, "x:xz") as tar:
            for path in sorted(filter(Path.is_file, files.rglob("*"))):
                data = path.read_bytes()
                for place in (scratch, str(ROOT), sys.prefix):
                    assert place.encode() not in data, f"{path.name} holds the path {place}"
                member = tarfile.TarInfo(path.relative_to(files).as_posix())
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    write_all(sys.argv[2]) if sys.argv[1] == "--write" else main(*sys.argv[1:])
