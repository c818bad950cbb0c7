"""Wrote format2/held.tar.xz: one of each thing that a user of commit 23c45ea may hold.

python tests/stored/write_format2.py COMMIT NEW_ARCHIVE
"""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import asktell

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from stored import held, held2  # under the names that the tests know them by
from stored.writing import dump, main, printed_by, write_benchmark, write_hosts, write_names

PROBLEM = """\
[variables]
x = [0, {high}]
n = {{ low = 0, high = 9, type = "integer" }}

[program]
command = "sh sim.sh {{x}} {{n}}"
constraints = [{{ name = "gain", min = {gain} }}, {{ name = "margin", min = 0 }}]

[search]
seed = 1
max_evals = 10
"""
PROGRAM = """\
test "$2" != 5 || { echo "no mesh" >&2; exit 1; }
awk -v x="$1" -v n="$2" 'BEGIN {
    print "gain =", 4 * x; print "margin =", (n < 4 ? "inf" : n); print "heat =", x + n
    if (x > 0.3) print x + (n - 3) ^ 2
}'
"""
FIT = """\
[variables]
a = [0, 5]

[program]
command = "sh curve.sh {a}"

[fit]
measured = { file = "measured.csv" }

[search]
seed = 1
max_evals = 4
"""
CURVE = """awk -v a="$1" 'BEGIN { for (t = 0; t < 4; t++) print t, a * t }'\n"""


def keep(name, method, problem, optimizer, **more):
    """Its study is on disk already. Returns what is expected of that, and of its pickles."""
    dump(name, optimizer)
    dump(f"result-{name}", result := optimizer.result)
    expected = {
        "call": [method, problem, more],
        "result": held2.facts(result),
        "errors": held2.errors(result),
        "pending": held2.plain(held.points(optimizer.pending)),
        "export": printed_by("export", f"{name}.db"),
    }
    twin = pickle.loads(pickle.dumps(optimizer))
    held2.tell(twin, twin.pending, problem)
    later = held2.advance(twin, 30, problem).history
    return expected | {"next": held.evaluations(later)[result.nfev :]}


def write_runs():
    expected = {}
    for problem in held2.PROBLEMS:
        for method in ("auto", "de"):
            name, more = f"{method}-{problem}", {"auto_stop": False, "max_evals": 1000}
            optimizer = held2.create(method, problem, study=f"{name}.db", **more)
            held2.advance(optimizer, 75, problem).ask(3, fill=True)
            expected[name] = keep(name, method, problem, optimizer, **more)
    for problem in ("fit", "specs", "linear"):
        name, more = f"finished-{problem}", {"effort": "quick"}
        optimizer = held2.create("auto", problem, study=f"{name}.db", **more)
        expected[name] = keep(
            name, "auto", problem, held2.advance(optimizer, 10**5, problem), **more
        )

    more = {"specs": held2.SPECS | {"gain": (2, None)}, "max_evals": 40}
    optimizer = held2.create("de", "specs", study="earlier.db", earlier="de-specs.db", **more)
    expected["earlier"] = keep(
        "earlier", "de", "specs", held2.advance(optimizer, 9, "specs"), **more
    )

    optimizer = held2.advance(held2.create("de", "plain", study="retried.db"), 45, "plain")
    optimizer.tell(lost := optimizer.ask(4, fill=True), [None] * 4)
    optimizer.retry(lost)
    optimizer.ask(2)
    expected["retried"] = keep("retried", "de", "plain", optimizer)
    return expected


def write_outage():
    calls = iter(range(10**6))

    def f(a, b):
        return None if next(calls) >= 30 else held2.wells(np.array([a, b]), 0)[0]

    result = asktell.minimize(f, held2.PLANE, seed=1, study="outage.db")
    dump("outage", optimizer := asktell.open_study("outage.db"))
    assert result.reason == "failing"
    return held2.facts(optimizer.result)


def write_objects():
    write_names()
    batch = pickle.loads(Path("auto-linear.pickle").read_bytes()).pending
    dump("batch", batch)
    dump("history", pickle.loads(Path("de-specs.pickle").read_bytes()).history)
    dump("variables", held2.PARTS)


def write_problems():
    Path("sim.sh").write_text(PROGRAM, "utf-8")
    Path("p.toml").write_text(PROBLEM.format(high=1, gain=2), "utf-8")
    printed_by("run", "p.toml", "--quiet")
    Path("p.toml").write_text(PROBLEM.format(high=0.6, gain=1.5), "utf-8")
    printed_by("run", "p.toml", "--quiet", "--revise")
    Path("curve.sh").write_text(CURVE, "utf-8")
    Path("measured.csv").write_text("t,y\n1,2.1\n2,3.9\n3,6.2\n", "utf-8")
    Path("fit.toml").write_text(FIT, "utf-8")
    printed_by("run", "fit.toml", "--quiet")
    return {
        study: {form: printed_by("export", study, "--format", form) for form in ("csv", "jsonl")}
        for study in ("p.db", "p.1.db", "fit.db")
    }


def write_all():
    warnings.simplefilter("ignore")
    expected = {"runs": write_runs(), "outage": write_outage(), "problems": write_problems()}
    write_objects()
    return expected | {"hosts": write_hosts(), "benchmark": write_benchmark()}


if __name__ == "__main__":
    main(write_all, __doc__)
