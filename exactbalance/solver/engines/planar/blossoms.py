"""The kernel of a least-cost perfect matching: Edmonds' blossoms, one alternating tree at a time.

Ports 4c to 4c + 3 form city c, and are linked to each other at no cost. Each also has one link ACROSS, at a cost. Every
port and blossom has a dual, and no link costs less than the duals of all that hold just one of its ends. While a tree
grows, time passes: the duals of its outer members rise with it, and those of its inner members fall.
"""

from typing import Any

import numpy as np

from exactbalance.support.arrays import Array, Ints
from exactbalance.support.jit import helper, kernel
from exactbalance.support.structures import pop, push

# Columns of `links`, which has a row for each port and then for each blossom.
# A blossom holds SIZE ports, from FIRST by NEXT to LAST. A port's outermost blossom is TOP of its HANDLE.
# That blossom is matched by the link MATE_FROM, MATE_TO; and hangs in the tree by the link FROM, TO.
# Its parts form a ring, from the HEAVY one by SIBLING; the link RING_FROM, RING_TO leads to the next.
ACROSS, HANDLE, TOP, LABEL, MATE_FROM, MATE_TO, FROM, TO = range(8)
SIZE, FIRST, LAST, NEXT, HEAVY, SIBLING, RING_FROM, RING_TO = range(8, 16)
# Columns of `duals`. All that hold a port add up to its OWN, plus its handle's SHIFT, plus LABEL times the time.
DUAL, OWN, SHIFT, COST = range(4)
# Entries of `state`. Rows of blossoms that were dissolved form a list from SPARE, by SIBLING.
ROOT, ALLOWANCE, WORK, NOW, MEMBERS, HEAP, DUE, QUEUED, SPARE, ROWS = range(10)
_OUTER, _INNER, _MARKED = 1, -1, 2
_STEPS_BETWEEN_POLLS = 200_000


@helper
def _top(links: Array, port: int) -> int:
    return int(links[links[port, HANDLE], TOP])


@helper
def _slack(links: Array, duals: Ints, port: int, slot: int, now: int) -> tuple[Any, int, int]:
    """Return a link's far end, its slack, and how fast that falls; which is 0 for one that is absent or within."""
    other = np.int64(links[port, ACROSS]) if slot == 0 else port ^ slot
    near, far = links[port, HANDLE], links[other, HANDLE]
    if links[other, ACROSS] < 0 or near == far:
        return other, 0, 0
    pace = links[links[near, TOP], LABEL] + links[links[far, TOP], LABEL]
    paid = duals[port, OWN] + duals[near, SHIFT] + duals[other, OWN] + duals[far, SHIFT] + pace * now
    return other, (duals[port, COST] if slot == 0 else 0) - paid, pace


@helper
def _label(links: Array, duals: Ints, blossom: int, label: int, state: Ints, members: Array) -> None:
    change = (links[blossom, LABEL] - label) * state[NOW]
    duals[blossom, DUAL] += change
    duals[links[blossom, FIRST], SHIFT] += change
    links[blossom, LABEL] = label
    if label:
        members[state[MEMBERS]] = blossom
        state[MEMBERS] += 1


@helper
def _scan(
    links: Array, duals: Ints, blossom: int, state: Ints, times: Ints, events: Ints, queue: Ints
) -> None:
    """Note when each link from these ports will be tight. What is due now is queued, so that trees grow evenly."""
    port, now = links[blossom, FIRST], state[NOW]
    for _ in range(links[blossom, SIZE]):
        for slot in range(4):
            _, slack, pace = _slack(links, duals, port, slot, now)
            if pace > 0 and slack:
                state[HEAP] = push(times, events, state[HEAP], now + (slack >> (pace - 1)), 4 * port + slot)
            elif pace > 0:
                queue[state[QUEUED]] = 4 * port + slot
                state[QUEUED] += 1
        port = links[port, NEXT]
    state[WORK] += links[blossom, SIZE]


@helper
def _hang(
    links: Array,
    duals: Ints,
    above: int,
    port: int,
    label: int,
    state: Ints,
    members: Array,
    times: Ints,
    events: Ints,
) -> int:
    blossom = _top(links, port)
    links[blossom, FROM], links[blossom, TO] = above, port
    if label == _INNER and links[blossom, SIZE] > 1:  # It is dissolved when its dual reaches zero.
        state[HEAP] = push(times, events, state[HEAP], state[NOW] + duals[blossom, DUAL], ~blossom)
    _label(links, duals, blossom, label, state, members)
    return blossom


