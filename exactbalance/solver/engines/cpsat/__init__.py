"""OR-Tools CP-SAT on the integer programs. It is imported only once it gets a turn."""

from typing import cast

from exactbalance.model.problem import Problem
from exactbalance.solver.engines.programs import size_refusal
from exactbalance.solver.search import Optima, Outlook, Search, load

RESUMES = False
# CP-SAT reports bounds as doubles, which hold every integer up to 2**53.
TOTAL_CEILING = 2**50


def refusal(problem: Problem) -> str | None:
    if problem.total > TOTAL_CEILING:
        return "the weights, as integers, sum to more than its tested ceiling of 2^50"
    return size_refusal(problem)


def prior(search: Search, listing: bool) -> float:
    """It is best at colouring: a sparse network whose cost comes from too few clusters, not from cycles."""
    problem = search.problem
    if listing or not problem.is_plain:
        return 1
    if problem.is_dense or not 2 < problem.max_k < problem.n:
        return 0.02
    return (
        6 if search.gap > 0.25 and len(problem.weight) * problem.max_k < 50_000 and problem.n > 100 else 0.3
    )


def minimise(search: Search, cores: int) -> Outlook | None:
    return cast(Outlook | None, load("engines.cpsat.solving", search.clock).minimise(search, cores))


def list_optima(optima: Optima) -> None:
    load("engines.cpsat.solving", optima.search.clock).list_optima(optima)
