"""A nevergrad parametrization as a box of asktell's variables.

nevergrad's standardized space is no box, and draws a Choice at random. So points are set and read
at the layer of each array where its bounds hold, and a choice by its index.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.parametrization import _datalayers as layers
from nevergrad.parametrization.choice import BaseChoice
from nevergrad.parametrization.container import Container
from nevergrad.parametrization.data import Data

import asktell
from asktell._problem import box
from asktell._problem.declaration import LARGEST_INTEGER
from asktell._problem.linear import Rows
from asktell._problem.space import Array, Space
from asktell._problem.variables import Variable, ends_of

Path = tuple[Any, ...]


class Box:
    """One coordinate for each number and each choice, in the order of nevergrad's own."""

    def __init__(self, parametrization: p.Parameter) -> None:
        self._parametrization = parametrization
        self._parts = list(_parts(parametrization, ()))
        self.start = np.concatenate([part.start for part in self._parts])
        self._splits = np.cumsum([len(part.start) for part in self._parts])[:-1]
        # nevergrad puts the initial value in the middle of the bounds if it is given none.
        self.has_start = not all(part.is_centred for part in self._parts)

    def space(self, x0: Array | None = None, linear: Rows | None = None) -> Space:
        """Where a bound is open, the mutation's sigma sets the scale.

        An option's parameters rest under the other options, unless they cannot have a ``when``.
        """
        variables = self.variables
        is_held = np.count_nonzero(linear.matrix, axis=0) if linear else np.zeros(len(variables))
        parts = [part for part in self._parts for _ in part.start]
        for name, part, is_linear in zip(list(variables), parts, is_held, strict=True):
            when = _condition(self._parametrization, part.path)
            if when and not is_linear and np.isfinite(ends_of(variables[name])).all():
                variables[name] = replace(variables[name], when=when)
        for name in {switch for kind in variables.values() for switch in kind.when or ()}:
            if isinstance(kind := variables[name], asktell.Integer):
                variables[name] = asktell.Choice(range(kind.high + 1), ordered=True, when=kind.when)
        space, sizes = Space(variables), np.concatenate([part.sizes for part in self._parts])
        is_kept = space.conditions.is_conditional if space.conditions else np.False_
        start = self.start if x0 is None else x0
        return space.altered(box=box.Box.around(space.axes, start, sizes, is_kept))

    @property
    def variables(self) -> dict[str, Variable]:
        """As if all were always in use."""
        variables = {
            _name(part.path, i): part.variable(low, high)
            for part in self._parts
            for i, (low, high) in enumerate(zip(part.low.tolist(), part.high.tolist(), strict=True))
        }
        return Space(variables).variables

    @property
    def indirect(self) -> list[str]:
        """The variables whose coordinates are not their values."""
        parts = (part for part in self._parts if not part.is_direct)
        return [_name(part.path, i) for part in parts for i in range(len(part.start))]

    def candidate(self, x: Array) -> p.Parameter:
        child = self._parametrization.spawn_child()
        for part, values in zip(self._parts, np.split(x, self._splits), strict=True):
            part.write(reduce(getitem, part.path, child), values.copy())
        return child

    def point(self, candidate: p.Parameter) -> Array:
        return np.concatenate(
            [part.read(reduce(getitem, part.path, candidate)) for part in self._parts]
        )


class _Reals:
    """An array, taken at the layer of its bounds: for a Log, that is the exponent."""

    def __init__(self, data: Data, path: Path) -> None:
        self.path = path
        self._layer, low, high = _bounded_layer(data)
        self.is_direct = not any(
            isinstance(each, layers.Operation) and not isinstance(each, layers.BoundLayer)
            for each in data._layers[self._layer + 1 :]
        )
        start = data._layers[self._layer]._layered_get_value()
        self._shape, self.start = start.shape, start.ravel().astype(float)
        self._bounds = np.array([np.broadcast_to(end, self._shape).ravel() for end in (low, high)])
        self.low, self.high = self._bounds
        sigma = np.broadcast_to(data.sigma.value, data._value.shape)
        self.sizes = np.resize(np.abs(sigma), self.start.shape)
        self.is_centred = bool(np.isfinite(self._bounds).all()) and np.allclose(
            (self.start - self.low) / (self.high - self.low), 0.5, rtol=0, atol=1e-9
        )

    def variable(self, low: float, high: float) -> Variable:
        return asktell.Real(low, high)

    def write(self, data: Data, values: Array) -> None:
        data._layers[self._layer]._layered_set_value(values.reshape(self._shape))

    def read(self, data: Data) -> Array:
        return data._layers[self._layer]._layered_get_value().ravel()


