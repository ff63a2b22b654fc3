"""A network and a partition, as the pictures need them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from exactbalance.errors import counted
from exactbalance.io.partition import read_partition
from exactbalance.io.read import read
from exactbalance.model.blockmodel import Blockmodel
from exactbalance.model.network import Network, Ties, ties_of
from exactbalance.plot.style import ceiling, short, text
from exactbalance.support.arrays import Floats, Ints

_MOST_CLUSTERS, _LEAST_SHARE = 12, 0.005
_TIMES_IN_A_SUM = 1000  # A sum of many ties can bear a heavier one than a single line can.


class Blocks(NamedTuple):
    """The largest clusters, and any others as one more. ``positive`` and ``negative`` run from each to each.

    The ties between two of those others are kept apart, in ``among_others``: positive, then negative.
    """

    names: list[str]
    of_node: Ints
    sizes: Ints
    positive: Floats
    negative: Floats
    among_others: Floats | None
    note: str


@dataclass(frozen=True, eq=False)
class Partitioned:
    """``names`` are those of the clusters. Without a partition there is one, which has no name."""

    network: Network
    ties: Ties
    labels: Ints
    names: list[str]

    @classmethod
    def of(cls, data: Any, partition: Any) -> "Partitioned":
        network = read(data)
        ties = ties_of(network, getattr(partition, "options", {}).get("signs", False))
        if partition is None:
            return cls(network, ties, np.zeros(len(network.nodes), np.int64), [""])
        if (
            isinstance(partition, Blockmodel) and partition._network.nodes == network.nodes
        ):  # In its image's order.
            return cls(
                network, ties, partition.labels, [str(at + 1) for at in range(len(partition.clusters))]
            )
        spins, marks = getattr(partition, "spins", None), "\u2212+"
        if not spins and hasattr(partition, "status"):
            spins, marks = getattr(partition, "variables", None), "01"
        labels = read_partition(spins or getattr(partition, "clusters", partition), network, None)[0]
        firsts = np.unique(labels, return_index=True)[1]
        if spins:
            names = [marks[spins[network.nodes[at]] > 0] for at in firsts]
        elif hasattr(partition, "clusters") and hasattr(partition, "names"):
            names = [text(name, 14) for name in partition.names]
        else:
            names = [str(number + 1) for number in range(len(firsts))]
        return cls(network, ties, labels, names)

    def capped(self, summed: bool = False) -> tuple[Floats, str]:
        """Return the weights, with any that would wash out the rest cut down, and a note that says so."""
        weights = self.ties.floats()
        most = ceiling(weights, _TIMES_IN_A_SUM) if summed else ceiling(weights)
        heavy = int(np.count_nonzero(np.abs(weights) > most))
        note = f"{counted(heavy, 'heavier tie')}, up to {short(np.abs(weights).max(initial=0))}, drawn as {short(most)}"
        return np.clip(weights, -most, most), note * bool(heavy)

    def blocks(self) -> Blocks:
        sizes, ties = np.bincount(self.labels), self.ties
        kept = len(sizes)
        if kept > _MOST_CLUSTERS:
            kept = int(np.clip(np.count_nonzero(sizes >= _LEAST_SHARE * sizes.sum()), 1, _MOST_CLUSTERS - 1))
        shown = np.sort(np.argsort(-sizes, kind="stable")[:kept])
        block, others = np.full(len(sizes), len(shown)), len(sizes) - len(shown)
        block[shown] = np.arange(len(shown))
        names = [self.names[cluster] for cluster in shown] + [f"{others:,} others"] * bool(others)
        (weights, note), of_node = self.capped(summed=True), block[self.labels]
        source, target = of_node[ties.source], of_node[ties.target]
        apart = (source == target) & (self.labels[ties.source] != self.labels[ties.target])
        signed = np.maximum(weights, 0), np.maximum(-weights, 0)
        cells = source * len(names) + target
        sums = np.array([np.bincount(cells, each * ~apart, len(names) ** 2) for each in signed], np.float64)
        positive, negative = sums.reshape(2, len(names), -1)
        among = np.array([each[apart].sum() for each in signed]) if others else None
        return Blocks(names, of_node, np.bincount(of_node), positive, negative, among, note)


def circle(angles: Any) -> Floats:
    return np.stack((np.cos(angles), np.sin(angles)), axis=-1)
