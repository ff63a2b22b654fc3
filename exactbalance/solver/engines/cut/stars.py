"""Find violated inequalities that cycles do not imply, for three clusters or more. Here y = 1 - x.

- **2-partition** (Grötschel and Wakabayashi), for a hub s and a set T:
  ``sum of y(s, t)  -  sum of y(t, t')  <=  1``. With j members of T in the hub's cluster, the left side
  is at most j - j(j - 1)/2.
- **Odd wheel** (Chopra and Rao), for a hub and a rim of odd length p:
  ``sum over spokes of y  -  sum over the rim of y  <=  (p - 1)/2``. The left side counts the runs of rim
  nodes in the hub's cluster at most, and two runs need a gap between them.
- **Clique**, for at most k clusters: of k + 1 nodes two share one, so ``sum of y  >=  1``.
"""

import numpy as np

from exactbalance.solver.engines.cut.cycles import EVEN, shortest_cycles
from exactbalance.solver.engines.cut.inequalities import Inequalities, Space
from exactbalance.support.arrays import Array, Floats, Ints
from exactbalance.support.clock import Clock
from exactbalance.support.graph import adjacency
from exactbalance.support.jit import helper, kernel

MOST_NODES = 2000  # These separators keep an n x n table.
_LARGEST_SET, _LARGEST_CLIQUE = 32, 12
_SETS_A_HUB = 6
_HUBS_BETWEEN_POLLS = 200
_RIM_QUERIES = 10


