"""The order and the discounts of exact pricing. Any are valid, but good ones shrink its tree a thousandfold.

No choice suits all networks, so plans are varied at random and judged by an estimate of their work.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactbalance.solver.engines.columns import estimate
from exactbalance.solver.engines.columns.model import BARRED, FINE, Model
from exactbalance.support.arrays import Array, Floats, Ints
from exactbalance.support.bitsets import words_for
from exactbalance.support.jit import kernel
from exactbalance.support.lanes import VECTOR_BYTES

_SHARE_FOR_PLANNING = 0.15
_MOST_PLANS = 400
_DOLLS_SAMPLED = 6


class Recipe(NamedTuple):
    """A discount is the tie that a node may expect to those taken: a share of each kind of tie above the doll.

    The next node in the order is the one with most friends among those before it, plus the last two terms.
    """

    of_friends: float = 0.0
    of_enemies: float = 0.0
    of_fellows: float = 0.0  # Those who share its columns in the linear program.
    for_price: float = 0.5
    for_friends_left: float = 0.0


FIRST_RECIPES = (Recipe(), Recipe(0.25, 0.15, 0, 2), Recipe(0, 0, 0.5, 8, 1), Recipe(0.08, 0, 0, 1, 0.3))


class Plan:
    """A model in the order of the search. Position p holds node ``order[p]``; the last ``skipped`` dolls stay open.

    ``guesses[e]`` is the worth of some set of doll e. Discounts stay within each node's strength, against overflow.
    """

    def __init__(
        self,
        model: Model,
        prices: Ints,
        together: Array,
        recipe: Recipe,
        random: Array,
        order: Ints | None = None,
    ) -> None:
        n, lanes = model.n, VECTOR_BYTES // 4
        self.model, self.recipe, self._random = model, recipe, random
        friends, coarse = np.maximum(model.ties, 0).astype(np.float64), prices[:n] / 2**FINE
        if order is None:
            appeal = recipe.for_price * coarse + recipe.for_friends_left * friends.sum(axis=1)
            _attach(friends, 1 - recipe.for_friends_left, appeal, order := np.empty(n, np.int64))
        self.order = order
        self.sizes, self.prices = model.problem.sizes[order], prices[order]
        self.ties = np.zeros((n + 1, -(-n // lanes) * lanes), np.int32)
        self.ties[:n, :n], self.ties[n] = model.ties.take(order, 0).take(order, 1), BARRED
        self.discount = np.full(
            self.ties.shape, -BARRED, np.int32
        )  # So much that nodes outside a doll gain nothing.
        shares = recipe.of_friends, recipe.of_enemies, recipe.of_fellows
        _discount(self.ties, together, order, coarse, *shares, self.discount)
        self.guesses, self.skipped, self.work = np.zeros(n, np.int64), 0, math.inf
        sets, scratch = np.zeros((3, words_for(n)), np.int64), np.zeros((5, n), np.int64)
        estimate.guess(
            self.ties,
            self.discount,
            self.prices,
            self.sizes,
            model.max_size,
            sets,
            scratch,
            random,
            self.guesses,
        )

    @classmethod
    def of(cls, model: Model, prices: Ints, arrays: dict[str, Array], random: Array) -> "Plan":
        skipped, work, *recipe = arrays["plan"].tolist()
        plan = cls(
            model, prices, np.zeros((model.n, model.n), np.float32), Recipe(*recipe), random, arrays["order"]
        )
        plan.discount[:, : model.n] = arrays["discount"]  # Its padding depends on the processor.
        plan.guesses, plan.skipped, plan.work = arrays["guesses"], int(skipped), work
        return plan

    def arrays(self) -> dict[str, Array]:
        figures, discount = (
            np.array([self.skipped, self.work, *self.recipe]),
            self.discount[:, : self.model.n],
        )
        return {"order": self.order, "discount": discount, "guesses": self.guesses, "plan": figures}

    def judge(self, threshold: int, samples: int, expected: float) -> None:
        """Estimate the work of the dolls and of the last search. The more is ``expected``, the more are skipped."""
        n = self.model.n
        self.skipped = min(n - 1, max(0, int(math.log2(min(expected, 2**30) + 1)) - 5))
        solved, stride = n - 1 - self.skipped, -(-n // _DOLLS_SAMPLED)
        sampled = range(solved - min(solved, stride) // 3, 0, -stride)
        self.work = self.listing_work(threshold, samples)
        self.work += stride * sum(self._estimate(top, self.guesses[top], samples // 2) for top in sampled)

    def listing_work(self, threshold: int, samples: int = 100) -> float:
        return self._estimate(self.model.n, threshold, samples)

    def _estimate(self, top: int, threshold: int, samples: int) -> float:
        links = np.zeros((3 * samples, self.ties.shape[1]), np.int32)
        tables = self.ties, self.discount, self.guesses, self.prices, self.sizes, self.model.max_size
        stack = np.empty((3 * samples, estimate.SAMPLE_COLUMNS))
        return estimate.work_of(*tables, top, float(threshold), links, stack, self._random)


def ever_better(
    model: Model, prices: Ints, together: Array, threshold: int, first: Recipe, random: Array
) -> Iterator[Plan]:
    """Yield the best plan so far after each try, for as long as trying costs a small share of that plan's work."""
    chance = np.random.default_rng(int(random[0]))
    recipes, best, spent = [first, *(other for other in FIRST_RECIPES if other != first)], None, 0.0
    for _ in range(_MOST_PLANS):
        if best and spent > _SHARE_FOR_PLANNING * best.work:
            return
        recipe = recipes.pop(0) if recipes or best is None else _varied(best.recipe, chance)
        plan, expected = Plan(model, prices, together, recipe, random), best.work if best else 64.0 * model.n
        samples = int(min(400, max(24, expected / model.n / 4000)))
        plan.judge(threshold, samples, expected)
        if best is None or plan.work < best.work:  # The best of many estimates is a lucky one, so look again.
            plan.judge(threshold, 4 * samples, plan.work)
            best = plan if best is None or plan.work < best.work else best
        spent += model.n * (400 + 6 * samples)
        yield best


