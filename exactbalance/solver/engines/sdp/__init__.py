"""Branch and bound on the semidefinite relaxation, for dense networks.

The iterations run in single precision and need not converge: each bound is rebuilt from the multipliers alone.
"""

from exactbalance.model.problem import Problem
from exactbalance.solver.branches import tree_in
from exactbalance.solver.engines.sdp.branching import Tree
from exactbalance.solver.search import FLOAT_CEILING, Optima, Outlook, Search

RESUMES = True
MOST_NODES = 1000  # The margin for rounding errors is stated for this size, where one iteration takes 0.1 s.


def refusal(problem: Problem) -> str | None:
    if problem.n > MOST_NODES:
        return f"{problem.n:,} nodes are more than its {MOST_NODES:,}"
    # The doll prices each pair that a branch parts above this total, in 64 bits.
    if problem.max_k > 2 and problem.total > FLOAT_CEILING:
        return "the weights, as integers, sum to more than its ceiling of 2^50 for more than two clusters"
    return None if problem.is_plain else "it knows only --max-k and a free number of clusters"


def prior(search: Search, listing: bool) -> float:
    """It does best where cycles leave a wide gap, and each of its steps costs the cube of the nodes."""
    suits = 1 if search.problem.is_dense or search.gap > 0.15 else 0.1
    return suits * min(1, 200 / search.problem.n) * (0.1 if listing else 1)


def minimise(search: Search, cores: int) -> Outlook | None:
    return tree_in(search, "sdp", Tree).turn(cores)


def list_optima(optima: Optima) -> None:
    """Search again, and prune only what costs more than the optimum."""
    Tree(optima.search, optima).grow(optima.search.settings.workers)