class Stars:
    def __init__(self, space: Space) -> None:
        n = space.problem.n
        self._space = space
        self._pair = np.full((n, n), -1, np.int32)
        self._pair[space.u, space.v] = self._pair[space.v, space.u] = np.arange(len(space.u))
        self._random = np.random.default_rng(0)

    def _neighbours(self, hub: int, wanted: Array) -> Ints:
        lists = self._space.lists
        slots = slice(lists.start[hub], lists.start[hub + 1])
        return self._random.permutation(lists.neighbour[slots][wanted[lists.pair[slots]]]).astype(np.int64)

    def two_partitions(self, x: Floats, margin: float, clock: Clock) -> Inequalities:
        return self._greedy(x, (x > margin) & (x < 1 - margin), 0, margin, clock)

    def cliques(self, x: Floats, margin: float, clock: Clock) -> Inequalities:
        return self._greedy(x, x > 0.5, self._space.problem.max_k, margin, clock)

    def _greedy(self, x: Floats, wanted: Array, clique: int, margin: float, clock: Clock) -> Inequalities:
        """Grow sets at the far ends of ``wanted`` pairs: of ``clique`` nodes, or else for 2-partitions."""
        n, y, size = len(self._pair), 1 - x, clique or _LARGEST_SET
        if clique > _LARGEST_CLIQUE:
            return Inequalities.none(len(x))
        start, least = np.zeros(n * _SETS_A_HUB + 1, np.int64), np.empty(n * _SETS_A_HUB, np.int64)
        pair, sign = np.empty((2, n * _SETS_A_HUB * size * (size + 1) // 2), np.int32)
        scratch, rows = (np.empty(n, np.int64), np.empty(n), np.empty(size + 1, np.int64)), 0
        order = self._random.permutation(n)
        for first in range(0, n, _HUBS_BETWEEN_POLLS):
            if not clock.expired:
                hubs = order[first : first + _HUBS_BETWEEN_POLLS]
                rows = _sets(
                    self._pair,
                    y,
                    wanted,
                    hubs,
                    order,
                    clique > 0,
                    margin,
                    *scratch,
                    rows,
                    start,
                    pair,
                    sign,
                    least,
                )
        return Inequalities.of_rows(
            start[: rows + 1], pair[: start[rows]], sign[: start[rows]], least[:rows], len(x)
        )

    def odd_wheels(self, x: Floats, margin: float, clock: Clock) -> Inequalities:
        """A rim pair weighs 1 - y(spoke) - y(spoke') + 2 y(rim); an odd cycle below 1 is a violated wheel."""
        y, rows = 1 - x, []
        fractional = (y > margin) & (x > margin)
        for hub in self._hubs(fractional, 3):
            if clock.expired:
                break
            members = self._neighbours(hub, fractional)
            spoke, among = self._pair[hub, members], self._pair[np.ix_(members, members)]
            weight = 1 - y[spoke][:, None] - y[spoke] + 2 * y[among]
            u, v = (np.ascontiguousarray(end) for end in np.nonzero(np.triu((among >= 0) & (weight < 1), 1)))
            cross = np.maximum(weight[u, v], 0) + margin / 10
            queries = np.argsort(cross, kind="stable")[:_RIM_QUERIES]
            start, rim, _ = shortest_cycles(
                adjacency(len(members), u, v),
                u,
                v,
                np.full(len(u), np.inf),
                cross,
                queries,
                EVEN,
                2 * margin,
                clock,
            )
            for cycle in np.split(rim, start[1:])[:-1]:
                nodes = np.unique(np.concatenate((u[cycle], v[cycle])))
                if len(nodes) == len(cycle):  # A walk that meets itself is no wheel.
                    rows.append((spoke[nodes], among[u[cycle], v[cycle]], len(cycle) // 2))
        return self._rows(rows)

    def _hubs(self, wanted: Array, least: int) -> list[int]:
        ends = np.concatenate((self._space.u[wanted], self._space.v[wanted]))
        return list(np.flatnonzero(np.bincount(ends) >= least).tolist())

    def _rows(self, rows: list[tuple[Array, Array, int]]) -> Inequalities:
        """Write each ``sum of y over the first pairs - sum of y over the second <= most`` in terms of x."""
        if not rows:
            return Inequalities.none(len(self._space.u))
        counts = np.array([(len(plus), len(minus)) for plus, minus, _ in rows])
        return Inequalities.of_rows(
            np.concatenate(([0], np.cumsum(counts.sum(axis=1)))),
            np.concatenate([part for plus, minus, _ in rows for part in (plus, minus)]),
            np.repeat(np.tile([1, -1], len(rows)), counts.ravel()),
            counts[:, 0] - counts[:, 1] - [most for _, _, most in rows],
            len(self._space.u),
        )


@helper
def _grow(
    pair: Array, y: Floats, members: Ints, worth: Floats, first: int, floor: float, chosen: Ints
) -> tuple[int, float]:
    """From one member, add the one of most worth while that is above ``floor``. Return the size and the total.

    Invariant: ``worth[i]`` is member i's own, less y to each chosen one; and minus infinity if it is
    chosen, or has no variable with one that is.
    """
    size, value, best = 0, 0.0, first
    while best >= 0 and size < len(chosen):
        newest = members[best]
        chosen[size], size, value, best = newest, size + 1, value + worth[best], -1
        for index in range(len(members)):
            between = pair[newest, members[index]]
            worth[index] -= y[between] if between >= 0 else np.inf
            if worth[index] > floor + 1e-9 and (best < 0 or worth[index] > worth[best]):
                best = index
    return size, value


@kernel
def _sets(
    pair: Array,
    y: Floats,
    wanted: Array,
    hubs: Ints,
    order: Ints,
    clique: bool,
    margin: float,
    members: Ints,
    worth: Floats,
    chosen: Ints,
    rows: int,
    row_start: Ints,
    row_pair: Array,
    row_sign: Array,
    least: Ints,
) -> int:
    """Append the violated rows, in terms of x, that greed finds at each hub. ``chosen[0]`` is the hub."""
    spoke_sign = -1 if clique else 1
    for hub in hubs:
        count, chosen[0] = 0, hub
        for step in range(len(order)):
            node = order[(step + hub) % len(order)]
            if pair[hub, node] >= 0 and wanted[pair[hub, node]]:
                members[count], count = node, count + 1
        for attempt in range(min(_SETS_A_HUB, count)):
            for index in range(count):
                worth[index] = spoke_sign * y[pair[hub, members[index]]]
            first = attempt * count // min(_SETS_A_HUB, count)
            size, value = _grow(pair, y, members[:count], worth, first, -1.0 if clique else 0.0, chosen[1:])
            if (size < len(chosen) - 1 if clique else size < 3) or value <= spoke_sign + margin:
                continue
            at, least[rows] = row_start[rows], -spoke_sign
            for one in range(size):
                for other in range(one + 1, size + 1):
                    row_pair[at], row_sign[at] = (
                        pair[chosen[one], chosen[other]],
                        spoke_sign if one == 0 else -1,
                    )
                    least[rows] += row_sign[at]
                    at += 1
            rows += 1
            row_start[rows] = at
    return rows
