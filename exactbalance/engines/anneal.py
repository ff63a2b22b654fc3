"""The solver's own warm start: simulated annealing on adjacency lists."""

import math

import numpy as np

from exactbalance.arrays import Array, Floats, Ints
from exactbalance.engines.graph import adjacency
from exactbalance.engines.search import Search
from exactbalance.engines.start import first_partition
from exactbalance.jit import helper, kernel

_TABLE_CELLS = 20_000_000  # With a free k on a large network, this caps the clusters tried.
_STEPS_BETWEEN_POLLS = 5_000_000
_COST, _BEST_COST, _OPEN, _WIDTH, _MIN_K, _MIN_SIZE, _MAX_SIZE = range(7)


def anneal(search: Search, sweeps: int, runs: int = 1) -> None:
    """Heat and cool the best partition ``runs`` times, and offer the best one met. Seeded and repeatable."""
    problem = search.problem
    labels = first_partition(problem) if search.labels is None else search.labels.copy()
    if labels is None:
        return
    search.offer(labels)
    if search.over or not len(problem.weight):
        return
    u, v, weight = problem.penalised_pairs()
    start, neighbour, pair = adjacency(problem.n, u, v)
    weight = weight[pair]
    members = np.bincount(labels, minlength=min(problem.max_k, max(2, _TABLE_CELLS // problem.n)))
    loads = np.bincount(labels, problem.sizes, len(members)).astype(np.int64)
    gain = np.zeros((problem.n, len(members)), np.int64)
    _tabulate(start, neighbour, weight, labels, gain)
    opened, width = np.count_nonzero(members), int(labels.max()) + 1
    state = np.array([0, 0, opened, width, problem.min_k, problem.min_size, problem.max_size], np.int64)
    random = np.array([hash((search.settings.seed, sweeps, search.cost)) % 2**64], np.uint64)
    best = labels.copy()

    typical = problem.total / len(problem.weight)
    hot, cold = 0.6 * typical * math.sqrt(2 * len(problem.weight) / problem.n), 0.1 * typical
    temperatures = hot + (cold - hot) / max(1, sweeps - 3) * np.arange(sweeps)
    temperatures[-2:] = 0
    stride = max(1, _STEPS_BETWEEN_POLLS // (len(weight) + gain.size))
    for _ in range(runs):
        for first in range(0, sweeps, stride):
            schedule = temperatures[first : first + stride]
            _sweep(
                start,
                neighbour,
                weight,
                problem.sizes,
                labels,
                gain,
                members,
                loads,
                state,
                random,
                schedule,
                best,
            )
            if search.clock.expired:
                break
        search.offer(best)
        if search.over:
            return


@kernel
def _tabulate(start: Ints, neighbour: Array, weight: Ints, labels: Ints, gain: Ints) -> None:
    for node in range(len(labels)):
        for slot in range(start[node], start[node + 1]):
            gain[node, labels[neighbour[slot]]] += weight[slot]


@helper
def _next_random(random: Array) -> int:
    """Return 31 random bits: the top of Knuth's 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(random[0] >> np.uint64(33))  # type: ignore[return-value]


@helper
def _fits(load: int, state: Ints) -> bool:
    return bool(load == 0 or state[_MIN_SIZE] <= load <= state[_MAX_SIZE])


@kernel
def _sweep(
    start: Ints,
    neighbour: Array,
    weight: Ints,
    sizes: Ints,
    labels: Ints,
    gain: Ints,
    members: Ints,
    loads: Ints,
    state: Ints,
    random: Array,
    temperatures: Floats,
    best: Ints,
) -> None:
    """Offer each node its best other cluster, once for each temperature; swap where a move is barred.

    Invariant: ``gain[i, c]`` is the net weight from node i to cluster c, the labels meet the counts and
    sizes, clusters from WIDTH on are empty, and COST is the cost relative to the start.
    """
    n = len(labels)
    for temperature in temperatures:
        for node in range(n):
            home, width = labels[node], min(state[_WIDTH] + 1, len(members))
            target = home + 1 + (_next_random(random) * (width - 1) >> 31)
            target -= width if target >= width else 0
            if width > 2 and _next_random(random) & 7:  # One move in eight keeps its random target.
                for cluster in range(width):
                    if gain[node, cluster] > gain[node, target] and cluster != home:
                        target = cluster
            rise, partner, shift = gain[node, home] - gain[node, target], -1, sizes[node]
            closes = members[home] == 1 and members[target] > 0 and state[_OPEN] == state[_MIN_K]
            if closes or not (_fits(loads[home] - shift, state) and _fits(loads[target] + shift, state)):
                partner = _next_random(random) * n >> 31
                target, shift = labels[partner], shift - sizes[partner]
                if target == home or not (
                    _fits(loads[home] - shift, state) and _fits(loads[target] + shift, state)
                ):
                    continue
                rise = gain[node, home] - gain[node, target] + gain[partner, target] - gain[partner, home]
                for slot in range(start[node], start[node + 1]):
                    rise += 2 * weight[slot] if neighbour[slot] == partner else 0
            if rise > 15 * temperature or (
                rise > 0 and _next_random(random) > 2**31 * math.exp(-rise / temperature)
            ):
                continue
            state[_COST] += rise
            state[_WIDTH] = max(state[_WIDTH], target + 1)
            while node >= 0:
                for slot in range(start[node], start[node + 1]):
                    gain[neighbour[slot], home] -= weight[slot]
                    gain[neighbour[slot], target] += weight[slot]
                labels[node] = target
                members[home] -= 1
                members[target] += 1
                loads[home] -= sizes[node]
                loads[target] += sizes[node]
                state[_OPEN] += (members[target] == 1) - (members[home] == 0)
                node, partner, home, target = partner, -1, target, home
        while members[state[_WIDTH] - 1] == 0:
            state[_WIDTH] -= 1
        if state[_COST] < state[_BEST_COST]:
            state[_BEST_COST] = state[_COST]
            for node in range(n):
                best[node] = labels[node]
