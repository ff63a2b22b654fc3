"""How much of a search's tree is done, and when it is likely to end."""

import logging
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from exactbalance.solver.search import Search

log = logging.getLogger(__name__)

_SECONDS_TO_JUDGE = 1.0
_SECONDS_BETWEEN_LINES = (2.0, 60.0)
_YEAR = 365 * 86_400


class Estimate(NamedTuple):
    share: float
    seconds: float

    def __str__(self) -> str:
        if self.seconds > _YEAR:
            return "no end in sight"
        units = ((86_400, "days"), (3600, "h"), (60, "min"))
        size, unit = next((each for each in units if self.seconds >= 2 * each[0]), (1, "s"))
        share = f"{min(self.share, 0.99):.0%}" if self.share >= 0.01 else "under 1%"
        return f"{share} of the tree done, about {math.ceil(self.seconds / size)} {unit} left"


class Progress:
    """The lead's forecast is in seconds of one core. How many of those it gets in a second is measured."""

    def __init__(self, show: Callable[[Estimate | None], None]) -> None:
        self._show, self._lead, self._logged = show, (0, ""), 0.0
        self._marks: deque[tuple[float, float]] = deque()  # The time, and the tree's work by then.

    def __call__(self, search: Search) -> None:
        now, (spent, left), marks = search.clock.seconds, search.forecast, self._marks
        if self._lead != (lead := (id(search), search.lead)):
            self._lead = lead
            marks.clear()
            self._show(None)
        marks.append((now, spent))
        while len(marks) > 2 and marks[1][0] < now / 2:
            marks.popleft()
        seconds, gained = now - marks[0][0], spent - marks[0][1]
        if math.isinf(left) or seconds < _SECONDS_TO_JUDGE or gained <= 0:
            return
        self._show(estimate := Estimate(spent / (spent + left), left * seconds / gained))
        least, most = _SECONDS_BETWEEN_LINES
        if now >= self._logged + min(max(least, now / 10), most):
            self._logged = now
            log.info("%s: %s; %s", search.lead, estimate, search.settings.standing())
