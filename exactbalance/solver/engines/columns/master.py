"""The linear program over the columns met so far, by the method of multipliers. Nothing here is trusted.

Each step keeps the prices near their last values. That is what a simplex lacks on this degenerate program: its
prices jump between far corners, and each jump calls for hundreds of useless columns.
"""

import numpy as np

from exactbalance.solver.engines.columns.model import Columns, Model, whole
from exactbalance.support.arrays import Array, Bools, Floats, Ints, first_unknown
from exactbalance.support.bitsets import members_of, unpacked
from exactbalance.support.jit import kernel

_STEPS, _SWEEPS = 8, 16
_STRIDE = 0.25  # In typical ties: how far a step moves the price of a node that nothing covers.
_IDLE_ROUNDS = 12  # A column that has been unused for this long is dropped.


class Master:
    """``amounts`` says how much of each column is used, and ``unrest`` how far the last step moved the prices."""

    def __init__(self, model: Model, prices: Floats, columns: Columns, amounts: Floats) -> None:
        self.model, self.prices, self.columns, self.amounts = model, prices.copy(), columns, amounts.copy()
        self.unrest = np.inf
        self._idle = np.zeros(len(columns), np.int64)
        self._spare = np.array([max(0.0, model.max_k - amounts.sum())])

    @property
    def used(self) -> Columns:
        return self.columns.only(self.amounts > 0)

    def copy(self, kept: Bools | slice = slice(None)) -> "Master":
        return Master(self.model, self.prices, self.columns.only(kept), self.amounts[kept])

    def add(self, found: Columns) -> int:
        """Return how many were new."""
        new = found.only(first_unknown(found.hashes(), self.columns.hashes()))
        kept, blank = self._idle < _IDLE_ROUNDS, np.zeros(len(new), np.int64)
        self.columns = Columns.of(self.columns.only(kept), new)
        self.amounts, self._idle = np.append(self.amounts[kept], blank), np.append(self._idle[kept], blank)
        return len(new)

    def advance(self) -> Ints:
        """Make a few steps. Return whole prices, at which none of the columns at hand has a profit."""
        model, columns = self.model, self.columns
        start, nodes = np.zeros(len(columns) + 1, np.int64), np.empty(len(columns) * (model.n + 1), np.uint16)
        scratch, counted = np.empty(model.n + 1, np.int64), model.problem.is_counted
        _spell_out(columns.sets, counted, scratch, start, nodes)
        limits = float(model.min_k), float(model.max_k), _STRIDE * model.typical
        state = self.amounts, self._spare, self.prices, np.empty(model.n + 1)
        self.unrest = _steps(start, nodes, columns.values, counted, *limits, *state)
        self._idle = (self._idle + 1) * (self.amounts == 0)
        return columns.repaired(whole(self.prices))

    def together(self) -> Array:
        """For each pair, the amount of the columns that hold both."""
        members = unpacked(self.used.sets, self.model.n).astype(np.float32)
        return (members.T * self.amounts[self.amounts > 0].astype(np.float32)) @ members

    def rounded(self) -> Ints:
        """Give each node the most used column that holds it."""
        n, order = self.model.n, np.argsort(-self.amounts[self.amounts > 0], kind="stable")
        members = np.vstack((unpacked(self.used.sets[order], n), np.eye(n, dtype=bool)))
        return np.unique(members.argmax(axis=0), return_inverse=True)[1]


@kernel
def _spell_out(sets: Ints, counted: bool, members: Ints, start: Ints, nodes: Array) -> None:
    """List the rows of each column. The row that counts clusters is the last."""
    for row in range(len(sets)):
        count = members_of(sets, row, members)
        members[count] = len(members) - 1
        for index in range(count + counted):
            nodes[start[row] + index] = members[index]
        start[row + 1] = start[row] + count + counted


@kernel
def _steps(
    start: Ints,
    nodes: Array,
    values: Ints,
    counted: bool,
    min_k: float,
    max_k: float,
    stride: float,
    amounts: Floats,
    spare: Floats,
    prices: Floats,
    excess: Floats,
) -> float:
    """Each node is to be covered once, and the amounts and ``spare`` are to add up to ``max_k``.

    Invariant of the sweeps: the prices are those of the last step, plus ``stride`` times each row's excess.
    """
    unrest = 0.0
    for _ in range(_STEPS):
        excess.fill(-1.0)
        excess[-1] = spare[0] - max_k if counted else 0.0
        for column in range(len(values)):
            for entry in range(start[column], start[column + 1] if amounts[column] else 0):
                excess[nodes[entry]] += amounts[column]
        unrest = 0.0
        for row in range(len(prices)):
            prices[row] += stride * excess[row]
            unrest += stride * abs(excess[row])
        for sweep in range(_SWEEPS):
            for column in range(len(values)):
                if sweep & 3 and not amounts[column]:  # An unused column seldom wakes.
                    continue
                profit = float(values[column])
                for entry in range(start[column], start[column + 1]):
                    profit -= prices[nodes[entry]]
                change = max(-amounts[column], profit / (stride * (start[column + 1] - start[column])))
                amounts[column] += change
                for entry in range(start[column], start[column + 1] if change else 0):
                    prices[nodes[entry]] += stride * change
            if counted:
                change = min(max_k - min_k - spare[0], max(-spare[0], -prices[-1] / stride))
                spare[0] += change
                prices[-1] += stride * change
    return unrest
