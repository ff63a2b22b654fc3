"""The linear relaxation by a first-order method: a fractional packing of the inequalities.

It is the method of multipliers, with each step solved roughly by Hildreth's row-by-row projections.
It need not converge, since `residual_of` makes a valid bound of any iterate.
"""

import numpy as np

from exactbalance.solver.engines.cut.inequalities import Inequalities, Space
from exactbalance.solver.presolve.packing import Packing
from exactbalance.support.arrays import Array, Floats, Ints
from exactbalance.support.clock import Clock
from exactbalance.support.jit import helper, kernel

_SWEEPS = 3  # Over the rows, in one step.
# Stiffness, in typical weights, holds x near its last value. Less of it gives better multipliers, more slowly.
_STIFFEST, _SOFTEST = 0.5, 0.05
# The steps in one solve, and the softening after it: while a dense network brings many new rows, and else.
_AMID_NEW_ROWS, _SETTLING = (6, 0.97), (10, 0.9)
_PIN = 1e30  # A reduced weight that no multiplier outweighs: it holds a fixed pair in place.


class Projection:
    """Has the methods of `simplex.Simplex`, but each solve only moves some way towards the optimum."""

    exact = False

    def __init__(self, space: Space, clock: Clock, x: Floats) -> None:
        self.rows = Inequalities.none(len(space.u))
        self._space, self._clock, self._x = space, clock, x
        self._multipliers = np.zeros(0)
        self._pinned = np.zeros(len(x))
        self._typical = float(np.median(np.abs(space.problem.weight))) if len(space.problem.weight) else 1.0
        self._stiffness, self._steps = _STIFFEST, _SETTLING[0]

    def start_from(self, packing: Packing) -> None:
        """Begin where an integer packing ended, so that only what it left open has to move."""
        space = self._space
        assert space.u is space.problem.u
        self.rows = Inequalities.of_packing(packing, space.weight)
        self._multipliers = packing.amounts.astype(np.float64)

    def add(self, new: Inequalities) -> None:
        used = self._multipliers > 0
        self.rows = self.rows.only(used) + new
        self._multipliers = np.concatenate((self._multipliers[used], np.zeros(len(new))))
        is_amid = self._space.is_complete and 20 * len(new) > len(self.rows)
        self._steps, softening = _AMID_NEW_ROWS if is_amid else _SETTLING
        self._stiffness = max(_SOFTEST, self._stiffness * softening)

    def restrict(self, lower: Array, upper: Array) -> None:
        self._pinned = np.where(lower, -_PIN, np.where(upper, 0, _PIN))

    def solve(self) -> tuple[Floats, Floats]:
        stiffness = self._stiffness * self._typical
        scaled, x = self._multipliers / stiffness, self._x
        reduced = (self._space.weight - self._multipliers @ self.rows.matrix) / stiffness + self._pinned
        for _ in range(self._steps):
            unclipped = x - reduced
            project(self.rows, scaled, unclipped)
            reduced, x = x - unclipped, np.minimum(1, np.maximum(0, unclipped))
            if self._clock.expired:
                break
        self._x, self._multipliers = x, scaled * stiffness
        return x, self._multipliers


def project(rows: Inequalities, multipliers: Floats, z: Floats) -> None:
    """Move z, in place, some way to where z clipped to the unit cube meets the rows."""
    _project(*rows.packed, multipliers, z)


@kernel
def _project(
    start: Array, pair: Array, coefficient: Array, least: Ints, steps: Floats, multiplier: Floats, z: Floats
) -> None:
    """Invariant: z is its value on entry plus the change in ``multiplier @ matrix``."""
    for sweep in range(_SWEEPS):
        for row in range(len(least)):
            if sweep and not multiplier[row]:
                continue
            shortfall = float(least[row])
            for entry in range(start[row], start[row + 1]):
                shortfall -= coefficient[entry] * _clipped(z[pair[entry]])
            change = max(-multiplier[row], shortfall * steps[row])
            multiplier[row] += change
            for entry in range(start[row], start[row + 1]):
                z[pair[entry]] += change * coefficient[entry]


@helper
def _clipped(value: float) -> float:
    value = value if value > 0.0 else 0.0  # Unlike min and max, these compile without a branch.
    return value if value < 1.0 else 1.0
