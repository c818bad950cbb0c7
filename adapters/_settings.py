"""The method and settings that an adapter is given, checked before the host has a problem."""

import sys
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import asktell
from asktell._checks import is_collection


def check(method: str, settings: Mapping[str, Any], **from_host: str) -> None:
    """Raise for a bad name or value, and for a setting that the host decides.

    Each keyword of ``from_host`` is such a setting, with what the user should do instead.
    """
    from_host["study"] = "the host keeps the run, so use its checkpoints"
    from_host["residuals"] = "the host has no residuals; for a fit, use asktell.minimize"
    from_host["objectives"] = "the host states its objectives"
    from_host["earlier"] = "give the host its earlier points"
    from_host["cases"] = from_host["combine"] = (
        "the host cannot pass a case to its objective; loop over the cases there, or use "
        "asktell.minimize"
    )
    from_host["tolerance"] = (
        "the host would take each copy for a design; use asktell.minimize, with "
        "Real(..., tolerance=)"
    )
    if "n_constraints" in from_host:
        from_host["specs"] = from_host["n_constraints"]
    for name, remedy in from_host.items():
        if name in settings:
            raise TypeError(f"{name} cannot be set here: {remedy}.")
    check_objectives(method, without_tols(settings))


def check_objectives(method: str, settings: Mapping[str, Any], **from_host: Any) -> None:
    """Raise if the method or a setting does not suit the objectives that the host has."""
    seed = deepcopy(settings.get("seed"))  # a generator is not to be drawn from
    create(method, [(0, 1)], {**settings, **from_host, "x0": None, "linear": None, "seed": seed})


def without_tols(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A ``tol`` for each objective must wait until the objectives are known."""
    tol = settings.get("tol")
    return {**settings, **({"tol": None} if isinstance(tol, Mapping) or is_collection(tol) else {})}


def directed(names: Sequence[str], maximized: Sequence[bool]) -> dict[str, Any]:
    """The keyword for a host's objectives. One alone needs no name."""
    if len(maximized) == 1:
        return {"maximize": maximized[0]}
    pairs = zip(names, maximized, strict=True)
    return {"objectives": {name: "max" if each else "min" for name, each in pairs}}


def create(method: str, space: Any, settings: Mapping[str, Any]) -> asktell.Optimizer:
    """An optimizer for a host that has a budget of its own, so that it needs no cap."""
    if not settings.get("auto_stop", True) and settings.get("max_evals") is None:
        settings = {**settings, "max_evals": sys.maxsize}
    return asktell.create(method, space, **settings)
