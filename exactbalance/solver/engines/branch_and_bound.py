"""A branch-and-bound tree whose threads take the branch of lowest bound, or the newest.

An engine says how to explore one.
"""

from abc import ABC, abstractmethod
from operator import attrgetter
from typing import Generic, Protocol, TypeVar

from exactbalance.solver.engines.frontier import Frontier
from exactbalance.solver.engines.growth import Growth
from exactbalance.solver.search import Optima, Outlook, Search
from exactbalance.support.arrays import Ints
from exactbalance.support.blas import pool_of


class Bounded(Protocol):
    """``level`` is the bound of its parent, before rounding; ``spent`` counts the seconds given to it."""

    bound: int
    level: float
    spent: float


Branch = TypeVar("Branch", bound=Bounded)


class BranchAndBound(ABC, Generic[Branch]):
    """Invariant: if a partition that is cheaper than `limit` has not been met, one lies in an open branch.

    With ``optima``, the limit is theirs, every such partition lies in an open branch, and what is met is listed.
    """

    def __init__(
        self, search: Search, optima: Optima | None, root: Branch, depth_first: bool = False
    ) -> None:
        self.search, self.optima, self.workers, self.branches = search, optima, 1, 0
        self.frontier = Frontier(
            root, search.clock, None if depth_first else attrgetter("bound"), self.report
        )
        self._growth, self._at_root = Growth(search.problem), 0.0

    @abstractmethod
    def explore(self, branch: Branch) -> list[Branch]:
        """Return what is left of a branch: nothing, its children, or itself if time ran out."""

    @property
    def limit(self) -> int:
        return self.optima.limit if self.optima else self.search.target

    @property
    def bound(self) -> int:
        """The limit is read last, since another thread may lower it and then close its branch."""
        return min([*(branch.bound for branch in self.frontier.parts), self.limit])

    def is_over(self) -> bool:
        return self.frontier.abandoned or (self.optima or self.search).over

    def grow(self, workers: int) -> None:
        """Work until the search is over. A later call goes on from there."""

        def step(branch: Branch) -> list[Branch]:
            began = self.search.clock.seconds
            rest = [] if branch.bound >= self.limit else self.explore(branch)
            branch.spent += self.search.clock.seconds - began
            if len(rest) != 1:
                with self.frontier.lock:
                    if self.branches:
                        self._growth.add(
                            branch.level, rest[0].level if rest else self.limit, self.limit, branch.spent
                        )
                    else:
                        self._at_root = branch.spent
                    self.branches += 1
            return rest

        def drain() -> None:
            with self.search.clock.timing():
                self.frontier.drain(step, workers, self.is_over)

        self.workers = workers
        with pool_of(1) as pool:
            try:
                pool.submit(drain).result()
            finally:
                self.frontier.abandoned = True
        if self.optima:
            self.optima.exhausted = not self.frontier.parts and not self.optima.capped

    def outlook(self) -> Outlook:
        parts = self.frontier.parts
        if not self.branches:
            return Outlook(self.bound or None, cores=1)
        seconds = self._growth.seconds((part.level for part in parts), self.limit, self._at_root)
        return Outlook(self.bound, seconds, max(1, len(parts)))

    def report(self) -> None:
        if not self.optima:
            self.search.prove(self.bound)

    def record(self, labels: Ints) -> None:
        """Offer a partition, or list it if it is cheap enough."""
        if not self.optima:
            self.search.offer(labels)
        elif self.search.problem.cost(labels) < self.limit:
            with self.frontier.lock:
                self.optima.add(labels)
