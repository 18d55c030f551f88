"""A line that shows a person at a terminal or a notebook that a long fit is working."""

from __future__ import annotations

import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

_QUIET_SECONDS = 3


@dataclass
class _Line:
    label: str
    start: float
    is_wanted: bool
    shown: str = ""

    def show(self, text: str) -> None:
        if text != self.shown:
            with suppress(OSError, ValueError):  # A closed terminal is no reason to fail.
                print(f"\r{text:{len(self.shown)}}\r", end="", file=sys.stderr, flush=True)
            self.shown = text


_LINE: ContextVar[_Line | None] = ContextVar("status_line", default=None)


@contextmanager
def status_line(label: str, is_wanted: bool) -> Iterator[None]:
    """Keep one line for the outermost fit, and erase it at the end."""
    token = _LINE.set(_LINE.get() or _Line(label, time.monotonic(), is_wanted))
    try:
        yield
    finally:
        if token.old_value in (None, token.MISSING):
            erase_status()
        _LINE.reset(token)


def show_status(activity: str) -> None:
    if (line := _LINE.get()) is None or not line.is_wanted:
        return
    if (seconds := time.monotonic() - line.start) >= _QUIET_SECONDS:
        line.is_wanted = bool(line.shown) or _is_watched()
        if line.is_wanted:
            line.show(f"[{line.label}] {seconds:.0f} s: {activity}")


def erase_status() -> None:
    if (line := _LINE.get()) is not None:
        line.show("")


def _is_watched() -> bool:
    """The workers of a search share a terminal, and would write over each other."""
    is_first = threading.current_thread() is threading.main_thread()
    if not is_first or multiprocessing.parent_process() is not None:
        return False
    with suppress(AttributeError, ValueError):
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    return False
