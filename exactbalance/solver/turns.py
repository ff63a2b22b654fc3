"""Engines and annealing share the cores, by what each has shown so far. Nothing here knows an engine by name."""

import logging
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from time import process_time

import numpy as np

from exactbalance.solver.presolve.residual import Residual
from exactbalance.solver.search import Outlook, Search

log = logging.getLogger(__name__)

_SHORTEST_TURN = 0.02
_TURN_OF_TIME_SO_FAR = 0.2
_FIRST_FRESH_START = 0.25  # Seconds, times the prior.
_PRIOR_HALF_LIFE = 2.0  # Seconds, after which only the root of a prior counts.
_IN_SIGHT = 100  # Times the work so far.
_BLIND_GUESS = 4  # Times its work so far, for an engine that has shown nothing yet.
_SECOND_MERIT, _HOPELESS = 0.15, 0.015  # Merits; the best is 1.
_ANNEALING_BESIDE_A_PROOF = 0.1
_ANNEALING_PATIENCE = 2e-7  # Seconds, times nodes and ties: about twenty sweeps for each node.


@dataclass(eq=False)
class Player:
    """``spent`` counts seconds on one core. One that cannot resume starts afresh, so its turns triple."""

    name: str
    minimise: Callable[[Search, int], Outlook | None]
    prior: float
    resumes: bool = True
    spent: float = 0.0
    last_turn: float = 0.0
    friction: float = 0.0  # How much it slows another that it runs beside.
    outlook: Outlook | None = field(default_factory=Outlook)
    history: list[tuple[float, float]] = field(default_factory=list)  # Its work, and its own bound by then.

    def turn(self, usual: float) -> float:
        return usual if self.resumes else max(usual, _FIRST_FRESH_START * self.prior, 3 * self.last_turn)

    def play(self, search: Search, cores: int) -> None:
        assert self.outlook
        began, busy = search.clock.seconds, min(cores, self.outlook.cores)
        with search.clock.timing():  # A thread that compiles pauses the clock.
            self.outlook = self.minimise(search, cores)
        self.last_turn = search.clock.seconds - began
        self.spent += self.last_turn * busy
        if self.outlook and self.outlook.bound is not None:
            self.history.append((self.spent if self.resumes else self.last_turn * busy, self.outlook.bound))

    def pace(self) -> float | None:
        """What its bound gained as its work last doubled. Bounds grow about as the logarithm of the work."""
        if len(self.history) < 2:
            return None
        work, bounds = np.maximum.accumulate(np.array(self.history)).T
        doublings = np.log2(work[-1] / (work + 1e-9) + 1e-9)
        span = min(1.0, max(0.1, doublings[0]))
        return float(bounds[-1] - np.interp(-span, -doublings, bounds)) / span

    def seconds_left(self, search: Search) -> float:
        assert self.outlook
        if self.outlook.seconds is not None:
            return max(
                self.outlook.seconds, 0.1 * self.spent, 1e-3
            )  # One that is overdue is not about to end.
        if (pace := self.pace()) is None:
            return _BLIND_GUESS * (self.spent + _SHORTEST_TURN) / min(1, self.prior)
        work, bound = self.history[-1]
        doublings = min(60, max(0.2, (search.target - 1 - bound) / (pace + 1e-9)))
        # Most bounds level off, so one that trails the search's is to be believed the less.
        trailing = max(1, (search.target - bound) / max(1, search.target - search.bound))
        return (work * (2**doublings - 1) + 1e-3) * trailing**2

    def gap_after(self, seconds: float, target: int) -> float:
        work, bound = self.history[-1] if self.history else (1, 0)
        gained = (self.pace() or 0) * math.log2(1 + seconds / (work + 1e-9))
        return max(target - bound - gained, (target - bound) / 4, 1e-9)


