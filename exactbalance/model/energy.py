"""An energy as the W of a network, times a scale, plus a constant."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exactbalance.model.exact import (
    Exact,
)
from exactbalance.model.network import Network, ties_of
from exactbalance.model.question import ask
from exactbalance.model.result import Clusters, clusters_of
from exactbalance.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class Energy:
    """The energy of a partition of ``network`` is ``scale * W + constant``.

    If ``anchored``, node 0 is not the user's: it stands for the fields, and its side is that of spin +1.
    """

    network: Network
    scale: Exact = 1
    constant: Exact = 0
    anchored: bool = False

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        return self.network.nodes[self.anchored :]

    def without_anchor(self) -> Network:
        if not self.anchored:
            return self.network
        ties = (ties := ties_of(self.network)).only((ties.source > 0) & (ties.target > 0))
        moved = replace(ties, source=ties.source - 1, target=ties.target - 1)
        return replace(self.network, nodes=self.nodes, _ties=moved)

    def at(self, work: Exact) -> Exact:
        return self.scale * work + self.constant

    def of(self, labels: Ints) -> Exact:
        return self.at(ask(self.network).rescore(labels)[0])

    def clusters(self, labels: Ints) -> Clusters:
        return [cluster for cluster in clusters_of(self.nodes, labels[self.anchored :]) if cluster]

    def spins(self, labels: Ints) -> dict[Any, int]:
        return dict(
            zip(self.nodes, np.where(labels == labels[0], 1, -1)[self.anchored :].tolist(), strict=True)
        )
