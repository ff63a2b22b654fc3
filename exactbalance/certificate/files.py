"""Certificates on disk, and a network in the checker's terms."""

import gzip
import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from exactbalance.certificate.checker import Exact, Tie
from exactbalance.errors import InputError, naming, quoted
from exactbalance.io.output import replacing
from exactbalance.io.text import file_name
from exactbalance.model.network import Network, ties_of
from exactbalance.support.arrays import Ints

FORMAT, VERSIONS = "exactbalance certificate", (1, 2)
_FIRST_KINDS = ("solve", "coalitions", "ising")
MOST_BYTES, _MOST_LISTS = 50_000_000, 4_000_000


def labels_of(network: Network) -> list[str]:
    if len(set(labels := list(map(str, network.nodes)))) < len(labels):
        raise InputError(
            f"{network.name}: a certificate names nodes by their text, and two here have the same"
        )
    return labels


def numbers_of(network: Network) -> Ints:
    """Return each node's number in a certificate: the place of its label, once they are sorted."""
    labels = labels_of(network)
    return np.argsort(sorted(range(len(labels)), key=labels.__getitem__))


def labels_and_ties(network: Network) -> tuple[list[str], list[Tie]]:
    labels, ties = labels_of(network), ties_of(network)
    columns = ties.source, ties.target, ties.weight, 1 + ties.both_ways(network.directed)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return labels, [(labels[u], labels[v], ties.value(weight), cells) for u, v, weight, cells in rows]


def written(value: Exact) -> int | str:
    return value.numerator if value.denominator == 1 else f"{value.numerator}/{value.denominator}"


def save(path: Path, certificate: dict[str, Any]) -> None:
    """One key a line, so that the head of the file reads well. It has the lowest version that can hold it."""
    version = 1 if certificate["problem"]["kind"] in _FIRST_KINDS else 2
    entries = ({"format": FORMAT, "format_version": version} | certificate).items()
    lines = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in entries)
    content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(content, 6, mtime=0) if path.suffix.lower() == ".gz" else content)


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    with naming(file_name(path)):
        try:
            with open(path, "rb") as file:
                content = (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(
                    MOST_BYTES + 1
                )
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
        if len(content) > MOST_BYTES:
            raise InputError(f"it is larger than the limit of {MOST_BYTES:,} bytes")
        if content.count(b"[") + content.count(b"{") > _MOST_LISTS:  # Each costs far more memory than text.
            raise InputError(f"it has more than the limit of {_MOST_LISTS:,} lists")
        try:
            certificate = json.loads(content, object_pairs_hook=_without_repeats)
        except RecursionError:
            raise InputError("it is nested too deeply") from None
        except UnicodeDecodeError:
            raise InputError("this is not a certificate, which is JSON: the network comes first") from None
        except ValueError as error:
            raise InputError(f"this is not a certificate, which is JSON: {str(error)[:100]}") from None
        if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
            raise InputError("this is not a certificate: solve with --certificate to get one")
        if (version := certificate.get("format_version")) not in VERSIONS:
            raise InputError(f"its format version is {quoted(version)}, which needs a newer exactbalance")
    return certificate


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader might see one value of a repeated key, and the checker another."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return found
