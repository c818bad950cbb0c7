"""The user's side of the stored files: objectives, a subclass, and what is recorded of a run.

The script that wrote the files and the tests that read them share this module. A pickle names it,
and stored values came from it, so keep its name and its arithmetic.
"""

import numpy as np

import asktell

BOX = [(-5, 5), (-5, 5)]
GRID = [asktell.Integer(-12, 12)] * 2
MIXED = {"a": (-5, 5), "n": asktell.Integer(0, 9), "kind": asktell.Choice(["u", "v", None])}
VARIABLES = {
    "rate": asktell.Real(1e-3, 10, log=True),
    "n": asktell.Integer(1, 64, log=True),
    "kind": asktell.Choice(["u", (1, 2), None]),
}


def two_wells(x):
    """Sums and products alone, which every processor rounds alike."""
    a, b = x[..., 0], x[..., 1]
    return np.minimum((a - 1.3) * (a - 1.3), (a + 3) * (a + 3) + 0.5) + (b - 2) * (b - 2)


def suggested_wells(trial):
    """For Optuna."""
    return float(two_wells(np.array([trial.suggest_float(name, -5, 5) for name in "ab"])))


def simulated(point):
    """For gest-api."""
    return point | {"f": float(two_wells(np.array([point["a"], point["b"]])))}


def outcome(ids, x, keywords):
    """What `tell` takes for these points, in a run with these keywords."""
    values = two_wells(x)
    if keywords.get("noisy"):
        values = values + (np.array(ids) * 7919 % 101 - 50) / 500
    if keywords.get("n_constraints"):
        return np.where(x[:, 1] == 9, np.nan, -values - x[:, 2]), x[:, :1] - 0.5
    return values, None


def tell(optimizer, batch, keywords):
    optimizer.tell(batch, *outcome(batch.ids, batch.x, keywords))


def advance(optimizer, count, keywords):
    while count > 0 and len(batch := optimizer.ask(count)):
        tell(optimizer, batch, keywords)
        count -= len(batch)
    return optimizer


class Counting(asktell.DE):
    """A user's subclass, with a state of its own."""

    def __init__(self, *given, **keywords):
        super().__init__(*given, **keywords)
        self.asks = 0

    def ask(self, n=None, fill=False):
        self.asks += 1
        return super().ask(n, fill)


def listed(array):
    """With None for NaN, so that equal arrays give equal lists."""
    return np.where(np.isnan(array), None, array).tolist()


def evaluations(history):
    columns = history.ids.tolist(), *map(listed, (history.x, history.fun, history.constraints))
    return [list(row) for row in zip(*columns, history.phase, strict=True)]


def points(batch):
    return [[trial.id, trial.x.tolist(), trial.params] for trial in batch]


def solution(found):
    return found and [found.x.tolist(), found.params, found.fun]


def facts(result):
    """All that a result says, as JSON holds it."""
    plain = ["nfev", "nfail", "success", "reason", "message", "feasible", "violation", "stderr"]
    evidence = result.evidence
    return {name: getattr(result, name) for name in plain} | {
        "best": solution(result),
        "luckiest": solution(result.luckiest),
        "history": evaluations(result.history),
        "phases": evidence.phases,
        "votes": [evidence.starts, evidence.agreeing],
        "optima": [solution(each) for each in evidence.optima],
        "coverage": evidence.coverage,
    }


def benchmark_runs(results):
    return sorted(
        [run.job.method, run.job.function, run.evaluations, run.error, list(run.hits), run.reason]
        for run in results.runs
    )
