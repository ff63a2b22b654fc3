"""A record as JSON, and back. Arrays are little-endian, compressed, and in base 64."""

import base64
import zlib
from typing import Any

import numpy as np

from exactbalance.model.encoding import Known
from exactbalance.solver.branches import Open, Remainder, Start
from exactbalance.solver.lasting.ledger import Entry, Ledger
from exactbalance.solver.lasting.record import Record
from exactbalance.solver.listing import Listed
from exactbalance.solver.refinement import State
from exactbalance.support.arrays import Array

_BYTES_OF_STARTS = 2**26  # For each tree. The branches that are taken first keep theirs.


def packed(record: Record) -> dict[str, Any]:
    """Another thread may be at work. Each part is read after those whose findings it must hold."""
    searches, trees = (
        {key: _entry(entry) for key, entry in ledger.entries().items()}
        for ledger in (record.ledger, record.trees)
    )
    state = record.latest_state()
    return {
        "state": state and state._asdict() | {"labels": _array(state.labels)},
        "searches": searches,
        "lists": {
            asked: listed._asdict() | {"partitions": _array(np.array(listed.partitions))}
            for asked, listed in record.lists.items()
        },
        "proof": record.proof,
        "trees": trees,
        "leaves": record.spool.mark(),
    }


def unpack(stored: dict[str, Any], record: Record) -> None:
    if state := stored["state"]:
        known = state["known"] and Known(*state["known"])
        record.state = State(**state | {"labels": _to_array(state["labels"]), "known": known})
    record.ledger, record.trees = (
        Ledger({key: _to_entry(entry) for key, entry in stored[part].items()})
        for part in ("searches", "trees")
    )
    for asked, listed in stored["lists"].items():
        record.lists[asked] = Listed(**listed | {"partitions": list(_to_array(listed["partitions"]))})
    record.proof = dict(stored["proof"])


def _entry(entry: Entry) -> dict[str, Any]:
    return vars(entry) | {
        "labels": _array(entry.labels),
        "shrunk": entry.shrunk and list(map(_array, entry.shrunk)),
        "remainders": {engine: _remainder(each) for engine, each in entry.remainders.items()},
    }


def _to_entry(stored: dict[str, Any]) -> Entry:
    arrays: dict[str, Any] = {
        "labels": _to_array(stored["labels"]),
        "shrunk": stored["shrunk"] and tuple(map(_to_array, stored["shrunk"])),
        "remainders": {engine: _to_remainder(each) for engine, each in stored["remainders"].items()},
    }
    return Entry(**stored | arrays)


def _remainder(remainder: Remainder) -> dict[str, Any]:
    room, branches = _BYTES_OF_STARTS, []
    for branch in reversed(remainder.branches):
        fits = branch.nbytes <= room
        room -= branch.nbytes * fits
        branches.append(vars(branch) | {"start": _start(branch.start if fits else {})})
    return vars(remainder) | {"branches": branches[::-1], "start": _start(remainder.start)}


def _to_remainder(stored: dict[str, Any]) -> Remainder:
    branches = [
        Open(tuple(map(tuple, each["path"])), each["bound"], each["level"], _to_start(each["start"]))
        for each in stored["branches"]
    ]
    return Remainder(
        branches, stored["notes"], _to_start(stored["start"]), stored["floor"], stored["divisible"]
    )


def _start(start: Start) -> dict[str, Any]:
    return {name: _array(array) for name, array in start.items()}


def _to_start(stored: dict[str, Any]) -> Start:
    return {name: _to_array(array) for name, array in stored.items()}


def _array(array: Array | None) -> list[Any] | None:
    if array is None:
        return None
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    level = int(array.dtype.kind != "f")  # Floats do not shrink.
    return [little.dtype.str, array.shape, base64.b64encode(zlib.compress(little.tobytes(), level)).decode()]


def _to_array(stored: list[Any] | None) -> Any:
    if stored is None:
        return None
    kind, shape, text = stored
    array = np.frombuffer(zlib.decompress(base64.b64decode(text)), kind).reshape(shape)
    return array.astype(array.dtype.newbyteorder("="))
