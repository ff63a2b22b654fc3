"""What is left of a tree search, in a form that can be saved, sent to another machine, and taken up again."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeVar, cast

from exactbalance.support.arrays import Array

if TYPE_CHECKING:
    from exactbalance.solver.search import Outlook, Search

Decision: TypeAlias = tuple[int, int, bool]  # Two nodes, and whether they are together.
Path: TypeAlias = tuple[Decision, ...]
Start: TypeAlias = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Open:
    """The partitions that agree with ``path``. The one that is sought costs at least ``bound``, if it is among them.

    ``level`` steers forecasts. ``start`` spares the engine work, and may be dropped.
    """

    path: Path
    bound: int
    level: float = 0.0
    start: Start = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.start.values())


@dataclass(frozen=True, eq=False)
class Remainder:
    """If the optimum is below the search's target and below ``floor``, some optimum lies in one of the branches.

    That is so only if it is ``divisible``: else they are an engine's own preparation. ``notes``, which JSON can
    hold, and ``start`` are what the engine knows of the whole tree.
    """

    branches: list[Open]
    notes: dict[str, Any]
    start: Start = field(default_factory=dict)
    floor: int | None = None
    divisible: bool = True

    def bound(self, target: int) -> int:
        return min([target if self.floor is None else self.floor, target, *(b.bound for b in self.branches)])


class Forecast(NamedTuple):
    """Seconds of one core that a tree has had, and that it is likely still to need."""

    spent: float
    left: float


class Tree(Protocol):
    """An engine's work on one search. Nothing is at work on it between calls."""

    def turn(self, cores: int, /) -> "Outlook | None":
        """As `Engine.minimise`."""

    def advance(self, seconds: float, /) -> None:
        """Work on one core, and begin no further branch after these seconds."""

    def remainder(self) -> Remainder | None:
        """Return None while there is nothing to keep."""

    def resume(self, remainder: Remainder, /) -> None:
        """Work on this from now on, and on nothing else."""

    def learn(self, before: dict[str, Any], after: dict[str, Any], /) -> None:
        """Count the work by which another tree's notes changed."""

    def notes(self) -> dict[str, Any]: ...

    def forecast(self, branches: list[Open], /) -> Forecast: ...


Kind = TypeVar("Kind", bound=Tree)


def tree_in(search: "Search", engine: str, plant: Callable[["Search"], Kind]) -> Kind:
    """Return the engine's tree. It is kept for later turns, and begins where an earlier solve stopped."""
    if engine not in search.trees:
        search.trees[engine] = tree = plant(search)
        if engine in search.remainders:
            tree.resume(search.remainders[engine])
    return cast(Kind, search.trees[engine])
