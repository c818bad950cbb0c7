"""`auto` under noise: starts that each end in a response surface, and then populations."""

from ..._problem.space import Array
from ..._search import Search, Task
from ..._search.optima import End, Status, never
from ..._search.subspace import Subspace
from ..local.model_search import model_search
from ..local.response_surface import response_surface
from ..local.trust_region import TrustRegion
from .choices import every_option, with_known_values, with_options, without_options
from .crawl import HASTY, for_evidence
from .searches import LocalSearches
from .starts import unexplored

_VOTES = 2  # of a search that averages over many points
_SURFACES = 4  # at most; once two have agreed, more would only repeat their bias


class Averaging(LocalSearches):
    def start(self) -> Search[None]:
        """The first one goes on from the opening. Later ones keep to the best branch."""
        task, evidence, optima, space = self.task, self.evidence, self.optima, self.task.space
        if (x := self.plan.start) is None:
            is_held = space.is_selector.any() and optima.found
            x = self._beside_the_best(space.is_selector) if is_held else unexplored(task, False)
            x = yield from self._approached(x, "new start")
        has_converged = yield from self._surface(x, _VOTES)
        is_open = optima.votes < 2 * _VOTES and optima.starts < _SURFACES
        self.plan.start, evidence.may_average = None, has_converged and is_open

    def review(self) -> Search[None]:
        """Each option of a choice gets a surface, and then each branch next to the best."""
        task, space = self.task, self.task.space
        if not space.is_selector.any():
            return

        def search(x: Array) -> Search[None]:
            yield from self._surface((yield from self._approached(x, "neighbours")), votes=0)

        wanted = without_options(space, every_option(space), self.optima.found[0].end.x)
        for turn in range(sum(map(len, wanted))):
            if any(wanted):
                best = self.optima.found[0].end.x
                x = with_options(space, best, wanted, turn)
                yield from search(with_known_values(task, x, best))
                wanted = without_options(space, wanted, x)
        yield from self._try_next_branches(search)

    def check(self) -> Search[None]:
        """Means of repeats take its place."""
        yield from ()

    def count(self, end: End, votes: int) -> Search[None]:
        """A population that gains no more than the noise speaks for the best optimum."""
        best = self.optima.found[0] if self.optima.found else None
        has_gained = best and best.end.value - end.value > min(best.end.slack, end.slack)
        self.evidence.note(end, _VOTES if best else 1, None if has_gained else best)
        yield from ()

    def _approached(self, x: Array, phase: str) -> Search[Array]:
        def search(task: Task, x: Array) -> Search[End]:
            crawl = for_evidence(self.evidence, HASTY, dim=task.dim)
            return model_search(task, TrustRegion(task, x, since=since), never, phase, True, crawl)

        since, branch = (
            self.task.read_log().told,
            Subspace(self.task, x, self.task.space.is_selector),
        )
        return (yield from branch.run(search, phase)).x

    def _surface(self, x: Array, votes: int) -> Search[bool]:
        """Count its end, if it has converged."""
        task, optima = self.task, self.optima
        end = yield from response_surface(task, x, self.effort.noise_share, "surface")
        if end.status is not Status.CONVERGED:
            return False
        noise = end.slack
        # A later end in the same branch rests on more points.
        if end.value < optima.value + (noise / 2 if votes else 0):
            task.findings.believed = end.x.tolist()
        agrees = votes and abs(end.value - optima.value) < noise
        self.evidence.note(end, votes, optima.found[0] if agrees else None)
        return True
