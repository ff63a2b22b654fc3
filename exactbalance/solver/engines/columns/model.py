"""The set-partitioning model of a problem, in whole numbers: columns, prices, and the bound that prices give.

A column is a set of nodes, and its *value* is the net weight within it. A partition costs the positive weight of the
whole network less the values of its clusters. A column's *profit* is its value less the prices of its nodes and the
price of a cluster. So the values of a partition add up to all the prices, plus its columns' profits.
"""

from dataclasses import dataclass

import numpy as np

from exactbalance.model.problem import Problem
from exactbalance.support.arrays import Array, Floats, Ints
from exactbalance.support.bitsets import members_of, packed, words_for
from exactbalance.support.jit import kernel

FINE = 12  # Values and prices have this many more binary places than ties.
BARRED = -(2**30)  # The tie between nodes that are kept apart.
TOTAL_BITS = 27  # All other ties together stay near this, so that no sum in 32 bits overflows.
_DEAREST = 2**46
_HASH = np.random.default_rng(0).integers(-(2**62), 2**62, 64) | 1


@dataclass(frozen=True, eq=False)
class Columns:
    sets: Ints
    values: Ints

    @classmethod
    def room(cls, rows: int, n: int) -> "Columns":
        return cls(np.empty((rows, words_for(n)), np.int64), np.empty(rows, np.int64))

    @classmethod
    def of(cls, *parts: "Columns") -> "Columns":
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*((p.sets, p.values) for p in parts), strict=True))
        )

    def __len__(self) -> int:
        return len(self.values)

    def only(self, rows: Array | slice) -> "Columns":
        return Columns(self.sets[rows], self.values[rows])

    def hashes(self) -> Ints:
        mixed = self.sets * _HASH[: self.sets.shape[1]]
        hashes: Ints = (mixed ^ (mixed >> 29)) @ _HASH[: self.sets.shape[1]]
        return hashes

    def distinct(self) -> "Columns":
        """Hashes that collide lose a column, so this is not for a list that must be whole."""
        return self.only(np.unique(self.hashes(), return_index=True)[1])

    def profits(self, prices: Ints) -> Ints:
        """The last of the prices is that of a cluster."""
        profits = np.empty(len(self), np.int64)
        _profits(self.sets, self.values, prices, False, np.empty(len(prices), np.int64), profits)
        return profits

    def repaired(self, prices: Ints) -> Ints:
        """Raise the prices of nodes until none of these columns has a profit."""
        prices = prices.copy()
        _profits(
            self.sets,
            self.values,
            prices,
            True,
            np.empty(len(prices), np.int64),
            np.empty(len(self), np.int64),
        )
        return prices


class Model:
    """``ties`` are the weights times a power of two, rounded up, so no value is understated."""

    def __init__(self, problem: Problem) -> None:
        n, everyone = problem.n, int(problem.sizes.sum())
        self.problem, self.n = problem, n
        shift = TOTAL_BITS - problem.total.bit_length()
        scaled = problem.weight << shift if shift >= 0 else -(-problem.weight >> -shift)
        self.shift = shift
        self._shift, self._friendship = shift + FINE, int(problem.weight[problem.weight > 0].sum())
        self.unit = 2.0**self._shift  # The value of a weight of 1.
        self.ties = np.zeros((n, n), np.int32)
        self.ties[problem.u, problem.v] = scaled
        self.ties[problem.apart[:, 0], problem.apart[:, 1]] = BARRED
        self.ties += self.ties.T
        self.typical = max(1.0, float(np.abs(scaled).mean()) if len(scaled) else 2.0**shift) * 2**FINE
        self.min_k, self.max_k = problem.min_k, min(problem.max_k, n)
        # The other clusters leave no more room than this.
        self.min_size = problem.min_size
        self.max_size = min(problem.max_size, everyone - (problem.min_k - 1) * problem.min_size)
        alone = packed(
            np.eye(n, dtype=bool)[(self.min_size <= problem.sizes) & (problem.sizes <= self.max_size)]
        )
        self.singles = Columns(alone, np.zeros(len(alone), np.int64))

    def needed(self, limit: int) -> int:
        """The least value of a partition that costs less than this."""
        limit = min(max(limit, 0), self.problem.total + 1)
        return -(-(self._friendship - limit + 1 << max(0, self._shift)) >> max(0, -self._shift))

    def least_cost(self, value: int) -> int:
        """No partition of at most this value costs less."""
        return self._friendship - (value << max(0, -self._shift) >> max(0, self._shift))

    def cost_at(self, value: int) -> float:
        return self._friendship - value / self.unit

    def most_value(self, prices: Ints) -> int:
        """No partition has a greater value, if none of its columns has a profit."""
        return int(prices[:-1].sum()) + max(int(prices[-1]) * self.min_k, int(prices[-1]) * self.max_k)


def whole(prices: Floats) -> Ints:
    """Any prices will do, so wild ones are simply cut off."""
    return np.ceil(np.clip(np.nan_to_num(prices), -_DEAREST, _DEAREST)).astype(np.int64)


@kernel
def _profits(sets: Ints, values: Ints, prices: Ints, repair: bool, members: Ints, profits: Ints) -> None:
    for row in range(len(values)):
        count, profit = members_of(sets, row, members), values[row] - prices[-1]
        for index in range(count):
            profit -= prices[members[index]]
        profits[row] = profit
        for index in range(count if repair and profit > 0 else 0):
            prices[members[index]] += -(-profit // count)
