"""The ``when`` of Optuna's parameters. An objective never declares it, so it is read off trials."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from asktell._problem.variables import Among

from ._optuna_space import contains, to_coordinate

When = dict[str, dict[str, Among]]


class Uses:
    """A wrong guess cannot last: a trial that suggests a resting parameter refutes it.

    Attributes:
        when: As the first trials show it. An option that none has had rules nothing out.
    """

    def __init__(self, space: Mapping[str, BaseDistribution], trials: Iterable[FrozenTrial]):
        self._names = list(space)
        self._choices = {k: v for k, v in space.items() if isinstance(v, CategoricalDistribution)}
        # By parameter and choice, the options that trials had. None stands for no option at all.
        self._with = defaultdict[tuple[str, str], set[int | None]](set)
        self._without = defaultdict[tuple[str, str], set[int | None]](set)
        for trial in trials:
            self.note(trial)
        self.when = self._inferred()

    @property
    def have_changed(self) -> bool:
        return self._inferred() != self.when

    def note(self, trial: FrozenTrial) -> None:
        params = trial.params
        for key, choice in self._choices.items():
            has_option = key in params and contains(choice, params[key])
            option = to_coordinate(choice, params[key]) if has_option else None
            for name in self._names:
                if name in params:
                    self._with[name, key].add(option)
                elif trial.state == TrialState.COMPLETE:  # another may have ended before it
                    self._without[name, key].add(option)

    def _inferred(self) -> When:
        when: When = {}
        for (name, key), without in sorted(self._without.items()):
            used = self._with[name, key]
            if used and without - {None} and not used & (without | {None}):
                options = range(len(self._choices[key].choices))
                when.setdefault(name, {key: Among(i for i in options if i not in without)})
        return when
