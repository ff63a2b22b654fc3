"""The state of one search, and the protocol that every engine follows."""

import math
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from exactbalance.errors import EngineError
from exactbalance.model.problem import Problem
from exactbalance.solver.branches import Forecast, Remainder, Tree
from exactbalance.solver.presolve.residual import Residual
from exactbalance.support.arrays import Ints, by_first_appearance
from exactbalance.support.clock import Clock

if TYPE_CHECKING:
    from exactbalance.solver.lasting.ledger import Ledger
    from exactbalance.solver.presolve.contraction import Contraction

FLOAT_CEILING = 2**50  # On the sum of the weights, for an engine that works in doubles.


@dataclass(eq=False)
class Attendants:
    """What looks after a long solve. Each of ``after_turn`` is called while no engine works on the search."""

    after_turn: list[Callable[["Search"], None]] = field(default_factory=list)
    ledger: "Ledger | None" = None
    patient: bool = False  # Another solve will go on from this one's limit.

    def visiting(self, search: "Search") -> AbstractContextManager[None]:
        return self.ledger.visiting(search) if self.ledger else nullcontext()

    def attend(self, search: "Search") -> None:
        for attendant in self.after_turn:
            attendant(search)

    def dismiss(self) -> None:
        self.after_turn, self.ledger, self.patient = [], None, False


@dataclass(frozen=True)
class Settings:
    """What every stage of one solve shares."""

    clock: Clock
    workers: int = 1
    seed: int = 0
    solver: str | None = None
    standing: Callable[[], str] = str  # The whole solve's best value and bound, in words, for the log.
    enough: Callable[[], bool] = bool  # Once it is true, the stages that go by the time are left out.
    lock: AbstractContextManager[bool] = field(default_factory=threading.RLock)  # Engines run side by side.
    attendants: Attendants = field(default_factory=Attendants)


class Search:
    """The best partition and the best bound so far. Engines write here, and nowhere else.

    ``bound <= min(optimum, ceiling)`` holds at every moment, so a search can be dropped or handed over
    at any point. Only partitions cheaper than ``ceiling`` are of interest. It starts one above what any
    partition can cost, where a bound that reaches it proves that the conditions cannot be met. The
    search of a reduced problem has a lower one: what it must beat to improve on its parent.
    """

    def __init__(self, problem: Problem, settings: Settings, ceiling: int | None = None) -> None:
        self.problem = problem
        self.settings = settings
        self.clock = settings.clock
        self.labels: Ints | None = None
        self.cost = problem.total + 1
        self.ceiling = self.cost if ceiling is None else max(0, min(self.cost, ceiling))
        self.bound = min(problem.parity or 0, self.ceiling)
        self.engine = ""
        self.tries = 0  # Of the warm start, so that each draws new random numbers.
        self.kept: dict[Any, Any] = {}  # What a stage or an engine leaves for later turns.
        self.on_change: Callable[[], None] | None = None
        self.trees: dict[str, Tree] = {}
        self.remainders: dict[str, Remainder] = {}  # Of those, after their last turns, if a ledger is kept.
        self.shrunk: Contraction | None = None  # The smaller problem that has taken this one's place.
        self.lead, self.forecast = "", Forecast(0, math.inf)  # The engine that has had most time.
        self.write: Callable[[str, str], None] | None = (
            None  # Takes an engine's name, and a line of its proof.
        )

    @property
    def target(self) -> int:
        """What a partition must cost less than, to be worth finding."""
        least = min(self.cost, self.ceiling)
        return least - (least % 2 == self.problem.parity)  # Nothing costs just one less.

    @property
    def gap(self) -> float:
        """The share of the target that is still to be proved."""
        return 1 - self.bound / max(1, self.target)

    @property
    def closed(self) -> bool:
        return self.bound >= self.target

    @property
    def over(self) -> bool:
        return self.closed or self.clock.expired

    def offer(self, labels: Ints, or_equal: bool = False) -> bool:
        """Keep a partition if it meets the conditions and is better. Its cost is computed here."""
        cost = self.problem.cost(labels)
        with self.settings.lock:
            if cost >= self.cost + or_equal or not self.problem.admits(labels):
                return False
            # Kernels index tables by cluster, so the numbers stay below max_k.
            self.labels = labels.copy() if labels.max() < self.problem.max_k else by_first_appearance(labels)
            self.cost = cost
            self._changed()
        return True

    def prove(self, bound: int) -> None:
        """Record that no admitted partition costs less than ``bound``."""
        bound = min(bound + (1 - bound % 2 == self.problem.parity), self.ceiling)
        with self.settings.lock:
            if bound > self.bound:
                self.bound = bound
                self._changed()

    def child(self, problem: Problem, offset: int, lift: Callable[[Ints], Ints]) -> "Search":
        """Start a search whose partitions and bounds pass up to this one as they come.

        If this problem has an optimum below ``target``, the child's must be at most that, less ``offset``.
        """
        child = Search(problem, self.settings, self.target - offset)
        lifted = child.cost

        def pass_up() -> None:
            nonlocal lifted
            if child.labels is not None and child.cost < min(lifted, self.cost - offset):
                lifted = child.cost
                self.offer(lift(child.labels))
            self.engine = child.engine or self.engine
            hopeless = child.bound >= child.ceiling
            self.prove(self.target if hopeless else min(child.bound + offset, self.target))

        child.on_change = pass_up
        pass_up()
        return child

    def _changed(self) -> None:
        if self.bound > self.cost:
            raise EngineError(f"{self.engine} gave a bound of {self.bound}, above a partition of {self.cost}")
        if self.on_change:
            self.on_change()


