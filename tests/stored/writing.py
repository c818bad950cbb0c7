"""What the scripts that freeze a release's files share.

The code of that release writes the files, and records in expected.json what it reads in them.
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

from stored import held

import asktell

ROOT = Path(__file__).resolve().parents[2]


def dump(name, thing):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))


def printed_by(*words):
    from asktell._cli import main

    with redirect_stdout(io.StringIO()) as printed:
        main(words)
    return printed.getvalue()


def write_names():
    errors = ["ConflictError", "UnknownTrialError", "StudyError", "NoiseWarning", "ReplayWarning"]
    dump("errors", {name: getattr(asktell, name)("why") for name in errors})
    dump("names", {name: getattr(asktell, name) for name in asktell.__all__})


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


def write_benchmark():
    import asktell_benchmarks as bench

    keywords = {"dims": 2, "functions": [1, 8], "instances": 1, "budget": 30}
    results = bench.run("bbob", ["auto", "de"], out="benchmark", **keywords)
    return {"keywords": keywords, "runs": held.benchmark_runs(results)}


def _freeze(commit, archive):
    with tempfile.TemporaryDirectory() as scratch:
        release, files = Path(scratch, "release"), Path(scratch, "files")
        release.mkdir()
        files.mkdir()
        code = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=code, cwd=release, check=True)
        for folder in ("adapters", "benchmarks"):
            (release / folder).rename(release / f"asktell_{folder}")
        paths = {"PYTHONPATH": str(release)}
        command = [sys.executable, Path(sys.argv[0]).resolve(), "--write", release]
        subprocess.run(command, cwd=files, env=os.environ | paths, check=True)
        with tarfile.open(archive, "x:xz") as tar:
            for path in sorted(filter(Path.is_file, files.rglob("*"))):
                data = path.read_bytes()
                for place in (scratch, str(ROOT), sys.prefix):
                    assert place.encode() not in data, f"{path.name} holds the path {place}"
                member = tarfile.TarInfo(path.relative_to(files).as_posix())
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))


def main(write_all, usage):
    """Run the calling script again, on the code of the commit that it is given."""
    if len(sys.argv) != 3:
        sys.exit(usage)
    if sys.argv[1] != "--write":
        _freeze(*sys.argv[1:])
        return
    for package in ("asktell", "asktell_adapters", "asktell_benchmarks"):
        assert Path(import_module(package).__file__).is_relative_to(sys.argv[2]), package
    Path("expected.json").write_text(json.dumps(write_all()), "utf-8")
