"""Warnings that point at the caller's own line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .status import erase_status

# It ends a warning that has more remedies than the one that it names.
SEE_CHECKS = ' See "When a fit warns" in the manual (doc/checks.rst).'

Held = list[tuple[str, type[Warning]]]
# This is local to a thread, which the standard library's catch_warnings is not.
_held: ContextVar[Held | None] = ContextVar("held_warnings", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    frame, level = sys._getframe(1), 2
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sklearn_splines"):
        frame, level = frame.f_back, level + 1
    erase_status()
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[Held]:
    """Collect what `warn` is given in this thread, in place of issuing it."""
    held: Held = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
