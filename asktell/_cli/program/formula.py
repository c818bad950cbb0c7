"""One formula. Its text is parsed into a tree of known operations, and is never run as code."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from ..._errors import unknown
from ..._text import shorten

_Term = Callable[[Mapping[str, Any]], Any]

_LONGEST, _DEEPEST = 20_000, 200  # characters and levels, which keep Python's stack safe
_STAND_IN = "_name_"
_EXACT = 2**53  # up to which a double holds every whole number
_HINT = "It takes numbers, names, + - * / ** and functions such as sqrt(x)."
_CONSTANTS = {"pi": math.pi, "e": math.e}


def _power(base: Any, exponent: Any) -> Any:
    power = np.float_power(base, exponent)
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return _whole(power) if is_whole else power


def _whole(number: Any) -> Any:
    """So that a count reaches the program as 6, and not as 6.0."""
    return number if np.ndim(number) or abs(number) > _EXACT else int(number)


def _rounded(number: Any, digits: int = 0) -> Any:
    return np.round(number, digits) if digits else _whole(np.round(number))


def _of_all(pairwise: Any) -> Callable[..., Any]:
    """Of several numbers, or of the entries of one array."""
    return lambda *given: reduce(pairwise, given) if given[1:] else pairwise.reduce(*given, None)


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_OF_ONE = "abs sqrt exp log log10 log2 sin cos tan sinh cosh tanh degrees radians sum mean"
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {  # the least and most arguments
    **{name: (getattr(np, name), 1, 1) for name in _OF_ONE.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1, 1) for name in ("sin", "cos", "tan")},
    "atan2": (np.arctan2, 2, 2),
    "hypot": (np.hypot, 2, 2),
    "floor": (lambda number: _whole(np.floor(number)), 1, 1),
    "ceil": (lambda number: _whole(np.ceil(number)), 1, 1),
    "round": (_rounded, 1, 2),
    "min": (_of_all(np.minimum), 1, math.inf),
    "max": (_of_all(np.maximum), 1, math.inf),
}


class Formula:
    """``uses`` has the names that it holds, and ``form`` is its text whatever the spacing."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self._names = text, sorted(names, key=len, reverse=True)
        self.uses: set[str] = set()
        # A name need be no Python name, so each gets a stand-in. Quoted text stays as it is.
        known = "|".join(map(re.escape, self._names))
        plain = re.sub(
            rf"""("[^"]*"|'[^']*')|(?<![\w.])({known})(?![\w.]|\s*\()|(\^)|(\u2212)|\s+""",
            self._plain,
            text,
        )
        try:
            if len(text) > _LONGEST or "#" in re.sub(r""""[^"]*"|'[^']*'""", "", plain):
                raise SyntaxError
            tree = ast.parse(plain.strip(), mode="eval").body
            self._term = self._compiled(tree, 0)
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(f"{shorten(text)!r} is no formula. {_HINT}") from None
        stand_in = re.compile(rf"{_STAND_IN}(\d+)")
        self.form = stand_in.sub(lambda found: self._names[int(found[1])], ast.unparse(tree))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """A number or an array. Raises ValueError where it has no value."""
        try:
            with np.errstate(all="raise", under="ignore"):
                result = _number(self._term(values))
            if np.isnan(result).any():
                raise ValueError("it is not a number")
        except (ArithmeticError, IndexError, TypeError, ValueError) as error:
            raise ValueError(str(error).rstrip(". ")) from None
        return result

    def _plain(self, found: re.Match[str]) -> str:
        if found[2]:
            return f"{_STAND_IN}{self._names.index(found[2])}"
        return found[1] or ("**" if found[3] else "-" if found[4] else " ")

    def _compiled(self, node: ast.expr, depth: int) -> _Term:
        if depth > _DEEPEST:
            raise RecursionError

        def applied(function: Callable[..., Any], *parts: ast.expr, take: Any = _number) -> _Term:
            terms = [self._compiled(part, depth + 1) for part in parts]
            return lambda values: function(*(take(term(values)) for term in terms))

        match node:
            case ast.Constant(int() | float() as number):
                return lambda values: number
            case ast.Name(name):
                return self._named(name)
            case ast.Attribute(ast.Name("case"), key):
                return self._named(f"case.{key}")
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return applied(_OPERATORS[type(op)], operand)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return applied(_OPERATORS[type(op)], left, right)
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as op], [ast.Constant(str(option))]):
                compare = _OPERATORS[type(op)]
                return applied(lambda choice: compare(choice, option), left, take=lambda x: x)
            case ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return applied(_OPERATORS[type(op)], left, right)
            case ast.IfExp(test, body, orelse):
                holds, then, otherwise = (
                    self._compiled(n, depth + 1) for n in (test, body, orelse)
                )
                return lambda values: (then if _number(holds(values)) else otherwise)(values)
            case ast.Subscript(array, ast.Tuple(indices)):
                return applied(_entry, array, *indices)
            case ast.Subscript(array, index):
                return applied(_entry, array, index)
            case ast.Call(ast.Name(name), arguments, []) if not name.startswith(_STAND_IN):
                return applied(_function(name, len(arguments)), *arguments)
        raise SyntaxError

    def _named(self, name: str) -> _Term:
        if name in _CONSTANTS:
            return lambda values: _CONSTANTS[name]
        if not re.fullmatch(rf"{_STAND_IN}\d+", name) or name in self.text:
            message = unknown("name", name, [*sorted(self._names), *_CONSTANTS])
            raise ValueError(f"{message} If the program prints it, list it under outputs.")
        self.uses.add(name := self._names[int(name.removeprefix(_STAND_IN))])
        return operator.itemgetter(name)


def _function(name: str, count: int) -> Callable[..., Any]:
    if name not in _FUNCTIONS:
        raise ValueError(unknown("function", name, _FUNCTIONS))
    function, least, most = _FUNCTIONS[name]
    if not least <= count <= most:
        raise ValueError(f"{name}() does not take {count} arguments.")
    return function


def _entry(array: Any, *indices: Any) -> Any:
    return np.asarray(array)[indices]


def _number(value: Any) -> Any:
    """A small whole number stays one. Any other is a double, whose overflow numpy reports."""
    if value is None or isinstance(value, str):
        raise TypeError(f"{value!r} is not a number")
    if isinstance(value, int | np.integer | np.bool_) and abs(int(value)) <= _EXACT:
        return int(value)
    return np.asarray(value, float)[()]
