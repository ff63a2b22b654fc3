"""Branch and cut, depth first, on whether a pair is joined or split."""

from dataclasses import dataclass, field

import numpy as np

from exactbalance.solver.engines.cut.inequalities import Inequalities, Space, residual_of
from exactbalance.solver.engines.cut.projection import Projection
from exactbalance.solver.engines.cut.rounding import round_and_descend
from exactbalance.solver.engines.cut.separation import Separator
from exactbalance.solver.engines.cut.simplex import Simplex
from exactbalance.solver.engines.growth import Growth
from exactbalance.solver.presolve.packing import Packing
from exactbalance.solver.presolve.residual import Residual
from exactbalance.solver.primal.anneal import Annealer
from exactbalance.solver.primal.start import colour
from exactbalance.solver.search import Outlook, Search
from exactbalance.support.arrays import Array, Floats, pair_keys
from exactbalance.support.graph import join

FREE = -1
_MARGIN = 0.02
# Cutting stops once, at its pace over a window of rounds, closing the gap would take this many more.
_ROOT_PATIENCE, _ROOT_WINDOW = 60, 6
_PATIENCE, _WINDOW = 10, 3
_MOST_ENTRIES_FOR_SIMPLEX = 7000  # Past this, the first-order method was the faster in the tree too.
_ROUNDS_BETWEEN_ROUNDINGS = 4
_HEAD_START = 0.85


@dataclass(eq=False)
class Branch:
    """The partitions that agree with ``fixed``: 0 joins a pair, 1 splits it. None costs less than ``bound``."""

    fixed: Array
    bound: int
    level: float = 0.0  # Its parent's, before rounding.
    history: list[float] = field(default_factory=list)  # Of its bound, while it is being cut.


