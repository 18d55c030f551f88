"""Threads for blocks of rows, and the limit on those of BLAS."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_LARGE_ORDER = 900


def in_threads(
    function: Callable[[Any], Result], items: Sequence[Any], n_jobs: int | None
) -> Iterator[Result]:
    """Map in order, so that sums of the results do not depend on ``n_jobs``."""
    n_threads = 1 if len(items) < 2 or n_jobs == 1 else min(_n_threads(n_jobs), len(items))
    if n_threads == 1:
        yield from map(function, items)
        return
    # Not joblib's own pool: it polls every 10 ms, which is longer than many a pass.
    with ThreadPoolExecutor(n_threads) as pool:
        pending = []
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * n_threads:  # Bounds the results held at once.
                yield pending.pop(0).result()
        for future in pending:
            yield future.result()


def _n_threads(n_jobs: int | None) -> int:
    """Take no more than this process's share, which joblib announces to its workers."""
    share = os.environ.get("OMP_NUM_THREADS", "")
    wanted: int = effective_n_jobs(n_jobs)
    return min(wanted, max(int(share), 1)) if share.isdigit() else wanted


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
if hasattr(os, "register_at_fork"):  # The parent's other threads may have held the lock.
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
