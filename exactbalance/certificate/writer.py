"""A certificate for a solve's partition."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from exactbalance.certificate import files
from exactbalance.certificate.fingerprint import fingerprint
from exactbalance.certificate.prover import proof_of
from exactbalance.certificate.statement import Statement
from exactbalance.certificate.view import Step
from exactbalance.errors import EngineError, InputError, Interrupted
from exactbalance.io.output import check_writable
from exactbalance.model.exact import Exact, Number, exact_number, plain, plain_below, plain_bound, shown
from exactbalance.model.network import Network, options_of, ties_of
from exactbalance.model.question import Question
from exactbalance.model.result import Clusters
from exactbalance.model.tolerance import PARTS
from exactbalance.support.checks import check_time_limit
from exactbalance.support.clock import Clock

Answer = TypeVar("Answer")

_LEAST_SECONDS, _TIMES_THE_SOLVE = 120, 20
_FOR_PROVING = 0.85  # Of the time that is left. The rest is for saving, which grows with the proof.


@dataclass(frozen=True)
class Request:
    """Where to write, and the problem as the certificate states it. Making one fails before a long solve.

    What cannot be cut short comes first, so that the solve and the proof share the time that it leaves.
    """

    path: Path
    network: Network
    problem: dict[str, Any]
    time_limit: float | None
    stated: Statement
    fingerprint: str
    setup_seconds: float

    @classmethod
    def of(
        cls,
        path: str | os.PathLike[str],
        network: Network,
        question: Question,
        time_limit: float | None,
        asked: dict[str, Any],
    ) -> "Request":
        """``asked`` has exact numbers, values for nodes by their positions, and None for what was not given."""
        if question.has_side_conditions:
            raise InputError(
                "--certificate covers no side conditions: its steps merge and drop nodes, which those forbid"
            )
        check_time_limit(time_limit)
        check_writable(Path(path), inputs=[network.name])
        labels, problem = files.labels_of(network), dict[str, Any]()
        for key, value in asked.items():
            if isinstance(value, dict):
                value = {labels[at]: files.written(each) for at, each in value.items()} or None
            if value is not None:
                problem[key] = files.written(value) if isinstance(value, Fraction) else value
        with (clock := Clock()).timing():
            prepared = Statement.of(network, problem), fingerprint(network)
        return cls(Path(path), network, problem, time_limit, *prepared, clock.seconds)

    @property
    def solving_limit(self) -> float | None:
        limit = self.time_limit
        return None if limit is None else max(0, min(limit / 2, limit - self.setup_seconds))

    def certified(self, solve: Callable[[], Answer], clusters_of: Callable[[Answer], Clusters]) -> Answer:
        """Solve, write the certificate, and add to the answer what it proves. After Ctrl-C, write what is at hand."""
        try:
            answer, stopped = solve(), False
        except Interrupted as stop:
            answer, stopped = stop.result, True
        if clusters := clusters_of(answer):
            answer, stopped = self._write(clusters, answer, stopped)
        if stopped:
            raise Interrupted(answer)
        return answer

    def _stake(self, cost: int) -> Exact:
        """Return what the checker measures a tolerance against."""
        if self.problem["kind"] not in ("qubo", "maxcut") or not cost:
            return cost
        ties = ties_of(self.network)
        lightest = ties.value(int(np.abs(ties.weight[ties.weight != 0]).min()))
        return min(cost, max(abs(Fraction(self.stated.objective(cost))), lightest) * self.stated.scale)

    def _write(self, clusters: Clusters, answer: Any, stopped: bool) -> tuple[Any, bool]:
        allowed = (
            max(_LEAST_SECONDS, _TIMES_THE_SOLVE * answer.seconds)
            if self.time_limit is None
            else self.time_limit - self.setup_seconds - answer.seconds
        )
        clock, clusters = (
            Clock(0 if stopped else max(0, allowed)),
            [list(map(str, each)) for each in clusters],
        )
        stated = self.stated
        home = {label: place for place, each in enumerate(clusters) for label in each}
        labels = np.zeros(stated.n, np.int64)  # The fields' node is in the first cluster.
        labels[: len(home)] = [home[label] for label in sorted(home)]
        cost = stated.cost(labels)
        slack = _slack(self._stake(cost), stated.scale, answer.tolerance)
        proof: Step = {"step": "none", "bound": 0}
        with clock.running(), clock.at_most(clock.remaining * _FOR_PROVING):
            proof = proof_of(stated, labels, cost, slack, clock)
        if proof["bound"] > cost:
            raise EngineError("a certificate's bound is above its own partition; please report this")
        objective, bound = stated.objective(cost), stated.objective(proof["bound"])
        complete = proof["bound"] >= cost - slack
        tolerance = stated.sense * (objective - bound) if complete else 0
        certificate = {
            "problem": self.problem,
            "objective": files.written(objective),
            "bound": files.written(bound),
            **({"tolerance": files.written(tolerance)} if tolerance else {}),
            "solver_bound": answer.bound,
            "reading_options": options_of(self.network),
            "fingerprint": self.fingerprint,
            "clusters": clusters,
            "proof": proof,
        }
        files.save(self.path, certificate)
        notes = []
        summary: dict[str, Any] = {
            "optimal": complete,
            "bound": plain(bound) if bound == objective else plain_bound(bound, stated.sense),
            "tolerance": -plain_below(-tolerance),
            "seconds": self.setup_seconds + clock.seconds,
        }
        if not complete:
            rest = (
                (f"from there to {shown(answer.bound)} rests on the solver alone")
                if stated.sense * answer.bound > stated.sense * summary["bound"]
                else "the solver proved no more"
            )
            notes.append(
                f"the certificate is partial: it proves a bound of {shown(summary['bound'])}; {rest}"
            )
        return replace(answer, certificate=summary, notes=answer.notes + notes), stopped or clock.interrupted


def _slack(stake: Exact, scale: int, solver_tolerance: Number) -> int:
    """Return how far below the partition's cost the proof may end: not at all after an exact solve.

    The optimum can be as low as the solver's bound, so go halfway from there to what the rule allows.
    """
    allowed = stake // PARTS
    return min(allowed, (exact_number(solver_tolerance) * scale + allowed) // 2) if solver_tolerance else 0
