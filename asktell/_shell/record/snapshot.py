"""All that is stored of a run. The live search is not: it is rebuilt from this by replay."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..._problem.box import Box
from ..._search import Findings, Reason, Stop
from .config import Config, Method
from .log import Log, Prefix
from .upgrade import upgraded_log, upgraded_progress

FORMAT = 3


@dataclass(frozen=True)
class Checkpoint:
    """The moment from which replay rebuilds the search: its start, or a later one of its choice."""

    first: int  # the search owns the ids from here on
    start_ids: list[int]  # the points that it is seeded with
    findings: Findings
    tells: int = 0  # the values that it may read at once
    rng: dict[str, Any] | None = None  # the generator's state, if that has been drawn from

    def to_data(self, now: Mapping[str, Any]) -> dict[str, Any]:
        """Of its findings, only those that differ from today's."""
        changed = {name: value for name, value in vars(self.findings).items() if value != now[name]}
        return vars(self) | {"findings": changed}

    @classmethod
    def from_data(cls, data: dict[str, Any] | None, now: dict[str, Any]) -> "Checkpoint | None":
        return replace(cls(**data), findings=_findings(now | data["findings"])) if data else None


@dataclass
class Progress:
    """The small part of a run's state that changes in place."""

    pending: set[int] = field(default_factory=set)
    released: set[int] = field(default_factory=set)
    checkpoint: Checkpoint | None = None  # None before the first ask
    start: Checkpoint | None = None  # the search's first one, to which a correction may go back
    stop: Stop | None = None
    elapsed: float = 0.0
    findings: Findings = field(default_factory=Findings)
    own_best: int | None = None  # once the search has ended, its best id; -1 if all failed
    restarts: int = 0  # searches that were begun for a point that the one before had missed
    box: Box | None = None  # where bounds are open. The findings' points are places in it
    inherited: int = 0  # evaluations of earlier runs, which use none of max_evals
    waived: int = 0  # points that were settled without a run, which use none either
    unchecked: int | None = None  # the best of the inherited, until it has been run again
    # These are replaced, never changed.
    retried: dict[int, int] = field(default_factory=dict)  # a failed point's id, and its next one
    forgotten: list[int] = field(default_factory=list)  # no search is to see these points
    before_failures: Findings | None = None  # while the latest evaluations all lack a value
    is_abandoned: bool = False  # whether the search has been misled, and a new one is to begin

    @property
    def search_from(self) -> int:
        return self.checkpoint.first if self.checkpoint else 0

    def copy(self) -> "Progress":
        return replace(
            self,
            pending=set(self.pending),
            released=set(self.released),
            findings=replace(self.findings),
        )

    def to_data(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        findings = dict(vars(self.findings))
        return {
            "pending": sorted(self.pending),
            "released": sorted(self.released),
            "checkpoint": self.checkpoint and self.checkpoint.to_data(findings),
            "start": self.start and self.start.to_data(findings),
            "stop": self.stop and [self.stop.reason.value, self.stop.message],
            "elapsed": self.elapsed,
            "findings": findings,
            "own_best": self.own_best,
            "restarts": self.restarts,
            "box": self.box and list(self.box),
            "inherited": self.inherited,
            "waived": self.waived,
            "unchecked": self.unchecked,
            "retried": list(self.retried.items()),
            "forgotten": self.forgotten,
            "before_failures": self.before_failures and dict(vars(self.before_failures)),
            "is_abandoned": self.is_abandoned,
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Progress":
        data = upgraded_progress(data)
        return cls(
            pending=set(data["pending"]),
            released=set(data["released"]),
            checkpoint=Checkpoint.from_data(data["checkpoint"], data["findings"]),
            start=Checkpoint.from_data(data.get("start"), data["findings"]),
            stop=data["stop"] and Stop(Reason(data["stop"][0]), data["stop"][1]),
            elapsed=data["elapsed"],
            findings=_findings(data["findings"]),
            own_best=data.get("own_best"),
            restarts=data["restarts"],
            box=Box.from_data(data.get("box")),
            inherited=data.get("inherited", 0),
            waived=data.get("waived", 0),
            unchecked=data.get("unchecked"),
            retried=dict(data.get("retried", ())),
            forgotten=list(data.get("forgotten", ())),
            before_failures=_findings(sound) if (sound := data.get("before_failures")) else None,
            is_abandoned=data.get("is_abandoned", False),
        )


def _findings(data: Mapping[str, Any]) -> Findings:
    known = {each.name for each in fields(Findings)}  # releases differ in what they report
    return Findings(**{name: value for name, value in data.items() if name in known})


@dataclass(frozen=True)
class Snapshot:
    """A run at one moment. Taking one costs the same however long the run is."""

    config: Config
    prefix: Prefix
    progress: Progress

    def to_data(self) -> dict[str, Any]:
        """Built-in types alone, apart from the options of a Choice, and recorded arrays."""
        return {
            "format": FORMAT,
            "config": self.config.to_data(),
            "log": self.prefix.to_data(),
            "progress": self.progress.to_data(),
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any], method: Method) -> "Snapshot":
        if data["format"] > FORMAT:
            raise ValueError(
                f"This optimizer was stored in format {data['format']}, and this release of "
                f"asktell reads up to format {FORMAT}. Upgrade asktell."
            )
        config = Config.from_data(data["config"], method)
        logged = data["log"] if data["format"] >= 3 else upgraded_log(data["log"], config.outputs)
        log = Log.from_data(logged, len(config.space.variables), config.outputs)
        progress = Progress.from_data(data["progress"])
        return cls(config.within(progress.box), log.prefix(), progress)
