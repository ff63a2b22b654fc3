"""Leaves of the engine `columns`: the plan and the dolls of its pricing, and the cases of its list."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from exactbalance.certificate.leaves.writing import closed_by_doll, names_in, write_leaf, write_root
from exactbalance.certificate.view import Step
from exactbalance.solver.engines.columns.branching import Branch, Tree
from exactbalance.solver.engines.columns.dolls import UNSOLVED
from exactbalance.solver.engines.columns.model import FINE
from exactbalance.solver.engines.columns.pricing import Pricing
from exactbalance.support.arrays import Ints

_FEW_NODES, _MARKS = 8, 1_000_000
_MOST_CASES = 2000  # Of one leaf: past that, branching keeps more of the work if the solve is stopped.


class _TooManyCases(Exception):
    pass


class ColumnsTree(Tree):
    WRITES = True

    def explore(self, branch: Branch) -> list[Branch]:
        """Prices cannot show that a branch has no partition at all, which it may lack where any would do."""
        part, problem = branch.part, branch.part.problem
        is_odd = not 0 < self.limit - part.offset <= problem.total
        if branch.work is None and (is_odd or problem.n <= _FEW_NODES or problem.is_all_apart):
            if closed_by_doll(self.search, "columns", branch.path, part, _MARKS):
                return []
            if self.is_over() or problem.is_all_apart:
                return [branch]
            if is_odd:
                return self._split(branch)
        return super().explore(branch)

    def _split(self, branch: Branch) -> list[Branch]:
        if len(children := super()._split(branch)) == 1:
            u, v, _ = children[0].path[-1]
            impossible = {"then": {"step": "impossible", "bound": self.limit}}
            write_leaf(self.search, "columns", (*branch.path, (u, v, True)), impossible)
        return children

    def _listed(
        self, branch: Branch, pricing: Pricing, prices: Ints, room: int
    ) -> Generator[None, None, list[Branch] | None]:
        order, model = np.append(pricing.plan.order, -1), branch.master.model
        cover: Step = {"prices": prices[order].tolist()}
        if not branch.path:
            bound = min(self.limit, model.least_cost(model.most_value(prices)))
            write_root(self.search, self._leaf(branch, pricing, cover, bound)["then"])
        if self._gap(branch, prices) > room:
            return None
        if self._gap(branch, prices) >= 0:
            place = dict(
                zip(np.array(names_in(branch.part))[order[:-1]].tolist(), range(model.n), strict=True)
            )
            whole = replace(branch, master=branch.master.copy(), listed=pricing.columns, pricing=None)
            try:
                cover["then"] = yield from self._cases(whole, order, place, [_MOST_CASES])
            except _TooManyCases:
                return self._split(branch)
        write_leaf(self.search, "columns", branch.path, self._leaf(branch, pricing, cover, self.limit))
        return []

    def _cases(
        self, branch: Branch, order: Ints, place: dict[int, int], allowed: list[int]
    ) -> Generator[None, None, Step]:
        allowed[0] -= 1
        if allowed[0] < 0 or len(branch.within) > 100:
            raise _TooManyCases
        children = yield from self._cover(branch)
        assert branch.prices is not None
        case: Step = {"prices": branch.prices[order].tolist()}
        for child in children:
            u, v, together = child.within[-1]
            case["pair"] = [place[u], place[v]]
            case["together" if together else "apart"] = yield from self._cases(child, order, place, allowed)
        return case

    def _leaf(self, branch: Branch, pricing: Pricing, cover: Step, bound: int) -> Step:
        plan, model, names = pricing.plan, branch.master.model, names_in(branch.part)
        if bound <= branch.part.offset:
            return {"then": {"step": "none", "bound": bound}}
        discounts = [row[:size] for size, row in enumerate(plan.discount[: model.n].tolist())]
        # No set that holds a parted pair may come near any threshold.
        reach = 4 * sum(map(abs, cover["prices"])) + 4 * sum(map(abs, plan.prices.tolist()))
        reach += 4 * model.n * max((abs(each) for row in discounts for each in row), default=0) << FINE
        step = {
            "step": "columns",
            "bound": bound,
            "order": [names[node] for node in plan.order.tolist()],
            "scale": [2 ** max(0, model.shift), 2 ** max(0, -model.shift), 2**FINE],
            "firm": self._firm,
            "prices": plan.prices.tolist(),
            "discounts": discounts,
            "dolls": [None if best == UNSOLVED else best for best in pricing.best.tolist()],
            "cover": cover,
        }
        return {"penalty": 8 * model.problem.total + 8 + int(reach / model.unit), "then": step}
