"""The doll's tree search, a batch of partial partitions at a time.

Nodes are placed from the highest number down, so at level d the unplaced nodes are 0..d-1: doll d.
For a partial partition, ``gain[c][j]`` is the net weight from unplaced node j to cluster c, and its
``paid`` is the cost among placed nodes plus each unplaced node's cheapest cost against them.
No completion costs less than ``paid + optimum[d]``, because the three terms count disjoint pairs.

Taking many siblings and cousins at once keeps the loops free of unpredictable branches. Leaves are
still met in lexicographic order, as in a plain depth-first search.
"""

import numpy as np

from exactbalance.support.arrays import Array, Ints
from exactbalance.support.jit import helper, kernel
from exactbalance.support.lanes import (
    lane_count,
    load,
    maximum,
    minimum,
    only_if,
    store,
    total,
    where_equal,
    zeros,
)

UNROLLED = 3  # Up to this k, the loops over clusters are compiled with a fixed length.
EXHAUSTED, FOUND, PAUSED = range(3)
# Columns of `queue[level]`: the partial partitions that wait at a level.
PARENT, CLUSTER, PAID, OPENED = range(4)
# Columns of `levels`: the batch in hand is queue[FIRST:NEXT], and the queue ends at END.
FIRST, NEXT, END = range(3)
# Entries of `state`: where the search stands, what it is asked, and what it has done.
LEVEL, TOP, FIXED, FLOOR, MIN_K, MIN_SIZE, MAX_SIZE, WORK, COST = range(9)


