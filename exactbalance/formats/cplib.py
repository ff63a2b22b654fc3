"""CP-Lib's format: the number of nodes, then the upper triangle row by row, with no diagonal."""

import re

import numpy as np

from exactbalance.errors import InputError, counted
from exactbalance.formats.table import parse_words
from exactbalance.formats.weights import parse_weights
from exactbalance.network import Listing, Ties

_OPENING = re.compile(r"\s*([0-9]{1,6})[ \t]*\n([^\n,;]*)\n")


def looks_like_cplib(text: str) -> bool:
    """A count above the first row of a triangle of that size."""
    opening = _OPENING.match(text)
    if not opening or len(opening[2].split()) != int(opening[1]) - 1 or int(opening[1]) < 4:
        return False
    return len(text.split()) == 1 + int(opening[1]) * (int(opening[1]) - 1) // 2


def read_cplib(text: str) -> Listing:
    table, _ = parse_words(text)
    codes = table.cells[:, 0]
    if not re.fullmatch("[0-9]{1,18}", table.words[codes[0]]):
        raise InputError(f"{table.place(0)}: a CP-Lib file starts with its number of nodes")
    n = int(table.words[codes[0]])
    if len(codes) - 1 != n * (n - 1) // 2:
        needed = counted(n * (n - 1) // 2, "weight")
        raise InputError(
            f"{table.place(len(codes) - 1)}: {counted(n, 'node')} need {needed}, but there are {len(codes) - 1:,}"
        )
    weights = parse_weights(table, codes[1:], lambda at: table.place(at + 1), ".", bare_signs=False)
    if weights.missing.any():
        raise InputError(f"{table.place(int(np.argmax(weights.missing)) + 1)}: the weight is not a number")
    source, target = np.triu_indices(n, 1)
    return Listing(
        list(map(str, range(1, n + 1))),
        Ties(source, target, weights.numerators, weights.scale),
        "edges",
        "CP-Lib",
    )
