"""Reads ``linear=`` into rows of coefficients with limits. A text is parsed, and never run."""

import ast
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._errors import unknown
from .declaration import Shapes, entries_of
from .variables import Array, Choice, Variable

_LONGEST = 20_000  # characters
_STAND_IN = "_variable_"


class Rows(NamedTuple):
    """``lower <= matrix @ x <= upper``."""

    matrix: Array
    lower: Array
    upper: Array


def read_linear(given: Any, variables: Mapping[str, Variable], shapes: Shapes) -> Rows:
    entries = given if isinstance(given, list | tuple) else [given]
    parts = [Rows(np.empty((0, len(variables))), np.empty(0), np.empty(0))]
    for entry in entries:
        if isinstance(entry, str):
            parts += _parsed(entry, list(variables), shapes)
        elif all(hasattr(entry, name) for name in ("A", "lb", "ub")):
            parts.append(_of_scipy(entry, len(variables)))
        else:
            raise TypeError(
                "linear takes a scipy.optimize.LinearConstraint or a text such as 'a + 2*b <= 1', "
                f"or a list of them; got {entry!r}."
            )
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    if not np.isfinite(rows.matrix).all() or np.isnan(rows[1:]).any():
        raise ValueError("A linear constraint holds NaN, or an infinite coefficient.")
    for (name, kind), is_used in zip(
        variables.items(), np.count_nonzero(rows.matrix, axis=0), strict=True
    ):
        if is_used and isinstance(kind, Choice):
            raise ValueError(f"A linear constraint holds the choice {name!r}, which is no number.")
        if is_used and kind.when:
            raise ValueError(
                f"A linear constraint holds {name!r}, which has a when and is not always in use. "
                "Return that limit from the objective, with specs."
            )
    return rows


def _of_scipy(given: Any, count: int) -> Rows:
    dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
    matrix = np.atleast_2d(dense).astype(float)
    if matrix.shape[1:] != (count,):
        raise ValueError(
            f"A LinearConstraint needs {count} columns, one for each of x; got {matrix.shape}."
        )
    lower, upper = (np.broadcast_to(end, len(matrix)).astype(float) for end in (given.lb, given.ub))
    return Rows(matrix, lower, upper)


def _parsed(text: str, names: list[str], shapes: Shapes) -> list[Rows]:
    """An expression is an array whose last axis has the coefficients, and then the constant."""
    places = {name: np.array(i) for i, name in enumerate(names)}
    for name, shape in shapes.items():
        places[name] = np.reshape([places.pop(part) for part in entries_of(name, shape)], shape)
    # A variable's name need be no Python name, so each gets a stand-in.
    ordered = sorted(places, key=len, reverse=True)
    pattern = rf"(?<![\w.])(?:{'|'.join(map(re.escape, ordered))})(?![\w.(])"
    plain = re.sub(pattern, lambda found: f"{_STAND_IN}{ordered.index(found[0])}", text)
    plain = re.sub(
        r"(?<![<>=!])=(?!=)", "==", plain.translate({0x2264: "<=", 0x2265: ">=", 0x2212: "-"})
    )
    terms = {f"{_STAND_IN}{i}": places[name] for i, name in enumerate(ordered)}
    try:
        if len(text) > _LONGEST or "#" in plain:
            raise SyntaxError
        tree = ast.parse(" ".join(plain.split()), mode="eval").body
        with np.errstate(all="ignore"):
            return list(_Reader(terms, ordered, len(names)).comparisons(tree))
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        cause = "Write it like 'a + 2*b <= 1', 'sum(w) == 1' or '0 <= w[0] - w[1] <= 3'."
    except (ValueError, IndexError, TypeError) as error:
        cause = str(error).rstrip(". ") + "."
    raise ValueError(f"Cannot read the linear constraint {text[:200]!r}. {cause}")


class _Reader(NamedTuple):
    terms: Mapping[str, Any]  # the places in x that each stand-in has
    names: list[str]
    size: int

    def comparisons(self, tree: ast.expr) -> Iterator[Rows]:
        if not isinstance(tree, ast.Compare):
            raise SyntaxError
        sides = pairwise(map(self._form, [tree.left, *tree.comparators]))
        for sign, (left, right) in zip(tree.ops, sides, strict=True):
            if not isinstance(sign, ast.LtE | ast.GtE | ast.Eq):
                raise ValueError("Compare with <=, >= or ==")
            form = (left - right).reshape(-1, self.size + 1)
            if not form[:, :-1].any():
                raise ValueError("A comparison holds no variable")
            lower = np.where(isinstance(sign, ast.LtE), -np.inf, -form[:, -1])
            yield Rows(
                form[:, :-1], lower, np.where(isinstance(sign, ast.GtE), np.inf, -form[:, -1])
            )

    def _form(self, node: ast.expr) -> Array:
        match node:
            case ast.Constant(int() | float() as number):
                return np.append(np.zeros(self.size), float(number))
            case ast.Name(name) if name in self.terms:
                return np.equal.outer(self.terms[name], np.arange(self.size + 1)).astype(float)
            case ast.Name(name):
                raise ValueError(unknown("variable", name, self.names))
            case ast.Subscript(array, index):
                parts = index.elts if isinstance(index, ast.Tuple) else [index]
                return self._form(array)[(*map(_index, parts), ..., slice(None))]
            case ast.Call(ast.Name("sum"), [array], []):
                return self._form(array).reshape(-1, self.size + 1).sum(axis=0)
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                return self._form(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, operator, right):
                return _combined(self._form(left), operator, self._form(right))
        raise SyntaxError


def _combined(left: Array, operator: ast.operator, right: Array) -> Array:
    if isinstance(operator, ast.Add | ast.Sub):
        return left + right if isinstance(operator, ast.Add) else left - right
    if isinstance(operator, ast.Mult | ast.Div) and not right[..., :-1].any():
        return left * right[..., -1:] if isinstance(operator, ast.Mult) else left / right[..., -1:]
    if isinstance(operator, ast.Mult) and not left[..., :-1].any():
        return left[..., -1:] * right
    raise ValueError("It is not linear: return it from the objective, with specs or n_constraints")


def _index(node: ast.expr) -> int | slice:
    if isinstance(node, ast.Slice):
        return slice(*(each and _index(each) for each in (node.lower, node.upper, node.step)))
    match node:
        case ast.Constant(int() as index):
            return index
        case ast.UnaryOp(ast.USub(), ast.Constant(int() as index)):
            return -index
    raise SyntaxError
