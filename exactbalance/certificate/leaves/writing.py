"""What the trees share. A leaf is about the search's problem, and its nodes are named by their first members."""

import json
from dataclasses import replace

import numpy as np

from exactbalance.certificate.dolls import MOST_NODES, doll_step
from exactbalance.certificate.pairs import Pairs, limits_of
from exactbalance.certificate.polling import OutOfTime
from exactbalance.certificate.view import Step
from exactbalance.solver.branches import Path
from exactbalance.solver.engines import doll
from exactbalance.solver.presolve.contraction import Contraction
from exactbalance.solver.search import Search

ROOT = "root"  # The tag of steps for the whole problem, which stand in for a tree that is not finished.


def line_of(content: Step) -> str:
    return json.dumps(content, separators=(",", ":"))


def write_leaf(search: Search, engine: str, path: Path, leaf: Step) -> None:
    assert search.write
    search.write(engine, line_of({"path": [[u, v, int(together)] for u, v, together in path], **leaf}))


def write_root(search: Search, step: Step) -> None:
    assert search.write
    search.write(ROOT, line_of(step))


def names_in(part: Contraction) -> list[int]:
    names: list[int] = np.unique(part.group, return_index=True)[1].tolist()
    return names


def closed_by_doll(search: Search, engine: str, path: Path, part: Contraction, most_marks: int) -> bool:
    """Find the best partition of a small branch, and write a leaf if its search has few enough steps."""
    problem, clock = part.problem, search.clock
    if problem.n > MOST_NODES:
        return False
    small = Search(problem, replace(search.settings, workers=1), search.target - part.offset)
    doll.glance(small)
    if small.labels is not None:
        search.offer(part.lift(small.labels))
    if not small.closed:
        return False
    target = search.target
    penalty, step = max(1, target), {"step": "none", "bound": part.offset}
    if part.offset < target:
        u, v = np.r_[problem.u, problem.apart[:, 0]], np.r_[problem.v, problem.apart[:, 1]]
        weight, order = np.r_[problem.weight, np.full(len(problem.apart), -penalty)], np.lexsort((v, u))
        pairs = Pairs(
            names_in(part), u[order], v[order], weight[order], part.offset, problem.sizes, limits_of(problem)
        )
        try:
            found = doll_step(pairs, search.problem.max_k, target, most_marks, clock)
        except OutOfTime:
            return False
        if found is None or found["bound"] < target:
            return False
        step = found
    write_leaf(search, engine, path, {"penalty": penalty, "then": step})
    return True
