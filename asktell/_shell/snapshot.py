"""All that is stored of a run. The live search is not: it is rebuilt from this by replay."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from .._search import Findings, Reason, Stop
from .config import Config, Method
from .log import Log, Prefix

FORMAT = 1


@dataclass
class Progress:
    """The small part of a run's state that changes in place."""

    pending: set[int] = field(default_factory=set)
    released: set[int] = field(default_factory=set)
    search_from: int | None = None  # the current search owns the ids from here on
    start_ids: list[int] = field(default_factory=list)  # the points that it was seeded with
    stop: Stop | None = None
    elapsed: float = 0.0
    findings: Findings = field(default_factory=Findings)
    own_best: int | None = None  # once the search has ended, its best id; -1 if all failed
    sequels: int = 0  # searches that were begun for a point that the one before had missed

    def copy(self) -> "Progress":
        return replace(
            self,
            pending=set(self.pending),
            released=set(self.released),
            findings=replace(self.findings),
        )

    def to_data(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        return {
            "pending": sorted(self.pending),
            "released": sorted(self.released),
            "search_from": self.search_from,
            "start_ids": self.start_ids,
            "stop": self.stop and [self.stop.reason.value, self.stop.message],
            "elapsed": self.elapsed,
            "findings": asdict(self.findings),
            "own_best": self.own_best,
            "sequels": self.sequels,
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Progress":
        known = {each.name for each in fields(Findings)}  # releases differ in what they report
        return cls(
            pending=set(data["pending"]),
            released=set(data["released"]),
            search_from=data["search_from"],
            start_ids=list(data["start_ids"]),
            stop=data["stop"] and Stop(Reason(data["stop"][0]), data["stop"][1]),
            elapsed=data["elapsed"],
            findings=Findings(**{k: v for k, v in data["findings"].items() if k in known}),
            own_best=data.get("own_best"),
            sequels=data.get("sequels", 0),
        )


@dataclass(frozen=True)
class Snapshot:
    """A run at one moment. Taking one costs the same however long the run is."""

    config: Config
    prefix: Prefix
    progress: Progress

    def to_data(self) -> dict[str, Any]:
        """Built-in types alone, apart from the options of a Choice."""
        return {
            "format": FORMAT,
            "config": self.config.to_data(),
            "log": self.prefix.copy().to_data(),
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
        log = Log.from_data(data["log"], len(config.space.variables), config.options.n_constraints)
        return cls(config, log.prefix(), Progress.from_data(data["progress"]))
