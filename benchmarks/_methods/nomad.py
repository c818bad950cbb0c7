"""NOMAD's mesh adaptive direct search, with its progressive barrier for constraints."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from .._names import check_name
from .._problem import Array, Objective
from .solver import Ending, Settings, Solver
from .wrapping import start

#: What its manual suggests for a poor result. NOMAD crashes on a value that it cannot read.
_SETTINGS = {
    "direction_type": ["ORTHO N+1 QUAD", "ORTHO N+1 NEG", "ORTHO 2N", "N+1 UNI"],
    **{
        switch: ["True", "False"]
        for switch in (
            "quad_model_search",
            "nm_search",
            "vns_mads_search",
            "anisotropic_mesh",
            "eval_opportunistic",
        )
    },
}
_ENDINGS = {1: Ending("converged", True), -1: Ending("infeasible", False)}
_START_FAILED, _STOPPED = -3, -5


def names() -> list[str]:
    return ["MADS"]


def solver(name: str, settings: Settings) -> Solver:
    check_name("NOMAD algorithm", name, names())
    nomad = _package()
    for key, value in settings.items():
        check_name(f"setting for nomad:{name}:", key, _SETTINGS)
        check_name(f"value for {key}:", str(value), _SETTINGS[key])
    chosen = [f"{key.upper()} {value}" for key, value in settings.items()]

    def solve(objective: Objective, seed: int) -> Ending:
        rng = np.random.default_rng(seed)
        parameters = [*_parameters(objective, seed), *chosen]
        flag = _START_FAILED
        while flag == _START_FAILED:  # it cannot go on from a start that fails
            flag = _optimize(nomad, objective, start(objective, rng), parameters)
        return _ENDINGS.get(flag, Ending("gave up", False))

    return Solver(solve)


def _package() -> ModuleType:
    try:
        return import_module("PyNomad")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "This needs PyNomadBBO: run `pip install PyNomadBBO`, "
            "or install asktell with its [bench] extra."
        ) from error


def _parameters(objective: Objective, seed: int) -> list[str]:
    kinds = ("I" if i in objective.integers else "R" for i in range(objective.dimension))
    return [
        f"BB_INPUT_TYPE ( {' '.join(kinds)} )",
        "BB_OUTPUT_TYPE OBJ" + " PB" * objective.n_constraints,
        "DISPLAY_DEGREE 0",
        f"SEED {1 + seed}",
        "RNG_ALT_SEEDING yes",  # the usual seeding draws as many numbers as the seed says
    ]


class _Blackbox:
    """NOMAD would print an exception and go on. So the first is kept, and ends the search."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.raised: BaseException | None = None

    def evaluate(self, point: Any) -> bool:
        if self.raised:
            return False
        try:
            x = [point.get_coord(i) for i in range(point.size())]
            values, constraints = self._objective.batch([x])
            outputs = values if constraints is None else np.append(values, constraints)
            point.setBBO(" ".join(map(repr, outputs.tolist())).encode())
        except BaseException as error:
            self.raised = error
            return False
        return bool(np.isfinite(outputs).all())


#: The search under way. NOMAD has one callback for the process, and keeps no reference to it.
_running: list[_Blackbox] = []


def _must_stop(points: Any) -> bool:
    return any(blackbox.raised for blackbox in _running)


def _optimize(nomad: ModuleType, objective: Objective, first: Array, parameters: list[str]) -> int:
    first[objective.integers] = np.rint(first[objective.integers])
    box = objective.lower.tolist(), objective.upper.tolist()
    nomad.setSeed(0)  # it seeds itself only when the seed has changed
    nomad.setCustomMegaIterEndCallback(_must_stop)
    _running.append(blackbox := _Blackbox(objective))
    try:
        with _keeping_ctrl_c():
            flag = nomad.optimize(blackbox.evaluate, first.tolist(), *box, parameters)["run_flag"]
    finally:
        _running.pop()
    if blackbox.raised:
        raise blackbox.raised
    if flag == _STOPPED:
        raise KeyboardInterrupt
    return flag


@contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """NOMAD installs its own handler, and leaves it there."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)