@helper
def _rehome(links: Array, duals: Ints, part: int, handle: int, change: int) -> None:
    port = links[part, FIRST]
    for _ in range(links[part, SIZE]):
        links[port, HANDLE] = handle
        duals[port, OWN] += change
        port = links[port, NEXT]


@helper
def _fork(links: Array, one: int, other: int, path: Array) -> int:
    """Return the lowest outer blossom above two, climbing from each in turn."""
    count = 0
    while one < 0 or links[one, LABEL] != _MARKED:
        if one >= 0:
            links[one, LABEL], path[count], count = _MARKED, one, count + 1
            one = _top(links, links[_top(links, links[one, FROM]), FROM]) if links[one, FROM] >= 0 else -1
        one, other = other, one
    for index in range(count):
        links[path[index], LABEL] = _OUTER
    return one


@helper
def _shrink(
    links: Array, duals: Ints, port: int, other: int, state: Ints, members: Array, path: Array
) -> int:
    """Make a blossom of the cycle that a link closes. Return how many parts were inner; they are in ``path``.

    It takes the handle of its largest part, so that a port changes its handle only when its blossom doubles.
    """
    near, far = _top(links, port), _top(links, other)
    fork = _fork(links, near, far, path)
    links[near, SIBLING], links[near, RING_FROM], links[near, RING_TO] = far, port, other
    heavy = fork
    for part, downwards in ((near, True), (far, False)):
        while part != fork:
            above, own = _top(links, links[part, FROM]), links[part]
            if downwards:
                links[above, SIBLING], links[above, RING_FROM], links[above, RING_TO] = (
                    part,
                    own[FROM],
                    own[TO],
                )
            else:
                own[SIBLING], own[RING_FROM], own[RING_TO] = above, own[TO], own[FROM]
            heavy, part = part if own[SIZE] > links[heavy, SIZE] else heavy, above
    blossom = state[SPARE] if state[SPARE] >= 0 else state[ROWS]
    state[SPARE], state[ROWS] = (
        links[blossom, SIBLING] if state[SPARE] >= 0 else -1,
        max(state[ROWS], blossom + 1),
    )
    new, handle, inner, part = links[blossom], links[heavy, FIRST], 0, heavy
    for column in (MATE_FROM, MATE_TO, FROM, TO):
        new[column] = links[fork, column]
    new[LABEL], new[SIZE], new[FIRST], new[HEAVY], duals[blossom, DUAL] = 0, 0, handle, heavy, 0
    while part != heavy or not new[SIZE]:
        path[inner] = part
        inner += links[part, LABEL] == _INNER
        _label(links, duals, part, 0, state, members)
        if part != heavy:
            _rehome(links, duals, part, handle, duals[links[part, FIRST], SHIFT] - duals[handle, SHIFT])
            links[new[LAST], NEXT] = links[part, FIRST]
        new[LAST], new[SIZE], part = links[part, LAST], new[SIZE] + links[part, SIZE], links[part, SIBLING]
    links[handle, TOP] = blossom
    _label(links, duals, blossom, _OUTER, state, members)
    return inner


@helper
def _dissolve(links: Array, duals: Ints, blossom: int, state: Ints, path: Array) -> int:
    """Free a matched blossom's parts and match them. Return their count; ``path`` has the one matched outside first."""
    own, count = links[blossom], 0
    part = own[HEAVY]
    while part != own[HEAVY] or not count:
        handle = links[part, FIRST]
        if count:
            _rehome(links, duals, part, handle, 0)
        links[handle, TOP], duals[handle, SHIFT] = part, duals[own[FIRST], SHIFT]
        part, count = links[part, SIBLING], count + 1
    part = _top(links, own[MATE_FROM])
    links[part, MATE_FROM], links[part, MATE_TO] = own[MATE_FROM], own[MATE_TO]
    for index in range(count):
        path[index], here, after = part, links[part], links[links[part, SIBLING]]
        if index & 1:
            here[MATE_FROM] = after[MATE_TO] = here[RING_FROM]
            here[MATE_TO] = after[MATE_FROM] = here[RING_TO]
        part = here[SIBLING]
    own[SIZE], own[SIBLING], state[SPARE] = 0, state[SPARE], blossom
    return count


@helper
def _expand(
    links: Array,
    duals: Ints,
    blossom: int,
    state: Ints,
    members: Array,
    path: Array,
    times: Ints,
    events: Ints,
) -> int:
    """Dissolve an inner blossom. The way round it of even length stays in the tree."""
    above, port = links[blossom, FROM], links[blossom, TO]
    _label(links, duals, blossom, 0, state, members)
    count, at = _dissolve(links, duals, blossom, state, path), 0
    while path[at] != _top(links, port):
        at += 1
    while True:
        inner = _hang(links, duals, above, port, _INNER, state, members, times, events)
        if at % count == 0:
            return count
        _hang(
            links,
            duals,
            links[inner, MATE_FROM],
            links[inner, MATE_TO],
            _OUTER,
            state,
            members,
            times,
            events,
        )
        if at & 1:
            above, port, at = links[path[at + 1], RING_FROM], links[path[at + 1], RING_TO], at + 2
        else:
            above, port, at = links[path[at - 2], RING_TO], links[path[at - 2], RING_FROM], at - 2


