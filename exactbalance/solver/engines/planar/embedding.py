"""The faces of a planar network, from its pairs alone: the left-right test of de Fraysseix and Rosenstiehl.

It follows Brandes (2009), "The left-right planarity test". A depth-first search directs each pair, from its tail to its
head; each pair that leads back up the tree must then lie to the left of the tree or to its right.
"""

from typing import NamedTuple

import numpy as np

from exactbalance.support.arrays import Array, Ints
from exactbalance.support.clock import Clock
from exactbalance.support.graph import adjacency
from exactbalance.support.jit import helper, kernel

_NONE = -1  # As an index, it names a spare last row.
_EVENTS_BETWEEN_POLLS = 200_000
# Columns of `arcs`. LOW and LOW2 are the two least heights that an arc leads back to, and LOW_ARC leads to the first.
# An arc's SIDE is relative to that of its REF. BOTTOM is the height of the stack when the search took the arc.
_TAIL, _HEAD, _LOW, _LOW2, _LOW_ARC, _REF, _SIDE, _BOTTOM = range(8)
# Columns of `nodes`: the depth in the tree, the arc from the parent, and the first arc in the order of the tour.
_HEIGHT, _PARENT, _FIRST = range(3)
# Columns of `stack`: two runs of back arcs that must lie on opposite sides, each by its lowest and its highest.
_LEFT, _RIGHT, _HIGH = 0, 2, 1


class Faces(NamedTuple):
    """Closed walks: face i passes ``pairs[start[i]:start[i + 1]]``. Each pair is passed twice in all."""

    start: Ints
    pairs: Ints


def faces_of(n: int, u: Ints, v: Ints, clock: Clock) -> Faces | None:
    """Return None if the network is not planar, or time ran out."""
    m = len(u)
    arcs, nodes = np.full((m + 1, 8), _NONE, np.int32), np.full((n, 3), _NONE, np.int32)
    start, neighbour, pair = adjacency(n, u, v)
    _direct(start, neighbour, pair, start[:-1].copy(), arcs, nodes)
    tail = arcs[:m, _TAIL].astype(np.int64)
    nesting = 2 * arcs[:m, _LOW].astype(np.int64) + (arcs[:m, _LOW2] < nodes[tail, _HEIGHT])
    start = np.concatenate(([0], np.cumsum(np.bincount(tail, minlength=n))))

    def tour() -> tuple[Ints, Ints]:
        order, events = np.argsort(tail * (4 * n + 4) + nesting), np.empty(2 * m, np.int64)
        return order, events[: _tour(start, order, start[:-1].copy(), arcs, nodes, events)]

    events, stack, height = tour()[1], np.empty((m + 1, 4), np.int32), 0
    for first in range(0, len(events), _EVENTS_BETWEEN_POLLS):
        height = _test(events[first : first + _EVENTS_BETWEEN_POLLS], arcs, nodes, stack, height)
        if height < 0 or clock.expired:
            return None
    _settle_sides(arcs, events)
    nesting *= arcs[:m, _SIDE]
    order, events = tour()
    ring, faces = np.empty((2 * m, 2), np.int32), Faces(np.zeros(m + 2, np.int64), np.empty(2 * m, np.int64))
    count = _embed(start, order, events, arcs, nodes, ring, np.empty((n, 2), np.int32), *faces)
    return Faces(faces.start[: count + 1], faces.pairs)


@kernel
def _direct(start: Ints, neighbour: Array, pair: Array, slot: Ints, arcs: Array, nodes: Array) -> None:
    """Invariant: ``slot`` holds each node's next pair, and an arc is finished once all below it are."""
    for root in range(len(nodes)):
        node = root if nodes[root, _HEIGHT] == _NONE else _NONE
        nodes[root, _HEIGHT] = max(0, nodes[root, _HEIGHT])
        while node != _NONE:
            if slot[node] == start[node + 1]:
                finished = nodes[node, _PARENT]
                node = arcs[finished, _TAIL]
            else:
                finished, other = pair[slot[node]], neighbour[slot[node]]
                slot[node] += 1
                if arcs[finished, _TAIL] != _NONE:
                    continue
                arc, height = arcs[finished], nodes[node, _HEIGHT]
                arc[_TAIL], arc[_HEAD], arc[_LOW], arc[_LOW2], arc[_SIDE] = node, other, height, height, 1
                if nodes[other, _HEIGHT] == _NONE:
                    nodes[other, _HEIGHT], nodes[other, _PARENT], node = height + 1, finished, other
                    continue
                arc[_LOW] = nodes[other, _HEIGHT]
            if node != _NONE and nodes[node, _PARENT] != _NONE:
                arc, above = arcs[finished], arcs[nodes[node, _PARENT]]
                second = max(arc[_LOW], above[_LOW]) if arc[_LOW] != above[_LOW] else above[_LOW2]
                above[_LOW], above[_LOW2] = min(arc[_LOW], above[_LOW]), min(second, arc[_LOW2], above[_LOW2])


