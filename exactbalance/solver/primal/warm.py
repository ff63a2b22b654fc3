"""The solver's own warm start: annealing from random starts, each result crossed with the best so far."""

import numpy as np

from exactbalance.solver.presolve.contraction import contract
from exactbalance.solver.primal.anneal import Annealer
from exactbalance.solver.primal.start import first_partition, scattered
from exactbalance.solver.search import Search
from exactbalance.support.arrays import Ints
from exactbalance.support.graph import join

_RANDOM_CLUSTERS = 8
_COARSE_SWEEPS = 20


def start(search: Search) -> None:
    """Spend what a proof by packing repays: it is quick only when this partition is already optimal."""
    problem = search.problem
    pairs = max(1, len(problem.weight))
    if problem.n <= 40:
        improve(search, sweeps=30, recombine=False)
    elif not search.tries:
        improve(search, sweeps=min(60, max(15, 20_000_000 // pairs)), runs=min(4, max(1, 400_000 // pairs)))


def improve_for(search: Search, seconds: float) -> None:
    """Make a few runs that together take about this long."""
    clock, sweeps = search.clock, 50
    end = clock.seconds + seconds
    while (
        clock.seconds < end and not search.over and search.labels is not None and len(search.problem.weight)
    ):
        before = clock.seconds
        improve(search, sweeps)
        if clock.seconds - before < seconds / 12:
            sweeps *= 2


def improve(search: Search, sweeps: int, runs: int = 1, recombine: bool = True) -> None:
    """Offer the search good partitions. The outcome depends on the seed, never on the time or the workers."""
    problem = search.problem
    if search.labels is None and (first := first_partition(problem)) is not None:
        search.offer(first)
    if search.labels is None or search.over or not len(problem.weight):
        return
    seed = hash((search.settings.seed, sweeps, search.cost, search.tries)) % 2**63
    search.tries += 1
    annealer = Annealer(problem, seed, search.clock)
    for run in range(runs):
        start = search.labels
        if problem.is_plain:
            start = scattered(problem.n, min(annealer.columns, _RANDOM_CLUSTERS), seed + run)
        best, found = search.labels, annealer.run(start, sweeps)
        search.offer(found)
        if recombine and problem.is_plain and not search.over:
            _cross(search, best, found, seed + run)
        if search.over:
            return


def _cross(search: Search, one: Ints, other: Ints, seed: int) -> None:
    """Merge what two partitions agree on, and anneal what is left: whole groups then move as one."""
    problem = search.problem
    agreed = ~(problem.frustrated(one) | problem.frustrated(other))
    if problem.max_k > 2:
        agreed &= problem.weight > 0
    coarse = contract(
        problem, *join(problem.n, problem.u[agreed], problem.v[agreed], problem.weight[agreed] < 0)
    )
    assert coarse is not None
    assert search.labels is not None
    if len(coarse.problem.weight):
        annealer, labels = Annealer(coarse.problem, seed, search.clock), coarse.project(search.labels)
        if labels.max() >= coarse.problem.max_k:
            labels = np.unique(labels, return_inverse=True)[1]
        for heat in (0, 0.3, 1):
            labels = annealer.run(labels, _COARSE_SWEEPS if heat else 4, heat)
        search.offer(coarse.lift(labels))
