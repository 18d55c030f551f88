"""A limit on the time of a fit, which its loops check as they go."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from .status import show_status

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTime(BaseException):
    """Like an interrupt it is no `Exception`, so that no fallback takes it for a failure."""


@contextmanager
def time_limit(deadline: float) -> Iterator[None]:
    """Have `check_time` raise in this thread, once ``time.monotonic`` is past the deadline."""
    token = _DEADLINE.set(deadline)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def check_time() -> None:
    _check(_DEADLINE.get())


def time_checker() -> Callable[[], None]:
    """Return `check_time` for the threads to which this one hands work."""
    return partial(_check, _DEADLINE.get())


def _check(deadline: float) -> None:
    show_status("fitting")
    if time.monotonic() > deadline:
        raise OutOfTime
