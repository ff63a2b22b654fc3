"""Certificates for the rows of optima.csv and league.csv that are proved in 30 s. Run it on an idle machine."""

import csv
import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import click
from public import data_option, found
from release import measured
from tables import print_heading, print_row, spelt

import exactbalance
from exactbalance.instances import generate

SOLVING_LIMIT = 30.0
NOTABLE = 0.5  # Seconds.


class Run(NamedTuple):
    solving: float
    writing: float  # With the solve.
    complete: bool
    checking: float
    megabytes: float


def keywords(options: str) -> dict[str, Any]:
    given = re.findall(r"--([a-z-]+) ?([0-9]*)", options)
    return {name.replace("-", "_"): int(value) if value else True for name, value in given}


def _timed(call: Any, *arguments: Any, **options: Any) -> tuple[float, Any]:
    began, answer = perf_counter(), call(*arguments, **options)
    return perf_counter() - began, answer


def attempt(network: exactbalance.Network, options: dict[str, Any], limit: float) -> Run | None:
    solving, result = _timed(exactbalance.solve, network, time_limit=SOLVING_LIMIT, **options)
    if result.status != "optimal":
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        writing, result = _timed(exactbalance.solve, network, certificate=path, time_limit=limit, **options)
        try:
            checking, verdict = _timed(exactbalance.verify, network, path, time_limit=limit)
        except exactbalance.InputError:
            checking = math.inf
        else:
            if not verdict.valid or verdict.optimal != result.certificate["optimal"]:
                raise SystemExit(
                    f"{network.name}: {verdict.failure or 'the checker and the writer disagree'}"
                )
        return Run(solving, writing, result.certificate["optimal"], checking, path.stat().st_size / 1e6)


def in_the_release(path: str, options: str, limit: float) -> Iterator[str]:
    network = exactbalance.read(path)
    with tempfile.TemporaryDirectory() as folder:
        proof = {"certificate": Path(folder) / "proof.json", **keywords(options)}
        exactbalance.solve(network, time_limit=1, **proof)
        result = exactbalance.solve(network, time_limit=limit, **proof)
    yield (
        spelt(result.seconds + result.certificate["seconds"]) if result.certificate["optimal"] else "partial"
    )


@click.command(help=__doc__)
@data_option
@click.option("--only", default="", help="A pattern for the files to run, with their options.")
@click.option("--limit", default=150.0, help="Seconds for a solve with a certificate, and for its check.")
@click.option("--release", is_flag=True, help="Run the last release too, on the rows that are printed.")
def main(data: Path | None, only: str, limit: float, release: bool) -> None:
    tables = ("optima.csv", "league/league.csv")
    if data is None or not found(data, "every row", *tables):
        raise click.UsageError("it needs --data")
    rows = dict.fromkeys(
        (row["file"], row["options"])
        for table in tables
        for row in csv.DictReader((data / table).read_text().splitlines())
    )
    with tempfile.TemporaryDirectory() as folder:  # Importing is no part of any row.
        exactbalance.solve(generate("complete", nodes=40), certificate=Path(folder) / "proof.json")
    print_heading(
        "Network", "Options", "Solving", "With a certificate", "Checking", "MB", *["0.1.0"] * release
    )
    runs = []
    for file, options in rows:
        if re.search(only, f"{file} {options}") and (
            run := attempt(exactbalance.read(data / file), keywords(options), limit)
        ):
            runs.append(run)
            if max(run.writing, run.checking) > NOTABLE or not run.complete:
                job = "certificates", "in_the_release", str(data / file), options, limit
                print_row(
                    f"`{re.sub(r'[.](csv|txt)([.]gz)?$', '', Path(file).name)}`",
                    options,
                    spelt(run.solving),
                    spelt(run.writing) + " †" * (run.writing > 3 * run.solving + 1)
                    if run.complete
                    else "partial",
                    spelt(run.checking, limit),
                    spelt(run.megabytes),
                    *(measured(True, *job, timeout=limit + 600) if release else ()),
                )
    complete = [run for run in runs if run.complete]
    quick = sum(run.writing <= 3 * run.solving + 1 for run in complete)
    click.echo(
        f"\nOf {len(runs)} rows, {len(complete)} have a complete certificate, "
        f"and {quick} have it within three times the solve and a second. † marks the others."
    )


if __name__ == "__main__":
    main()
