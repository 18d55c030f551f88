"""The limit on the threads of BLAS during a fit.

NumPy and SciPy each bring a BLAS whose idle threads spin. Alternating between them on small
matrices made fits twice as slow as with one thread.

The limit may hold for the whole process, and threadpoolctl lets only the thread that set it
lift it. So one thread at a time owns the limit. Fits in other threads leave it alone.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# A factorization of this order takes some 10 ms, which repays waking a second thread.
_LARGE_ORDER = 900


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


class _Limit:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.owner: int | None = None
        self.stack = ExitStack()

    def impose(self) -> None:
        self.stack.enter_context(_blas().limit(limits=1))
        self.owner = threading.get_ident()

    def lift(self) -> None:
        self.owner = None
        self.stack.close()

    def after_fork(self) -> None:
        """Only the forking thread lives on, so no other can lift the limit in the child."""
        if self.owner != threading.get_ident():
            self.lift()
            self.lock = threading.Lock()


_LIMIT = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_LIMIT.after_fork)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, for work that is mostly on small matrices."""
    lock = _LIMIT.lock
    if not lock.acquire(blocking=False):
        yield
        return
    try:
        _LIMIT.impose()
        yield
    finally:
        try:
            _LIMIT.lift()
        finally:
            lock.release()


def blas_threads_for(order: int) -> AbstractContextManager[None]:
    """Give the threads back for work on a square matrix, if it is large enough."""
    is_given = order >= _LARGE_ORDER and _LIMIT.owner == threading.get_ident()
    return _lifted() if is_given else nullcontext()


@contextmanager
def _lifted() -> Iterator[None]:
    _LIMIT.lift()
    try:
        yield
    finally:
        _LIMIT.impose()
