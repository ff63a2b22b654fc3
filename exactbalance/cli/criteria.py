"""What the commands of the criteria share: the options of each, which `score` and `bench` take too, and one run."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import click

import exactbalance
from exactbalance.cli import findings, options, report, terminal
from exactbalance.support.names import CONVENTION_NAMES, CRITERION_NAMES

MOST_STATES_SHOWN = 30

sizes = click.option(
    "--sizes", type=click.Path(), metavar="FILE", help="A table of name and size. By default every size is 1."
)
fields = click.option("--fields", type=click.Path(), metavar="FILE", help="A table of name and field.")
convention = click.option(
    "--convention",
    type=click.Choice(CONVENTION_NAMES),
    help="What the terms of a QUBO mean, if FILE cannot tell.",
)
maximise = click.option("--maximise", is_flag=True, help="Find the greatest sum of a QUBO's terms.")
blocks = options.together(
    click.option(
        "--image",
        type=click.Path(),
        metavar="FILE",
        help="A table with the sign of each block: +, -, or ? if free.",
    ),
    click.option(
        "--column-k",
        type=int,
        metavar="K",
        help="With --two-mode: K clusters for the columns, and --k for the rows.",
    ),
)
resolution = options.together(
    click.option(
        "--resolution", type=float, metavar="R", help="Above the default of 1, communities are smaller."
    ),
    click.option(
        "--negative-resolution",
        type=float,
        metavar="R",
        help="That of the negative ties: by default the same.",
    ),
    click.option("--cpm", is_flag=True, help="The constant Potts model: each pair in a cluster costs R."),
)
any_criterion = options.together(
    click.option(
        "--criterion",
        type=click.Choice(CRITERION_NAMES),
        help="Measure as that command does. By default: W, for balance.",
    ),
    blocks,
    resolution,
    sizes,
    fields,
    convention,
    maximise,
)
KEYWORDS = (
    "criterion",
    "image",
    "column_k",
    "resolution",
    "negative_resolution",
    "cpm",
    "sizes",
    "fields",
    "convention",
    "maximise",
)


def run(
    name: str,
    file: str,
    given: dict[str, Any],
    print_answer: Callable[[Any, dict[str, Any]], None],
    **writing: Any,
) -> None:
    """Read, solve, print, write and exit. ``writing`` is for `findings.delivery`."""
    deliver = findings.delivery([file], given, **writing)
    network, rest = options.load(file, given, name)
    tables = {key: given[key] for key in ("encoding", "decimal")}
    solve = getattr(exactbalance, name)
    stage = "solving" if rest.get("landscape") or rest.get("within") is not None else None
    found, interrupted = terminal.watched(lambda: solve(network, **tables, **rest), stage)
    terminal.tell_new_notes([found], network.notes)

    def print_text() -> None:
        report.print_reading(network)
        print_answer(found, rest)

    deliver(found, print_text)
    terminal.conclude([found], interrupted, rest["max_optima"], rest.get("max_minima", 0))


def print_clustering(found: Any, asked: dict[str, Any], value: str, most: int | None = None) -> None:
    """``most`` is the number of clusters that is allowed by default."""
    report.print_partitions(found)
    if found.clusters:
        click.echo(f"\n{value}")
    click.echo(report.verdict(found, report.scope(asked["k"], asked["max_k"] or most, asked)))
    report.print_optima(found, asked["max_optima"])


def in_natural_order(nodes: Iterable[Any]) -> list[Any]:
    """Put 2 before 10. Names that hold no number stay as they were given."""
    nodes = list(nodes)
    if not all(re.search("[0-9]", str(node)) for node in nodes):
        return nodes
    return sorted(
        nodes,
        key=lambda node: [
            (len(part.lstrip("0")), part.lstrip("0")) if at % 2 else (0, part)
            for at, part in enumerate(re.split("([0-9]+)", str(node)))
        ],
    )


def print_sides(state: dict[Any, int], names: tuple[str, str]) -> None:
    order = in_natural_order(state)
    for name, is_up in zip(names, (True, False), strict=True):
        members = [node for node in order if (state[node] > 0) == is_up]
        report.print_names(f"{name} ({len(members):,}): ", members)


def print_order(state: dict[Any, int], noun: str) -> list[Any]:
    """Say in which order `spelt` gives the nodes, and return it."""
    order = in_natural_order(state)
    report.print_names(f"Each state gives the {noun} in this order: ", order)
    return order


def spelt(state: dict[Any, int], order: list[Any], marks: str = "-+") -> str:
    return "".join(marks[state[node] > 0] for node in order)


def print_states(states: list[dict[Any, int]], noun: str, marks: str) -> None:
    order = print_order(states[0], noun)
    for state in states[:MOST_STATES_SHOWN]:
        click.echo(f"  {spelt(state, order, marks)}")
    if len(states) > MOST_STATES_SHOWN:
        click.echo(f"and {len(states) - MOST_STATES_SHOWN:,} more: --json lists them")