def take_turns(search: Search, players: list[Player], annealer: Player | None) -> Iterator[Residual]:
    """Work until the search is over, or no player can go on. Yield each bound that comes with a residual."""
    clock, workers, began = search.clock, search.settings.workers, search.clock.seconds
    patience, last_find = _ANNEALING_PATIENCE * search.problem.n * len(search.problem.weight), 0.0
    while players and not search.over and not search.settings.enough():
        shares, in_sight = _shares(search, players, (clock.seconds - began) * workers)
        if annealer:  # It tires once it has run for some times as long as its last find took.
            keenness = min(1, max(_HOPELESS * 10, (patience + 3 * last_find) / (annealer.spent + 1e-9)))
            shares[annealer] = keenness * (_ANNEALING_BESIDE_A_PROOF if in_sight else 1)
        usual = max(_SHORTEST_TURN, _TURN_OF_TIME_SO_FAR * (clock.seconds - began))
        turns = {each: each.turn(max(_SHORTEST_TURN, usual * share**0.5)) for each, share in shares.items()}
        # Whoever would be least ahead of its share goes first, and the next take any cores that it leaves idle.
        first, *others = sorted(shares, key=lambda each: (each.spent + turns[each] / 2) / shares[each])
        seconds = turns[first] if len(shares) > 1 or first.resumes else math.inf
        cores, before = {first: workers}, search.cost
        for other in others if clock.seconds - began > _SHORTEST_TURN else ():
            idle, fits = workers - _busy(cores), other.resumes or turns[other] <= seconds
            if idle > 0 and fits and shares[other] >= other.friction * shares[first]:
                cores[other] = idle
        search.engine = search.engine if first is annealer else first.name
        with clock.at_most(seconds), clock.until(search.settings.enough):
            _side_by_side(search, cores)
        for player in cores:
            log.debug(
                "%.2f %s %.3f f%.2f %s %s",
                clock.seconds,
                player.name,
                shares[player],
                player.friction,
                player.outlook and player.outlook.bound,
                player.outlook and player.seconds_left(search),
            )
            if player is annealer:
                last_find = player.spent if search.cost < before else last_find
            elif player.outlook is None:
                players.remove(player)
            elif (player.outlook.bound or 0) > search.target - 1:
                search.engine = player.name
        if search.on_change:  # The search above this one learns the engine's name.
            search.on_change()
        yield from (each.outlook.residual for each in cores if each.outlook and each.outlook.residual)


def _shares(search: Search, players: list[Player], work: float) -> tuple[dict[Player, float], bool]:
    """Return each engine's share, of which the greatest is 1, and whether a proof is in sight.

    With one in sight, mainly favour who is nearest to it; else, who promises the best bound.
    """
    left, target = search.clock.remaining * search.settings.workers, search.target
    times = [player.seconds_left(search) for player in players]
    in_sight = min(times) <= min(left, _IN_SIGHT * max(1, work))
    gaps = [player.gap_after(min(left / 2, work), target) for player in players]
    trust, shares = 1 / (1 + work / _PRIOR_HALF_LIFE), {}
    for player, seconds, gap in zip(players, times, gaps, strict=True):
        soon, close = (min(times) / seconds) ** 1.5, (min(gaps) / gap) ** 4
        merit = max(soon, _SECOND_MERIT * close) if in_sight else max(close, _SECOND_MERIT * soon)
        shares[player] = player.prior**trust * max(merit, _HOPELESS)
    return {player: share / max(shares.values()) for player, share in shares.items()}, in_sight


def _side_by_side(search: Search, cores: dict[Player, int]) -> None:
    """Threads that wait for Python's lock hinder each other, which shows as cores left idle."""
    first, *others = cores
    busy, worked = _busy(cores), process_time()
    with ThreadPoolExecutor(len(cores)) as pool:
        turns = [pool.submit(other.play, search, cores[other]) for other in others]
        first.play(search, cores[first])
        for turn in turns:
            turn.result()
    for other in others:
        wanted = first.last_turn * busy
        other.friction = (other.friction + max(0, wanted / (process_time() - worked + 1e-9) - 1)) / 2


def _busy(cores: dict[Player, int]) -> int:
    return sum(min(count, player.outlook.cores) for player, count in cores.items() if player.outlook)
