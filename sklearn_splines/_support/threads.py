"""Threads for blocks of rows and for folds."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from joblib import effective_n_jobs

Result = TypeVar("Result")


def in_threads(
    function: Callable[[Any], Result], items: Sequence[Any], n_jobs: int | None
) -> Iterator[Result]:
    """Map in order, so that sums of the results do not depend on ``n_jobs``."""
    n_threads = 1 if len(items) < 2 or n_jobs == 1 else min(_n_threads(n_jobs), len(items))
    return map(function, items) if n_threads == 1 else _in_pool(function, items, n_threads)


def _in_pool(
    function: Callable[[Any], Result], items: Sequence[Any], n_threads: int
) -> Iterator[Result]:
    # joblib's own pool polls every 10 ms, which is longer than many passes take.
    with ThreadPoolExecutor(n_threads) as pool:
        pending = []
        for item in items:
            pending.append(pool.submit(function, item))
            # A short queue keeps few results in memory at once.
            if len(pending) > 2 * n_threads:
                yield pending.pop(0).result()
        for future in pending:
            yield future.result()


def _n_threads(n_jobs: int | None) -> int:
    """Take no more than this process's share, which joblib announces to its workers."""
    share = os.environ.get("OMP_NUM_THREADS", "")
    wanted: int = effective_n_jobs(n_jobs)
    return min(wanted, max(int(share), 1)) if share.isdigit() else wanted