@kernel
def _tour(start: Ints, order: Ints, slot: Ints, arcs: Array, nodes: Array, events: Ints) -> int:
    """List each arc as the search takes it in this order, and its complement as it returns along one."""
    count = 0
    for root in range(len(nodes)):
        nodes[root, _FIRST] = order[start[root]] if start[root] < start[root + 1] else _NONE
        node = root if nodes[root, _PARENT] == _NONE else _NONE
        while node != _NONE:
            if slot[node] < start[node + 1]:
                events[count] = arc = order[slot[node]]
                slot[node], count = slot[node] + 1, count + 1
                node = arcs[arc, _HEAD] if nodes[arcs[arc, _HEAD], _PARENT] == arc else node
            elif node == root:
                node = _NONE
            else:
                events[count], count, node = (
                    ~nodes[node, _PARENT],
                    count + 1,
                    arcs[nodes[node, _PARENT], _TAIL],
                )
    return count


@helper
def _conflicts(arcs: Array, runs: Array, side: int, arc: int) -> bool:
    return bool(runs[side + _HIGH] != _NONE and arcs[runs[side + _HIGH], _LOW] > arcs[arc, _LOW])


@helper
def _constrain(arc: int, parent: int, arcs: Array, stack: Array, height: int) -> int:
    """Put an arc's back arcs on one side, and those of its elder siblings that reach higher on the other."""
    left, left_high, right, right_high = _NONE, _NONE, _NONE, _NONE
    while height > arcs[arc, _BOTTOM]:
        height -= 1
        runs = stack[height]
        if runs[_LEFT] != _NONE and runs[_RIGHT] != _NONE:
            return -1
        side = _LEFT if runs[_LEFT] != _NONE else _RIGHT
        if arcs[runs[side], _LOW] > arcs[parent, _LOW]:
            arcs[right, _REF] = runs[side + _HIGH]
            right, right_high = runs[side], runs[side + _HIGH] if right == _NONE else right_high
        else:
            arcs[runs[side], _REF] = arcs[parent, _LOW_ARC]
    while height and (
        _conflicts(arcs, stack[height - 1], _LEFT, arc) or _conflicts(arcs, stack[height - 1], _RIGHT, arc)
    ):
        height -= 1
        runs = stack[height]
        side, other = (_RIGHT, _LEFT) if _conflicts(arcs, runs, _RIGHT, arc) else (_LEFT, _RIGHT)
        if _conflicts(arcs, runs, other, arc):
            return -1
        if runs[other] != _NONE:
            arcs[right, _REF] = runs[other + _HIGH]
            right, right_high = runs[other], runs[other + _HIGH] if right == _NONE else right_high
        arcs[left, _REF] = runs[side + _HIGH]
        left, left_high = runs[side], runs[side + _HIGH] if left == _NONE else left_high
    runs = stack[height]
    runs[_LEFT], runs[_LEFT + _HIGH], runs[_RIGHT], runs[_RIGHT + _HIGH] = left, left_high, right, right_high
    return height + (left != _NONE or right != _NONE)


@helper
def _trim(arc: int, arcs: Array, nodes: Array, stack: Array, height: int) -> int:
    """On the way back along an arc, drop the back arcs that end at its tail."""
    node = arcs[arc, _TAIL]
    while height:
        runs, lowest = stack[height - 1], len(nodes)
        for side in (_LEFT, _RIGHT):
            lowest = min(lowest, arcs[runs[side], _LOW]) if runs[side] != _NONE else lowest
        if lowest != nodes[node, _HEIGHT]:
            break
        arcs[runs[_LEFT], _SIDE], height = -1, height - 1
    if height:
        runs = stack[height - 1]
        for side, other in ((_LEFT, _RIGHT), (_RIGHT, _LEFT)):
            while runs[side + _HIGH] != _NONE and arcs[runs[side + _HIGH], _HEAD] == node:
                runs[side + _HIGH] = arcs[runs[side + _HIGH], _REF]
            if runs[side + _HIGH] == _NONE and runs[side] != _NONE:
                arcs[runs[side], _REF], arcs[runs[side], _SIDE], runs[side] = runs[other], -1, _NONE
        if arcs[arc, _LOW] < nodes[node, _HEIGHT]:
            left, right = runs[_LEFT + _HIGH], runs[_RIGHT + _HIGH]
            arcs[arc, _REF] = (
                left if right == _NONE or (left != _NONE and arcs[left, _LOW] > arcs[right, _LOW]) else right
            )
    return height


