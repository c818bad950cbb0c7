"""Wrote format2/numbers.tar.xz: runs of commit 23c45ea, in which a choice of numbers had no order.

python tests/stored/write_numbers.py COMMIT NEW_ARCHIVE
"""

import sys
from pathlib import Path

import asktell

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from stored import held
from stored.writing import dump, main

SPACE = {"size": asktell.Choice([47, 10, 220, 22, 100]), "a": (-5, 5)}
METHODS = ("auto", "de")


def f(size, a):
    return (a * a - 4) ** 2 + a + abs(size - 22) / 100


def write_all():
    expected = {}
    for method in METHODS:
        asktell.minimize(f, SPACE, method=method, seed=1, max_evals=120, study=f"{method}.db")
        dump(method, optimizer := asktell.open_study(f"{method}.db"))
        longer = asktell.minimize(f, SPACE, method=method, seed=1, max_evals=150)
        expected[method] = {
            "optima": [each.params for each in optimizer.result.evidence.optima],
            "longer": held.evaluations(longer.history),
        }
    dump("space", SPACE | {"n": asktell.Integer(0, 3), "r": asktell.Real(1, 2)})
    return expected


if __name__ == "__main__":
    main(write_all, __doc__)
