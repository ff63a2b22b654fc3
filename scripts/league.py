"""The hard instances of league.csv and some generated ones, beside the last release. Run it on an idle machine."""

import csv
import re
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from public import data_option, found
from release import measured
from tables import print_heading, print_row, spelt

import exactbalance
from exactbalance.instances import generate

ENGINES = ("doll", "cut", "sdp", "columns", "cpsat")
NOTABLE = 1.5
WARM_UP_SECONDS = 1.0
GENERATED = {
    f"lattice-{side}-{kind}": ("lattice", {"side": side, "couplings": kind, "periodic": False}, "--max-k 2")
    for side in (300, 1000)
    for kind in ("pm", "gaussian")
} | {
    f"planted-{camps}-{noise:.0%}": (
        "planted",
        {"nodes": 100_000, "degree": 20, "clusters": camps, "noise": noise},
        options,
    )
    for camps, noise, options in ((3, 0.03, "--max-k 3"), (3, 0.05, "--max-k 3"), (5, 0.05, ""))
}
MORE_ROWS = [
    {"file": "real/house97.csv", "options": "--max-k 3"},
    *({"file": name, "options": options} for name, (_, _, options) in GENERATED.items()),
]


def _network(data: str, name: str) -> exactbalance.Network:
    if name not in GENERATED:
        return exactbalance.read(f"{data}/{name}")
    family, settings, _ = GENERATED[name]
    return generate(family, **settings)


def _solved(network: exactbalance.Network, limit: float, **options: Any) -> dict[str, Any]:
    result = exactbalance.solve(network, time_limit=limit, **options)
    return {key: getattr(result, key) for key in ("status", "objective", "bound", "seconds", "engine")}


def attempts(data: str, name: str, options: str, limit: float, forced: bool) -> Iterator[dict[str, Any]]:
    """Yield the default engine's run; then each forced engine's that is notably quicker. Compiling is off the clock."""
    words, network = options.split(), _network(data, name)
    keywords = {words[0][2:].replace("-", "_"): int(words[1])} if words else {}
    _solved(network, WARM_UP_SECONDS, **keywords)
    auto = _solved(network, limit, **keywords)
    yield auto | {
        "nodes": len(network.nodes),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
    for engine in ENGINES if forced and auto["status"] == "optimal" and auto["seconds"] > 0.5 else ():
        if (run := _solved(network, auto["seconds"] / NOTABLE, engine=engine, **keywords))[
            "status"
        ] == "optimal":
            yield run | {"engine": engine}


def _shown(run: dict[str, Any]) -> str:
    if run["status"] == "optimal":
        return f"{spelt(run['seconds'])} s"
    return f"{run['bound']:,} to {run['objective']:,}"


@click.command(help=__doc__)
@data_option
@click.option("--only", default="", help="A pattern for the files to run, with their options.")
@click.option("--limit", default=30.0, help="Seconds for each run.")
@click.option(
    "--forced", is_flag=True, help="Also name any forced engine that is 1.5 times quicker than auto."
)
@click.option("--alone", is_flag=True, help="Leave out the release.")
def main(data: Path | None, only: str, limit: float, forced: bool, alone: bool) -> None:
    if data is None or not found(data, "every row", "league/league.csv"):
        raise click.UsageError("it needs --data")
    with (data / "league/league.csv").open(newline="") as file:
        rows = [
            row
            for row in (*csv.DictReader(file), *MORE_ROWS)
            if re.search(only, f"{row['file']} {row['options']}")
        ]
    print_heading("Network", "Nodes", "Options", "W", "Now", "Engine", "MB", "0.1.0", "Quicker if forced")
    for row in rows:
        job, timeout = (str(data), row["file"], row["options"], limit), 6 * limit + 600
        now, *quicker = measured(False, "league", "attempts", *job, forced, timeout=timeout)
        before = [] if alone else measured(True, "league", "attempts", *job, False, timeout=timeout)
        runs = [now, *quicker, *before]
        best = min([run["objective"] for run in runs] + [int(row.get("reference") or sys.maxsize)])
        if any(run["bound"] > best for run in runs):
            raise SystemExit(f"{row['file']}: a bound is above the partition of {best}")
        print_row(
            f"`{re.sub(r'[.](csv|txt)([.]gz)?$', '', Path(row['file']).name)}`",
            f"{now['nodes']:,}",
            row["options"],
            f"{best:,}",
            _shown(now),
            now["engine"],
            f"{now['megabytes']:,}",
            *(map(_shown, before) if before else "-"),
            ", ".join(f"{run['engine']} {_shown(run)}" for run in quicker),
        )


if __name__ == "__main__":
    main()