class _Integers(_Reals):
    """An array that is cast to integers, taken at its values so that none is tried twice."""

    def __init__(self, data: Data, path: Path) -> None:
        super().__init__(data, path)
        self.is_direct = True
        self._operations = [
            each
            for each in layers.ForwardableOperation.filter_from(data)
            if each._layer_index > self._layer
        ]
        ends = np.sort([self._forward(self.low), self._forward(self.high)], axis=0)
        self.low, self.high = np.ceil(ends[0] - 1e-9), np.floor(ends[1] + 1e-9)
        self._log = any(isinstance(each, layers.Exponent) for each in self._operations)
        self._log = self._log and bool(self.low.min() >= 0)
        self.low = np.maximum(self.low, 1) if self._log else self.low
        self.sizes = np.maximum(
            np.abs(self._forward(self.start + self.sizes) - self._forward(self.start)), 1
        )
        self.start = np.clip(np.rint(self._forward(self.start)), self.low, self.high)

    def _forward(self, values: Array) -> Array:
        values = values.reshape(self._shape)
        return reduce(lambda v, each: each.forward(v), self._operations, values).ravel()

    def variable(self, low: float, high: float) -> Variable:
        first, last = (end if abs(end) <= LARGEST_INTEGER else None for end in (low, high))
        return asktell.Integer(first, last, self._log)

    def write(self, data: Data, values: Array) -> None:
        values = values.reshape(self._shape)
        inner = reduce(lambda v, each: each.backward(v), self._operations[::-1], values)
        super().write(data, np.clip(inner.ravel(), *self._bounds))
        layers.Int.filter_from(data)[-1]._cache = values.astype(np.int64)  # no random rounding

    def read(self, data: Data) -> Array:
        return np.ravel(data.value)


class _Indices:
    """The index of a Choice or TransitionChoice, or one for each of its repetitions."""

    is_direct = False

    def __init__(self, choice: BaseChoice, path: Path) -> None:
        self.path = path
        self._ordered = isinstance(choice, p.TransitionChoice) and choice._ref is None
        weights = choice.indices._value
        self.is_centred = np.allclose(weights, 0)
        self.start = weights.argmax(axis=1) if weights.ndim == 2 else self.read(choice)
        self.low = np.zeros(len(self.start))
        self.high = self.low + len(choice) - 1
        self.sizes = self.low + 1

    def variable(self, low: float, high: float) -> Variable:
        return (
            asktell.Integer(0, int(high))
            if self._ordered
            else asktell.Choice(range(int(high) + 1), ordered=False)
        )

    def write(self, choice: BaseChoice, values: Array) -> None:
        if len(choice) > 1:  # nevergrad would divide by zero
            choice.indices.value = values.astype(np.int64)

    def read(self, choice: BaseChoice) -> Array:
        return choice.indices.value


def _name(path: Path, i: int) -> str:
    return f"{list(path)}[{i}]" if path else f"x{i}"


def _condition(root: p.Parameter, path: Path) -> dict[str, int]:
    """The options of the choices above a part, under which alone it has an effect."""
    when: dict[str, int] = {}
    for depth in range(len(path) + 1):
        parameter = reduce(getitem, path[:depth], root)
        if parameter._constraint_checkers:  # nevergrad checks these in every branch
            when = {}
        if (
            isinstance(parameter, BaseChoice)
            and depth < len(path)
            and parameter._repetitions in (None, 1)
        ):
            when[_name(path[:depth], 0)] = path[depth + 1]
    return when


def _bounded_layer(data: Data) -> tuple[int, Any, Any]:
    """The layer to search an array at, and its bounds there. It lies inside any exponent."""
    bounded = layers.BoundLayer.filter_from(data)
    index, low, high = bounded[-1]._layer_index if bounded else 0, -np.inf, np.inf
    for layer in data._layers[index:0:-1]:
        if isinstance(layer, layers.Exponent):
            with np.errstate(divide="ignore"):
                ends = layer.backward(np.maximum(low, 0)), layer.backward(high)
            index, low, high = layer._layer_index - 1, np.minimum(*ends), np.maximum(*ends)
        elif isinstance(layer, layers.BoundLayer):
            index = layer._layer_index
            low = low if layer.bounds[0] is None else np.maximum(low, layer.bounds[0])
            high = high if layer.bounds[1] is None else np.minimum(high, layer.bounds[1])
            if getattr(layer, "_method", "") in ("tanh", "arctan", "gaussian"):
                margin = 1e-12 * (high - low)  # these reach their ends at infinity
                return index, low + margin, high - margin
        else:
            break
    return index, low, high


def _parts(parameter: p.Parameter, path: Path) -> Iterator[_Reals | _Indices]:
    if isinstance(parameter, BaseChoice):
        yield from _parts(parameter.choices, (*path, "choices"))
        yield _Indices(parameter, path)
    elif isinstance(parameter, Container):
        for key in sorted(parameter._content):
            yield from _parts(parameter[key], (*path, key))
    elif isinstance(parameter, Data):
        yield (_Integers if parameter.integer else _Reals)(parameter, path)
    elif parameter.dimension:
        raise TypeError(
            f"asktell does not support the {type(parameter).__name__} {parameter.name}."
        )
