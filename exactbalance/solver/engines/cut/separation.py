"""Which separators run, and in what order: the cheap ones first, the rest when those run dry."""

import numpy as np

from exactbalance.solver.engines.cut import stars
from exactbalance.solver.engines.cut.cycles import EVEN, NONE, ONE, Cycles, shortest_cycles, triangles
from exactbalance.solver.engines.cut.inequalities import Inequalities, Space
from exactbalance.support.arrays import Bools, Floats, Ints, first_unknown
from exactbalance.support.clock import Clock

_MOST_PAIRS_FOR_ODD_CYCLES = 20_000  # A search in the doubled graph can cover it all, for every query.


class Separator:
    """Long cycles are sought through at most ``most_queries`` pairs a round, drawn by how far x is from the guide."""

    def __init__(self, space: Space, clock: Clock, most_queries: int | None = None) -> None:
        self._space, self._clock, self._most_queries = space, clock, most_queries
        self._chance = np.random.default_rng(0)
        self._two = space.problem.max_k == 2
        self._stars = None if self._two or space.problem.n > stars.MOST_NODES else stars.Stars(space)
        self._fingerprint = np.random.default_rng(0).integers(-(2**62), 2**62, len(space.u))

    def violated(
        self, x: Floats, guide: Ints, margin: float, enough: int, known: Inequalities, wheels: bool
    ) -> Inequalities:
        """Return new inequalities that x breaks by ``margin``, stopping early once there are ``enough``.

        Every violated cycle passes a pair where x departs from ``guide``, so only those are queried.
        With two clusters, x is first switched so that the guide splits nothing.
        """
        space, clock = self._space, self._clock
        split = space.split_by(guide)
        switched = split & self._two
        seen = np.where(switched, 1 - x, x)
        graph = space.lists, space.u, space.v
        found = self._inequalities(
            triangles(*graph, seen, np.flatnonzero(seen > margin), self._two, margin, clock)
        )
        if self._two:
            searches = [
                (NONE, seen > margin),
                (EVEN, (seen > margin) & (len(x) <= _MOST_PAIRS_FOR_ODD_CYCLES)),
            ]
        else:
            searches = [(NONE, ~split & (x > margin)), (ONE, split & (x < 1 - margin))]
        if not space.is_complete and len(found) < enough:  # In a complete space, triangles imply every cycle.
            # A small toll on each step favours short cycles, which keep the rows sparse.
            stay, cross = seen + margin / 10, 1 - seen + margin / 10
            for crossings, queried in searches:
                if queried.any() and (crossings != EVEN or len(found) < enough):
                    cycles = shortest_cycles(
                        *graph, stay, cross, self._some(queried, np.abs(x - split)), crossings, margin, clock
                    )
                    found += self._inequalities(cycles)
        found = found.complemented(switched)
        if self._stars:
            if not space.problem.has_free_k:
                found += self._stars.cliques(x, margin, clock)
            found += self._stars.two_partitions(x, margin, clock)
        found = self.unknown(found, known)
        if self._stars and wheels and not len(found):
            return self.unknown(self._stars.odd_wheels(x, margin, clock), known)
        return found

    def _some(self, queried: Bools, departure: Floats) -> Ints:
        pairs = np.flatnonzero(queried)
        if self._most_queries is None or len(pairs) <= self._most_queries:
            return pairs
        keys = self._chance.exponential(size=len(pairs)) / departure[pairs] ** 2
        return pairs[np.argpartition(keys, self._most_queries)[: self._most_queries]]

    def _inequalities(self, cycles: Cycles) -> Inequalities:
        return Inequalities.of_cycles(*cycles, len(self._space.u))

    def unknown(self, found: Inequalities, known: Inequalities) -> Inequalities:
        """Drop repeats, by a hash that wraps round. A collision loses a row, which is harmless."""
        return found.only(first_unknown(found.matrix @ self._fingerprint, known.matrix @ self._fingerprint))
