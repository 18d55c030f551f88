"""Threads for blocks of rows, for folds, and for calls that cannot be interrupted."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.parallel import get_active_backend

from .status import show_status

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


def waited_for(task: Callable[[], Result], activity: str) -> Result:
    """Run a task in a thread of its own, so that a signal ends the waiting but not the task.

    Python also waits for it before it exits.
    """
    if threading.current_thread() is not threading.main_thread():  # No signal is handled here.
        return task()
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run).start()
    except RuntimeError:  # The process may start no more threads.
        return task()
    while not wait([outcome], 0.1).done:
        show_status(activity)
    return outcome.result()


def _n_threads(n_jobs: int | None) -> int:
    """Read ``n_jobs`` as joblib does, but within a worker take only that worker's share."""
    backend, configured = get_active_backend()
    wanted: int = n_jobs or configured or 1
    if wanted < 0:
        wanted = max(cpu_count() + 1 + wanted, 1)
    if not backend.nesting_level:
        return wanted
    # joblib's processes are told their share. Its other workers are told nothing.
    share = os.environ.get("OMP_NUM_THREADS", "")
    is_told = share.isdigit() and threading.current_thread() is threading.main_thread()
    return min(wanted, max(int(share), 1) if is_told else 1)
