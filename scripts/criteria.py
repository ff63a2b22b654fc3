"""Blockmodels beside their CP-SAT model, and modularity beside the last release. Run it on an idle machine."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
from public import data_option, found
from release import measured
from tables import print_heading, print_row, spelt

import exactbalance


def _time(result: Any, limit: float) -> str:
    return spelt(result.seconds) if result.status == "optimal" else f">{limit:g}"


def by_hand(path: str, limit: float) -> Iterator[str]:
    """The release has no modularity, so it gets the weights that a user would work out."""
    ties = exactbalance.read(path).to_numpy().astype(np.int64)
    degrees = ties.sum(axis=1)
    weights = (ties * degrees.sum() - np.outer(degrees, degrees)) * (1 - np.eye(len(ties), dtype=np.int64))
    exactbalance.solve(weights, time_limit=1)
    yield _time(exactbalance.solve(weights, time_limit=limit), limit)


def blockmodels(data: Path, limit: float) -> None:
    with (data / "relaxed.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    rows += [{"file": f"classic/sampson_affect_T{time}.csv", "k": "5", "objective": ""} for time in (2, 3, 4)]
    exactbalance.blockmodel("sample:village", k=3)
    print_heading("Network", "Clusters", "Cost", "Seconds", "`--engine cpsat`")
    for row in rows:
        ours, theirs = (
            exactbalance.blockmodel(data / row["file"], k=int(row["k"]), engine=engine, time_limit=limit)
            for engine in ("auto", "cpsat")
        )
        if ours.objective != int(row["objective"] or ours.objective) or theirs.objective < ours.bound:
            raise SystemExit(f"{row['file']}: {ours.objective} disagrees with another optimum")
        print_row(
            f"`{Path(row['file']).stem}`", row["k"], ours.objective, _time(ours, limit), _time(theirs, limit)
        )


def modularities(data: Path, limit: float) -> None:
    print_heading("Network", "Nodes", "Q", "Seconds", "0.1.0, by hand")
    with (data / "modularity/optima.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            path = data / "modularity" / row["file"]
            exactbalance.modularity(path, time_limit=1)
            ours = exactbalance.modularity(path, time_limit=limit)
            if ours.bound < float(row["modularity"]) - 1e-6:
                raise SystemExit(f"{path}: the bound {ours.bound} is below a known partition")
            before = measured(True, "criteria", "by_hand", str(path), limit, timeout=limit + 600)
            print_row(
                f"`{path.stem}`", len(ours.labels), f"{ours.modularity:.6f}", _time(ours, limit), *before
            )


@click.command(help=__doc__)
@data_option
@click.option("--limit", default=30.0, help="Seconds for each run.")
def main(data: Path | None, limit: float) -> None:
    if data is None or not found(data, "every row", "relaxed.csv"):
        raise click.UsageError("it needs --data")
    blockmodels(data, limit)
    modularities(data, limit)


if __name__ == "__main__":
    main()
