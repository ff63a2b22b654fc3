"""Adjacency lists in three flat arrays, for kernels."""

from typing import NamedTuple

import numpy as np

from exactbalance.arrays import Array, Ints
from exactbalance.jit import kernel


class Adjacency(NamedTuple):
    """Slots ``start[i]:start[i + 1]`` hold node i's neighbours, and the pairs that lead to them."""

    start: Ints
    neighbour: Array
    pair: Array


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
