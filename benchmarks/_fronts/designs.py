"""Twelve of pymoo's problems."""

import math
from functools import cache

import numpy as np

from asktell._extras import require

from .._problem import Array
from .problem import LIMIT, Design, from_pymoo

_DENSE = 200_000  # points on a curve: they lack a few millionths of its volume


@cache
def designs() -> dict[str, Design]:
    get = require("pymoo.problems", "bench").get_problem

    def with_curve(name: str, **options: int) -> Design:
        problem = get(name, **options)
        return from_pymoo(problem, front=lambda: problem._calc_pareto_front(_DENSE))

    # pymoo's fronts of srn and truss2d are partial or sparse, and it downloads the remaining ones.
    searched = "srn", "tnk", "osy", "truss2d", "welded_beam", "carside"
    return {
        **{name: with_curve(name, n_var=6) for name in ("zdt1", "zdt2", "zdt3")},
        "dtlz2": from_pymoo(
            get("dtlz2", n_var=6, n_obj=3),
            centred=(2, 3, 4, 5),
            front=lambda: np.eye(3),
            volume=LIMIT**3 - math.pi / 6,  # the cube, less an eighth of the unit ball
        ),
        "kursawe": from_pymoo(get("kursawe"), centred=(0, 1, 2)),
        "bnh": with_curve("bnh"),
        **{name: from_pymoo(get(name)) for name in searched},
    }


def zdt3_pieces() -> Array:
    """(5, n, 2): points along each piece of zdt3's front."""
    problem = require("pymoo.problems", "bench").get_problem("zdt3")
    return np.asarray(problem._calc_pareto_front(2500, flatten=False))
