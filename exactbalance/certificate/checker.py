"""The checker of certificates: whole, in exact arithmetic, with the standard library alone.

docs/reference/certificates.md gives the format, and proves each step. Start reading at `check`.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from operator import add
from typing import Any, NamedTuple

MOST_DEPTH = 200
MOST_WORK = 600_000_000  # Pairs and table cells handled: a minute or two.
PARTS = 10**6  # A tolerance may be one part in this many of the frustrated weight.
_LARGEST = 10**1000

Exact = int | Fraction
Pair = tuple[int, int]
Tie = tuple[
    str, str, Exact, int
]  # Two labels, the weight, and the cells that it fills: 1 for an arc, 2 for an edge.


class Wrong(Exception):
    """The certificate does not prove what it says."""


class OtherNetwork(Wrong):
    """The fingerprint does not match."""


class TooLarge(Exception):
    """The certificate is past a limit, and was not checked."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Wrong(complaint)


def whole(value: Any, what: str, least: int = -_LARGEST) -> int:
    require(type(value) is int and least <= value <= _LARGEST, f"{what} is not a whole number in range")
    return int(value)


def exact(value: Any, what: str) -> Exact:
    """Read a whole number, or a fraction written as "-3/4"."""
    if isinstance(value, str) and re.fullmatch("-?[0-9]{1,1000}/[1-9][0-9]{0,1000}", value):
        return Fraction(value)
    return whole(value, what)


def listed(value: Any, what: str, length: int | None = None) -> list[Any]:
    require(
        isinstance(value, list) and length in (None, len(value)), f"{what} is not a list of the right length"
    )
    return list(value)


class Graph:
    """Net whole weights between nodes. A partition costs ``paid``, plus the size of each frustrated weight.

    A positive weight is frustrated if its nodes are apart, and a negative one if they are together.
    """

    def __init__(self, nodes: Sequence[int], paid: int = 0) -> None:
        self.ties: dict[int, dict[int, int]] = {node: {} for node in nodes}
        self.paid = paid

    def copy(self) -> "Graph":
        twin = Graph([], self.paid)
        twin.ties = {node: dict(row) for node, row in self.ties.items()}
        return twin

    def pairs(self) -> Iterator[tuple[int, int, int]]:
        return ((u, v, weight) for u, row in self.ties.items() for v, weight in row.items() if u < v)

    def nodes_in(self, value: Any, what: str, length: int | None = None) -> list[int]:
        nodes = listed(value, what, length)
        require(
            all(type(node) is int and node in self.ties for node in nodes),
            f"{what} names a node that is not there",
        )
        return nodes

    def distinct_nodes_in(self, value: Any, what: str, length: int | None = None) -> list[int]:
        nodes = self.nodes_in(value, what, length)
        require(len(set(nodes)) == len(nodes), f"{what} repeats a node")
        return nodes

    def add(self, u: int, v: int, weight: int) -> None:
        """Add a tie, so that every partition costs what it did plus what it pays for the tie."""
        if u == v:
            self.paid += max(0, -weight)
            return
        old = self.ties[u].pop(v, 0)
        self.ties[v].pop(u, None)
        self.paid += (abs(old) + abs(weight) - abs(old + weight)) // 2  # Of opposed ties, one is frustrated.
        if old + weight:
            self.ties[u][v] = self.ties[v][u] = old + weight

    def merge(self, gone: int, kept: int, sign: int) -> None:
        """Keep only the partitions with ``gone`` beside ``kept``; or, for -1 and two clusters, opposite it."""
        row = self.ties.pop(gone)
        for other in row:
            del self.ties[other][gone]
        for other, weight in row.items():
            self.add(kept, other, sign * weight)

    def separate(self, u: int, v: int) -> None:
        """Make joining two nodes very dear. No partition that has them apart changes its cost."""
        self.paid += max(0, self.ties[u].pop(v, 0))
        self.ties[v].pop(u, None)
        self.ties[u][v] = self.ties[v][u] = -1 - sum(
            abs(each) for node in (u, v) for each in self.ties[node].values()
        )

    def hold(self, u: int, v: int, sign: int, two: bool) -> int:
        """Return a weight that is frustrated wherever u and v are apart; or, for -1, together."""
        held = max(0, sign * self.ties[u].get(v, 0))
        for middle, first in self.ties[u].items():
            second = self.ties[v].get(middle, 0)
            if sign * first * second > 0 and (two or first > 0):
                held += min(abs(first), abs(second))
        return held


