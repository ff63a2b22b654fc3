"""The tree of the set-partitioning engine: price, list the columns within the gap, and put partitions together.

Once no column has a profit, a partition falls short of the prices by the sum of its columns' losses. So all the
clusters of a better partition are on the list of columns whose loss is within the gap, and that list is searched with
no more pricing. Where it would be too long, or its search is, a branch joins two nodes or parts them (Ryan and Foster).
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from exactbalance.errors import EngineError
from exactbalance.solver.engines.best_first import BestFirst
from exactbalance.solver.engines.columns.cover import covers
from exactbalance.solver.engines.columns.master import Master
from exactbalance.solver.engines.columns.model import Columns, Model
from exactbalance.solver.engines.columns.plan import Recipe, ever_better
from exactbalance.solver.engines.columns.pricing import Pricing
from exactbalance.solver.engines.columns.supply import (
    Supply,
    first_master,
    from_list,
    from_tabu,
    master_after,
)
from exactbalance.solver.presolve.contraction import Contraction, joined, parted, unchanged
from exactbalance.solver.primal.anneal import Annealer
from exactbalance.solver.search import Optima, Search
from exactbalance.support.arrays import Ints
from exactbalance.support.bitsets import holding, unpacked, words_for
from exactbalance.support.chance import generator, stream

_SHORT_LIST, _LONG_LIST_WORDS = 2**14, 2**22
_COVER_WORK, _COVER_WORK_A_COLUMN = 3_000_000, 60
_MOST_ROUNDS, _MOST_QUIET_ROUNDS = 400, 25
_CALM = 0.02  # Of the gap: prices that are this near to their optimum are good enough.
_EVEN_SPLIT = 0.6  # Joining two nodes raises the bound more than parting them does.

Work = Generator[None, None, list["Branch"]]


@dataclass(eq=False)
class Branch:
    """The partitions of a contraction of the whole. None costs less than ``bound``.

    With ``listed``, they are just those made of these columns and cheaper than ``ceiling``.
    """

    part: Contraction
    master: Master
    bound: int
    listed: Columns | None = None
    ceiling: float = math.inf
    work: Work | None = None


class Tree(BestFirst[Branch]):
    """Work on a branch is a generator, which yields wherever it may be stopped."""

    def __init__(self, search: Search, optima: Optima | None = None) -> None:
        problem, seed = search.problem, search.settings.seed
        master = first_master(Model(problem), search.labels)
        super().__init__(search, optima, Branch(unchanged(problem), master, 0))
        # Some optimum has no node that would be as well off alone, if a node may be alone.
        self._firm = not optima and problem.has_free_k and problem.min_size == 1
        self._random, self._chance, self._recipe = stream(seed), generator(seed, "columns"), Recipe()
        self.pricing: Pricing | None = (
            None  # The last, and the work that it would take to list all within the gap.
        )
        self.expected_work = math.inf

    def explore(self, branch: Branch) -> list[Branch]:
        work, branch.work = (
            branch.work or (self._price if branch.listed is None else self._cover)(branch),
            None,
        )
        try:
            while not self.is_over():
                next(work)
                if branch.bound >= self._limit_of(branch):
                    return []
        except StopIteration as end:
            return list(end.value)
        branch.work = work  # After an error it is begun afresh.
        return [branch]

    def _limit_of(self, branch: Branch) -> int:
        return int(min(self.limit, branch.ceiling))

    def _gap(self, branch: Branch, prices: Ints) -> int:
        """What the columns of a partition worth finding can lose in all, if none has a profit."""
        model = branch.master.model
        return model.most_value(prices) - model.needed(self._limit_of(branch) - branch.part.offset)

    def _prove(self, branch: Branch, value: int) -> None:
        branch.bound = max(branch.bound, branch.part.offset + branch.master.model.least_cost(value))
        self.report()

    def _converge(self, branch: Branch, supply: Supply) -> Generator[None, None, Ints]:
        """Take in columns until the supply runs dry and the prices settle, or seem to close the branch."""
        master, quiet = branch.master, 0
        prices = master.advance()
        for _ in range(_MOST_ROUNDS):
            yield
            quiet = 0 if master.add(supply(master, quiet)) else quiet + 1
            prices = master.advance()
            gap, error = self._gap(branch, prices), master.unrest + (prices - master.prices).sum()
            settled = gap < 0 or error < _CALM * min(gap, 5 * master.model.typical)
            if quiet >= (_MOST_QUIET_ROUNDS if not settled else 3 if branch.listed is None else 1):
                break
        if (
            not self.optima
            and self._gap(branch, prices) >= 0
            and (branch.listed is None or self.branches % 16 < 2)
        ):
            self._round(branch)
        return prices

    def _round(self, branch: Branch) -> None:
        problem, labels = branch.part.problem, branch.master.rounded()
        if problem.admits(labels):
            annealer = Annealer(problem, int(self._chance.integers(2**62)), self.search.clock)
            for heat in (0, 0.3):
                self.record(branch.part.lift(annealer.run(labels, 20, heat)))

    def _price(self, branch: Branch) -> Work:
        master, model, most = branch.master, branch.master.model, _SHORT_LIST
        longest = max(most, _LONG_LIST_WORDS // words_for(model.n))
        prices = yield from self._converge(branch, from_tabu(self._random, self._chance))
        prices[:-1] += max(
            0, -self._gap(branch, prices) // (2 * model.n)
        )  # What is to spare eases the search.
        pricing = yield from self._planned(branch, prices)
        while True:
            # Repairs may widen the gap a little.
            room = self._gap(branch, prices)
            room = max(0, room + room // 16)
            yield from pricing.list_above(int(prices[-1]) - room - 1, most)
            listed, room = pricing.columns, int(prices[-1]) - pricing.threshold - 1
            profits = listed.profits(prices)
            if room >= 0:
                repaired = listed.repaired(prices)
                self._prove(branch, model.most_value(repaired))
                if self._gap(branch, repaired) <= room:
                    return [replace(branch, listed=listed, work=None)]
            if profits.max(initial=0) > _CALM * max(model.typical, room):  # Tabu search missed these.
                master.add(listed.only(np.argsort(-profits)[: 4 * model.n]))
                return [replace(branch, work=None)]
            if room < 0:
                return self._split(branch)
            # The list holds all partitions up to some cost. They raise the bound, or better the best one.
            reach = branch.part.offset + model.least_cost(model.most_value(repaired) - room - 1)
            if reach > branch.bound and model.problem is self.search.problem and most < longest:
                start = Master(model, master.prices, master.columns, master.amounts)
                yield from self._first_try(Branch(branch.part, start, branch.bound, listed, reach), branch)
            if most == longest or _outgrows(-profits, room, self._gap(branch, prices), longest):
                return self._split(branch)
            most = longest

    def _planned(self, branch: Branch, prices: Ints) -> Generator[None, None, Pricing]:
        model, gap = branch.master.model, max(0, self._gap(branch, prices))
        threshold = int(prices[-1] - min(gap, 3 * model.typical))
        for plan in ever_better(
            model, prices, branch.master.together(), threshold, self._recipe, self._random
        ):
            self.expected_work = min(self.expected_work, plan.work)
            yield
        self._recipe, self.expected_work = plan.recipe, plan.work + plan.listing_work(prices[-1] - gap, 200)

        def free_workers() -> int:
            return max(1, self.workers + 1 - len(self.frontier.parts))

        self.pricing = pricing = Pricing(plan, self._firm, self.search.clock, free_workers, self.is_over)
        return pricing

    def _first_try(self, cheapest: Branch, whole: Branch) -> Iterator[None]:
        """Search the cheapest partitions of a branch to the end, so that its bound rises to their ceiling."""
        left = [cheapest]
        while left:
            if (branch := left.pop()).bound < self._limit_of(branch):
                left += yield from self._cover(branch)
        whole.bound = max(whole.bound, self._limit_of(cheapest))
        self.report()
        yield

    def _cover(self, branch: Branch) -> Work:
        assert branch.listed is not None
        model = branch.master.model
        prices = branch.listed.repaired((yield from self._converge(branch, from_list(branch.listed))))
        self._prove(branch, model.most_value(prices))
        while (gap := self._gap(branch, prices)) >= 0:
            losses = -branch.listed.profits(prices)
            branch.listed, losses = branch.listed.only(losses <= gap), losses[losses <= gap]
            allowance = _COVER_WORK + _COVER_WORK_A_COLUMN * len(losses) + 4 * model.n**2
            found, whole = covers(
                branch.listed, losses, model.n, model.min_k, model.max_k, min(gap, 2**60), allowance
            )
            for labels in found:
                self.record(branch.part.lift(labels))
            if whole:
                break
            if self._gap(branch, prices) == gap:
                return self._split_list(branch, branch.listed)
            yield
        return []

    def _pair(self, branch: Branch) -> tuple[int, int] | None:
        """Choose a heavy pair that the linear program leaves in doubt; or None if all are kept apart."""
        together, problem = np.clip(branch.master.together(), 0, 1), branch.part.problem
        doubt = np.minimum(together / _EVEN_SPLIT, (1 - together) / (1 - _EVEN_SPLIT))
        heft = np.sqrt(problem.strength + 1.0)
        score = np.triu((doubt + 1e-6) * np.outer(heft, heft), 1)
        score[problem.apart[:, 0], problem.apart[:, 1]] = 0
        return divmod(int(score.argmax()), problem.n) if score.any() else None

    def _split(self, branch: Branch) -> list[Branch]:
        problem = branch.part.problem
        if (pair := self._pair(branch)) is None:
            if problem.admits(alone := np.arange(problem.n)):
                self.record(branch.part.lift(alone))
            return []
        steps = joined(problem, *pair), parted(problem, np.array([pair]))
        return [
            Branch(branch.part.then(step), master_after(branch.master, step), branch.bound)
            for step in steps
            if step
        ]

    def _split_list(self, branch: Branch, listed: Columns) -> list[Branch]:
        """Each child has a shorter list, so this ends."""
        master = branch.master
        ends = self._pair(branch)
        if ends is None or not _is_open(listed, *ends):
            ends = _open_pair(listed, master.model.n)
        one, other = (holding(listed.sets, node) for node in ends)
        children = []
        for allows in (np.equal, lambda first, second: ~(first & second)):
            start = master.among(allows(*(holding(master.columns.sets, node) for node in ends)))
            children.append(replace(branch, master=start, listed=listed.only(allows(one, other)), work=None))
        return children


def _is_open(listed: Columns, *pair: int) -> bool:
    """Whether one column joins two nodes, and another parts them."""
    one, other = (holding(listed.sets, node) for node in pair)
    return bool((one & other).any() and (one ^ other).any())


def _open_pair(listed: Columns, n: int) -> tuple[int, int]:
    for node in range(n):
        if len(holders := listed.sets[holding(listed.sets, node)]) > 1:
            return node, int(unpacked(holders[:1] ^ holders[1:2], n).argmax())
    raise EngineError("columns could not finish a search among columns that do not overlap")


def _outgrows(losses: Ints, room: int, gap: int, most: int) -> bool:
    """Whether a list up to the gap would be far too long. Its growth slows, so this errs on the high side."""
    nearer = int(np.partition(losses, len(losses) // 8)[len(losses) // 8]) if len(losses) else room
    return (gap - room) * math.log(8) > (room - nearer) * math.log(8 * most / max(1, len(losses)))
