"""Every benchmark but that of `proofs.py`, as Markdown tables: those named, or else all. Run it on an idle machine."""

import json
import math
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from dual_method import by_admm, by_lbfgsb, root_bounds
from measure import Row, known_optima, median_seconds, timed, whole_process
from peers import PEERS
from public import data_option, found, skip
from samplers import ladders, standing
from tables import print_heading, print_row, ratio, spelt

import exactbalance
from exactbalance import heuristics
from exactbalance.instances import generate
from exactbalance.model.encoding import Precision, encode
from exactbalance.model.question import ask

SEEDS = range(3)
SMALL_LIMIT = 10
SAMPSON, EGFR = "classic/sampson_affect_T2.csv", "real/egfr.csv"


def small() -> None:
    others = (*PEERS, "our cpsat", "our ilp")
    print_heading("Complete ±1", "Clusters", "exactbalance", *others, "Best peer ÷ exactbalance")
    for nodes, max_k in ((20, 3), (30, 2)):
        row = Row("complete", {"max_k": max_k}, {"nodes": nodes})
        ours = median_seconds(row, "our auto", SEEDS, SMALL_LIMIT) or math.inf
        times = {other: median_seconds(row, other, SEEDS, SMALL_LIMIT) for other in others}
        best = min(seconds for other, seconds in times.items() if other in PEERS and seconds is not None)
        cells = (spelt(seconds, SMALL_LIMIT) for seconds in times.values())
        print_row(f"{nodes} nodes", row.clusters, spelt(ours), *cells, ratio(best, ours, SMALL_LIMIT))


def limited(data: Path) -> None:
    print_heading("Network", "Clusters", "Seconds", "Bound", "W")
    two: dict[str, Any] = {"max_k": 2}
    cases = [("wikielections", two), ("bitcoin_alpha_arcs", {}), ("bitcoin_otc_arcs", {})]
    cases += [(name, options) for name in ("tolllike", "methanosarcina") for options in (two, {})]
    for name, options in cases:
        row = Row(f"real/{name}.csv", options, data=data)
        if not found(data, f"`{row}`", row.name):
            continue
        result = exactbalance.solve(row.network(0), time_limit=20, **options)
        print_row(f"`{row}`", row.clusters, spelt(result.seconds), result.bound, result.objective)


def write_planted(path: Path, ties: int) -> None:
    """Two camps, a mean degree of 20, and 5% of the signs flipped."""
    random, n = np.random.default_rng(0), ties // 10
    ends = np.sort(random.integers(0, n, (int(ties * 1.05), 2)), axis=1)
    u, v = np.divmod(random.permutation(np.unique((ends @ [n, 1])[ends[:, 0] != ends[:, 1]]))[:ties], n)
    camp = random.integers(0, 2, n)
    weight = np.where((camp[u] == camp[v]) == (random.random(ties) >= 0.05), 1, -1)
    with path.open("w") as file:
        file.write("source,target,weight\n")
        for block in np.array_split(np.column_stack((u, v, weight)), 100):
            file.write("%d,%d,%d\n" * len(block) % tuple(block.ravel().tolist()))


