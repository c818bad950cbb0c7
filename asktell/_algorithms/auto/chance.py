"""The chance that a much longer run finds a better value: elsewhere, or next to the best point.

The first falls with the searches that were made for each optimum that they have found, as in
Boender and Rinnooy Kan, "Bayesian Stopping Rules for Multistart Global Optimization Methods".
It carries the stop. ``asktell-bench measure chance`` fits the figures here, and checks them.
"""

import math

from .evidence import Kind, StopEvidence

# These are more cautious than the fit, since other suites have more narrow optima than BBOB.
ODDS, POWER = 0.88, 2.5  # the odds with one vote for each optimum, and how fast they fall with more
LEAST = 0.7  # votes for each optimum; a run that has fewer does no worse
NEARBY = {
    "under way": 0.75,
    "coarse": 0.4,
    "coarse, polished": 0.12,
    "fine": 0.05,
    "fine, polished": 0.01,
}

_TRIVIAL = 8  # times the votes, on a plateau: 32 starts find a basin of a tenth 29 times in 30
_PEAKED = 3  # times the votes, for a fit that has missed a peak, whose basin is narrow
_EXPLAINED = 4  # starts that make a vote for a fit that leaves only noise, wherever they end


def support(evidence: StopEvidence) -> float:
    """The votes for each optimum that was seen."""
    optima = evidence.optima
    if not optima.found:
        return 0.0
    best = optima.found[0]
    if evidence.noisy:  # whose ends differ by chance
        return best.votes
    if evidence.explained:  # no other optimum can fit much better
        return max(best.votes, optima.starts / _EXPLAINED * (not best.trivial))
    return optima.support / (_TRIVIAL if best.trivial else _PEAKED if evidence.peaked else 1)


def elsewhere(support: float) -> float:
    return ODDS / (ODDS + math.pow(max(support, LEAST), POWER))


def state(evidence: StopEvidence) -> str:
    """Of the work at the best point."""
    optima = evidence.optima
    if evidence.is_ahead or not optima.found or any(evidence.untuned):
        return "under way"
    is_fine = evidence.is_exact or evidence.kind is Kind.FITS
    return ("fine" if is_fine else "coarse") + ", polished" * evidence.is_polished


def chance(evidence: StopEvidence) -> float:
    return 1 - (1 - elsewhere(support(evidence))) * (1 - NEARBY[state(evidence)])
