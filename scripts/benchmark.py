"""Time the package beside the textbook peers, and print Markdown tables. Run it on an idle machine.

    python scripts/benchmark.py small classic startup

Each measurement has a process of its own. A time is the median over the seeds; for generated networks
the seed also draws the network. The package's time is that of a whole warm library call.
"""

import csv
import math
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import click
import numpy as np
from peers import PEERS, WORKERS, run_peer

import exactbalance
from exactbalance.encoding import Precision, encode
from exactbalance.question import ask

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Row:
    """A file, or with ``nodes`` a complete network of random signs."""

    name: str
    max_k: int | None
    nodes: int = 0
    known: int | None = None

    def data(self, seed: int) -> Any:
        if not self.nodes:
            return exactbalance.read(DATA / self.name)
        upper = np.triu(np.random.default_rng(seed).choice([-1, 1], (self.nodes, self.nodes)), 1)
        return upper + upper.T


def known_optima() -> Iterator[dict[str, str]]:
    with (DATA / "optima.csv").open() as file:
        yield from csv.DictReader(file)


def _measure(row: Row, contender: str, seed: int, limit: float, pipe: Connection) -> None:
    """Send None once the clock starts, then the seconds and the objective."""
    os.setsid()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    data = row.data(seed)
    if contender in PEERS:
        encoding = encode(ask(exactbalance.read(data), max_k=row.max_k), Precision(2**60, 10**9))
        run = run_peer(contender, encoding.problem, seed, limit, lambda: pipe.send(None))
        pipe.send((run.seconds, None if run.cost is None else encoding.bound(round(run.cost))))
        return
    options = {"max_k": row.max_k, "seed": seed, "workers": WORKERS, "engine": contender.removeprefix("our ")}
    exactbalance.solve(data, time_limit=min(limit, 1), **options)
    start = time.perf_counter()
    result = exactbalance.solve(data, time_limit=limit, **options)
    seconds = time.perf_counter() - start
    pipe.send((seconds, result.objective) if result.status == "optimal" else (math.inf, None))


def in_process(target: Callable[..., None], *arguments: Any, limit: float = math.inf) -> Any:
    """Run ``target(*arguments, pipe)``; give up ``limit`` seconds after it says that its clock has started."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=target, args=(*arguments, sender))
    process.start()
    sender.close()
    answer = receiver.recv()
    if answer is None and receiver.poll(limit):
        answer = receiver.recv()
    if answer is None and process.pid:
        os.killpg(process.pid, signal.SIGKILL)
    process.join()
    return answer


def median_seconds(
    row: Row, contender: str, seeds: int, limit: float, optima: dict[int, Any]
) -> float | None:
    times: list[float] = []
    for seed in range(seeds):
        if times.count(math.inf) > seeds // 2:  # The median is settled.
            return math.inf
        seconds, objective = in_process(_measure, row, contender, seed, limit, limit=limit + 2) or (
            math.inf,
            None,
        )
        if seconds is None:
            return None
        if objective is not None and objective != optima.setdefault(seed, objective):
            raise SystemExit(f"{row.name}: {contender} proved {objective}, but the optimum is {optima[seed]}")
        times.append(seconds)
    return statistics.median(times)


def spelt(seconds: float | None, limit: float) -> str:
    return (
        "-"
        if seconds is None
        else f">{limit:.3g}"
        if math.isinf(seconds)
        else f"{seconds:.2g}"
        if seconds < 10
        else f"{seconds:.0f}"
    )


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def compare(rows: list[Row], others: tuple[str, ...], seeds: int, limit: float) -> None:
    print_heading("Network", "Clusters", "exactbalance", *others, "Best peer / exactbalance")
    for row in rows:
        optima = {} if row.known is None else dict.fromkeys(range(seeds), row.known)
        ours = median_seconds(row, "our auto", seeds, 120, optima) or math.inf
        times = {other: median_seconds(row, other, seeds, limit, optima) for other in others}
        best = min(
            (seconds for other, seconds in times.items() if other in PEERS and seconds is not None),
            default=None,
        )
        ratio = (
            "-"
            if best is None
            else f"{'>' * math.isinf(best)}{min(best, limit) / ours:,.{int(min(best, limit) < 10 * ours)}f}"
        )
        cells = (spelt(seconds, limit) for seconds in times.values())
        print_row(
            Path(row.name).stem if not row.nodes else row.name,
            f"≤ {row.max_k}" if row.max_k else "any",
            spelt(ours, 120),
            *cells,
            ratio,
        )


def small(seeds: int, limit: float) -> None:
    rows = [
        Row(f"complete ±1, {nodes} nodes", max_k, nodes)
        for nodes, max_k in ((20, 3), (30, 2), (60, 2), (40, 3), (80, 2))
    ]
    compare(rows[:2], (*PEERS, "our cpsat", "our ilp"), seeds, limit)
    compare(rows[2:], (), seeds, limit)


def classic(*_: float) -> None:
    times = []
    for row in known_optima():
        if row["file"].startswith("classic/"):
            words = row["options"].split()
            options: dict[str, Any] = {"k": int(words[1]), "signs": "--signs" in words, "all": True}
            exactbalance.solve(DATA / row["file"], **options)
            result = exactbalance.solve(DATA / row["file"], **options)
            if (result.objective, len(result.optima or ())) != (
                int(row["objective"]),
                int(row["optimal_partitions"]),
            ):
                raise SystemExit(f"wrong answer on {row}")
            times.append(result.seconds)
    print_heading("Work", "Median", "Slowest")
    print_row(
        f"{len(times)} classic rows with `--all`",
        f"{statistics.median(times) * 1e3:.1f} ms",
        f"{max(times) * 1e3:.1f} ms",
    )
    calls = []
    for seed in range(1001):
        matrix, start = Row("", 3, 8).data(seed), time.perf_counter()
        exactbalance.solve(matrix, k=3)
        calls.append(time.perf_counter() - start)
    print_row(
        "1,000 calls on 8 nodes", f"{statistics.median(calls) * 1e3:.1f} ms", f"{max(calls[1:]) * 1e3:.1f} ms"
    )


def whole_process(arguments: list[Any], **environment: str) -> tuple[float, float, bytes]:
    """Return the seconds, the peak megabytes and the output of one command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "exactbalance", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment
    ) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output


def startup(*_: float) -> None:
    sampson = ["solve", DATA / "classic/sampson_affect_T2.csv", "--k", 3]
    print_heading("Whole process", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as cache:
        for name, arguments, runs in (
            ("Sampson, first run", sampson, 1),
            ("Sampson, later runs", sampson, 7),
            ("`--help`", ["--help"], 7),
        ):
            seconds, megabytes, _ = zip(
                *(whole_process(arguments, NUMBA_CACHE_DIR=cache) for _ in range(runs)), strict=True
            )
            print_row(name, f"{statistics.median(seconds):.2g}", f"{max(megabytes):.0f}")


SUITES: dict[str, Callable[[int, float], None]] = {"small": small, "classic": classic, "startup": startup}


@click.command(help=__doc__)
@click.argument("suites", nargs=-1, required=True, type=click.Choice(list(SUITES)))
@click.option("--seeds", default=3, show_default=True)
@click.option("--limit", default=20.0, show_default=True, help="Seconds for each run of a peer.")
def main(suites: tuple[str, ...], seeds: int, limit: float) -> None:
    for suite in suites:
        SUITES[suite](seeds, limit)


if __name__ == "__main__":
    main()
