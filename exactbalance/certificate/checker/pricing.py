"""Every set of nodes that is worth more than its prices, by a search that smaller searches prune.

A set's worth is the sum of the values of its pairs, less the prices of its nodes. Nodes are taken or left from the last
to the first, so that the first e are still open at level e. Those form doll e, where node j is cheaper by
``discounts[e][j]`` and no set is worth more than ``best[e]``. So adding open nodes to a set gains at most ``best[e]``,
plus for each of them its values to the set less its discount, where that is positive.
"""

from collections.abc import Iterator
from operator import add, sub
from typing import NamedTuple

from exactbalance.certificate.checker.checking import Check
from exactbalance.certificate.checker.reading import require


class Pricing(NamedTuple):
    """Row i of ``values`` and of ``discounts`` has i entries. A doll whose ``best`` is None prunes nothing."""

    values: list[list[int]]
    prices: list[int]
    discounts: list[list[int]]
    best: list[int | None]
    sizes: list[int]
    max_size: int

    def check_dolls(self, check: Check) -> None:
        """Each search relies only on smaller dolls. The empty set is worth nothing."""
        for size, best in enumerate(self.best):
            if best is not None:
                better = self.worth_more(check, best, self.discounts[size])
                require(
                    best >= 0 and next(better, None) is None, f"doll {size} has a set worth more than {best}"
                )

    def worth_more(self, check: Check, threshold: int, discounts: list[int]) -> Iterator[tuple[int, ...]]:
        """Yield the sets above the threshold, among as many nodes as have a discount."""
        values, prices, best, sizes, max_size = self.values, self.prices, self.best, self.sizes, self.max_size
        # A set, its worth and size, and for each open node its discount and its values to the set.
        stack, steps = [(tuple[int, ...](), 0, 0, discounts)], 0
        while stack:
            taken, worth, size, links = stack.pop()
            level = len(links)
            if level < len(discounts) and (most := best[level]) is not None:
                gains = sum([gain for gain in map(sub, links, self.discounts[level]) if gain > 0])
                if worth + most + gains <= threshold:
                    continue
            if level == 0 or size == max_size:
                if taken and worth > threshold:
                    yield taken
                continue
            node, steps = level - 1, steps + 1
            if not steps % 1000:
                check.spend(1000 * len(values))
            stack.append((taken, worth, size, links[:node]))
            if size + sizes[node] <= max_size:
                more = worth + links[node] - prices[node]
                stack.append(((*taken, node), more, size + sizes[node], list(map(add, links, values[node]))))
