"""Which engine runs, for how long, and who takes over. The rule of `auto` is here and nowhere else."""

import logging
import math
import sys
from importlib import import_module
from typing import cast

import numpy as np

from exactbalance.encoding import INT64_CEILING, Precision
from exactbalance.engines.search import Engine, Optima, Search
from exactbalance.problem import Problem

log = logging.getLogger(__name__)

_DOLL_REACH = 150  # Nodes; past this even a trial is seldom worth its set-up.
_DOLL_TRIAL_SECONDS = 1.0


def precision_for(engine: str, nodes: int) -> Precision:
    """Keep weights exact as long as an engine that suits the size can take them."""
    exact_total = INT64_CEILING if nodes <= _DOLL_REACH or engine == "doll" else 2**50
    return Precision(exact_total, 10**6 if engine == "ilp" else 10**9)


def minimise(search: Search, engine: str) -> None:
    """Run engines in turn, each from the best partition and bound so far, until the search is over."""
    problem = search.problem
    search.engine = "doll" if engine == "auto" else engine
    if problem.max_k == 1:  # There is one partition, and nothing to search.
        search.offer(np.zeros(problem.n, np.int64))
        search.prove(search.cost)
        return
    with search.clock.paused():
        from exactbalance.engines.anneal import anneal
    anneal(search, sweeps=30, runs=1 if problem.n <= 40 else 10)
    for name, seconds in _plan(problem, engine):
        if search.over:
            return
        if chosen := _willing(name, search, asked=name == engine):
            search.engine = name
            with search.clock.at_most(seconds):
                chosen.minimise(search)
    if not search.over:
        log.warning(
            "no engine can take this problem further: the partition and the bound are the best at hand"
        )


def list_optima(optima: Optima, engine: str) -> None:
    """List the optima of a closed search, first with the engine that closed it."""
    search = optima.search
    if search.problem.max_k == 1:
        optima.exhausted = True
    for name, seconds in sorted(_plan(search.problem, engine), key=lambda stage: stage[0] != search.engine):
        if optima.over:
            return
        if chosen := _willing(name, search, asked=False):
            with search.clock.at_most(seconds):
                chosen.list_optima(optima)


def _plan(problem: Problem, engine: str) -> list[tuple[str, float]]:
    """Return engines and the seconds that each may take. Later ones also stand in for one that refuses."""
    rest = [("cpsat", math.inf), ("doll", math.inf)]
    if engine != "auto":
        return [(engine, math.inf), *(stage for stage in rest if stage[0] != engine)]
    if problem.n > _DOLL_REACH:
        return rest
    return [("doll", _DOLL_TRIAL_SECONDS), *rest]


def _willing(name: str, search: Search, asked: bool) -> Engine | None:
    module = f"exactbalance.engines.{name}"
    if module not in sys.modules:
        with search.clock.paused():
            import_module(module)
    engine = cast(Engine, import_module(module))
    refusal = engine.refusal(search.problem)
    if refusal and asked:
        log.warning("%s hands over: %s", name, refusal)
    return None if refusal else engine
