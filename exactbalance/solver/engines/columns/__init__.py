"""Column generation on the set-partitioning model, for many clusters and for side conditions.

The linear program only proposes prices. Each bound is rebuilt from them in whole numbers, after exact pricing.
"""

from exactbalance.model.problem import Problem
from exactbalance.solver.branches import tree_in
from exactbalance.solver.engines.columns.branching import Tree
from exactbalance.solver.search import Optima, Outlook, Search

RESUMES = True
MOST_NODES = 1000


def refusal(problem: Problem) -> str | None:
    return f"{problem.n:,} nodes are more than its {MOST_NODES:,}" if problem.n > MOST_NODES else None


def prior(search: Search, _: bool) -> float:
    """Pricing is a problem in two clusters on all the nodes, so it pays only where there are more."""
    problem = search.problem
    if problem.max_k <= 3:
        return 0.02 * (problem.max_k - 2)
    return (2 if problem.is_dense or not problem.is_plain else 0.5) * min(1, 100 / problem.n) ** 2


def minimise(search: Search, cores: int) -> Outlook | None:
    return tree_in(search, "columns", Tree).turn(cores)


def list_optima(optima: Optima) -> None:
    Tree(optima.search, optima).grow(optima.search.settings.workers)
