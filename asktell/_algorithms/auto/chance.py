"""The chance that a much longer run finds a better value: a logistic function of the evidence.

``asktell-bench measure chance`` fits the weights on some suites, and checks them on others.
"""

import math

from ..._search import Task
from .stop import EFFORTS, TRIVIAL, Evidence

WEIGHTS = {
    "constant": 3.3,
    "variables": 0.6,
    "coarse": 0.0,
    "noisy": 0.0,
    "spent": -0.7,
    "idle": -1.0,
    "starts": 1.6,
    "rounds": -0.6,
    "votes": -2.6,
    "rivals": 2.0,
    "agreed": 0.0,
}
_MOST_VARIABLES, _MOST_ROUNDS = 10, 5  # the fit has seen no more


def signs(task: Task, evidence: Evidence) -> dict[str, float]:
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


def chance(task: Task, evidence: Evidence) -> float:
    log_odds = sum(WEIGHTS[name] * sign for name, sign in signs(task, evidence).items())
    return (1 + math.tanh(log_odds / 2)) / 2
