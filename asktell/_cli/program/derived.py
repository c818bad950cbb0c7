"""The problem file's [derived] table: named formulas of the variables and the outputs."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from ..._problem.declaration import entries_of
from ..._problem.space import Space
from ..._running.objective import Attempt, EvaluationFailed
from ..._shell.operations import Config, Outputs, State
from ..._text import shorten
from ..files.text import items_of, note
from ..files.toml import typed
from .formula import Formula
from .point import Point, conditions_of


class Read(NamedTuple):
    """The outputs of one point, with NaN for each that is missing or still to be derived."""

    value: list[Any]  # a number or an array for each objective, or else the residuals
    limited: Sequence[Any]
    recorded: Mapping[str, Any]
    fault: str | None = None  # why one that has a role is missing


class Derived:
    """``inputs`` are the formulas of the variables and the case, which are known before the run.

    ``settings`` has those that the value or a limit depends on, as a study keeps them.
    """

    def __init__(self, texts: Mapping[str, Any], config: Config) -> None:
        self._space: Space = config.space
        self._outputs: Outputs = config.outputs
        shapes = config.space.shapes
        entries = {entry for name, shape in shapes.items() for entry in entries_of(name, shape)}
        self._conditions = conditions_of(config.cases)
        self._variables = {*config.space.variables, *shapes, *self._conditions[0]} - entries
        self._goals = [] if config.outputs.residuals else [g.name for g in config.outputs.goals]
        read = [*self._goals, *config.outputs.limits.names, *config.units.declared]
        names = {*self._variables, *filter(None, read), *texts}
        formulas = {name: self._parsed(name, text, names) for name, text in texts.items()}
        try:
            order = list(TopologicalSorter({k: f.uses for k, f in formulas.items()}).static_order())
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            raise ValueError(f"Formulas under [derived] go in a circle: {circle}.") from None
        self.formulas = {name: formulas[name] for name in order if name in formulas}
        self.inputs = [name for name in self.formulas if not self.outputs_in([name])]
        self.settings = self.forms(config.outputs.names)

    def _parsed(self, name: str, text: Any, names: Collection[str]) -> Formula:
        if name in self._variables:
            raise ValueError(f"{name!r} under [derived] is a variable. Give it another name.")
        typed(f"{name} under [derived]", text, str | int | float, 'a formula such as "pi * r ** 2"')
        try:
            return Formula(str(text), names)
        except ValueError as error:
            raise ValueError(f"{name} under [derived]: {error}") from None

    def __contains__(self, name: object) -> bool:
        return name in self.formulas

    def needs(self, names: Iterable[str]) -> set[str]:
        """These names, and all that their formulas depend on."""
        needed = set(names)
        for name in reversed(self.formulas):
            if name in needed:
                needed |= self.formulas[name].uses
        return needed

    def outputs_in(self, names: Iterable[str]) -> set[str]:
        """What must be read or told for the formulas among these names."""
        needed = self.needs(name for name in names if name in self)
        return needed - self._variables - self.formulas.keys()

    def forms(self, names: Iterable[str]) -> dict[str, str]:
        """Of the formulas that these names depend on."""
        return {
            name: self.formulas[name].form for name in sorted(self.needs(names)) if name in self
        }

    def values(
        self, point: Point, read: Mapping[str, Any]
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """The formulas that have a value here, and for each of the others the cause."""
        return self.worked_out(read, self._space.params(point.x) | self._conditions[point.case])

    def worked_out(
        self, read: Mapping[str, Any], params: Mapping[str, Any]
    ) -> tuple[dict[str, Any], dict[str, str]]:
        known = {name: each for name, each in read.items() if not (name in self or _lacks(each))}
        known |= params
        faults: dict[str, str] = {}
        for name, formula in self.formulas.items():
            if missing := sorted(formula.uses - known.keys()):
                faults[name] = faults.get(missing[0], f"The formula {name} lacks {missing[0]!r}.")
                continue
            try:
                result = formula(known)
                known[name] = result.item() if isinstance(result, np.generic) else result
            except ValueError as error:
                faults[name] = f"The formula {name} = {shorten(formula.text)} fails: {error}."
        return {name: known[name] for name in self.formulas if name in known}, faults

    def verdict(self, point: Point) -> Attempt | None:
        """That of a point which need not be run: it breaks a limit, or a formula fails there."""
        if not self.inputs:
            return None
        values, limited = self._outputs.split([math.nan] * len(self._outputs.columns))
        read = self._filled(Read(list(values), limited, {}), point)
        recorded = self._outputs.recorded_in(read.recorded)
        declined = self._outputs.evaluation(None, read.limited, recorded)
        if declined.state is State.DECLINED:
            return Attempt(declined, None, 0.0)
        faults = self.values(point, {})[1]
        fault = next((faults[name] for name in self.inputs if name in faults), None)
        return Attempt(None, EvaluationFailed(fault), 0.0) if fault else None

    def completed(self, read: Read, point: Point) -> Read:
        """With the formulas' values. One that is only recorded may be missing."""
        return self._filled(read, point, warns=read.fault is None) if self.formulas else read

    def _filled(self, read: Read, point: Point, warns: bool = False) -> Read:
        outputs, limits = self._outputs, self._outputs.limits.names
        named = {**read.recorded, **dict(zip(limits, read.limited, strict=True))}
        values = dict(zip(self._goals, read.value, strict=False))  # a failure may give fewer
        named |= {name: each for name, each in values.items() if name}
        found, faults = self.values(point, named)
        for name in () if outputs.specs else limits:
            if np.size(found.get(name, 0)) != 1:
                faults[name] = f"The formula {name} gives an array, where one number is due."
                del found[name]

        def numbers(name: str) -> list[float]:
            return list(map(float, items_of(found.get(name, math.nan))))

        value = [output_of(numbers(k)) if k and k in self else each for k, each in values.items()]
        if outputs.residuals:
            value = numbers(own) if (own := outputs.objective.name or "") in self else read.value
        pairs = zip(limits, read.limited, strict=True)
        limited = [output_of(numbers(name)) if name in self else each for name, each in pairs]
        fault = next((faults[name] for name in outputs.names if name in faults), None)
        for cause in faults.values() if warns and not fault else ():
            note(f"{cause} The trial stands without it.")
        return Read(value, limited, {**read.recorded, **found}, read.fault or fault)


def output_of(numbers: list[float]) -> Any:
    """A number, or an array of several."""
    return numbers[0] if len(numbers) == 1 else np.array(numbers, float)


def _lacks(output: Any) -> bool:
    return output is None or (isinstance(output, float) and math.isnan(output))
