"""How the few loops that NumPy cannot vectorize are compiled."""

import hashlib
import traceback
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numpy as np

from .._typing import Array

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Python's check for a zero divisor is a branch, which stops vectorization.
    "error_model": "numpy",
    # Only fused multiply-add is allowed. Reordering would undo the formulas that were
    # arranged to avoid cancellation.
    "fastmath": {"contract"},
}


def vectorized(width: int | None = None, returns: bool = False) -> Callable[..., Any]:
    """Turn a formula into vector instructions, for compiled loops to call. See `simd`."""
    from .simd import as_step

    return lambda formula: as_step(formula, width, returns)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Paste a step into the compiled loop that calls it, so that the loop can be vectorized."""
    import numba

    return numba.njit(inline="always", **_OPTIONS)(function)


@cache
def _digest(folder: Path) -> str:
    sources = [
        Path(__file__),
        Path(__file__).with_name("simd.py"),
        *sorted(folder.glob("*.py")),
    ]
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that Python calls, and keep the result on disk where that is possible.

    Whatever it calls must be in its own folder, or else a stale cache could be used.
    """
    import numba  # It is slow to import, and a saved model can predict without it.

    uncached = numba.njit(**_OPTIONS)(function)
    try:
        # Numba names a cache after the function, and watches only that function's file.
        function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
        current = numba.njit(cache=True, **_OPTIONS)(function)
    except TimeoutError:  # A caller's alarm, which Python counts among the OSErrors.
        raise
    except (RuntimeError, OSError):  # No cache folder is writable, or there is no source.
        current = uncached

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal current
        try:
            return current(*arguments)
        except (OSError, EOFError, UnpicklingError) as error:
            if not _is_cache_failure(error):
                raise
            current = uncached
            return current(*arguments)

    return call


def _is_cache_failure(error: Exception) -> bool:
    """Tell whether the cache is full or damaged, in which case the loop has not yet run.

    A signal handler can raise the same errors just after a loop has run. Many loops add to
    their output, so running one again would corrupt the fit.
    """
    frames = traceback.walk_tb(error.__traceback__)
    is_in_cache = any(f.f_globals.get("__name__") == "numba.core.caching" for f, _ in frames)
    return is_in_cache and not isinstance(error, TimeoutError)


def plain(array: Array) -> Array:
    """Return a contiguous, writable array, so that one compiled version serves all."""
    if array.flags.c_contiguous and array.flags.writeable:
        return array
    return np.array(array, order="C")
