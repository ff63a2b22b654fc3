"""A graph of the checker, as the engines see it."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from exactbalance.certificate.pairs import Pairs
from exactbalance.certificate.polling import poll
from exactbalance.model.problem import Problem
from exactbalance.support.arrays import Ints, by_first_appearance
from exactbalance.support.clock import Clock

Step: TypeAlias = dict[str, Any]

_CEILING = 2**53  # Multipliers are doubles, which must hold the amounts of a packing in integers exactly.


@dataclass(frozen=True, eq=False)
class View:
    """Node i of ``problem`` is ``nodes[i]``. A partition costs at least ``paid + unit`` times its cost there.

    Weights are only ever lowered, so whatever a step proves here, it proves in the graph. The graph's weights
    are multiples of ``grain``; if ``unit`` is larger, they have been rounded down.
    """

    nodes: list[int]
    problem: Problem
    paid: int
    unit: int
    grain: int
    cap: int

    @classmethod
    def of(cls, pairs: Pairs, k: int, target: int, clock: Clock, most_total: int | None = None) -> "View":
        """Cap the weights before rounding them, so that the unit follows from the target and not from a heavy tie."""
        unit = grain = math.gcd(*pairs.sizes.tolist()) or 1
        # At twice the target, a partition that frustrates a capped tie does not pass for a good one.
        cap = min(2 * grain * max(1, -(-(target - pairs.paid) // grain)), int(pairs.sizes.max(initial=0)))
        poll(clock)
        sizes = np.minimum(pairs.sizes, np.array(cap, pairs.sizes.dtype))
        total = int(sizes.sum())
        while total > unit * (most_total or _CEILING):
            unit *= 10  # Short decimals stay exact beside long ones.
        poll(clock)
        weight = (sizes // unit).astype(np.int64) * np.where(pairs.negative, -1, 1)
        kept = weight != 0
        problem = Problem.plain(len(pairs.nodes), pairs.u[kept], pairs.v[kept], weight[kept], k)
        poll(clock)
        return cls(pairs.nodes, problem, pairs.paid, unit, grain, cap)

    @property
    def is_rounded(self) -> bool:
        return self.unit > self.grain

    def bound(self, cost: int, scale: int = 1) -> int:
        """Return the bound on the graph that ``cost / scale`` on the problem gives."""
        return self.paid + self.grain * -(-cost * self.unit // (scale * self.grain))

    def needed(self, target: int, scale: int = 1) -> int:
        """Return the least cost for which `bound` reaches the target."""
        return (target - self.paid - 1) // self.grain * self.grain * scale // self.unit + 1

    def simplified(self, step: Step, has_limits: bool = False) -> Step:
        """Return the step on the graph that a step on the problem gives."""
        outer = {"step": "simplify", "bound": self.bound(step["bound"]), "cap": self.cap, "unit": self.unit}
        return outer | ({"limits": True} if has_limits else {}) | {"then": step}

    def labels(self, guide: dict[int, int]) -> Ints:
        return by_first_appearance(np.array([guide[node] for node in self.nodes]))