class Optima:
    """The distinct optimal partitions of a closed search, starting with its own, up to a cap.

    They are those that cost less than ``limit``. Rounded weights need more room than exact ones.
    """

    def __init__(self, search: Search, cap: int, limit: int | None = None) -> None:
        self.search = search
        self.cap = cap
        self.limit = search.cost + 1 if limit is None else min(limit, search.problem.total + 1)
        self.capped = False
        self.exhausted = False
        self._found: dict[bytes, Ints] = {}
        if search.labels is not None:
            self.add(search.labels)

    @property
    def slack(self) -> int:
        """How far above the optimum a listed partition may cost."""
        return max(0, self.limit - 1 - self.search.bound)

    @property
    def partitions(self) -> list[Ints]:
        return list(self._found.values())

    @property
    def over(self) -> bool:
        return self.capped or self.exhausted or self.search.clock.expired

    def add(self, labels: Ints) -> None:
        search = self.search
        if search.problem.cost(labels) >= self.limit or not search.problem.admits(labels):
            raise EngineError(f"{search.engine} listed a partition that does not have the optimal cost")
        labels = by_first_appearance(labels)
        if labels.tobytes() not in self._found:
            if len(self._found) < self.cap:
                self._found[labels.tobytes()] = labels
            else:
                self.capped = True


@dataclass(frozen=True)
class Outlook:
    """What an engine says of itself after a turn. It only steers the sharing of time.

    ``bound`` is its own, which may lag behind the search's. ``seconds`` is the work left for one core, where it can
    tell that better than the pace of its bound does. It could keep ``cores`` busy. A ``residual`` is given once.
    ``spent`` is the work on its tree so far, in earlier solves too.
    """

    bound: float | None = None
    seconds: float | None = None
    cores: int = sys.maxsize
    residual: Residual | None = None
    spent: float = 0.0


class Engine(Protocol):
    """An exact method. Each is a module with these four functions, and says whether a turn goes on from the last."""

    RESUMES: bool

    def refusal(self, problem: Problem, /) -> str | None:
        """Say why the problem is beyond this engine's tested weights or its memory, if it is."""

    def prior(self, search: Search, listing: bool, /) -> float:
        """Its share of the time before there is evidence: 1 if it is as likely as any, 0 for a last resort."""

    def minimise(self, search: Search, cores: int, /) -> Outlook | None:
        """Offer partitions and prove bounds until ``search.over``. Return None if it can do no more."""

    def list_optima(self, optima: Optima, /) -> None:
        """Add optimal partitions until ``optima.over``; set ``exhausted`` once none is left."""


def load(name: str, clock: Clock) -> Any:
    """Import a module of this package off the clock: most bring numba or a solver with them."""
    module = f"exactbalance.solver.{name}"
    if module not in sys.modules:
        with clock.paused():
            import_module(module)
    return import_module(module)