@helper
def _augment(links: Array, port: int, other: int) -> None:
    while True:
        near, far = links[_top(links, port)], links[_top(links, other)]
        near[MATE_FROM], near[MATE_TO], far[MATE_FROM], far[MATE_TO] = port, other, other, port
        if near[FROM] < 0:
            return
        inner = links[_top(links, near[FROM])]
        port, other = inner[FROM], inner[TO]


@kernel
def fell(links: Array, duals: Ints, state: Ints, members: Array) -> None:
    """Give up the tree in hand. Its duals and blossoms stay."""
    for index in range(state[MEMBERS]):
        if links[members[index], LABEL]:
            _label(links, duals, members[index], 0, state, members)
    state[NOW] = state[MEMBERS] = state[HEAP] = state[DUE] = state[QUEUED] = state[WORK] = 0


@kernel
def advance(
    links: Array,
    duals: Ints,
    roots: Ints,
    state: Ints,
    members: Array,
    path: Array,
    times: Ints,
    events: Ints,
    queue: Ints,
) -> None:
    """Grow a tree from each unmatched root in turn, until it meets another or has had its ALLOWANCE of work.

    Invariant: the duals are feasible; matched links, and those of the tree and of rings, are tight; and each link or
    blossom that will bar the duals from moving on has an event at that time. An event may be stale.
    """
    for _ in range(_STEPS_BETWEEN_POLLS):
        if state[ROOT] == len(roots):
            return
        root = _top(links, roots[state[ROOT]])
        crowded = 2 * state[MEMBERS] > len(members) or 3 * max(state[HEAP], state[QUEUED]) > 2 * len(queue)
        stuck = state[MEMBERS] > 0 and state[DUE] == state[QUEUED] and not state[HEAP]
        if links[root, MATE_TO] >= 0 or state[WORK] > state[ALLOWANCE] or crowded or stuck:
            fell(links, duals, state, members)
            state[ROOT] += 1
            continue
        if not state[MEMBERS]:
            _hang(links, duals, -1, roots[state[ROOT]], _OUTER, state, members, times, events)
            count, path[0] = 1, root
        else:
            if state[DUE] < state[QUEUED]:
                event = queue[state[DUE]]
                state[DUE] += 1
            else:
                state[NOW], event, state[DUE], state[QUEUED] = times[0], events[0], 0, 0
                state[HEAP] = pop(times, events, state[HEAP])
            count = _meet(links, duals, event, state, members, path, times, events)
        for index in range(count):
            if links[path[index], LABEL] == _INNER:
                continue
            if state[WORK] + links[path[index], SIZE] > state[ALLOWANCE]:
                state[WORK] = state[ALLOWANCE] + 1
            else:
                _scan(links, duals, path[index], state, times, events, queue)


@helper
def _meet(
    links: Array, duals: Ints, event: int, state: Ints, members: Array, path: Array, times: Ints, events: Ints
) -> int:
    """Act on an event, unless it is stale. Return how many blossoms in ``path`` may have links to note."""
    if event < 0:
        due = links[~event, LABEL] == _INNER and duals[~event, DUAL] == state[NOW]
        return _expand(links, duals, ~event, state, members, path, times, events) if due else 0
    port = event >> 2
    other, slack, pace = _slack(links, duals, port, event & 3, state[NOW])
    if slack or pace <= 0:
        return 0
    if pace == 2:
        return _shrink(links, duals, port, other, state, members, path)
    if not links[_top(links, port), LABEL]:
        port, other = other, port
    if links[_top(links, other), MATE_TO] < 0:
        _augment(links, port, other)
        return 0
    inner = links[_hang(links, duals, port, other, _INNER, state, members, times, events)]
    path[0] = _hang(links, duals, inner[MATE_FROM], inner[MATE_TO], _OUTER, state, members, times, events)
    return 1


@kernel
def dissolve_all(links: Array, duals: Ints, ports: int, state: Ints, path: Array) -> None:
    """Match each port of a perfect matching. The duals are spoilt."""
    for port in range(ports):
        while _top(links, port) != port:
            _dissolve(links, duals, _top(links, port), state, path)