@kernel
def _test(events: Ints, arcs: Array, nodes: Array, stack: Array, height: int) -> int:
    """Return the height of the stack, or -1 if the sides cannot be chosen.

    Invariant: the stack holds the back arcs that pass the current node, and those of different rows are independent.
    """
    for event in events:
        arc = event if event >= 0 else ~event
        node = arcs[arc, _TAIL]
        if event < 0:
            height = _trim(arc, arcs, nodes, stack, height)
        else:
            arcs[arc, _BOTTOM] = height
            if nodes[arcs[arc, _HEAD], _PARENT] == arc:
                continue
            runs, arcs[arc, _LOW_ARC], height = stack[height], arc, height + 1
            runs[_LEFT], runs[_LEFT + _HIGH], runs[_RIGHT], runs[_RIGHT + _HIGH] = _NONE, _NONE, arc, arc
        if arcs[arc, _LOW] >= nodes[node, _HEIGHT]:
            continue
        if arc == nodes[node, _FIRST]:
            arcs[nodes[node, _PARENT], _LOW_ARC] = arcs[arc, _LOW_ARC]
        else:
            height = _constrain(arc, nodes[node, _PARENT], arcs, stack, height)
            if height < 0:
                return -1
    return height


@kernel
def _settle_sides(arcs: Array, chain: Ints) -> None:
    for first in range(len(arcs) - 1):
        length, arc = 0, first
        while arcs[arc, _REF] != _NONE:
            chain[length], length, arc = arc, length + 1, arcs[arc, _REF]
        for index in range(length - 1, -1, -1):
            arc = chain[index]
            arcs[arc, _SIDE], arcs[arc, _REF] = arcs[arc, _SIDE] * arcs[arcs[arc, _REF], _SIDE], _NONE


@helper
def _insert(ring: Array, end: int, after: int) -> None:
    following = ring[after, 0]
    ring[end, 0], ring[end, 1], ring[after, 0], ring[following, 1] = following, after, end, end


@kernel
def _embed(
    start: Ints,
    order: Ints,
    events: Ints,
    arcs: Array,
    nodes: Array,
    ring: Array,
    beside: Array,
    face_start: Ints,
    face_pairs: Ints,
) -> int:
    """Order the ends of the arcs round each node, walk round the faces, and return how many they are.

    End 2a is at arc a's tail and 2a + 1 at its head. ``ring`` holds each end's next and previous one, and ``beside``
    the ends to the left and the right of the subtree in hand.
    """
    for node in range(len(nodes)):
        last = 2 * nodes[node, _PARENT] + 1
        for slot in range(start[node] - (last >= 0), start[node + 1]):
            end = 2 * order[slot] if slot >= start[node] else last
            ring[end, 0] = ring[end, 1] = end
            if last >= 0 and last != end:
                _insert(ring, end, last)
            last = end
    for arc in events:
        if arc < 0:
            continue
        tail, head = arcs[arc, _TAIL], arcs[arc, _HEAD]
        if nodes[head, _PARENT] == arc:
            beside[tail, 0] = beside[tail, 1] = 2 * arc
        elif arcs[arc, _SIDE] > 0:
            _insert(ring, 2 * arc + 1, beside[head, 1])
        else:
            _insert(ring, 2 * arc + 1, ring[beside[head, 0], 1])
            beside[head, 0] = 2 * arc + 1
    count, length = 0, 0
    for first in range(len(ring)):
        end = first
        while ring[end, 1] != _NONE:
            face_pairs[length], ring[end, 1] = end >> 1, _NONE
            length, end = length + 1, ring[end ^ 1, 0]
        if length > face_start[count]:
            count += 1
            face_start[count] = length
    return count
