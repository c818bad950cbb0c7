"""How a trust region weighs cost against violated constraints.

The merit is that of Powell's COBYLA: the cost plus a penalty on the greatest violation. Here each
violation is first turned into a distance, so that constraints of any size need no scaling.
"""

from typing import NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._search.outcomes import Outcomes
from .local_model import LocalModel

_SURPLUS = 2.0  # times the least penalty at which a step is expected to gain, as in COBYLA
_DECAY = 0.7  # of the penalty in each step, so that one wild model does not fix it for good
_MARGIN = 0.5  # of a constraint model's last error: most steps land inside, and not far inside
_WIDEST_MARGIN = 0.1  # radii


class Merit(NamedTuple):
    margins: Array  # by which steps aim inside each constraint
    penalty: float = 0.0  # the cost of lying outside by the cube's side
    prices: Array | None = None  # the same for a unit of each constraint

    def __call__(self, outcomes: Outcomes) -> Array:
        if self.prices is None or outcomes.is_declined.any():
            return outcomes.score
        merits = outcomes.cost + (np.maximum(outcomes.constraints, 0) * self.prices).max(axis=1)
        return np.where(np.isnan(merits), np.inf, merits)

    def priced(self, model: LocalModel, x: Array) -> "Merit":
        """With violations dear enough that the step to x is expected to gain."""
        if not (k := len(self.margins)):
            return self
        models, radius = model.models, model.frame.radius
        per_distance = radius / model.rises[:k]
        both = np.array([models.values, models(model.frame.offsets(x[None])[0])])
        before, after = (np.maximum(both[:, 1 : 1 + k], 0) * per_distance).max(axis=1)
        needed = (both[1, 0] - both[0, 0]) / (before - after) if before > after else 0
        slope = np.linalg.norm(models.gradients[0]) / radius
        penalty = max(_SURPLUS * needed, slope, _DECAY * self.penalty)
        return Merit(self.margins, penalty, penalty * per_distance if penalty > 0 else None)

    def corrected(self, model: LocalModel, points: Array, outcomes: Outcomes) -> "Merit":
        """With margins of a part of the amount by which each constraint's model has been off."""
        if not (k := len(self.margins)):
            return self
        predicted = model.models(model.frame.offsets(points))[:, 1 : 1 + k]
        errors = np.nan_to_num(outcomes.constraints - np.maximum(predicted, 0), posinf=0).max(
            axis=0
        )
        margins = np.clip(_MARGIN * errors, 0, _WIDEST_MARGIN * model.rises[:k])
        return self._replace(margins=margins)
