"""The message with which `auto` stops."""

from ..._search.basins import PLATEAU
from .evidence import Kind, StopEvidence
from .stop import Effort, is_convinced

_UNRESOLVED = {
    "tied": "The data do not determine every parameter.",
    "flat": "The residuals have no slope in some parameter, so agreement proves little.",
    "blurred": "The outputs are too coarse to measure every parameter's slope.",
}


def explanation(effort: Effort, evidence: StopEvidence) -> str:
    if not evidence.varies:
        return f"Every value was the same, in {evidence.starts} searches from all over the box."
    tell = {Kind.FITS: _of_a_fit, Kind.AVERAGING: _under_noise}.get(evidence.kind, _of_values)
    sentences = tell(evidence)
    if any(evidence.untuned):
        sentences.append("For some option of a choice, no search could tune the other variables.")
    if not is_convinced(effort, evidence):
        idle = evidence.spent - evidence.gained_at
        sentences.append(f"The last {idle} evaluations gained nothing that matters.")
    return " ".join(sentences)


def _of_values(evidence: StopEvidence) -> list[str]:
    optima = evidence.optima
    sentences = ["The function seems separable, and was swept."] * (evidence.sweeps > 0)
    sentences += [optima.summary] + [PLATEAU] * bool(optima.found[0].trivial)
    if optima.resolution > evidence.task.tol:
        sentences.append(
            f"The outputs resolve only about {optima.resolution:.1g}, which limits the accuracy."
        )
    return sentences


def _of_a_fit(evidence: StopEvidence) -> list[str]:
    sentences = [evidence.optima.summary]
    sentences += ["The residuals show no pattern that is left to fit."] * evidence.explained
    sentences += ["A few neighbouring residuals hold most of the misfit."] * evidence.peaked
    if evidence.optima.found[0].trivial:
        sentences.append(_UNRESOLVED[evidence.unresolved])
    return sentences


def _under_noise(evidence: StopEvidence) -> list[str]:
    if evidence.rounds:
        return ["Larger populations gained nothing beyond the noise."]
    noise = evidence.optima.found[0].end.slack
    return [f"A model of the values leaves little to gain beyond their noise of about {noise:.2g}."]
