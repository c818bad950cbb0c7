"""Methods by name: `gatr`, `auto(effort=quick)`, `pymoo:DE(pop_size=50)`, `module:name`."""

import ast
import inspect
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

import asktell
from asktell._errors import unknown
from asktell._methods import class_of

from .._names import check_name
from . import baseline, nevergrad, nlopt, nomad, optuna, ours, pycma, pymoo, scipy
from .solver import Settings, Solver

#: A name, a function of an `Objective` and a seed, or a subclass of `asktell.Optimizer`.
Method = str | Callable[..., Any]

PEERS = {
    "pymoo": pymoo,
    "nevergrad": nevergrad,
    "pycma": pycma,
    "scipy": scipy,
    "nlopt": nlopt,
    "nomad": nomad,
    "optuna": optuna,
}


def split(text: str) -> list[str]:
    """Cut a list of methods at the commas that lie outside their settings."""
    names, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            names.append("")
        else:
            names[-1] += character
    return [name.strip() for name in names if name.strip()]


def parse(method: str) -> tuple[str, dict[str, Any]]:
    """The name and the settings. A value is a Python literal, or a bare word for a string."""
    parts = re.fullmatch(r"\s*(\w[\w.:+-]*)\s*(\(.*\))?\s*", method, re.DOTALL)
    try:
        call = ast.parse(f"f{parts[2] or '()'}", mode="eval").body if parts else None
        if parts and isinstance(call, ast.Call) and not call.args:
            return parts[1], {str(each.arg): _literal(each.value) for each in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise ValueError(f"Cannot read the method {method!r}. Write name or name(setting=value, ...).")


def _literal(node: ast.expr) -> Any:
    return node.id if isinstance(node, ast.Name) else ast.literal_eval(node)


def label(method: Method) -> str:
    """The one spelling under which a method's runs are kept."""
    if not isinstance(method, str):
        return getattr(method, "__name__", type(method).__name__)
    name, settings = parse(method)
    pairs = ",".join(
        f"{key}={value if isinstance(value, str) and value.isidentifier() else repr(value)}"
        for key, value in sorted(settings.items())
    )
    return (name if ":" in name else name.lower()) + (f"({pairs})" if pairs else "")


def resolve(method: Method) -> Solver:
    """Raises if the method is unknown, its package is missing or a setting is wrong."""
    if not isinstance(method, str):
        return _users(method, {})
    name, settings = parse(method)
    family, colon, member = name.partition(":")
    if family in PEERS:
        return PEERS[family].solver(member, settings)
    if name.lower() == baseline.NAME:
        return baseline.solver(settings)
    if not colon:
        if name.lower() not in asktell.methods():
            raise ValueError(unknown("method", name, [*asktell.methods(), baseline.NAME, *_FORMS]))
        return ours.solver(class_of(name), settings)
    try:
        module = import_module(family)
    except ModuleNotFoundError as error:
        raise ValueError(f"Cannot load {name}: {error}. Use {', '.join(_FORMS)}.") from error
    check_name(f"name in {family}:", member, [k for k, v in vars(module).items() if callable(v)])
    return _users(getattr(module, member), settings)


_FORMS = [f"{family}:NAME" for family in [*PEERS, "your_module"]]


def _users(function: Any, settings: Settings) -> Solver:
    if isinstance(function, type) and issubclass(function, asktell.Optimizer):
        return ours.solver(function, settings)
    try:
        inspect.signature(function).bind(None, 0, **settings)
    except TypeError as error:
        raise TypeError(f"{label(function)} must take (objective, seed): {error}.") from error
    return Solver(lambda objective, seed: function(objective, seed, **settings), takes_several=True)
