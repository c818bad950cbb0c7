"""The chance that a much longer run finds a better value: a logistic function of the evidence.

``asktell-bench measure chance`` fits the weights on some suites, and checks them on others.
"""

import math

from ..._search import Task
from .evidence import StopEvidence
from .stop import EFFORTS, TRIVIAL

WEIGHTS = {
    "constant": 2.57,
    "variables": 0.5,  # their logarithm
    "coarse": 0.1,  # the outputs are rounded or rough
    "noisy": 1.04,
    "spent": -0.5,  # the logarithm of the evaluations per variable
    "idle": -0.51,  # the logarithm of the factor by which they have grown since the last gain
    "starts": 1.24,  # their logarithm
    "rounds": -0.51,  # of populations
    "votes": -2.51,  # their logarithm, for the best optimum
    "rivals": 1.38,  # there are other optima
    "agreed": -1.15,  # the votes would confirm, and no search has ended elsewhere
}
_MOST_VARIABLES, _MOST_ROUNDS = 10, 5  # the fit has seen no more


def signs(task: Task, evidence: StopEvidence) -> dict[str, float]:
    optima = evidence.optima
    votes = 0.0 if evidence.is_ahead or any(evidence.untuned) else optima.votes
    if votes and optima.found[0].trivial:
        votes /= TRIVIAL
    return {
        "constant": 1,
        "variables": math.log(min(task.dim, _MOST_VARIABLES)),
        "coarse": optima.resolution > 0,
        "noisy": evidence.noisy or task.noisy,
        "spent": math.log1p(evidence.spent / task.dim),
        "idle": math.log((1 + evidence.spent) / (1 + evidence.gained_at)),
        "starts": math.log1p(evidence.starts),
        "rounds": min(evidence.rounds, _MOST_ROUNDS),
        "votes": math.log1p(votes),
        "rivals": votes > 0 and optima.rivals > 0,
        "agreed": votes >= EFFORTS["normal"].votes and optima.unanimous,
    }


def chance(task: Task, evidence: StopEvidence) -> float:
    log_odds = sum(WEIGHTS[name] * sign for name, sign in signs(task, evidence).items())
    return (1 + math.tanh(log_odds / 2)) / 2