class BranchAndCut:
    """Its bounds hold for at most ``max_k`` clusters, and so under any further condition.

    Invariant: every partition cheaper than the search's target lies in an open branch, or costs at
    least ``_undecided``: the least cost of a settled branch that gave no admitted partition.
    ``residual`` is the best bound met that holds for all partitions.
    """

    def __init__(self, search: Search) -> None:
        problem, clock = search.problem, search.clock
        self._search, self._space = search, Space.of(problem)
        self._guide = np.zeros(problem.n, np.int64) if search.labels is None else search.labels
        projection = Projection(self._space, clock, self._space.split_by(self._guide).astype(np.float64))
        self.residual: Residual = residual_of(self._space, projection.rows, np.zeros(0))
        packing = search.kept.get(Packing)
        # Far from the optimum, or in a dense network, greed's long cycles slow the method more than they help.
        if packing and not self._space.is_complete and packing.paid >= _HEAD_START * search.target:
            projection.start_from(packing)
        self._relaxation: Projection | Simplex = projection
        self._separator = Separator(self._space, clock)
        self._annealer = Annealer(problem, search.settings.seed, clock)
        self._open = [Branch(np.full(len(self._space.u), FREE, np.int8), search.bound)]
        self._undecided = search.target
        self.root_is_bounded = False
        self.branches, self._growth = 0, Growth(problem)
        self._in_hand = (
            0.0  # Seconds spent on the branch in hand, and on the root if that is its first child.
        )

    def outlook(self) -> Outlook:
        """In the tree its bound stands still, so the work left comes from the open branches."""
        levels, target = [branch.level for branch in self._open], self._search.target
        if self.branches:
            seconds = self._growth.seconds(levels, target, self._in_hand)
            return Outlook(min(levels, default=target), seconds, 1)
        return Outlook(self.residual.paid / self.residual.scale or None, cores=1)

    @property
    def exhausted(self) -> bool:
        return not self._open

    def bound_root(self) -> None:
        """Raise the bound by a fractional packing alone, without branching."""
        if self.root_is_bounded:
            return
        if self._tighten(self._open[0], _ROOT_PATIENCE, _ROOT_WINDOW) is None:
            self._open.pop()
            self._report()
        self.root_is_bounded = self.exhausted or not self._search.clock.expired
        if self._open and self.root_is_bounded:
            self._open[0].history.clear()

    def branch(self) -> None:
        """Work until the search is over or no branch is left. After a limit, another call goes on from there."""
        search, rows = self._search, self._relaxation.rows
        if search.over:
            return
        if not (self.branches or self._relaxation.exact) and rows.matrix.nnz <= _MOST_ENTRIES_FOR_SIMPLEX:
            self._relaxation = Simplex(self._space, search.clock)
            self._relaxation.add(rows)
        while self._open and not search.over:
            branch, began = self._open[-1], search.clock.seconds
            x = self._tighten(branch, _PATIENCE, _WINDOW)
            self._in_hand += search.clock.seconds - began
            if x is not None and search.over:
                return
            if self.branches:
                after = search.target if x is None else branch.history[-1]
                self._growth.add(branch.level, after, search.target, self._in_hand)
                self._in_hand = 0.0
            self._open[-1:] = [] if x is None else self._children(branch, x)
            self.branches += 1
            self._report()

    def _report(self) -> None:
        self._search.prove(
            min(self._search.target, self._undecided, *(branch.bound for branch in self._open))
        )

    def _tighten(self, branch: Branch, patience: int, window: int) -> Floats | None:
        """Cut until that stops paying. Return x, or None if the branch is done with."""
        search, space, relaxation, fixed = self._search, self._space, self._relaxation, branch.fixed
        history, changed = branch.history, True
        while branch.bound < search.target and (not changed or self._propagate(fixed)):
            relaxation.restrict(fixed == 1, fixed != 0)
            x, multipliers = relaxation.solve()
            residual = residual_of(space, relaxation.rows, multipliers)
            if residual.paid * self.residual.scale > self.residual.paid * residual.scale:
                self.residual = residual
            # The branch also pays for each pair that it fixes against the residual's sign.
            magnitude, preferred = np.abs(residual.weight), (residual.weight < 0).astype(np.int8)
            surcharge = int(magnitude[fixed == 1 - preferred].sum())
            branch.bound = max(branch.bound, -(-(residual.paid + surcharge) // residual.scale))
            history.append(max([(residual.paid + surcharge) / residual.scale, *history[-1:]]))
            if branch.bound < search.target and (
                relaxation.exact or not len(history) % _ROUNDS_BETWEEN_ROUNDINGS
            ):
                near = [round_and_descend(search, space, x, self._annealer), self._guide]
                self._guide = min(near, key=lambda labels: float(np.abs(space.split_by(labels) - x).sum()))
            self._report()
            if branch.bound >= search.target:
                break
            forced = (fixed == FREE) & (magnitude >= residual.gap(search.target) - surcharge)
            fixed[forced], changed = preferred[forced], bool(forced.any())

            pace = (history[-1] - history[-1 - window]) / window if len(history) > window else np.inf
            if search.over or pace * patience < search.target - 1 - history[-1] + 0.3:
                return x
            new = self._new_rows(x)
            if relaxation.exact and not len(new):
                return x
            relaxation.add(new)
        return None

    def _new_rows(self, x: Floats) -> Inequalities:
        rows = self._relaxation.rows
        new = self._separator.violated(
            x, self._guide, _MARGIN, len(rows) // 10 + 1, rows, self._relaxation.exact
        )
        most = max(200, len(x) // 2)
        if self._relaxation.exact and len(new) > most:
            return new.only(np.argsort(-new.violation(x) / np.sqrt(np.diff(new.matrix.indptr)))[:most])
        return new

    def _propagate(self, fixed: Array) -> bool:
        """Fix what the fixed pairs imply. False if nothing is left to search: they clash, or they settle all."""
        space, problem = self._space, self._space.problem
        two = problem.max_k == 2
        links = fixed != FREE if two else fixed == 0
        group, side = join(problem.n, space.u[links], space.v[links], fixed[links] == 1)
        implied = np.where(group[space.u] == group[space.v], side[space.u] ^ side[space.v], FREE)
        if not two:
            keys = pair_keys(group[space.u], group[space.v], problem.n)
            implied[np.isin(keys, keys[fixed == 1]) & (implied == FREE)] = 1
        if (implied[fixed != FREE] != fixed[fixed != FREE]).any():
            return False
        fixed[:] = implied
        if (fixed == FREE).any():
            return True
        # Greed may colour the groups with too many clusters where fewer would do: then this cost stays in doubt.
        self._search.offer(side if two else colour(problem, group))
        self._undecided = min(self._undecided, problem.cost(side if two else group))
        return False

    def _children(self, branch: Branch, x: Floats) -> list[Branch]:
        """Split on a heavy, undecided pair. The child that x leans to comes last, and so is searched first."""
        if not self._propagate(branch.fixed):
            return []
        space, free = self._space, np.flatnonzero(branch.fixed == FREE)
        doubt = 0.5 - np.abs(x - 0.5) + 1e-6
        load = np.abs(space.weight) * doubt
        around = np.bincount(space.u, load, space.problem.n) + np.bincount(space.v, load, space.problem.n)
        pair = free[np.argmax((doubt * (load + np.minimum(around[space.u], around[space.v])))[free])]
        children = [Branch(branch.fixed.copy(), branch.bound, branch.history[-1]) for _ in range(2)]
        children[0].fixed[pair], children[1].fixed[pair] = x[pair] < 0.5, x[pair] >= 0.5
        return children
