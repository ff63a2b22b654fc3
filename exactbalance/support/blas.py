"""Threads for a search, with BLAS held to one: small matrices gain nothing from more."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

_lock, _limits, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def pool_of(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Most builds have one limit for the whole process, so of solves that overlap, the last to end lifts it.

    OpenMP builds have one for each thread.
    """
    global _users
    with _lock:
        if not _users:
            _aside(lambda: _limits.enter_context(_limit()))
        _users += 1
    try:
        with ThreadPoolExecutor(workers, initializer=_limit) as pool:
            yield pool
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _aside(_limits.close)


@cache
def _libraries() -> ThreadpoolController:
    import_module("scipy.linalg")  # It has a BLAS of its own.
    return ThreadpoolController().select(user_api="blas")


def _limit() -> Any:
    return _libraries().limit(limits=1)


def _aside(change: Callable[[], object]) -> None:
    """threadpoolctl heeds only the thread that last set a limit, for as long as that thread lives."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(change).result()
