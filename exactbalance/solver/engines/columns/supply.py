"""Where the linear program gets its columns: at the start, from its parent, from tabu search, or from a list."""

from collections.abc import Callable

import numpy as np

from exactbalance.solver.engines.columns.master import Master
from exactbalance.solver.engines.columns.model import FINE, Columns, Model, whole
from exactbalance.solver.engines.columns.tabu import climbed, columns_of
from exactbalance.solver.presolve.contraction import Contraction
from exactbalance.support.arrays import Array, Ints
from exactbalance.support.bitsets import packed, unpacked

Supply = Callable[[Master, int], Columns]  # It is told for how many rounds it has had nothing new.

_ENTRIES_A_ROUND = 60_000  # Starts times nodes: some ten milliseconds.
_WORTHWHILE = 1e-4  # A profit, in typical ties.


def first_master(model: Model, labels: Ints | None) -> Master:
    """Price each node at half its ties to its own cluster, which among clear camps is nearly right."""
    labels = np.arange(model.n) if labels is None else labels
    shares = np.where(labels[:, None] == labels, model.ties, 0).sum(axis=1) * 2.0 ** (FINE - 1)
    columns = columns_of(model, labels == np.unique(labels)[:, None])
    return Master(model, np.append(shares, 0), columns, np.ones(len(columns)))


def master_after(master: Master, step: Contraction) -> Master:
    """Carry prices and columns over to a problem with two nodes joined or parted."""
    model, old = Model(step.problem), master.model
    members, merged = unpacked(master.used.sets, old.n), np.zeros((len(master.used), model.n), bool)
    merged[:, step.group] = members
    prices = np.append(np.bincount(step.group, master.prices[:-1]), master.prices[-1]) * (
        model.unit / old.unit
    )
    start = Master(model, prices, Columns.room(0, model.n), np.zeros(0))
    start.add(columns_of(model, merged))
    return start


def from_tabu(random: Array, chance: np.random.Generator) -> Supply:
    """Start from columns in use, from single nodes, and from nodes with some of their friends."""

    def supply(master: Master, quiet: int) -> Columns:
        model, prices = master.model, whole(master.prices)
        count = min(model.n, max(8, _ENTRIES_A_ROUND * (1 + min(quiet, 2)) // model.n))
        hubs = chance.permutation(model.n)[:count]
        circles = (model.ties[hubs] > 0) & (
            chance.random((count, model.n)) < 1.3 * chance.random((count, 1)) - 0.3
        )
        circles[np.arange(count), hubs] = True
        starts = np.vstack((packed(circles), chance.permutation(master.used.sets)[:count]))
        found = Columns.of(climbed(model, prices, starts, random), model.singles)
        return found.only(found.profits(prices) > _WORTHWHILE * model.typical)

    return supply


def from_list(listed: Columns) -> Supply:
    def supply(master: Master, _: int) -> Columns:
        profits, most = listed.profits(whole(master.prices)), 2 * master.model.n
        rows = np.flatnonzero(profits > _WORTHWHILE * master.model.typical)
        return listed.only(rows[np.argpartition(-profits[rows], most)[:most]] if len(rows) > most else rows)

    return supply
