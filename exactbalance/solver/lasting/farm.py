"""A tree's open branches as tasks on a Dask cluster."""

import logging
import math
import pickle
import queue
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import accumulate
from time import perf_counter
from typing import Any

from exactbalance import __version__
from exactbalance.errors import counted
from exactbalance.solver.branches import Open, Remainder
from exactbalance.solver.lasting import worker
from exactbalance.solver.lasting.worker import Outcome, Parcel, Task
from exactbalance.solver.search import Search
from exactbalance.support.spread import connected

log = logging.getLogger(__name__)

_TRIAL, _TRIAL_SECONDS = (
    0.05,
    (0.3, 30.0),
)  # The share of its forecast for which a tree must lead, within limits.
_SLICE_SECONDS = (0.1, 10.0)
_SLICES_LEFT = 4  # For each slot, so that all end together.
_MOST_BRANCHES, _MOST_BYTES = 1000, 2**21  # In one task.
_SECONDS_BETWEEN_LOOKS = 0.5
_LONG_IDLE = _SECONDS_TO_ANSWER = 10.0
_MOST_DEATHS = 3  # In a row, of tasks that Dask has given up on.


@contextmanager
def farming(address: str) -> Iterator["Farm"]:
    with connected(address) as client:
        farm, began = Farm(client), perf_counter()
        if not farm.slots():
            log.warning("the scheduler has no workers yet: this process works alone until it has")
        yield farm
        if not (farm.was_used or farm.is_lost) and perf_counter() - began > _TRIAL_SECONDS[1] + _LONG_IDLE:
            log.warning("the cluster was not used: it needs workers, and a leading engine that has branched")


class Farm:
    """An attendant: once an engine has shown itself the likeliest, its tree is finished on the cluster."""

    def __init__(self, client: Any) -> None:
        self.client, self.is_lost, self.was_used = client, False, False

    def slots(self) -> int:
        client = self.client
        if client.status != "running" or client.scheduler is None:
            raise OSError
        return sum(client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_ANSWER).values())

    def __call__(self, search: Search) -> None:
        spent, left = search.forecast
        if self.is_lost or search.over or math.isinf(left) or spent < _within(_TRIAL * left, _TRIAL_SECONDS):
            return
        remainder = tree.remainder() if (tree := search.trees.get(search.lead)) else None
        if remainder is None or not remainder.divisible or len(remainder.branches) < 2:
            return
        try:
            if slots := self.slots():
                log.info(
                    "%s: its tree goes to the cluster, which has %s", search.lead, counted(slots, "thread")
                )
                self.was_used = True
                self.harvest(search, remainder).run(slots)
        except _Lost as cause:
            self._give_up(str(cause))
        except (OSError, CancelledError):
            self._give_up("the scheduler was lost")

    def harvest(self, search: Search, remainder: Remainder) -> "Harvest":
        return Harvest(self, search, remainder)

    def _give_up(self, cause: str) -> None:
        self.is_lost = True
        log.warning("%s: going on without the cluster", cause)


class _Lost(Exception):
    """The cluster cannot do the work."""


