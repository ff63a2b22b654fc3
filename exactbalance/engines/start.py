"""A first partition that meets the conditions, with no regard to its cost."""

import heapq

import numpy as np

from exactbalance.arrays import Ints
from exactbalance.problem import Problem

_COUNTS_TRIED = 20


def first_partition(problem: Problem) -> Ints | None:
    """Return an admitted partition, or None where dealing the nodes out greedily finds none."""
    if not problem.has_side_conditions:
        return np.arange(problem.n) % problem.min_k
    for k in range(problem.min_k, min(problem.max_k, problem.min_k + _COUNTS_TRIED) + 1):
        labels = _deal(problem, k)
        if labels is not None and problem.admits(labels):
            return labels
    return None


def _deal(problem: Problem, k: int) -> Ints | None:
    """Give each node, the most constrained first, to the smallest cluster that may take it."""
    rivals: dict[int, list[int]] = {}
    for one, other in problem.apart.tolist():
        rivals.setdefault(one, []).append(other)
        rivals.setdefault(other, []).append(one)
    rival_count = np.bincount(problem.apart.ravel(), minlength=problem.n)
    labels, sizes = [-1] * problem.n, problem.sizes.tolist()
    clusters = [(0, cluster) for cluster in range(k)]
    for node in np.lexsort((-problem.sizes, -rival_count)).tolist():
        barred, passed = {labels[rival] for rival in rivals.get(node, ())}, []
        while clusters and clusters[0][1] in barred:
            passed.append(heapq.heappop(clusters))
        if not clusters:
            return None
        load, labels[node] = clusters[0]
        heapq.heapreplace(clusters, (load + sizes[node], labels[node]))
        for entry in passed:
            heapq.heappush(clusters, entry)
    return np.array(labels, np.int64)