def _varied(recipe: Recipe, chance: np.random.Generator) -> Recipe:
    steps = np.array([0.06, 0.06, 0.12, 1 + recipe.for_price / 2, 0.3]) * chance.normal(size=5)
    return Recipe(*np.clip(recipe + steps * (chance.random(5) < 0.6), 0, [0.5, 0.5, 0.6, 50, 1]).tolist())


@kernel
def _attach(friends: Floats, pull: float, appeal: Floats, order: Ints) -> None:
    for position in range(len(order) - 1, -1, -1):
        chosen = 0
        for node in range(len(order)):
            chosen = node if appeal[node] > appeal[chosen] else chosen
        order[position], appeal[chosen] = chosen, -np.inf
        for node in range(len(order)):
            appeal[node] += pull * friends[chosen, node]


@kernel
def _discount(
    ties: Array,
    together: Array,
    order: Ints,
    prices: Floats,
    of_friends: float,
    of_enemies: float,
    of_fellows: float,
    discount: Array,
) -> None:
    """No node need cost more in a doll than half its friends there: at such prices no set is worth anything."""
    n = len(order)
    for node in range(n):
        friends, strength, expected = 0.0, 0.0, 0.0
        for other in range(n):
            friends += max(0, ties[node, other])
            strength += abs(ties[node, other]) * (ties[node, other] != BARRED)
        discount[n, node] = 0
        for level in range(n - 1, node, -1):
            tie, fellowship = (
                ties[node, level] * (ties[node, level] != BARRED),
                together[order[node], order[level]],
            )
            expected += tie * ((of_friends if tie > 0 else of_enemies) + of_fellows * fellowship)
            friends -= max(0, tie)
            discount[level, node] = max(
                -strength, min(strength, max(expected, prices[order[node]] - friends / 2))
            )