@helper
def _expand(
    ties: Array,
    gain: Array,
    ranking: Array,
    queue: Ints,
    level: int,
    first: int,
    count: int,
    base: int,
    room: int,
    k: int,
) -> int:
    """Build the gains of a batch, and queue each child whose ``paid`` is below ``room``.

    Empty clusters are rows of zeros. Two are kept while k allows, so that one is left when a child
    opens the other. A slot of ``gain`` holds a block of lanes for each row in turn, then the next block;
    ``ranking`` holds each block's best and second-best gains. Unsigned indices spare a test for negatives.
    """
    lanes, node, children = lane_count(gain), level - 1, 0
    stride, blocks = gain.shape[2], (node // lanes) + 1
    own, parents, waiting, born = gain[level], gain[level + 1], queue[level], queue[node]
    placed, placing = ties[level], ties[node]
    pitch = (k + 1) * lanes
    for slot in range(count):
        entry = np.uint64(first + slot)
        opened, joined = waiting[entry, OPENED], waiting[entry, CLUSTER]
        rows = k if k <= UNROLLED else min(opened + 2, k)
        here, above = slot * stride, waiting[entry, PARENT] * stride
        for block in range(blocks):
            at, source, added = here + block * pitch, above + block * pitch, load(placed, block * lanes)
            one = load(parents, source) + only_if(joined == 0, added)
            other = load(parents, source + lanes) + only_if(joined == 1, added)
            store(own, at, one)
            store(own, at + lanes, other)
            best, second = maximum(one, other), minimum(one, other)
            for row in range(2, rows):
                one = load(parents, source + row * lanes) + only_if(joined == row, added)
                store(own, at + row * lanes, one)
                best, second = maximum(best, one), maximum(second, minimum(best, one))
            if k > UNROLLED:
                store(own, at + rows * lanes, zeros(gain))
            store(ranking, 2 * block * lanes, best)
            store(ranking, (2 * block + 1) * lanes, second)
        paid = waiting[entry, PAID] + base + ranking[np.uint64(2 * (blocks - 1) * lanes + node % lanes)]
        for cluster in range(k if k <= UNROLLED else min(opened + 1, k)):
            rise = zeros(gain)
            for block in range(blocks):
                one, best = (
                    load(own, here + block * pitch + cluster * lanes),
                    load(ranking, 2 * block * lanes),
                )
                elsewhere = where_equal(one, best, load(ranking, (2 * block + 1) * lanes), best)
                rise = rise + (maximum(one + load(placing, block * lanes), elsewhere) - best)
            joining = own[np.uint64(slot), np.uint64((blocks - 1) * pitch + cluster * lanes + node % lanes)]
            child, child_paid = np.uint64(children), paid - joining - total(rise)
            born[child, PARENT], born[child, CLUSTER] = slot, cluster
            born[child, PAID], born[child, OPENED] = child_paid, max(opened, cluster + 1)
            children += (child_paid < room) & (cluster <= opened)
    return children


@helper
def _keep_admissible(
    sizes: Ints,
    below: Ints,
    loads: Ints,
    queue: Array,
    state: Ints,
    labels: Ints,
    level: int,
    first: int,
    children: int,
) -> int:
    """Drop the children that leave the fixed prefix, or can no longer meet the counts and sizes."""
    node, kept, k = level - 1, 0, loads.shape[2]
    sized = state[MAX_SIZE] > 0
    slot = -1
    for child in range(children):
        cluster, opened = queue[node, child, CLUSTER], queue[node, child, OPENED]
        missing = max(0, state[MIN_K] - opened)
        keep = missing <= node and (node < state[FIXED] or cluster == labels[node])
        if sized:
            if slot != queue[node, child, PARENT]:
                slot = queue[node, child, PARENT]
                for other in range(k):
                    loads[level, slot, other] = loads[level + 1, queue[level, first + slot, PARENT], other]
                loads[level, slot, queue[level, first + slot, CLUSTER]] += sizes[level]
            shortfall = missing * state[MIN_SIZE]
            for other in range(opened):
                size = loads[level, slot, other] + (sizes[node] if other == cluster else 0)
                shortfall += max(0, state[MIN_SIZE] - size)
                keep &= size <= state[MAX_SIZE]
            keep &= shortfall <= below[node]
        for column in range(4):
            queue[node, kept, column] = queue[node, child, column]
        kept += keep
    return kept


@helper
def _plant_root(gain: Array, loads: Ints, queue: Array, levels: Ints, top: int) -> None:
    """Queue the doll's highest node alone in cluster 0, below a parent that has placed nothing."""
    for entry in range(gain.shape[2]):
        gain[top, 0, entry] = 0
    for cluster in range(loads.shape[2]):
        loads[top, 0, cluster] = 0
    root = queue[top - 1, 0]
    root[PARENT], root[CLUSTER], root[PAID], root[OPENED] = 0, 0, 0, 1
    levels[top, FIRST], levels[top - 1, NEXT], levels[top - 1, END] = 0, 0, 1


@kernel
def advance(
    ties: Array,
    positive: Ints,
    optimum: Ints,
    sizes: Ints,
    below: Ints,
    gain: Array,
    ranking: Array,
    loads: Ints,
    queue: Array,
    levels: Ints,
    state: Ints,
    labels: Ints,
    limit: int,
    budget: int,
) -> int:
    """Search on to the next partial partition at level FLOOR whose bound is below ``limit``.

    Invariant: every admitted partition cheaper than ``limit`` that has not been returned extends an
    entry of some ``queue[level][NEXT:END]``. So ``limit`` may fall between calls, and never rise.
    """
    level, top, batch, k = state[LEVEL], state[TOP], gain.shape[1], loads.shape[2]
    stop = state[WORK] + budget
    if level < 0:
        level = top - 1
        _plant_root(gain, loads, queue, levels, top)
    while level < top:
        first = levels[level, NEXT]
        if first == levels[level, END]:
            level += 1
        elif level == state[FLOOR]:
            levels[level, NEXT] += 1
            if queue[level, first, PAID] + optimum[level] < limit:
                state[LEVEL], state[COST] = level, queue[level, first, PAID]
                for node in range(level, top):
                    labels[node] = queue[node, first, CLUSTER]
                    first = levels[node + 1, FIRST] + queue[node, first, PARENT]
                return FOUND
        elif state[WORK] >= stop:
            state[LEVEL] = level
            return PAUSED
        else:
            count, node = min(batch, levels[level, END] - first), level - 1
            levels[level, FIRST], levels[level, NEXT] = first, first + count
            state[WORK] += count
            base, room = positive[node], limit - optimum[node]
            if k == 2:  # A literal k lets the compiler unroll.
                children = _expand(ties, gain, ranking, queue, level, first, count, base, room, 2)
            elif k == 3:
                children = _expand(ties, gain, ranking, queue, level, first, count, base, room, 3)
            else:
                children = _expand(ties, gain, ranking, queue, level, first, count, base, room, k)
            if node >= state[FIXED] or node < state[MIN_K] or state[MAX_SIZE] > 0:
                children = _keep_admissible(sizes, below, loads, queue, state, labels, level, first, children)
            level = node
            levels[level, NEXT], levels[level, END] = 0, children
    state[LEVEL] = level
    return EXHAUSTED


@kernel
def extend(weights: Ints, labels: Ints, size: int, cost: int, gain: Ints) -> int:
    """Add a doll's newest node to a partition of the doll before it, descend, and return the new cost."""
    newest, moved = size - 1, True
    labels[newest] = 0
    for other in range(newest):
        cost += max(0, -weights[newest, other] if labels[other] == 0 else weights[newest, other])
    while moved:
        moved = False
        for node in range(newest, -1, -1):
            for cluster in range(len(gain)):
                gain[cluster] = 0
            for other in range(size):
                gain[labels[other]] += weights[node, other]
            for cluster in range(len(gain)):
                if gain[cluster] > gain[labels[node]]:
                    cost -= gain[cluster] - gain[labels[node]]
                    labels[node], moved = cluster, True
    return cost
