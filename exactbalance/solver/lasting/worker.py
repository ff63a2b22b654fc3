"""What runs on a cluster's workers: a slice of time on some open branches."""

import logging
import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import NamedTuple

from exactbalance import __version__
from exactbalance.model.problem import Problem
from exactbalance.solver.branches import Remainder, Start, Tree
from exactbalance.solver.search import Search, Settings
from exactbalance.support.arrays import Ints
from exactbalance.support.clock import Clock

_JOBS_KEPT = 4  # A client that was killed never says that its job has ended.


class Parcel(NamedTuple):
    """What all tasks of one tree share. It goes to each worker once."""

    plant: Callable[[Search], Tree]
    problem: Problem
    seed: int
    start: Start


class Task(NamedTuple):
    remainder: Remainder
    target: int
    labels: Ints | None
    seconds: float


class Outcome(NamedTuple):
    """``remainder`` takes the place of the task's. ``lines`` are a certificate's, each with its tag."""

    remainder: Remainder
    labels: Ints | None
    lines: list[tuple[str, str]]
    seconds: float


class _Piece(Search):
    def prove(self, bound: int) -> None:
        """What holds for some branches is no bound on the problem."""


@dataclass
class _Job:
    trees: dict[int, tuple[Search, Tree]] = field(default_factory=dict)  # By thread.
    has_ended: bool = False


_jobs: dict[str, _Job] = {}
_lock = threading.Lock()


def _job(name: str) -> _Job:
    with _lock:
        for stale in list(_jobs)[:-_JOBS_KEPT]:
            del _jobs[stale]
        return _jobs.setdefault(name, _Job())


def work(name: str, version: str, parcel: bytes, task: Task) -> Outcome:
    if version != __version__:
        raise RuntimeError(f"a worker has exactbalance {__version__}, not {version}")
    logging.getLogger("exactbalance.support.jit").setLevel(logging.ERROR)
    job, began, remainder = _job(name), perf_counter(), task.remainder
    if job.has_ended:
        return Outcome(remainder, None, [], 0)
    if kept := job.trees.get(threading.get_ident()):
        search, tree = kept
    else:
        plant, problem, seed, start = pickle.loads(parcel)
        search = _Piece(problem, Settings(Clock(), seed=seed))
        if task.labels is not None:
            search.offer(task.labels)
        tree, remainder = plant(search), replace(remainder, start=start)
        job.trees[threading.get_ident()] = search, tree
    lines: list[tuple[str, str]] = []
    search.write = lambda tag, line: lines.append((tag, line))
    search.ceiling = min(search.ceiling, task.target)
    if task.labels is not None:
        search.offer(task.labels)
    tree.resume(remainder)
    tree.advance(task.seconds)
    left = tree.remainder()
    assert left is not None
    left = replace(left, start={}, branches=[] if search.closed else left.branches)
    return Outcome(left, search.labels, lines, perf_counter() - began)


def lower(name: str, target: int) -> None:
    """Another worker has found a partition. The client holds it, so it counts whatever becomes of that worker."""
    for search, _ in list(_job(name).trees.values()):
        with search.settings.lock:
            search.ceiling = min(search.ceiling, target)


def end(name: str) -> None:
    """Have each task return what is left of its branches."""
    job = _job(name)
    job.has_ended, trees, job.trees = True, job.trees, {}
    for search, _ in trees.values():
        search.clock.interrupted = True