class Harvest:
    """Invariant: the branches that wait and those of the running tasks are the tree's remainder.

    A task's branches are replaced only by its outcome, and after that outcome's partition has been offered.
    """

    def __init__(self, farm: Farm, search: Search, remainder: Remainder) -> None:
        self._farm, self._search, self._first = farm, search, remainder
        self._tree, self._name = search.trees[search.lead], uuid.uuid4().hex
        self._waiting, self._floor = list(remainder.branches), remainder.floor
        self._running: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._deaths = 0
        self._tree.resume(remainder)  # Its notes must stay those of these branches.

    def run(self, slots: int) -> None:
        """Work until the search is over or no worker is left. Whatever happens, the tree gets back what remains."""
        search, client = self._search, self._farm.client
        parcel = Parcel(type(self._tree), search.problem, search.settings.seed, self._first.start)
        held, looked = client.submit(bytes, pickle.dumps(parcel), pure=False), perf_counter()
        try:
            while slots and (self._waiting or self._running) and not search.over:
                while self._waiting and len(self._running) < slots + 1 + slots // 8:
                    task = self.next_task(slots)
                    future = client.submit(worker.work, self._name, __version__, held, task, pure=False)
                    self._running[future] = task
                    del self._waiting[-len(task.remainder.branches) :]
                    future.add_done_callback(self._done.put)
                self._take_one()
                if perf_counter() > looked + _SECONDS_BETWEEN_LOOKS:
                    self._report()
                    slots, looked = self._farm.slots(), perf_counter()
            self._tell(worker.end)
            last = perf_counter() + search.clock.grace / 2
            while slots and self._running and not search.closed and perf_counter() < last:
                self._take_one()
        finally:
            self._tell(worker.end)
            self._tree.resume(self._report())
            self._running.clear()  # Dask cancels a future that nobody holds.

    def next_task(self, slots: int) -> Task:
        """The deepest branches go first, which keeps few open. While slots lack branches, slices are short."""
        search, spare = self._search, len(self._waiting) + len(self._running) - slots
        most = min(_MOST_BRANCHES, max(1, len(self._waiting) // (2 * slots)))
        sizes = accumulate(branch.nbytes for branch in self._waiting[: -most - 1 : -1])
        branches = self._waiting[-max(1, sum(size <= _MOST_BYTES for size in sizes)) :]
        seconds = _within(search.forecast.left / (_SLICES_LEFT * slots) * (spare > 0), _SLICE_SECONDS)
        return Task(Remainder(branches, self._first.notes), search.target, search.labels, seconds)

    def _take_one(self) -> None:
        from distributed import KilledWorker

        try:
            future = self._done.get(timeout=0.05)
        except queue.Empty:
            return
        try:
            outcome = future.result()
        except (OSError, CancelledError):
            raise
        except KilledWorker:
            self._waiting += self._running.pop(future).remainder.branches
            self._deaths += 1
            if self._deaths == _MOST_DEATHS:
                raise _Lost("the workers keep dying, perhaps for want of memory") from None
        except Exception as error:
            raise _Lost(f"a worker failed ({type(error).__name__}: {str(error)[:200]})") from None
        else:
            self.accept(self._running[future], outcome)
            del self._running[future]

    def accept(self, task: Task, outcome: Outcome) -> None:
        search, left, self._deaths = self._search, outcome.remainder, 0
        if outcome.labels is not None and search.offer(outcome.labels):
            self._tell(worker.lower, search.target)
        for line in outcome.lines:
            assert search.write
            search.write(*line)
        if left.floor is not None:
            self._floor = left.floor if self._floor is None else min(self._floor, left.floor)
        self._tree.learn(task.remainder.notes, left.notes)
        self._waiting += left.branches

    def _report(self) -> Remainder:
        search, attendants = self._search, self._search.settings.attendants
        branches: list[Open] = [*self._waiting]
        branches += (branch for task in self._running.values() for branch in task.remainder.branches)
        notes = self._first.notes | self._tree.notes()
        remainder = replace(self._first, branches=branches, notes=notes, floor=self._floor)
        search.engine, search.forecast = search.lead, self._tree.forecast(branches)
        if attendants.ledger:
            search.remainders[search.lead] = remainder
        if not (search.write and branches):
            search.prove(remainder.bound(search.target))
        for attendant in attendants.after_turn if not search.closed else ():
            if attendant is not self._farm:
                attendant(search)
        return remainder

    def _tell(self, news: Callable[..., None], *arguments: int) -> None:
        """A worker that has just died would hold this up. One that misses the news only works longer."""

        def broadcast() -> None:
            with suppress(Exception):
                self._farm.client.run(news, self._name, *arguments, on_error="ignore")

        threading.Thread(target=broadcast, daemon=True).start()


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
