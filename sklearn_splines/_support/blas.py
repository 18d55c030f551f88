"""The limit on the threads of BLAS during a fit."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# A factorization of this order takes some 10 ms, which repays waking a second thread.
_LARGE_ORDER = 900


@cache
def _blas() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class _BlasLimit:
    """One BLAS thread while any fit is running, unless one is at a large matrix.

    NumPy and SciPy each bring a BLAS whose idle threads spin. Alternating between them
    on small matrices made fits twice as slow as with one thread. The setting is global,
    so the fits in all threads are counted, and the last to finish restores it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.counts = {"fits": 0, "large": 0}
        self.original: list[int] | None = None

    def change(self, kind: str, step: int) -> None:
        with self.lock:
            self.counts[kind] += step
            limit = self.counts["fits"] > 0 and not self.counts["large"]
            if limit and self.original is None:
                self.original = [library.num_threads for library in _blas()]
                for library in _blas():
                    library.set_num_threads(1)
            elif not limit and self.original is not None:
                for library, count in zip(_blas(), self.original, strict=True):
                    library.set_num_threads(count)
                self.original = None

    @contextmanager
    def counting(self, kind: str) -> Iterator[None]:
        self.change(kind, 1)
        try:
            yield
        finally:
            self.change(kind, -1)


_LIMIT = _BlasLimit()
# A forked child gets a new lock, because another thread of its parent may hold the old one.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_LIMIT, "lock", threading.Lock()))


def one_blas_thread() -> Any:
    """Return a context for work that is mostly on small matrices."""
    return _LIMIT.counting("fits")


@contextmanager
def blas_threads_for(order: int) -> Iterator[None]:
    """Give the threads back for work on a square matrix, if it is large enough."""
    if order < _LARGE_ORDER:
        yield
        return
    with _LIMIT.counting("large"):
        yield
