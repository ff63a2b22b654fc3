"""A semidefinite bound for large networks without camps. It does not branch, so it seldom ends a proof."""

from exactbalance.model.problem import Problem
from exactbalance.solver.engines import SMALL
from exactbalance.solver.engines.lowrank.bounding import Bounding
from exactbalance.solver.engines.lowrank.definite import TooDense
from exactbalance.solver.search import FLOAT_CEILING, Optima, Outlook, Search

RESUMES = True


def refusal(problem: Problem) -> str | None:
    if problem.n <= SMALL:
        return "it only bounds, and a network this small is quickly solved"
    if problem.total > FLOAT_CEILING:
        return "the weights, as integers, sum to more than its tested ceiling of 2^50"
    return None if problem.is_plain else "it knows only --max-k and a free number of clusters"


def prior(search: Search, listing: bool) -> float:
    """On a small network `sdp` has the same bound, and more."""
    if listing or search.problem.n <= 200:
        return 0
    return 1 if search.gap > 0.15 else 0.1


def minimise(search: Search, _: int) -> Outlook | None:
    if not len(search.problem.weight):
        return None
    if __name__ not in search.kept:
        search.kept[__name__] = (bounding := Bounding(search)), bounding.steps()
    bounding, steps = search.kept[__name__]
    try:
        while not search.over:
            next(steps)
    except (StopIteration, TooDense):
        return None
    return Outlook(bounding.promise, cores=1)


def list_optima(_: Optima) -> None:
    """It only bounds."""
