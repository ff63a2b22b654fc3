"""Sets of nodes as rows of 64-bit words: node i is bit i % 64 of word i // 64."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from exactbalance.support.arrays import Bools, Ints
from exactbalance.support.jit import helper


def words_for(n: int) -> int:
    return -(-n // 64)


def packed(members: Bools) -> Ints:
    padded = np.zeros((len(members), 64 * words_for(members.shape[1])), bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64, copy=False)


def unpacked(sets: Ints, n: int) -> Bools:
    octets = np.ascontiguousarray(sets, "<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little").view(bool)


def holding(sets: Ints, node: int) -> Bools:
    """Mark the sets that hold a node."""
    return (sets[:, node >> 6] >> (node & 63) & 1).astype(bool)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set. ``word &= word - 1`` then clears it."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.cttz(values[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), emit


@helper
def members_of(sets: Ints, row: int, members: Ints) -> int:
    """Write out a set's nodes, in rising order, and return how many they are."""
    count = 0
    for index in range(sets.shape[1]):
        word = sets[row, index]
        while word:
            members[count], count = 64 * index + lowest_bit(word), count + 1
            word &= word - 1
    return count


@helper
def write_set(sets: Ints, row: int, members: Ints, count: int) -> None:
    for index in range(sets.shape[1]):
        sets[row, index] = 0
    for index in range(count):
        sets[row, members[index] >> 6] |= 1 << (members[index] & 63)
