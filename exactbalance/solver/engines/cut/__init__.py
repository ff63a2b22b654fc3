"""Branch and cut with one variable for each pair, for sparse or well-structured networks.

Every bound is rebuilt in integers from the multipliers, so no solver's tolerance can make one wrong.
"""

from exactbalance.model.problem import Problem
from exactbalance.solver.branches import tree_in
from exactbalance.solver.engines.cut.branching import BranchAndCut
from exactbalance.solver.engines.cut.listing import Collector
from exactbalance.solver.search import FLOAT_CEILING, Optima, Outlook, Search

RESUMES = True
TOTAL_CEILING = FLOAT_CEILING


def refusal(problem: Problem) -> str | None:
    if problem.total > TOTAL_CEILING:
        return "the weights, as integers, sum to more than its tested ceiling of 2^50"
    return None if problem.is_plain else "it knows only --max-k and a free number of clusters"


def prior(search: Search, listing: bool) -> float:
    """The sparser the network, or the smaller the gap that whole cycles leave, the better it does."""
    problem = search.problem
    if listing and problem.max_k != 2:
        return 0
    if search.gap < 0.05 or problem.n > 100:
        return 2 if problem.is_dense else 4
    return 0.1 if problem.is_dense else 1


def tree_of(search: Search, cores: int = 1) -> BranchAndCut:
    """Return the search's tree, with its root bounded if time allows. It is kept, so that a later turn resumes it."""
    tree = tree_in(search, "cut", BranchAndCut)
    tree.bound_root(cores)
    return tree


def minimise(search: Search, cores: int) -> Outlook | None:
    return tree_in(search, "cut", BranchAndCut).turn(cores)


def list_optima(optima: Optima) -> None:
    """Beyond two clusters, pairs do not tell apart what differs between unlinked nodes, so another engine lists."""
    if optima.search.problem.max_k == 2 and len(optima.search.problem.weight):
        cores = optima.search.settings.workers
        tree = tree_of(Collector(optima), cores)
        tree.branch(cores)
        optima.exhausted = tree.exhausted and not optima.capped
