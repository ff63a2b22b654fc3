"""Column generation on the set-partitioning model, for many clusters and for side conditions.

The linear program only proposes prices. Each bound is rebuilt from them in whole numbers, after exact pricing.
"""

from exactbalance.model.problem import Problem
from exactbalance.solver.engines.columns.branching import Tree
from exactbalance.solver.search import Optima, Search

MOST_NODES = 1000


def refusal(problem: Problem) -> str | None:
    return f"{problem.n:,} nodes are more than its {MOST_NODES:,}" if problem.n > MOST_NODES else None


def minimise(search: Search) -> None:
    if __name__ not in search.kept:
        search.kept[__name__] = Tree(search)
    search.kept[__name__].grow(search.settings.workers)


def list_optima(optima: Optima) -> None:
    Tree(optima.search, optima).grow(optima.search.settings.workers)
