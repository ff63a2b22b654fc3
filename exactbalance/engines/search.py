"""The state of one search, and the protocol that every engine follows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from exactbalance.arrays import Ints, by_first_appearance
from exactbalance.clock import Clock
from exactbalance.errors import EngineError
from exactbalance.problem import Problem


@dataclass(frozen=True)
class Settings:
    """What every stage of one solve shares."""

    clock: Clock
    workers: int = 1
    seed: int = 0
    solver: str | None = None


class Search:
    """The best partition and the best bound so far. Engines write here, and nowhere else.

    ``bound <= optimum <= cost`` holds at every moment, so a search can be dropped or handed over at
    any point. While no partition is known, ``cost`` is one above what any partition can cost; a bound
    that reaches it proves that the conditions cannot be met.
    """

    def __init__(self, problem: Problem, settings: Settings, on_change: Callable[[], None] | None = None):
        self.problem = problem
        self.settings = settings
        self.clock = settings.clock
        self.on_change = on_change
        self.labels: Ints | None = None
        self.cost = problem.total + 1
        self.bound = 0
        self.engine = ""

    @property
    def closed(self) -> bool:
        return self.bound >= self.cost

    @property
    def over(self) -> bool:
        return self.closed or self.clock.expired

    def offer(self, labels: Ints, or_equal: bool = False) -> bool:
        """Keep a partition if it meets the conditions and is better. Its cost is computed here."""
        cost = self.problem.cost(labels)
        if cost >= self.cost + or_equal or not self.problem.admits(labels):
            return False
        self.labels, self.cost = labels.copy(), cost
        self._changed()
        return True

    def prove(self, bound: int) -> None:
        """Record that no admitted partition costs less than ``bound``."""
        bound = min(bound, self.problem.total + 1)
        if bound > self.bound:
            self.bound = bound
            self._changed()

    def _changed(self) -> None:
        if self.bound > self.cost:
            raise EngineError(f"{self.engine} gave a bound of {self.bound}, above a partition of {self.cost}")
        if self.on_change:
            self.on_change()


class Optima:
    """The distinct optimal partitions of a closed search, starting with its own, up to a cap."""

    def __init__(self, search: Search, cap: int) -> None:
        self.search = search
        self.cap = cap
        self.capped = False
        self.exhausted = False
        self._found: dict[bytes, Ints] = {}
        if search.labels is not None:
            self.add(search.labels)

    @property
    def partitions(self) -> list[Ints]:
        return list(self._found.values())

    @property
    def over(self) -> bool:
        return self.capped or self.exhausted or self.search.clock.expired

    def add(self, labels: Ints) -> None:
        search = self.search
        if search.problem.cost(labels) != search.cost or not search.problem.admits(labels):
            raise EngineError(f"{search.engine} listed a partition that does not have the optimal cost")
        labels = by_first_appearance(labels)
        if labels.tobytes() not in self._found:
            if len(self._found) < self.cap:
                self._found[labels.tobytes()] = labels
            else:
                self.capped = True


class Engine(Protocol):
    """An exact method. Each is a module with these three functions."""

    def refusal(self, problem: Problem, /) -> str | None:
        """Say why the problem is beyond this engine's tested weights or its memory, if it is."""

    def minimise(self, search: Search, /) -> None:
        """Offer partitions and prove bounds until ``search.over``."""

    def list_optima(self, optima: Optima, /) -> None:
        """Add optimal partitions until ``optima.over``; set ``exhausted`` once none is left."""
