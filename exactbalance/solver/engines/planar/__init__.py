"""Planar networks in two clusters, in polynomial time, by a matching between faces (Hadlock; Barahona).

On a torus the same matching gives a bound and a start. Either bound is checked against the duals, in whole numbers.
"""

from exactbalance.model.problem import Problem
from exactbalance.solver.engines.planar.embedding import faces_of
from exactbalance.solver.engines.planar.solving import Solver
from exactbalance.solver.engines.planar.surface import lattice_faces
from exactbalance.solver.search import FLOAT_CEILING, Optima, Outlook, Search

RESUMES = True


def refusal(problem: Problem) -> str | None:
    if problem.max_k != 2 or not problem.is_plain:
        return "it knows only --max-k 2"
    if len(problem.weight) > 3 * problem.n:
        return "a planar network has at most three ties for each node"
    if problem.total > FLOAT_CEILING:
        return "the weights, as integers, sum to more than its tested ceiling of 2^50"
    return None


def prior(_: Search, __: bool) -> float:
    """Where it applies, it has had its turn ahead of all stages."""
    return 0


def pilot(search: Search) -> None:
    if not refusal(search.problem):
        minimise(search, 1)


def minimise(search: Search, _: int) -> Outlook | None:
    problem, clock = search.problem, search.clock
    if __name__ not in search.kept:
        network = problem.n, problem.u, problem.v, clock
        faces = plane = faces_of(*network) if len(problem.weight) else None
        # What is left of a lattice after a reduction has the lattice's bound already.
        if faces is None and len(problem.weight) and search.bound <= 1:
            faces = lattice_faces(*network)
        if clock.expired:
            return Outlook(cores=1)
        search.kept[__name__] = Solver(search, faces, plane is not None) if faces else None
    solver: Solver | None = search.kept[__name__]
    return Outlook(search.bound, cores=1) if solver and (solver.advance() or search.closed) else None


def list_optima(_: Optima) -> None:
    """A matching gives one optimum, so another engine lists."""
