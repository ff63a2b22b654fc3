"""One doll searched to its end, by one thread or by several."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from exactbalance.arrays import Ints
from exactbalance.engines.doll.kernel import EXHAUSTED, FOUND
from exactbalance.engines.doll.tree import Tables, Tree
from exactbalance.engines.search import Settings

Outcome = TypeVar("Outcome")

_SUBTREES_A_WORKER = 24


class Stopped(Exception):
    """Time or the allowance of work ran out."""


class Best:
    """The cheapest leaf so far. Of equals it keeps the lexicographically first, however threads interleave."""

    def __init__(
        self, cost: int, labels: Ints | None, on_leaf: Callable[[Ints], object] | None = None
    ) -> None:
        self.labels = labels
        self._key = cost, -1  # The starting partition outranks every subtree.
        self._on_leaf = on_leaf
        self._lock = threading.Lock()

    @property
    def cost(self) -> int:
        return self._key[0]

    def limit(self, subtree: int) -> int:
        cost, holder = self._key
        return cost + (subtree < holder)

    def record(self, subtree: int, cost: int, labels: Ints) -> None:
        with self._lock:
            if (cost, subtree) < self._key:
                self._key, self.labels = (cost, subtree), labels.copy()
                if self._on_leaf:
                    self._on_leaf(self.labels)


class Walker:
    """Searches the dolls of one set of tables. Its methods raise `Stopped` rather than return half an answer."""

    def __init__(self, tables: Tables, settings: Settings, workers: int, allowance: float) -> None:
        self.tables = tables
        self._clock = settings.clock
        self._workers = workers
        self._allowance = allowance
        self._tree = Tree(tables)
        self._trees = [self._tree]
        self._idle = [self._tree]
        self._abandoned = False

    @property
    def work(self) -> int:
        return sum(tree.work for tree in self._trees)

    def improve(self, size: int, best: Best, share: bool) -> None:
        """Make ``best`` optimal for a doll; ``share`` spreads the search over the workers."""

        def descend(subtree: int, tree: Tree) -> None:
            while self._next(tree, lambda: best.limit(subtree)):
                best.record(subtree, tree.cost, tree.labels)

        if share and self._workers > 1:
            with self._shared(size, best.cost, descend) as outcomes:
                list(outcomes)
        else:
            self._tree.start(size)
            descend(0, self._tree)

    def leaves(self, limit: int, most: int, share: bool) -> Iterator[Ints]:
        """Yield, in lexicographic order, the whole partitions below ``limit``: at least the first ``most``."""

        def collect(_: int, tree: Tree) -> list[Ints]:
            found: list[Ints] = []
            while len(found) < most and self._next(tree, lambda: limit):
                found.append(tree.labels.copy())
            return found

        size = self.tables.problem.n
        if share and self._workers > 1:
            with self._shared(size, limit, collect) as outcomes:
                for found in outcomes:
                    yield from found
        else:
            self._tree.start(size)
            while self._next(self._tree, lambda: limit):
                yield self._tree.labels

    def _next(self, tree: Tree, limit: Callable[[], int]) -> bool:
        """Advance to the next find; False once the tree is exhausted."""
        while not (self._abandoned or self._clock.expired or tree.work > self._allowance):
            outcome = tree.advance(limit())
            if outcome in (FOUND, EXHAUSTED):
                return outcome == FOUND
        raise Stopped

    def _split(self, size: int, limit: int) -> list[Ints]:
        """Return prefixes, in lexicographic order, that cover every leaf below ``limit``."""
        prefixes, floor, tree = [np.zeros(1, np.int64)], size - 1, self._tree
        while floor > 0 and 0 < len(prefixes) < _SUBTREES_A_WORKER * self._workers:
            parents, prefixes, floor = prefixes, [], max(0, floor - 2)
            for parent in parents:
                tree.start(size, parent, floor)
                while self._next(tree, lambda: limit):
                    prefixes.append(tree.labels[floor:size].copy())
        return prefixes

    @contextmanager
    def _shared(
        self, size: int, limit: int, task: Callable[[int, Tree], Outcome]
    ) -> Iterator[Iterator[Outcome]]:
        """Run a task on each subtree, and give the outcomes in the subtrees' order."""

        def run(subtree: int, prefix: Ints) -> Outcome:
            tree = self._idle.pop()
            try:
                tree.start(size, prefix)
                return task(subtree, tree)
            finally:
                self._idle.append(tree)

        prefixes = self._split(size, limit)
        while len(self._trees) < self._workers:
            self._trees.append(Tree(self.tables))
            self._idle.append(self._trees[-1])
        pool = ThreadPoolExecutor(self._workers)
        try:
            yield pool.map(run, range(len(prefixes)), prefixes)
        finally:
            self._abandoned = True
            pool.shutdown(cancel_futures=True)
            self._abandoned = False
