"""Black-box optimizers that know when to stop."""

from ._errors import ConflictError, NoiseWarning, ReplayWarning, UnknownTrialError
from ._methods import (
    ATDE,
    BAMLGA,
    CMAES,
    DE,
    FNGA,
    G3AT,
    GATR,
    HGRGA,
    IAMLGA,
    KGA,
    LSGA,
    LTRGA,
    PRCGA,
    SGA,
    TRGA,
    Auto,
    CNrGA,
    CNrGAOL,
    CNrGARP,
    NelderMead,
    create,
    methods,
)
from ._moved import answer_to_old_names as _answer_to_old_names
from ._problem.variables import Choice, Integer, Real
from ._running.minimize import minimize
from ._search import Reason
from ._shell.operations import Evidence, Fit, History, Result, Solution
from ._shell.operations import keep_studies_with as _keep_studies_with
from ._shell.optimizer import Optimizer
from ._shell.trial import Batch, Trial
from ._study.database import StudyError
from ._study.opening import open_study
from ._study.opening import source_of as _source_of
from ._study.store import StudyStore as _StudyStore

_keep_studies_with(_StudyStore.join, _source_of)
_answer_to_old_names()

__version__ = "0.1.0"

__all__ = [
    "ATDE",
    "BAMLGA",
    "CMAES",
    "DE",
    "FNGA",
    "G3AT",
    "GATR",
    "HGRGA",
    "IAMLGA",
    "KGA",
    "LSGA",
    "LTRGA",
    "PRCGA",
    "SGA",
    "TRGA",
    "Auto",
    "Batch",
    "CNrGA",
    "CNrGAOL",
    "CNrGARP",
    "Choice",
    "ConflictError",
    "Evidence",
    "Fit",
    "History",
    "Integer",
    "NelderMead",
    "NoiseWarning",
    "Optimizer",
    "Real",
    "Reason",
    "ReplayWarning",
    "Result",
    "Solution",
    "StudyError",
    "Trial",
    "UnknownTrialError",
    "create",
    "methods",
    "minimize",
    "open_study",
]