def inequality(graph: Graph, row: Any, k: int) -> tuple[list[Pair], list[Pair], int]:
    """Return pairs P and M, and b: at most k clusters join no more than b more pairs of P than of M."""
    kind, nodes = row[0], graph.nodes_in(row[2], "a row")
    if kind == "cycle":
        marks = {whole(mark, "a mark", 0) for mark in listed(row[3], "a cycle's marks")}
        require(marks and max(marks) < len(nodes), "a cycle's mark is not on it")
        require(len(marks) == 1 or (k <= 2 and len(marks) % 2), "a cycle's marks are not in conflict")
        steps = list(zip(nodes, nodes[1:] + nodes[:1], strict=True))
        require(all(u != v for u, v in steps), "a cycle stays on a node")
        plain = [step for place, step in enumerate(steps) if place not in marks]
        return plain, [steps[place] for place in marks], len(plain) - 1
    require(
        1 + (kind != "clique") < len(set(nodes)) == len(nodes) <= 100,
        "a row has too few or too many nodes, or repeats one",
    )
    hub, *rim = nodes
    if kind == "star":
        return [(hub, node) for node in rim], list(combinations(rim, 2)), 1
    if kind == "wheel":
        return [(hub, node) for node in rim], list(zip(rim, rim[1:] + rim[:1], strict=True)), len(rim) // 2
    require(kind == "clique" and len(nodes) > k, "a row is of no known kind, or is a clique that fits")
    return [], list(combinations(nodes, 2)), -1


