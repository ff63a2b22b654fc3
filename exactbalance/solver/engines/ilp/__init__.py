"""The integer programs, written with PuLP and solved by HiGHS or any other solver that PuLP finds.

The solver runs in a child process. That is the one way to stop every solver within a second, and it
keeps their banners off stdout.
"""

import math
from collections.abc import Iterator
from typing import Any

from exactbalance.model.problem import Problem
from exactbalance.solver.engines.ilp.child import Job, borrowed_child
from exactbalance.solver.engines.programs import size_refusal
from exactbalance.solver.search import Optima, Search

RESUMES = False
# These solvers work in doubles, with tolerances near 10**-6 of a weight.
WEIGHT_CEILING = 10**6
TOTAL_CEILING = 10**9


def refusal(problem: Problem) -> str | None:
    if problem.largest > WEIGHT_CEILING or problem.total > TOTAL_CEILING:
        return "the weights, as integers, pass its tested ceiling of 10^6 each and 10^9 in all"
    return size_refusal(problem)


def prior(_: Search, __: bool) -> float:
    """CP-SAT solves the same programs, and sooner."""
    return 0


def minimise(search: Search, _: int) -> None:
    for kind, content in _messages(search, None):
        if kind == "partition":
            search.offer(content)
        # A solver cut short may call a model infeasible or solved; only its running bound stands then.
        elif kind == "bound" or not search.clock.expired:
            search.prove(math.ceil(min(content, search.problem.total + 1) - 0.5))


def list_optima(optima: Optima) -> None:
    for kind, content in _messages(optima.search, optima.cap, optima.limit):
        if kind == "partition":
            optima.add(content)
        elif kind == "verdict" and not optima.search.clock.expired:
            optima.exhausted = True


def _messages(search: Search, more_optima: int | None, limit: int = 0) -> Iterator[tuple[str, Any]]:
    settings = search.settings
    with borrowed_child(search.clock) as child:
        solver = settings.solver or "highs"
        job = Job(
            search.problem,
            search.labels,
            more_optima,
            limit,
            solver,
            settings.workers,
            settings.seed,
            search.clock.remaining,
        )
        yield from child.run(job, search.clock)
