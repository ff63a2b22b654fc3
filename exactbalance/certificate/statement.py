"""What `checker.problem` builds tie by tie, built in NumPy so that a time limit holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from exactbalance.certificate.checker.graph import Limits
from exactbalance.certificate.checker.problem import conditions_path, groups_in, terms_of
from exactbalance.certificate.checker.reading import TooLarge
from exactbalance.certificate.files import labels_and_ties, labels_of, numbers_of
from exactbalance.certificate.pairs import NO_LIMITS, Pairs
from exactbalance.errors import InputError
from exactbalance.model.exact import Exact, common_scale, times, with_room
from exactbalance.model.network import Network, Ties, ties_of
from exactbalance.support.arrays import Array, Ints, pair_keys, sum_by_key
from exactbalance.support.clock import Clock
from exactbalance.support.graph import join

_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Statement:
    """The objective is ``offset + sense * cost / scale``, for a partition into ``least_k`` to k clusters."""

    terms: Ties  # Between the certificate's node numbers, in whole numbers.
    n: int
    offset: Exact
    least_k: int
    k: int
    sense: int = 1
    sizes: tuple[int, int | None] = (1, None)
    together: Sequence[list[int]] = ()
    apart: Sequence[list[int]] = ()

    @classmethod
    def of(cls, network: Network, problem: dict[str, Any]) -> "Statement":
        free = (cls._as_checked if problem["kind"] in ("qubo", "modularity") else cls._at_once)(
            network, problem
        )
        together, apart = (
            groups_in(problem.get(key, []), labels_of(network)) for key in ("together", "apart")
        )
        sizes = problem.get("min_size", 1), problem.get("max_size")
        return replace(free, sizes=sizes, together=together, apart=apart)

    @classmethod
    def _at_once(cls, network: Network, problem: dict[str, Any]) -> "Statement":
        kind, values = problem["kind"], _values(network, problem)
        n = len(network.nodes) + (kind == "ising")
        common = values.scale
        for first in range(0, len(values), _AT_ONCE):  # It mostly falls to 1 at once.
            if (common := math.gcd(common, *values.weight[first : first + _AT_ONCE].tolist())) == 1:
                break
        weight = values.weight if common == 1 else with_room(values.weight.astype(object) // common)
        number = np.r_[numbers_of(network), len(network.nodes)]
        terms = Ties(number[values.source], number[values.target], weight, values.scale // common)
        offset: Exact = 0
        if kind == "coalitions":
            offset = -terms.value(_size(weight[weight < 0]))
        elif kind == "ising":
            offset = Fraction(-_size(weight), 2 * terms.scale)
        elif kind == "maxcut":
            offset = terms.value(_size(weight[weight < 0]))
        k = 2 if kind == "ising" else problem.get("k", problem.get("max_k", n))
        return cls(terms, n, offset, problem.get("k", 1), k, -1 if kind == "maxcut" else 1)

    @classmethod
    def _as_checked(cls, network: Network, problem: dict[str, Any]) -> "Statement":
        """These are proved only while they are small, so the checker's own pace will do."""
        try:
            stated = terms_of(*labels_and_ties(network), problem)
        except TooLarge as cause:
            raise InputError(f"{network.name}: a certificate cannot be checked: {cause}") from None
        source, target = (np.array([term[end] for term in stated.terms], np.int64) for end in (0, 1))
        terms = Ties(source, target, *common_scale([term[2] for term in stated.terms]))
        return cls(terms, stated.n, stated.offset, stated.least_k, stated.k, stated.sense)

    @property
    def scale(self) -> int:
        return self.terms.scale

    def pairs(self) -> Pairs:
        terms = self.terms
        keys, net = sum_by_key(pair_keys(terms.source, terms.target, self.n), terms.weight)
        paid = 0 if len(net) == len(terms) else (_size(terms.weight) - _size(net)) // 2
        kept = net.astype(bool)
        u, v = np.divmod(keys[kept], self.n)
        limits, loads = Limits(self.least_k, *self.sizes), np.ones(self.n, np.int64)
        pairs = Pairs(
            list(range(self.n)), u, v, net[kept], paid, None if limits == NO_LIMITS else loads, limits
        )
        if not (self.together or self.apart):
            return pairs
        path, penalty = conditions_path(self.together, self.apart), 2 * _size(terms.weight) or 1
        return Pairs.of(pairs.graph(clock := Clock()).restrict(path, False, penalty), clock)

    def whole(self, guide: dict[int, int]) -> Ints:
        """Return the partition in which each group that is together goes with the node that stands for it."""
        firsts = [(group[0], node) for group in self.together for node in group[1:]]
        group = join(self.n, *np.array(firsts, np.int64).reshape(-1, 2).T.copy())[0]
        return np.array([guide[node] for node in np.unique(group, return_index=True)[1].tolist()])[group]

    def cost(self, labels: Ints) -> int:
        terms = self.terms
        return _size(terms.weight[(labels[terms.source] == labels[terms.target]) == (terms.weight < 0)])

    def admits(self, labels: Ints) -> bool:
        sizes, (min_size, max_size) = np.unique(labels, return_counts=True)[1], self.sizes
        is_sized = min_size <= sizes.min() and sizes.max() <= (max_size or self.n)
        is_apart = all(len(set(labels[group])) == len(group) for group in self.apart)
        return bool(self.least_k <= len(sizes) <= self.k and is_sized and is_apart)

    def objective(self, cost: int) -> Exact:
        return self.offset + self.sense * Fraction(cost, self.scale)


def _size(weight: Array) -> int:
    return int(np.abs(weight).sum())


def _values(network: Network, problem: dict[str, Any]) -> Ties:
    """Return each tie's value. The fields' node comes after the network's."""
    ties, labels = ties_of(network, problem.get("signs", False)), labels_of(network)
    source, target, weight, scale = ties.source, ties.target, ties.weight, ties.scale
    cells = 1 + ties.both_ways(network.directed)

    def by_node(key: str, default: int) -> tuple[Array, int]:
        return common_scale([Fraction(problem.get(key, {}).get(label, default)) for label in labels])

    if "alpha" in problem:
        prices, price_scale = common_scale([1 - (alpha := Fraction(problem["alpha"])), alpha])
        weight = _product(weight, _product(cells, prices[(weight < 0).astype(np.int64)]))
        scale *= price_scale
    if problem["kind"] == "coalitions":
        sizes, size_scale = by_node("sizes", 1)
        weight = _product(weight, _product(cells, _product(sizes[source], sizes[target])))
        scale *= size_scale**2
    if problem["kind"] == "maxcut":
        weight = -weight
    if problem["kind"] == "ising":
        (fields, field_scale), spins = by_node("fields", 0), np.arange(len(labels))
        source, target = np.r_[source, spins], np.r_[target, np.full(len(spins), len(spins))]
        joint = math.lcm(scale, field_scale)
        weight = np.concatenate((times(weight, 2 * joint // scale), times(fields, 2 * joint // field_scale)))
        weight, scale = with_room(weight), joint
    return Ties(source, target, weight, scale)


def _product(one: Array, other: Array) -> Array:
    return np.asarray(with_room(one, max(1, int(other.max(initial=0)))) * other)