def scale() -> None:
    print_heading("Ties", "Status", "Solving", "Whole process", "MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "planted.csv"
        for ties in (10**4, 10**5, 10**6, 10**7):
            write_planted(path, ties)
            for _ in range(2 if ties < 10**6 else 1):  # The first run may compile.
                seconds, megabytes, output = whole_process(
                    ["solve", path, "--max-k", 2, "--json", "--time-limit", 300]
                )
            result = json.loads(output)
            print_row(
                f"{ties:,}", result["status"], spelt(result["seconds"]), spelt(seconds), f"{megabytes:,.0f}"
            )


def classic(data: Path | None) -> None:
    times, calls = [], []
    for row in known_optima(data, "the classic cases", "classic/"):
        _, result = timed(partial(exactbalance.solve, row.network(0), all=True, **row.options), 1)
        if result.objective != row.optimum or row.optimal_partitions not in (None, len(result.optima or ())):
            raise SystemExit(f"wrong answer on {row.name} with {row.options}")
        times.append(result.seconds)
    for seed in range(1000):
        matrix, start = generate("complete", nodes=8, seed=seed).to_numpy(), time.perf_counter()
        exactbalance.solve(matrix, k=3)
        calls.append(time.perf_counter() - start)
    print_heading("Work", "Median", "Slowest")
    for name, each in (
        (f"{len(times)} classic cases with `--all`, solving", times),
        ("1,000 library calls on 8 nodes", calls),
    ):
        if each:
            print_row(name, f"{statistics.median(each) * 1e3:.1f} ms", f"{max(each) * 1e3:.1f} ms")


def startup(data: Path) -> None:
    if not found(data, "`startup`", SAMPSON, EGFR):
        return
    sampson = ["solve", data / SAMPSON, "--k", 3]
    egfr = ["solve", data / EGFR, "--max-k", 2]
    print_heading("Whole process", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as cache:
        for name, arguments, runs in (
            ("Sampson, first run", sampson, 1),
            ("Sampson, later runs", sampson, 7),
            ("`egfr`, first run after those", egfr, 1),
            ("`egfr`, later runs", egfr, 3),
            ("`--help`", ["--help"], 7),
        ):
            seconds, megabytes, _ = zip(
                *(whole_process(arguments, NUMBA_CACHE_DIR=cache) for _ in range(runs)), strict=True
            )
            print_row(name, spelt(statistics.median(seconds)), f"{max(megabytes):.0f}")


def samplers(data: Path) -> None:
    print_heading("Network", "`annealing`", "D-Wave's", "`tabu`", "D-Wave's")
    for row in known_optima(data, "`samplers`", "ising/"):
        standings = (standing(ladder, row.optimum) for _, ladder in ladders(row.network(0)))
        cells = (
            f"{each.seconds * 1e3:,.1f}" if each.seconds < math.inf else f"+{each.gap / row.optimum:.2%}"
            for each in standings
        )
        print_row(f"`{row}`", *cells)


def methods(data: Path | None) -> None:
    has_sampson = found(data, "`bench` on Sampson", SAMPSON)
    print_heading("Work", "Measured")
    if data and has_sampson:
        study = partial(exactbalance.bench, exactbalance.read(data / SAMPSON), heuristic="doreian-mrvar", k=3)
        seconds, _ = timed(partial(study, runs=1000, workers=1, cache=False))
        print_row(
            "`bench`: 1,000 `doreian-mrvar` runs of 6,000 steps on Sampson, scored, on one core",
            f"{spelt(seconds)} s",
        )
    for model in (heuristics.local_triad, heuristics.constrained_triad, heuristics.wang_thorngate):
        seconds, run = timed(partial(model, generate("complete", nodes=100)))
        print_row(
            f"`{model.__name__.replace('_', '-')}` at 100 nodes",
            f"{run.steps / seconds / 1e6:.0f} million steps a second",
        )
    seconds, run = timed(partial(heuristics.continuous, generate("uniform", nodes=500)))
    print_row(f"`continuous` at 500 nodes, until {run.outcome}", f"{spelt(seconds)} s")


def landscapes() -> None:
    print_heading("Whole landscape", "States", "Minima", "Surveying", "MB of the process")
    with tempfile.TemporaryDirectory() as folder:
        for nodes, option, k in ((17, "--max-k", 2), (26, "--max-k", 2), (18, "--k", 3)):
            np.savetxt(
                path := Path(folder) / "glass.csv", generate("sk", nodes=nodes).to_numpy(), "%.6f", ","
            )
            _, megabytes, output = whole_process(["landscape", path, option, k, "--json"])
            survey = json.loads(output)
            print_row(
                f"{nodes} nodes, `{option} {k}`",
                f"{survey['state_count']:,}",
                survey["minima_count"],
                spelt(survey["seconds"]),
                f"{megabytes:,.0f}",
            )


def dual(data: Path) -> None:
    times = [0.25, 1.0]
    print_heading(
        "Network", "W", *(f"{name}, {seconds:g} s" for name in ("ADMM", "L-BFGS-B") for seconds in times)
    )
    rivals = [
        partial(by_lbfgsb, shrinking=shrinking, steps=steps)
        for shrinking in (0.5, 0.7, 0.85)
        for steps in (15, 40)
    ]
    for row in known_optima(data, "`dual`", "g05_80|pm1d_100|w01_100"):
        encoding = encode(ask(row.network(0), max_k=2), Precision(2**50))
        theirs = np.max([root_bounds(encoding.problem, rival, times) for rival in rivals], axis=0)
        bounds = (
            encoding.bound(0) + (encoding.bound(1) - encoding.bound(0)) * each
            for each in (*root_bounds(encoding.problem, by_admm, times), *theirs)
        )
        print_row(f"`{row}`", row.optimum, *(f"{each:.1f}" for each in bounds))


GENERATED: list[Callable[[], None]] = [small, scale, landscapes]
PARTLY_PUBLIC: list[Callable[[Path | None], None]] = [classic, methods]
PUBLIC: list[Callable[[Path], None]] = [startup, limited, samplers, dual]
SUITES: dict[str, Callable[..., None]] = {
    suite.__name__: suite for suite in (*GENERATED, *PARTLY_PUBLIC, *PUBLIC)
}


@click.command(help=__doc__)
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)))
@data_option
def main(suites: tuple[str, ...], data: Path | None) -> None:
    for name in suites or SUITES:
        if (suite := SUITES[name]) in GENERATED:
            suite()
        elif data or suite in PARTLY_PUBLIC:
            suite(data)
        else:
            skip(f"`{name}`")


if __name__ == "__main__":
    main()
