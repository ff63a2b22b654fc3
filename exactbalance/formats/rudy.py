"""The max-cut format of the Biq Mac library and Gset: a line "nodes ties", then a line "i j weight" for each tie.

A weight there rewards a cut, so its sign is reversed.
"""

import re

import numpy as np

from exactbalance.errors import InputError, counted, quoted
from exactbalance.formats.table import parse_words
from exactbalance.formats.weights import parse_weights
from exactbalance.network import Listing, Ties

MOST_NODES = 20_000_000  # A header alone can claim any number.

_OPENING = re.compile(r"\s*[0-9]+[ \t]+([0-9]+)[ \t]*\n\s*[0-9]+[ \t]+[0-9]+[ \t]+\S+[ \t]*(\n|$)")


def looks_like_rudy(text: str) -> bool:
    """Two counts above rows of three, with as many rows as the second count says."""
    opening = _OPENING.match(text)
    return bool(opening and opening[1] == str(len(re.findall(r"\S[ \t]*(?:\n|$)", text)) - 1))


def read_rudy(text: str) -> Listing:
    table, widths = parse_words(text)
    codes = table.cells[:, 0]
    counts = table.text(codes[: widths[0]])
    if len(counts) != 2 or not all(re.fullmatch("[0-9]{1,18}", count) for count in counts):
        raise InputError(f"{table.place(0)}: a rudy file starts with its numbers of nodes and of ties")
    n, promised = map(int, counts)
    if n > MOST_NODES:
        raise InputError(f"{table.place(0)}: {n:,} nodes are more than the limit of {MOST_NODES:,}")
    if len(odd := np.flatnonzero(widths[1:] != 3)):
        raise InputError(f"{table.place(2 + 3 * odd[0])}: expected two nodes and a weight")
    rows = codes[2:].reshape(-1, 3)
    if len(rows) != promised:
        raise InputError(
            f"{table.place(0)}: this promises {counted(promised, 'tie')}, but there are {len(rows):,}"
        )

    numbers = np.array([int(word) if re.fullmatch("[0-9]{1,18}", word) else 0 for word in table.words])
    ends = numbers[rows[:, :2]]
    if len(stray := np.argwhere((ends < 1) | (ends > n))):
        row, column = stray[0]
        raise InputError(
            f"{table.place(2 + 3 * row)}: {quoted(table.words[rows[row, column]])} is not a node from 1 to {n}"
        )
    weights = parse_weights(table, rows[:, 2], lambda row: table.place(2 + 3 * row), ".", bare_signs=False)
    if weights.missing.any():
        raise InputError(
            f"{table.place(2 + 3 * int(np.argmax(weights.missing)))}: the weight is not a number"
        )
    ties = Ties(ends[:, 0] - 1, ends[:, 1] - 1, -weights.numerators, weights.scale)
    return Listing(list(map(str, range(1, n + 1))), ties, "edges", "rudy, with signs reversed")
