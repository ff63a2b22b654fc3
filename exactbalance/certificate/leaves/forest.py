"""Tree steps: engines take turns on a problem, and the first to close all its branches has written the proof."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from exactbalance.certificate.files import inner_steps
from exactbalance.certificate.leaves.columns import ColumnsTree
from exactbalance.certificate.leaves.cuts import CutTree
from exactbalance.certificate.leaves.matching import matching_step
from exactbalance.certificate.leaves.semidefinite import SemidefiniteTree
from exactbalance.certificate.leaves.writing import ROOT, line_of
from exactbalance.certificate.packings import Dual
from exactbalance.certificate.view import Step, View
from exactbalance.model.problem import Problem
from exactbalance.solver.branches import tree_in
from exactbalance.solver.engines import columns, cut, sdp
from exactbalance.solver.engines.branch_and_bound import BranchAndBound
from exactbalance.solver.lasting.ledger import digest
from exactbalance.solver.lasting.record import Record
from exactbalance.solver.search import Attendants, Outlook, Search, Settings
from exactbalance.solver.turns import Player, head_start, take_turns
from exactbalance.support.arrays import Ints

_WRITERS: dict[str, tuple[Any, Callable[[Search], BranchAndBound[Any]]]] = {
    "cut": (cut, CutTree),
    "sdp": (sdp, SemidefiniteTree),
    "columns": (columns, ColumnsTree),
}
DENSE_WRITERS = ("sdp", "columns")  # Their leaves take about as long as their branches do in a solve.
_DONE = "done"


@dataclass(frozen=True)
class Forest:
    """A tree step names its leaves by their tag in the record's spool. ``hint`` is the engine that led the solve."""

    record: Record
    settings: Settings
    hint: str
    after_turn: list[Callable[[Search], None]]

    def by_matching(self, view: View, target: int) -> Step | None:
        """Its one leaf can be longer than all the rest of a certificate may."""
        if (step := matching_step(view.problem, view.needed(target), self.settings.clock)) is None:
            return None
        tag = f"{digest(view.problem)}/planar"
        if not any(self.record.spool.lines(tag)):
            self.record.spool.write(tag, line_of({"path": [], "then": step}))
        return view.simplified({"step": "tree", "bound": step["bound"], "leaves": tag})

    def by_branching(
        self,
        view: View,
        problem: Problem,
        guide: Ints,
        root: Dual,
        target: int,
        found: Callable[[Ints], None],
    ) -> Step:
        """Prove the target, or the optimum if that is lower, and tell of better partitions."""
        record, spool = self.record, self.record.spool
        attendants = Attendants(self.after_turn, record.trees, record.save is not None)
        search = Search(problem, replace(self.settings, attendants=attendants), view.needed(target))
        search.offer(guide)
        key, told = f"{digest(problem)}-{search.ceiling}", search.cost

        def tell() -> None:
            nonlocal told
            if search.labels is not None and search.cost < told:
                told = search.cost
                found(search.labels)

        search.on_change, search.kept[Dual] = tell, root
        search.write = lambda tag, line: spool.write(f"{key}/{tag}", line)
        with record.trees.visiting(search, key):
            search.bound = 0  # Only leaves count.
            if not any(spool.lines(f"{key}/{_DONE}")):
                self._grow(search, key, root.value)
        steps = [json.loads(line) for tag in (ROOT, _DONE) for line in spool.lines(f"{key}/{tag}")]
        step: Step = max(
            reversed(steps), key=lambda each: each["bound"], default={"step": "none", "bound": 0}
        )
        if problem.parity is not None and step["bound"] % 2 != problem.parity:
            step = {"step": "parity", "bound": step["bound"] + 1, "then": step}
        return view.simplified(step, not problem.is_plain)

    def _grow(self, search: Search, key: str, packed: float) -> None:
        assert search.write
        players = self._players(search, packed)
        for _ in head_start(search, players):
            pass
        for _ in take_turns(search, players, None):
            pass
        for name in search.trees:
            if not (tree := tree_in(search, name, _WRITERS[name][1])).frontier.parts:
                sides = search.problem.max_k == 2 and name != "columns"
                step = {"step": "tree", "bound": tree.bound, "sides": sides, "leaves": f"{key}/{name}"}
                search.write(_DONE, line_of(step))

    def _players(self, search: Search, packed: float) -> list[Player]:
        problem, judged = search.problem, Search(search.problem, search.settings, search.target)
        judged.prove(int(packed))
        priors = {
            name: engine.prior(judged, False) or float(not problem.is_plain)
            for name, (engine, _) in _WRITERS.items()
            if not engine.refusal(problem)
        }
        if priors.get(self.hint) and self.hint in DENSE_WRITERS:
            priors = {self.hint: 1}
        return [Player(name, partial(_turn, name), prior) for name, prior in priors.items() if prior]

    def leaves(self, step: Step) -> Iterator[Iterator[bytes]]:
        """Take the tags out of a proof, and yield each tree's leaves in the order of the check."""
        if "leaves" in step:
            yield self.record.spool.lines(step.pop("leaves"))
        for inner in inner_steps(step):
            yield from self.leaves(inner)


def _turn(name: str, search: Search, cores: int) -> Outlook | None:
    return tree_in(search, name, _WRITERS[name][1]).turn(cores)