def price_of(total: int) -> int:
    """Return how many times the work counts on a graph of this total weight: long numbers are slow."""
    return max(1, total.bit_length() // 200)


class Steps:
    """Each step returns a number that no partition of its graph, into at most k clusters, costs less than.

    A step owns its graph, and may change it.
    """

    def __init__(self, k: int) -> None:
        self.k, self.work, self.price, self.path = k, 0, 1, ["proof"]

    def spend(self, work: int) -> None:
        self.work += work * self.price
        if self.work > MOST_WORK or len(self.path) > MOST_DEPTH:
            raise TooLarge("it is nested too deeply, or would take too long to check")

    def bound(self, graph: Graph, step: Any, name: str, least_k: int = 1) -> int:
        """Check one step, and that it proves the bound that it states. Only `doll` makes use of ``least_k``."""
        known = ("none", "packing", "contraction", "dominant", "split", "branch", "doll")
        require(isinstance(step, dict) and step.get("step") in known, f"{name} is not a known step")
        self.path.append(f"{name} ({step['step']})")
        sizes = [abs(weight) for *_, weight in graph.pairs()]
        if sum(sizes) > _LARGEST:
            raise TooLarge("its numbers have too many digits")
        self.price = max(self.price, price_of(sum(sizes)))
        self.spend(100 + 10 * len(graph.ties) + 10 * len(sizes))
        proved = (
            self.doll(graph, step, least_k)
            if step["step"] == "doll"
            else getattr(self, step["step"])(graph, step)
        )
        stated = whole(step.get("bound"), "its bound")
        require(stated <= proved, f"it proves {proved}, not the stated {stated}")
        self.path.pop()
        return stated

    def none(self, graph: Graph, _: Any) -> int:
        return graph.paid

    def residual(self, graph: Graph, step: Any) -> tuple[Graph, int, int]:
        """Return R, the scale and the unit. Every partition costs ``paid`` plus a multiple of the unit, and
        that multiple is at least its cost in R over the scale."""
        scale = whole(step.get("scale"), "the scale", 1)
        weights = {(u, v): scale * weight for u, v, weight in graph.pairs()}
        paid = sum(weight for weight in weights.values() if weight > 0)
        for row in listed(step.get("rows"), "rows"):
            require(
                isinstance(row, list) and len(row) == 3 + (row[:1] == ["cycle"]), "a row has the wrong length"
            )
            (plus, minus, most), amount = inequality(graph, row, self.k), whole(row[1], "an amount", 0)
            self.spend(10 * (len(plus) + len(minus)))
            paid -= amount * most
            for pairs, change in ((plus, -amount), (minus, amount)):
                for u, v in pairs:
                    pair = (u, v) if u < v else (v, u)
                    weights[pair] = weights.get(pair, 0) + change
        rest = Graph(list(graph.ties), paid - sum(weight for weight in weights.values() if weight > 0))
        for (u, v), weight in weights.items():
            rest.add(u, v, weight)
        return rest, scale, math.gcd(*(weight for *_, weight in graph.pairs())) or 1

    def packing(self, graph: Graph, step: Any) -> int:
        rest, scale, unit = self.residual(graph, step)
        return graph.paid + unit * -(-rest.paid // (scale * unit))

    def contraction(self, graph: Graph, step: Any) -> int:
        rest, scale, unit = self.residual(graph, step)
        base, target = graph.paid, whole(step.get("target"), "the target")
        for merge in listed(step.get("merges"), "merges"):
            (gone, kept), sign = (
                graph.distinct_nodes_in(listed(merge, "a merge", 3)[:2], "a merge"),
                whole(merge[2], "a sign"),
            )
            require(sign == 1 or (sign == -1 and self.k == 2), "nodes can be opposite only in two clusters")
            self.spend(10 * (len(rest.ties[gone]) + len(graph.ties[gone])))
            otherwise = rest.paid + rest.hold(gone, kept, sign, self.k == 2)
            require(base + unit * -(-otherwise // (scale * unit)) >= target, f"{gone} is not held to {kept}")
            rest.merge(gone, kept, sign)
            graph.merge(gone, kept, sign)
        return min(target, self.bound(graph, step.get("then"), "then"))

    def dominant(self, graph: Graph, step: Any) -> int:
        for merge in listed(step.get("merges"), "merges"):
            gone, kept = graph.distinct_nodes_in(merge, "a merge", 2)
            self.spend(10 * len(row := graph.ties[gone]))
            weight = row.get(kept, 0)
            require(
                weight > 0 or (weight < 0 and self.k == 2),
                f"the tie from {gone} to {kept} names no one cluster",
            )
            require(
                2 * abs(weight) >= sum(map(abs, row.values())),
                f"the tie from {gone} to {kept} is not dominant",
            )
            graph.merge(gone, kept, 1 if weight > 0 else -1)
        return self.bound(graph, step.get("then"), "then")

    def split(self, graph: Graph, step: Any) -> int:
        total = graph.paid
        for number, entry in enumerate(listed(step.get("parts"), "parts")):
            nodes, proof = listed(entry, "a part", 2)
            part = Graph(graph.distinct_nodes_in(nodes, "a part"))
            for u in part.ties:
                self.spend(len(graph.ties[u]))
                for v in [v for v in graph.ties[u] if v in part.ties]:
                    part.add(u, v, graph.ties[u].pop(v))  # The tie moves, so no later part has it.
                    del graph.ties[v][u]
            total += self.bound(part, proof, f"part {number}")
        return total

    def branch(self, graph: Graph, step: Any) -> int:
        u, v = graph.distinct_nodes_in(step.get("pair"), "the pair", 2)
        together = graph.copy()
        together.merge(u, v, 1)
        if self.k == 2:
            graph.merge(u, v, -1)
        else:
            graph.separate(u, v)
        return min(
            self.bound(together, step.get("together"), "together"),
            self.bound(graph, step.get("apart"), "apart"),
        )

    def doll(self, graph: Graph, step: Any, least_k: int) -> int:
        order = graph.distinct_nodes_in(step.get("order"), "the order", len(graph.ties))
        require(1 <= len(order) <= 200, "a doll takes from 1 to 200 nodes")
        require(
            (least := whole(step.get("least", 1), "least", 1)) <= least_k,
            "it asks for more clusters than it may",
        )
        weights = [[graph.ties[u].get(v, 0) for v in order[:place]] for place, u in enumerate(order)]
        optima = [0]
        self.spend(len(order) ** 2)
        for size, doll in enumerate(listed(step.get("dolls"), "dolls", len(order)), 1):
            stated, tree = listed(doll, "a doll", 2)
            require(isinstance(tree, str), "a tree is not text")
            self.spend(len(tree) * (size + 20))
            proved = (
                self.replay(weights, optima, tree, least if size == len(order) else 1) if tree else optima[-1]
            )
            require(
                whole(stated, "an optimum") <= proved,
                f"the doll of {size} nodes proves {proved}, not {stated}",
            )
            optima.append(stated)
        return graph.paid + optima[-1]

    def replay(self, weights: list[list[int]], optima: list[int], tree: str, least_k: int) -> float:
        """Return the least bound at the tree's leaves. Nodes are placed from the last to the first."""
        marks, friendly = iter(tree), [[max(0, weight) for weight in row] for row in weights[: len(optima)]]
        self.spend(len(optima) ** 2)

        def place(left: int, cost: int, friends: list[int], pulls: list[list[int]]) -> float:
            """For each of the nodes left, ``friends`` is its positive weight to the placed ones, and each of
            ``pulls`` its net weight to one cluster. It would pay the difference in that cluster."""
            node, least, empty = left - 1, math.inf, [0] * left
            later = list(map(add, friends, friendly[node]))
            for cluster in range(min(len(pulls) + 1, self.k)):
                if max(len(pulls), cluster + 1) + node < least_k:
                    continue
                own = pulls[cluster] if cluster < len(pulls) else empty
                paid = cost + friends[node] - own[node]
                after = [*pulls[:cluster], list(map(add, own, weights[node])), *pulls[cluster + 1 :]]
                mark = next(marks, None)
                if mark == "1" and node:
                    least = min(least, place(node, paid, later, after))
                    continue
                require(mark == "0", "a tree leaves a case out")
                choices = after if len(after) == self.k else [*after, empty]
                self.spend(node * len(choices) // 4)
                least = min(least, paid + sum(later) - sum(map(max, after[cluster], *choices)) + optima[node])
            return least

        least = place(len(optima), 0, [0] * len(optima), [])
        require(next(marks, None) is None, "a tree goes on after its end")
        return least


def fingerprint(labels: Sequence[str], ties: Sequence[Tie]) -> str:
    number = {label: place for place, label in enumerate(sorted(labels))}
    rows = []
    for source, target, weight, cells in ties:
        u, v = number[source], number[target]
        rows.append(
            (*(sorted((u, v)) if cells == 2 else (u, v)), weight.numerator, weight.denominator, cells)
        )
    return hashlib.sha256(
        json.dumps([sorted(labels), sorted(rows)], separators=(",", ":")).encode()
    ).hexdigest()


Term = tuple[int, int, Exact]
KEYS = {
    "solve": {"k", "max_k", "signs", "alpha"},
    "coalitions": {"k", "max_k", "signs", "sizes"},
    "ising": {"fields"},
    "maxcut": {"k", "max_k", "signs"},
    "qubo": {"spin", "maximised", "offset"},
    "modularity": {"k", "max_k", "signs", "resolution", "negative_resolution", "cpm"},
}
MOST_NODES_FOR_MODULARITY = 1500


class Terms(NamedTuple):
    """The objective is ``offset``, plus ``sense`` times the frustrated weight of these ties among n nodes."""

    terms: list[Term]
    n: int
    offset: Exact
    sense: int
    least_k: int
    k: int


def terms_of(labels: Sequence[str], ties: Sequence[Tie], problem: Any) -> Terms:
    """Give each tie its value. Nodes are numbered in the order of their labels; the node that is always up is last."""
    require(
        isinstance(problem, dict) and problem.get("kind") in list(KEYS), "the problem is of no known kind"
    )
    kind, number = problem["kind"], {label: place for place, label in enumerate(sorted(labels))}
    require(
        set(problem) - {"kind"} <= KEYS[kind] and not {"k", "max_k"} <= set(problem),
        "these options are not known",
    )
    for switch in ("signs", "spin", "maximised", "cpm"):
        require(type(problem.get(switch, False)) is bool, f"{switch} is neither true nor false")
    require(kind in ("qubo", "modularity") or all(tie[0] != tie[1] for tie in ties), "a tie is a loop")
    given = problem.get("sizes" if kind == "coalitions" else "fields", {})
    require(isinstance(given, dict) and set(given) <= set(number), "a size or a field is for no node")
    values = {number[label]: exact(value, "a size or a field") for label, value in given.items()}
    rows = [
        (
            number[source],
            number[target],
            (weight > 0) - (weight < 0) if problem.get("signs") else weight,
            cells,
        )
        for source, target, weight, cells in ties
    ]
    n, sense = len(number), sense_of(problem)
    # The objective is that of one cluster, ``undivided``, plus ``sense`` times the values of the pairs that are split.
    undivided: Exact
    if kind == "solve":
        alpha = exact(problem["alpha"], "alpha") if "alpha" in problem else None
        require(alpha is None or 0 <= alpha <= 1, "alpha is not from 0 to 1")
        terms = [
            (u, v, weight if alpha is None else weight * cells * (alpha if weight < 0 else 1 - alpha))
            for u, v, weight, cells in rows
        ]
        undivided = negative_size(terms)
    elif kind == "coalitions":
        require(min(values.values(), default=0) >= 0, "a size is negative")
        terms = [(u, v, weight * cells * values.get(u, 1) * values.get(v, 1)) for u, v, weight, cells in rows]
        undivided = 0
    elif kind == "ising":
        terms = [(u, v, 2 * weight) for u, v, weight, _ in rows] + [(u, n, 2 * h) for u, h in values.items()]
        undivided = -Fraction(sum(value for *_, value in terms), 2)
    elif kind == "maxcut":
        terms, undivided = [(u, v, -weight) for u, v, weight, _ in rows], 0
    elif kind == "qubo":
        terms = qubo_terms(rows, n, problem.get("spin", False), sense)
        undivided = exact(problem.get("offset", 0), "the offset") + sum(weight for _, _, weight, _ in rows)
    else:
        terms, undivided = modularity_terms(rows, n, problem)
    two_sided = kind in ("ising", "qubo")
    k = 2 if two_sided else whole(problem.get("k", problem.get("max_k", n)), "k", 1)
    return Terms(
        terms, n + two_sided, undivided - sense * negative_size(terms), sense, k if "k" in problem else 1, k
    )


def sense_of(problem: dict[str, Any]) -> int:
    return -1 if problem["kind"] in ("maxcut", "modularity") or problem.get("maximised") else 1


def negative_size(terms: list[Term]) -> Exact:
    return -sum(value for *_, value in terms if value < 0)


def qubo_terms(rows: Sequence[tuple[int, int, Exact, int]], up: int, spin: bool, sense: int) -> list[Term]:
    """With d = 1 for a split pair, s s' = 1 - 2d. And x x' is 1, less half of d for the three pairs with ``up``."""
    net: dict[Pair, Exact] = {}
    for u, v, weight, _ in rows:
        pairs = [(u, up if u == v else v)] if spin else [(u, up), (v, up), (u, v)]
        for one, other in pairs:
            if one != other:
                pair = min(one, other), max(one, other)
                net[pair] = net.get(pair, 0) - sense * (2 * weight if spin else Fraction(weight, 2))
    return [(u, v, value) for (u, v), value in net.items()]


def modularity_terms(
    rows: Sequence[tuple[int, int, Exact, int]], n: int, problem: Any
) -> tuple[list[Term], Exact]:
    """Q sums a matrix over the ordered pairs in one cluster. Return its pairs, both ways, and its whole sum."""
    if n > MOST_NODES_FOR_MODULARITY:
        raise TooLarge(f"modularity is checked on {MOST_NODES_FOR_MODULARITY:,} nodes at most")
    arcs = [arc for u, v, weight, cells in rows for arc in [(u, v, weight), (v, u, weight)][:cells]]
    resolution = exact(problem.get("resolution"), "the resolution")
    matrix: list[list[Exact]] = [[0] * n for _ in range(n)]
    for u, v, weight in arcs:
        matrix[u][v] += weight
    if problem.get("cpm"):
        require("negative_resolution" not in problem, "the Potts model has one resolution")
        divisor: Exact = 1 if any(cells == 1 for *_, cells in rows) else 2
        matrix = [
            [cell - resolution * (u != v) for v, cell in enumerate(row)] for u, row in enumerate(matrix)
        ]
    else:
        require(divisor := sum(max(weight, -weight) for *_, weight in arcs), "there are no ties")
        negative = exact(problem.get("negative_resolution", problem["resolution"]), "the resolution")
        for sign, factor in ((1, resolution), (-1, negative)):
            out: list[Exact] = [0] * n
            into: list[Exact] = [0] * n
            for u, v, weight in arcs:
                if sign * weight > 0:
                    out[u], into[v] = out[u] + weight, into[v] + weight
            for u in (u for u in range(n) if out[u]):
                share = Fraction(factor * out[u], sum(out))
                matrix[u] = [cell - share * degree for cell, degree in zip(matrix[u], into, strict=True)]
    terms: list[Term] = [
        (u, v, Fraction(matrix[u][v] + matrix[v][u], divisor)) for u, v in combinations(range(n), 2)
    ]
    return terms, Fraction(sum(map(sum, matrix)), divisor)


class Statement(NamedTuple):
    """The objective is ``offset + sense * cost / scale``, for a partition into ``least_k`` to k clusters."""

    graph: Graph
    scale: int
    offset: Exact
    sense: int
    least_k: int
    k: int

    def objective(self, cost: int) -> Exact:
        return self.offset + self.sense * Fraction(cost, self.scale)


def statement(labels: Sequence[str], ties: Sequence[Tie], problem: Any) -> Statement:
    """Scale the values to whole numbers, by their least common denominator."""
    stated, scale = terms_of(labels, ties, problem), 1
    for denominator in {value.denominator for *_, value in stated.terms}:
        if (scale := math.lcm(scale, denominator)) > _LARGEST:
            raise TooLarge("its numbers have too many digits")
    graph, weights = Graph(range(stated.n)), [int(value * scale) for *_, value in stated.terms]
    for (u, v, _), weight in zip(stated.terms, weights, strict=True):
        graph.add(u, v, weight)
    if sum(map(abs, weights)) > _LARGEST:
        raise TooLarge("its numbers have too many digits")
    return Statement(graph, scale, stated.offset, stated.sense, stated.least_k, stated.k)


def cost_of(clusters: Any, labels: Sequence[str], stated: Statement) -> int:
    """For an Ising model or a QUBO, the first cluster is what is up, or 1, and the last node is in it."""
    members = [
        (label, place)
        for place, each in enumerate(listed(clusters, "clusters"))
        for label in listed(each, "a cluster")
    ]
    require(all(isinstance(label, str) for label, _ in members), "a label is not text")
    require(
        sorted(label for label, _ in members) == sorted(labels), "the clusters do not hold each node once"
    )
    cluster = [place for _, place in sorted(members)] + [0] * (len(stated.graph.ties) - len(labels))
    is_ising = len(cluster) > len(labels)
    require(
        len(clusters) == 2 if is_ising else all(clusters), "a cluster is empty, or spins are not in two lists"
    )
    require(stated.least_k <= len(set(cluster)) <= stated.k, "the partition has the wrong number of clusters")
    frustrated = (
        abs(weight) for u, v, weight in stated.graph.pairs() if (cluster[u] == cluster[v]) == (weight < 0)
    )
    return stated.graph.paid + sum(frustrated)


class Proven(NamedTuple):
    """The partition's objective, a bound, and how far apart they may be for the partition to count as optimal."""

    objective: Exact
    bound: Exact
    tolerance: Exact

    @property
    def optimal(self) -> bool:
        return -self.tolerance <= self.objective - self.bound <= self.tolerance


def check(labels: Sequence[str], ties: Sequence[Tie], certificate: dict[str, Any]) -> Proven:
    """Return what the certificate proves, or raise `Wrong` for the first thing that fails.

    The labels are distinct.
    """
    if certificate.get("fingerprint") != fingerprint(labels, ties):
        raise OtherNetwork("it is for another network")
    stated = statement(labels, ties, certificate.get("problem"))
    cost = cost_of(certificate.get("clusters"), labels, stated)
    frustrated, objective = Fraction(cost, stated.scale), stated.objective(cost)
    require(
        exact(certificate.get("objective"), "the objective") == objective,
        f"the partition's objective is {objective}",
    )
    tolerance = exact(certificate.get("tolerance", 0), "the tolerance")
    require(
        0 <= tolerance * PARTS <= frustrated,
        "the tolerance is not from 0 to a millionth of the frustrated weight",
    )
    if certificate["problem"]["kind"] in ("qubo", "maxcut"):  # Penalties can make that weight immense.
        lightest = min((max(weight, -weight) for _, _, weight, _ in ties if weight), default=0)
        require(
            tolerance * PARTS <= max(objective, -objective, lightest),
            "the tolerance is over a millionth of the objective, and of the lightest term",
        )
    steps = Steps(stated.k)
    try:
        bound = stated.objective(steps.bound(stated.graph, certificate.get("proof"), "top", stated.least_k))
    except Wrong as failure:
        raise Wrong(f"{' > '.join(steps.path)}: {failure}") from None
    require(exact(certificate.get("bound"), "the bound") == bound, f"the proof gives the bound {bound}")
    return Proven(objective, bound, tolerance)
