"""Wrote format1/held.tar.xz: one of each thing that a user of commit ab78084 may hold.

python tests/stored/write_format1.py COMMIT NEW_ARCHIVE
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

import asktell

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from stored import held  # under the name that the tests know it by
from stored.writing import dump, main, printed_by, write_benchmark, write_hosts, write_names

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
    write_names()
    subclass = held.advance(held.Counting(held.BOX, seed=1), 40, {})
    dump("subclass", subclass)
    return {"asks": subclass.asks, "result": held.facts(subclass.result)}


def write_problem():
    Path("p.toml").write_text(PROBLEM, "utf-8")
    Path("sim.sh").write_text(PROGRAM, "utf-8")
    printed_by("run", "p.toml", "--quiet")
    return list(map(json.loads, printed_by("export", "p.toml", "--format", "jsonl").splitlines()))


def write_all():
    return {
        "runs": write_runs(),
        "subclass": write_objects(),
        "hosts": write_hosts(),
        "problem": write_problem(),
        "benchmark": write_benchmark(),
    }


if __name__ == "__main__":
    main(write_all, __doc__)
