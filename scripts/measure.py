"""How the benchmark times one contender on one network, and one whole command."""

import math
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from peers import PEERS, WORKERS, run_peer

import exactbalance
from exactbalance.encoding import Precision, encode
from exactbalance.question import ask

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# A child's peak memory starts from its parent's, so a small process stands between the two.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen([sys.executable, "-m", "exactbalance", *sys.argv[1:]], stderr=subprocess.DEVNULL)
peak = os.wait4(child.pid, 0)[2].ru_maxrss
print(time.perf_counter() - start, peak / 1024, file=sys.stderr)
"""


@dataclass
class Row:
    """A file under the reference data, or with ``nodes`` a complete network of random signs for each seed."""

    name: str
    max_k: int | None
    nodes: int = 0
    optima: dict[int, Any] = field(default_factory=dict)

    def data(self, seed: int) -> Any:
        if not self.nodes:
            return exactbalance.read(DATA / self.name)
        upper = np.triu(np.random.default_rng(seed).choice([-1, 1], (self.nodes, self.nodes)), 1)
        return upper + upper.T

    def check(self, contender: str, seed: int, objective: Any) -> None:
        """Stop at any proof that disagrees with the known optimum, or with another contender's."""
        if objective != (optimum := self.optima.setdefault(seed if self.nodes else 0, objective)):
            raise SystemExit(f"{self.name}: {contender} proved {objective}, but the optimum is {optimum}")


def median_seconds(row: Row, contender: str, seeds: Iterable[int], limit: float) -> float | None:
    """Infinite without a proof in time; None if the contender cannot take the model."""
    times, seeds = list[float](), list(seeds)
    for seed in seeds:
        if times.count(math.inf) > len(seeds) // 2:  # The median is settled.
            return math.inf
        seconds, objective = (_peer if contender in PEERS else _ours)(row, contender, seed, limit)
        if seconds is None:
            return None
        if objective is not None:
            row.check(contender, seed, objective)
        times.append(seconds)
    return statistics.median(times)


def _ours(row: Row, engine: str, seed: int, limit: float) -> tuple[float, Any]:
    """Time whole library calls after one to warm up. Very short ones are repeated."""
    data, times = row.data(seed), list[float]()
    options: dict[str, Any] = {
        "max_k": row.max_k,
        "seed": seed,
        "workers": WORKERS,
        "engine": engine.removeprefix("our "),
    }
    exactbalance.solve(data, time_limit=min(limit, 1), **options)
    while sum(times) < 0.05:
        start = time.perf_counter()
        result = exactbalance.solve(data, time_limit=limit, **options)
        times.append(time.perf_counter() - start)
    return (statistics.median(times), result.objective) if result.status == "optimal" else (math.inf, None)


def _peer(row: Row, peer: str, seed: int, limit: float) -> tuple[float | None, Any]:
    """In a process of its own, which is killed if the solver overruns its limit."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run_peer, args=(row, peer, seed, limit, sender))
    process.start()
    sender.close()
    answer = receiver.recv()
    if answer is None and receiver.poll(limit + 2):
        answer = receiver.recv()
    if process.pid and process.is_alive():
        os.killpg(process.pid, signal.SIGKILL)
    process.join()
    return answer or (math.inf, None)


def _run_peer(row: Row, peer: str, seed: int, limit: float, pipe: Connection) -> None:
    """Send None once the model is built, then the seconds and the objective."""
    os.setsid()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    encoding = encode(ask(exactbalance.read(row.data(seed)), max_k=row.max_k), Precision(2**60, 10**9))
    run = run_peer(peer, encoding.problem, seed, limit, lambda: pipe.send(None))
    pipe.send((run.seconds, None if run.cost is None else encoding.bound(round(run.cost))))


def whole_process(arguments: list[Any], **environment: str) -> tuple[float, float, str]:
    """Return the seconds, the peak megabytes and the output of one command."""
    command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=True)
    seconds, megabytes = map(float, done.stderr.split())
    return seconds, megabytes, done.stdout
