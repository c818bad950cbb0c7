"""What a run is set up with: the space, the common keywords and the method's own settings."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import Checked, checked, flag, is_collection, one_of, real, whole
from ..._errors import unknown, warn
from ..._problem.box import Box
from ..._problem.points import read_point
from ..._problem.space import Array, Space
from ..._search import Search, Stop, Task
from .cases import Cases, read_cases
from .limits import Specs, read_specs
from .log import Log
from .outputs import KEYWORDS, Outputs, Role, Units, read_objectives

_MOST_CONSTRAINTS = 100_000  # each has a name and a column, so a slip must not make billions
_CAPS = ("budget", "max_iter", "maxeval", "maxfev", "maxfevals", "maxfun", "maxiter", "n_calls")
_FROM_ELSEWHERE = {  # what to do about the keywords of other libraries
    **dict.fromkeys([*_CAPS, "n_iter", "n_trials"], "To cap the evaluations, use 'max_evals'."),
    **dict.fromkeys(["args", "kwargs"], "Bind them to the objective with functools.partial."),
}
_NEED_ONE_OBJECTIVE = {
    "maximize": "Give each of several its direction: objectives={'gain': 'max', 'power': 'min'}.",
    "residuals": "To trade a fit against another goal, return its sum of squares as an objective.",
    "target": "No single value ends the search for a front. State what is good enough in specs.",
}


@dataclass(frozen=True)
class Method:
    """A search with the class of its settings.

    If it ``makes_offers`` it is asked for the points of free workers, at the price of a replay.
    If it ``sets_checkpoints`` its earlier points cannot be replayed, so the log keeps them all.
    """

    name: str
    search: Callable[[Task, Any], Search[Stop]]
    settings: type[Checked]
    makes_offers: bool = False
    sets_checkpoints: bool = False
    states_chance: bool = False  # in its findings
    finds_worst_copies: bool = False  # of a design whose variables have tolerances
    finds_fronts: bool = False

    @property
    def keywords(self) -> list[str]:
        """Its own, then those that all methods share."""
        return [each.name for each in fields(self.settings)] + SHARED_KEYWORDS


@dataclass(frozen=True, kw_only=True)
class Options(Checked):
    """The keywords that all methods share."""

    seed: int = checked(0, whole, 0)
    x0: list[float] | None = None
    maximize: bool = checked(False, flag)
    max_evals: int | None = checked(None, whole, 1)
    max_time: float | None = checked(None, real, 0)
    target: float | None = checked(None, real)
    tol: Any = None  # a number, or a list with one for each of several objectives
    workers: int = checked(1, whole, 1)
    noisy: bool = checked(False, flag)
    auto_stop: bool = checked(True, flag)
    n_constraints: int = checked(0, whole, 0, _MOST_CONSTRAINTS)
    residuals: bool = checked(False, flag)
    absolute_sigma: bool = checked(False, flag)
    specs: Specs | None = None
    objectives: dict[str, str] | None = None
    cases: list[Any] | dict[str, Any] | None = None
    combine: str = checked("worst", one_of, ("worst", "mean"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.auto_stop and self.max_evals is None and self.max_time is None:
            raise ValueError("auto_stop=False needs max_evals or max_time, or it would never end.")
        if self.specs is not None:
            object.__setattr__(self, "specs", read_specs(self.specs) or None)
        if self.specs and self.n_constraints:
            raise ValueError("Give either specs or n_constraints.")
        if self.objectives is not None:
            object.__setattr__(self, "objectives", read_objectives(self.objectives))
        if self.tol is not None:
            object.__setattr__(self, "tol", _read_tol(self.tol, list(self.objectives or [None])))
        if len(self.objectives or ()) > 1:
            for keyword, cause in _NEED_ONE_OBJECTIVE.items():
                if getattr(self, keyword) is not None and getattr(self, keyword) is not False:
                    raise ValueError(f"{keyword} needs one objective. {cause}")
        elif self.objectives:
            ((name, direction),) = self.objectives.items()
            if self.maximize and direction == Role.MINIMIZE:
                raise ValueError(f"objectives minimizes {name!r}, so maximize cannot be True.")
            object.__setattr__(self, "maximize", direction == Role.MAXIMIZE)
        if self.objectives == {}:
            if not self.specs or self.residuals:
                raise ValueError(
                    "objectives={} maximizes the least margin, so it needs specs, and no residuals."
                )
            object.__setattr__(self, "maximize", True)
        if self.cases is not None:
            object.__setattr__(self, "cases", read_cases(self.cases))
        if self.combine == "mean" and (not self.cases or self.residuals or self.objectives == {}):
            raise ValueError(
                "combine='mean' needs cases, and a value to average over them. Residuals are "
                "joined, and limits hold in every case."
            )
        if self.absolute_sigma and not self.residuals:
            raise ValueError("absolute_sigma is about the errors of a fit: give residuals=True.")
        if self.residuals and self.maximize:
            raise ValueError(
                "residuals=True minimizes their sum of squares; it cannot be maximized."
            )

    @cached_property
    def outputs(self) -> Outputs:
        keywords = {name: getattr(self, name) for name in KEYWORDS}
        return Outputs(**keywords, n_cases=len(self.cases or [None]))

    @property
    def tols(self) -> Array:
        """One for each objective, and 0 where there is none."""
        return np.zeros(self.outputs.n_objectives) + (self.tol or 0)


def _read_tol(given: Any, names: list[Any]) -> float | list[float]:
    if isinstance(given, Mapping):
        for name in given.keys() - names:
            raise ValueError(unknown("objective in tol:", name, filter(None, names)))
        given = [given.get(name) for name in names]
    if not is_collection(given):
        return real("tol", given, 0)
    tols = [0.0 if each is None else real("tol", each, 0) for each in given]
    if len(tols) != len(names):
        raise ValueError(
            f"tol must be a number, or have one for each objective ({len(names)}); got {given!r}."
        )
    return tols if len(tols) > 1 else tols[0]


SHARED_KEYWORDS = [*(each.name for each in fields(Options)), "linear"]


@dataclass(frozen=True)
class Config:
    method: Method
    space: Space
    options: Options
    settings: Checked
    units: Units = field(default_factory=Units)

    @classmethod
    def parse(cls, method: Method, space: Any, keywords: Mapping[str, Any]) -> "Config":
        common, own = ([each.name for each in fields(c)] for c in (Options, method.settings))
        for name in keywords:
            if name not in method.keywords:
                kind, hint = f"keyword for {method.name}:", _FROM_ELSEWHERE.get(name)
                raise TypeError(unknown(kind, name, method.keywords, hint))
        space = space if isinstance(space, Space) else Space(space)
        options = {name: keywords[name] for name in common if name in keywords}
        options["seed"] = whole_seed(options.get("seed"))
        if keywords.get("linear") is not None:
            space = space.under(keywords["linear"])
        space, options["x0"] = _started(space, options.get("x0"))
        settings = method.settings(**{name: keywords[name] for name in own if name in keywords})
        config = cls(method, space, Options(**options), settings)
        if conflict := config._conflict():
            raise ValueError(conflict)
        return config

    def _conflict(self) -> str | None:
        """Why these settings cannot be combined."""
        space, options = self.space, self.options
        if options.cases and space.named and "case" in (*space.variables, *space.shapes):
            return "With cases the objective gets the keyword 'case', so no variable can be 'case'."
        if options.outputs.n_objectives > 1 and not self.method.finds_fronts:
            return f"{self.method.name!r} takes one objective. For several, use the method 'auto'."
        if space.tolerances is None:
            return None
        if options.outputs.n_objectives > 1:
            return (
                "A tolerance needs one objective, since every design on a front would need its own "
                "copies checked. Find the front without it, and then center the design you choose."
            )
        if not self.method.finds_worst_copies:
            return (
                f"A tolerance needs models that find the worst copy, and {self.method.name!r} has "
                "none. Use the method 'auto'."
            )
        if options.noisy:
            return "With noisy=True, no run could tell a design's worst copy from an unlucky value."
        if options.residuals:
            return "A fit's parameters are not built, so residuals=True takes no tolerance."
        return None if space.dim else "Every variable is pinned, so there is nothing to design."

    @cached_property
    def cases(self) -> Cases | None:
        return Cases.of(self.options.cases) if self.options.cases else None

    @property
    def has_several_runs(self) -> bool:
        """Whether it takes more than one to know a design."""
        return self.outputs.n_cases > 1 or self.space.tolerances is not None

    @property
    def outputs(self) -> Outputs:
        return self.options.outputs

    def within(self, box: Box | None) -> "Config":
        return replace(self, space=self.space.altered(box=box))

    def new_log(self) -> Log:
        return Log(len(self.space.variables), self.outputs)

    def to_data(self) -> dict[str, Any]:
        return {
            "method": self.method.name,
            "space": self.space.to_data(),
            # `asdict` would take a user's own conditions apart.
            "options": asdict(replace(self.options, cases=None, combine="worst"))
            | {"cases": self.options.cases, "combine": self.options.combine},
            "settings": asdict(self.settings),
            "units": self.units._asdict(),
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any], method: Method) -> "Config":
        """Another release's method may have other settings. Replay shows whether they mattered."""
        known = {each.name for each in fields(method.settings)}
        settings = {name: value for name, value in data["settings"].items() if name in known}
        config = cls.parse(method, Space.from_data(data["space"]), data["options"] | settings)
        return replace(config, units=Units.from_data(data.get("units", {})))


def whole_seed(given: Any) -> Any:
    if isinstance(given, np.random.RandomState):
        return given.randint(2**63, dtype=np.int64)
    if isinstance(given, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return np.random.default_rng(given).integers(2**63)
    return secrets.randbits(63) if given is None else given


def _started(space: Space, x0: Any) -> tuple[Space, list[float] | None]:
    """The space with its first box, and x0 within the linear constraints."""
    x = None if x0 is None else read_point(space, x0, "x0")
    space = space if x is None else space.around(x)
    is_open = np.isinf(space.axes.bounds).any(axis=0)
    if space.box is None and is_open.any():
        name = list(space.variables)[is_open.argmax()]
        raise ValueError(
            f"Variable {name!r} has an open bound: give x0, a start that sets its scale."
        )
    if x is not None and space.polytope and not space.polytope.holds(x):
        x = space.nearest(x)
        warn(f"x0 breaks the linear constraints, and is moved to {x.tolist()}.", UserWarning)
    return space, None if x is None else x.tolist()
