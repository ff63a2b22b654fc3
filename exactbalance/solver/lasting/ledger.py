"""What is known of each problem that a solve has met, so that another solve can take up where this one stopped.

The stages lead from the same problem to the same smaller ones. Where they depend on the time or on threads, their
outcome is recorded. So a later solve meets the same problems, and finds each one here by its digest.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from exactbalance.model.problem import Problem
from exactbalance.solver.branches import Forecast, Remainder
from exactbalance.solver.search import Search, load
from exactbalance.support.arrays import Ints

_WORTH_KEEPING = 0.01  # Seconds. A network can have a hundred thousand blocks.


@dataclass(frozen=True, eq=False)
class Entry:
    """``bound`` holds for all partitions; ``shrunk`` and ``remainders`` only for those below ``target``.

    ``shrunk`` has the groups and sides of a contraction.
    """

    labels: Ints | None
    bound: int
    target: int
    engine: str
    shrunk: tuple[Ints, Ints] | None = None
    remainders: dict[str, Remainder] = field(default_factory=dict)
    lead: str = ""
    spent: float = 0.0

    @classmethod
    def of(cls, search: Search) -> "Entry":
        """Targets only fall, so the one that is read last holds for all that was read before."""
        remainders, shrunk = dict(search.remainders), search.shrunk
        with search.settings.lock:
            known = search.labels, search.bound, search.target, search.engine
            if search.closed:
                return cls(*known)
        if shrunk:
            return cls(*known, (shrunk.group, shrunk.side))
        return cls(*known, None, remainders, search.lead, search.forecast.spent)

    def restore(self, search: Search) -> None:
        search.engine = self.engine or search.engine
        if self.labels is not None:
            search.offer(self.labels)
        search.prove(self.bound)
        if search.target <= self.target and not search.closed:
            if self.shrunk:
                search.shrunk = load("presolve.contraction", search.clock).contract(
                    search.problem, *self.shrunk
                )
            search.remainders = dict(self.remainders)
            search.lead, search.forecast = self.lead, Forecast(self.spent, search.forecast.left)


class Ledger:
    def __init__(self, entries: dict[str, Entry] | None = None) -> None:
        self._entries = entries or {}
        self._visits: list[
            tuple[str, Search, list[str]]
        ] = []  # Each with the entries that were made within it.

    def entries(self) -> dict[str, Entry]:
        """Another thread may ask. Inner searches are read first, so that outer ones have all that those passed up."""
        visits = list(self._visits)
        in_hand = {key: Entry.of(search) for key, search, _ in reversed(visits)}
        return self._entries.copy() | in_hand

    @contextmanager
    def visiting(self, search: Search, key: str | None = None) -> Iterator[None]:
        if self._visits and self._visits[-1][1] is search:
            yield
            return
        key, began, within = key or digest(search.problem), search.clock.seconds, list[str]()
        if key in self._entries and not search.trees:
            self._entries[key].restore(search)
        self._visits.append((key, search, within))
        try:
            yield
        finally:
            is_known = key in self._entries
            while within and search.closed:
                self._entries.pop(within.pop(), None)
            if is_known or search.clock.seconds - began > _WORTH_KEEPING or len(self._visits) == 1:
                self._entries[key] = Entry.of(search)
                within.append(key)
            self._visits.pop()
            if self._visits:
                self._visits[-1][2].extend(within)


def digest(problem: Problem) -> str:
    limits = [
        problem.n,
        len(problem.weight),
        problem.min_k,
        problem.max_k,
        problem.min_size,
        problem.max_size,
    ]
    hashed = hashlib.sha256()
    for numbers in (limits, problem.u, problem.v, problem.weight, problem.sizes, problem.apart):
        hashed.update(np.ascontiguousarray(numbers, "<i8").tobytes())
    return hashed.hexdigest()[:32]
