"""Adjacency lists in flat arrays, and connected components."""

from typing import NamedTuple

import numpy as np

from exactbalance.support.arrays import Array, Bools, Ints
from exactbalance.support.jit import kernel
from exactbalance.support.structures import find


class Adjacency(NamedTuple):
    """Slots ``start[i]:start[i + 1]`` hold node i's neighbours, and the pairs that lead to them."""

    start: Ints
    neighbour: Array
    pair: Array

    def only(self, pairs: Bools) -> "Adjacency":
        kept = np.flatnonzero(pairs[self.pair])
        return Adjacency(np.searchsorted(kept, self.start), self.neighbour[kept], self.pair[kept])


def adjacency(n: int, u: Ints, v: Ints) -> Adjacency:
    lists = Adjacency(
        np.zeros(n + 1, np.int64), np.empty(2 * len(u), np.int32), np.empty(2 * len(u), np.int32)
    )
    _fill(u, v, *lists)
    return lists


@kernel
def _fill(u: Ints, v: Ints, start: Ints, neighbour: Array, pair: Array) -> None:
    """A counting sort: ``start[i]`` falls from the end of node i's slots to their beginning."""
    for index in range(len(u)):
        start[u[index]] += 1
        start[v[index]] += 1
    for node in range(1, len(start)):
        start[node] += start[node - 1]
    for index in range(len(u) - 1, -1, -1):
        for here, there in ((u[index], v[index]), (v[index], u[index])):
            start[here] -= 1
            neighbour[start[here]] = there
            pair[start[here]] = index


def join(n: int, u: Ints, v: Ints, opposite: Bools | None = None) -> tuple[Ints, Ints]:
    """Return each node's component, numbered from 0, and its side in it.

    Pairs are taken in order, and one that would close a cycle is passed over. The ends of each other
    pair are on the same side, unless it is ``opposite``.
    """
    root, side = np.arange(n), np.zeros(n, np.int64)
    _join(u, v, np.zeros(len(u), bool) if opposite is None else opposite, root, side)
    return (np.cumsum(root == np.arange(n)) - 1)[root], side


@kernel
def _join(u: Ints, v: Ints, opposite: Bools, parent: Ints, flip: Ints) -> None:
    for index in range(len(u)):
        one, one_side = find(parent, flip, u[index])
        other, other_side = find(parent, flip, v[index])
        if one != other:
            parent[max(one, other)], flip[max(one, other)] = (
                min(one, other),
                one_side ^ other_side ^ opposite[index],
            )
    for node in range(len(parent)):
        parent[node], flip[node] = find(parent, flip, node)
