"""Designs that can be built, in four kinds. Each has a half to tune on and a half to report on."""

from . import (
    arrays,
    reporting_cases,
    reporting_catalogues,
    reporting_tolerances,
    tuning_cases,
    tuning_catalogues,
    tuning_tolerances,
)

PROBLEMS = {
    "cases": {"tuning": tuning_cases.PROBLEMS, "reporting": reporting_cases.PROBLEMS},
    "tolerances": {
        "tuning": tuning_tolerances.PROBLEMS,
        "reporting": reporting_tolerances.PROBLEMS,
    },
    "catalogues": {
        "tuning": tuning_catalogues.PROBLEMS,
        "reporting": reporting_catalogues.PROBLEMS,
    },
    "arrays": {"tuning": arrays.TUNING, "reporting": arrays.REPORTING},
}
#: The relative error within which a problem of each kind is solved.
MARGINS = {"cases": 0.01, "tolerances": 0.02, "catalogues": 0.02, "arrays": 0.01}
BY_NAME = {each.name: each for kind in PROBLEMS.values() for half in kind.values() for each in half}
