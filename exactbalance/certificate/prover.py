"""From a good partition to a proof: reduce, pack, contract, and branch or search where that is not enough."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from exactbalance.certificate import trees
from exactbalance.certificate.checker import MOST_DEPTH, Graph, price_of
from exactbalance.certificate.packings import Dual, packing_step, relax
from exactbalance.certificate.pairs import Pairs
from exactbalance.certificate.polling import OutOfTime, poll, polled
from exactbalance.certificate.statement import Statement
from exactbalance.certificate.view import Step, View
from exactbalance.model.problem import Problem
from exactbalance.solver import portfolio
from exactbalance.solver.engines import cut, doll
from exactbalance.solver.presolve.blocks import split_blocks
from exactbalance.solver.presolve.residual import Residual
from exactbalance.solver.primal import warm
from exactbalance.solver.search import Search, Settings
from exactbalance.support.arrays import Ints
from exactbalance.support.clock import Clock

Guide = dict[int, int]
GoOn = Callable[[Graph, int], Step]

_SMALL_TREE, _LARGE_TREE = 5_000, 3_000_000
_ENOUGH_BYTES, _MOST_BYTES = 20_000_000, 40_000_000  # No step begins past the one, or goes past the other.
_MOST_PAIRS_HANDLED = 20_000_000  # Well within the work that the checker allows.
_SHRINKS = 0.8
_LIGHT = 10**6  # A tie is light at one part in this many of the mean.


def proof_of(stated: Statement, labels: Ints, cost: int, slack: int, clock: Clock) -> Step:
    """Prove that no partition costs less than that of ``labels``, less the slack; or as much of that as can be."""
    least_k, k, target, paid = stated.least_k, stated.k, cost - slack, 0
    with suppress(OutOfTime):
        poll(clock)
        paid = (pairs := stated.pairs()).paid
        poll(clock)
        prover = Prover(k, Fraction(slack, cost or 1), price_of(int(pairs.sizes.sum())), clock)
        if k == 1:
            return _in_one_cluster(pairs, clock)
        # Exactly k clusters cost at least what at most k do. Only a search tree can prove more than that.
        if least_k > 1 and pairs.cost(labels := _relaxed(pairs, k, labels, slack, clock)) < target:
            if step := prover.doll(pairs, target, least_k):
                return step
            target = pairs.cost(labels) - math.floor(pairs.cost(labels) * prover.leeway)
        return prover.prove(pairs.graph(clock), dict(enumerate(labels.tolist())), target)
    return {"step": "none", "bound": paid}


def _relaxed(pairs: Pairs, k: int, labels: Ints, slack: int, clock: Clock) -> Ints:
    """Return the best partition into at most k clusters, as far as the engines find it."""
    view = View.of(pairs, k, pairs.cost(labels), clock, cut.TOTAL_CEILING)
    search = Search(view.problem, Settings(clock), view.problem.cost(labels) - slack // view.unit)
    search.offer(labels)
    with clock.at_most(clock.remaining / 3):
        portfolio.minimise(search, "auto", True)
    return labels if search.labels is None else search.labels


def _in_one_cluster(pairs: Pairs, clock: Clock) -> Step:
    """The one partition pays for every negative tie."""
    rows, bound, size = [], pairs.paid, 0
    columns = (column[pairs.negative].tolist() for column in (pairs.u, pairs.v, pairs.sizes))
    with suppress(OutOfTime):
        for u, v, amount in polled(zip(*columns, strict=True), clock):
            if (size := size + len(str(row := ["clique", amount, [u, v]]))) > _MOST_BYTES:
                break
            rows.append(row)
            bound += amount
    return {"step": "packing", "bound": bound, "scale": 1, "rows": rows}


class Prover:
    """Every step that it returns is valid, whenever time or room runs out: then its bound is below the target.

    ``leeway`` is the share of the partition's cost that the target leaves out, and ``price`` the checker's for
    numbers of this length.
    """

    def __init__(self, k: int, leeway: Fraction, price: int, clock: Clock) -> None:
        self.k, self.leeway, self.clock, self._price = k, leeway, clock, price
        self._bytes = self._marks = self._pairs = 0

    @property
    def _exhausted(self) -> bool:
        too_much = self._bytes > _ENOUGH_BYTES or self._pairs * self._price > _MOST_PAIRS_HANDLED
        return too_much or self.clock.expired

    def doll(self, pairs: Pairs, target: int, least_k: int = 1, most: int = _LARGE_TREE) -> Step | None:
        if len(pairs.nodes) > trees.MOST_NODES:
            return None
        room = max(1, min(most, _LARGE_TREE // self._price - self._marks))
        step = trees.doll_step(pairs, self.k, least_k, target, room, self.clock)
        self._marks += sum(len(tree) for _, tree in step["dolls"]) if step else 0
        return step

    def prove(self, graph: Graph, guide: Guide, target: int, depth: int = 0, searched: bool = False) -> Step:
        """Prove as much of the target as can be. The graph may be changed. ``searched``: a large tree did not fit."""
        nothing = {"step": "none", "bound": graph.paid}
        if graph.paid >= target or not any(graph.ties.values()) or self._exhausted or depth > MOST_DEPTH - 10:
            return nothing
        self._pairs += 20 + sum(map(len, graph.ties.values()))
        try:
            step = self._step(graph, guide, target, depth, searched)
        except OutOfTime:
            return nothing
        return step if step["bound"] > nothing["bound"] else nothing

    def _step(self, graph: Graph, guide: Guide, target: int, depth: int, searched: bool) -> Step:
        def go_on(smaller: Graph, goal: int) -> Step:
            return self.prove(smaller, guide, goal, depth + 1, searched)

        small = len(graph.ties) <= trees.MOST_NODES
        if small and (step := self.doll(Pairs.of(graph, self.clock), target, most=_SMALL_TREE)):
            return step
        if merges := self._merge_dominant(graph):
            then = go_on(graph, target)
            return {"step": "dominant", "bound": then["bound"], "merges": merges, "then": then}
        pairs = Pairs.of(graph, self.clock)
        view = View.of(pairs, self.k, target, self.clock)
        if step := self._without_light_ties(graph, pairs, view, target, go_on):
            return step
        labels = self._improved(view, guide, target)
        guide = dict(zip(view.nodes, labels.tolist(), strict=True))
        if step := self._split(graph, pairs, labels, target, go_on):
            return step

        poll(self.clock)
        with self.clock.at_most(self.clock.remaining * 0.7):
            dual = relax(view, labels, target, self.clock)
        poll(self.clock)
        packing, rest, size = packing_step(view, dual, target, _MOST_BYTES - self._bytes, self.clock)
        with suppress(OutOfTime):
            if packing["bound"] < target and not self._exhausted:
                merges = self._merges_by_gap(view, rest, target)
                if len(graph.ties) - len(merges) <= _SHRINKS * len(graph.ties):
                    for merge in polled(merges, self.clock):
                        graph.merge(*merge)
                    self._bytes += size
                    then = go_on(graph, target)
                    more = {
                        "step": "contraction",
                        "bound": min(target, then["bound"]),
                        "target": target,
                        "merges": merges,
                        "then": then,
                    }
                    return packing | more if more["bound"] > packing["bound"] else packing
                step = None if searched or not doll.suits(view.problem) else self.doll(pairs, target)
                step = step or self._branch(graph, view, dual, guide, target, depth)
                if step["bound"] > packing["bound"]:
                    return step
        self._bytes += size
        return packing

    def _improved(self, view: View, guide: Guide, target: int) -> Ints:
        """The nearer the guide is to an optimum, the better the cycles that are packed."""
        search, labels = Search(view.problem, Settings(self.clock)), view.labels(guide)
        search.offer(labels)
        if search.cost > view.needed(math.ceil(target / (1 - self.leeway))):
            warm.improve(search, sweeps=50, runs=2)
        return labels if search.labels is None else search.labels

    def _without_light_ties(
        self, graph: Graph, pairs: Pairs, view: View, target: int, go_on: GoOn
    ) -> Step | None:
        """Set aside ties that cannot matter, if the others have a larger divisor: bounds are rounded up by it."""
        light = pairs.sizes < view.unit * view.problem.total // (_LIGHT * len(pairs.sizes))
        if not light.any():
            return None
        grain = math.gcd(*pairs.sizes[~light].tolist())
        # The optimum falls by their weight at most, and then is a multiple of the new divisor.
        if grain == view.grain or int(pairs.sizes[light].sum()) > (target - graph.paid - 1) % grain:
            return None
        ends = np.array(pairs.nodes)[np.c_[pairs.u[light], pairs.v[light]]].tolist()
        work = sum(50 + len(graph.ties[u]) + len(graph.ties[v]) for u, v in ends)
        if work * self._price > _MOST_PAIRS_HANDLED // 10:
            return None
        self._pairs += work
        self._bytes += 50 * len(ends)
        for u, v in ends:
            del graph.ties[u][v], graph.ties[v][u]
        paid, graph.paid = graph.paid, 0
        parts = [[pair, {"step": "none", "bound": 0}] for pair in ends]
        proof = go_on(graph, target - paid)
        return {"step": "split", "bound": paid + proof["bound"], "parts": [*parts, [pairs.nodes, proof]]}

    def _merge_dominant(self, graph: Graph) -> list[list[int]]:
        merges, waiting = [], deque(sorted(graph.ties, key=lambda node: len(graph.ties[node])))
        queued = set(waiting)
        while waiting and len(graph.ties) > 1:
            poll(self.clock)
            queued.remove(gone := waiting.popleft())
            row = graph.ties[gone]
            sizes = list(map(abs, row.values()))
            claims = sizes if self.k == 2 else list(row.values())
            if row and 2 * (heaviest := max(claims)) >= sum(sizes):
                kept = list(row)[claims.index(heaviest)]
                waiting.extend(fresh := [other for other in row if other not in queued])
                queued.update(fresh)
                merges.append([gone, kept])
                graph.merge(gone, kept, 1 if row[kept] > 0 else -1)
        return merges

    def _split(self, graph: Graph, pairs: Pairs, labels: Ints, target: int, go_on: GoOn) -> Step | None:
        """Prove each block that the guide pays in; the largest last, for what the others leave of the target."""
        # Not the view, which may have rounded away ties that the target needs.
        signs = Problem.plain(len(pairs.nodes), pairs.u, pairs.v, np.where(pairs.negative, -1, 1), self.k)
        if (blocks := split_blocks(signs)) is None:
            return None
        costs, sizes, parts, total = blocks.costs(labels), np.diff(blocks.start), [], graph.paid
        frustrated = signs.frustrated(labels)
        dear = np.flatnonzero(costs)[np.argsort(sizes[costs > 0], kind="stable")].tolist()
        with suppress(OutOfTime):
            for block in dear:
                part = Graph([pairs.nodes[at] for at in blocks.part(block)[1]])
                for u in polled(part.ties, self.clock):
                    part.ties[u] = {v: weight for v, weight in graph.ties[u].items() if v in part.ties}
                inside = blocks.pairs[blocks.start[block] : blocks.start[block + 1]]
                # Half the leeway is the block's own, and half is kept for the largest.
                own = math.ceil(int(pairs.sizes[inside[frustrated[inside]]].sum()) * (1 - self.leeway / 2))
                goal = target - total if block == dear[-1] else min(target - total, own)
                parts.append([list(part.ties), proof := go_on(part, goal)])
                total += proof["bound"]
        return {"step": "split", "bound": total, "parts": parts}

    def _merges_by_gap(self, view: View, residual: Residual, target: int) -> list[list[int]]:
        """Merge each node into its firmest neighbour, for as long as some are held by enough."""
        u, v, weight = (column[residual.weight != 0] for column in (residual.u, residual.v, residual.weight))
        rest = Pairs(view.nodes, u, v, weight, residual.paid).graph(self.clock)
        merges: list[list[int]] = []
        two, before, enough = self.k == 2, -1, view.needed(target, residual.scale)
        while len(merges) > before + len(rest.ties) // 100:
            before = len(merges)
            for gone in polled(sorted(rest.ties, key=lambda node: len(rest.ties[node])), self.clock):
                row = rest.ties[gone]
                firmest = sorted(
                    (other for other in row if two or row[other] > 0),
                    key=lambda other: (-abs(row[other]), -len(rest.ties[other])),
                )
                for kept in {*firmest[:1], *sorted(firmest, key=lambda other: -len(rest.ties[other]))[:1]}:
                    sign = 1 if row[kept] > 0 else -1
                    if (
                        len(row) <= 2 * len(rest.ties[kept])
                        and rest.paid + rest.hold(gone, kept, sign, two) >= enough
                    ):
                        merges.append([gone, kept, sign])
                        rest.merge(gone, kept, sign)
                        break
        return merges

    def _branch(self, graph: Graph, view: View, dual: Dual, guide: Guide, target: int, depth: int) -> Step:
        """Branch on a heavy pair that the relaxation leaves in doubt."""
        space, doubt = dual.space, 0.5 - np.abs(dual.x - 0.5) + 1e-6
        load = np.abs(space.weight) * doubt
        around = np.bincount(space.u, load, len(view.nodes)) + np.bincount(space.v, load, len(view.nodes))
        weaker_end = np.minimum(*(view.problem.strength[end] for end in (space.u, space.v)))
        # The second test holds a pair that was parted, once later partings have made its ends heavier.
        settled = (space.weight < 0) & (
            (2 * -space.weight >= weaker_end) | (-space.weight >= view.needed(target))
        )
        pair = np.argmax(
            np.where(settled & (self.k > 2), 0, doubt * (load + np.minimum(around[space.u], around[space.v])))
        )
        u, v = view.nodes[space.u[pair]], view.nodes[space.v[pair]]
        together = graph.copy()
        together.merge(u, v, 1)
        if self.k == 2:
            graph.merge(u, v, -1)
        else:
            graph.separate(u, v)
        first = self.prove(together, guide, target, depth + 1, searched=True)
        second = self.prove(graph, guide, min(target, first["bound"]), depth + 1, searched=True)
        return {
            "step": "branch",
            "bound": min(first["bound"], second["bound"]),
            "pair": [u, v],
            "together": first,
            "apart": second,
        }
