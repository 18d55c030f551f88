"""How the few loops that NumPy cannot vectorize are compiled."""

from collections.abc import Callable
from typing import Any

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Python's check for a zero divisor is a branch, which stops vectorization.
    "error_model": "numpy",
    # Only fused multiply-add is allowed. Reordering would undo the formulas that were
    # arranged to avoid cancellation.
    "fastmath": {"contract"},
}


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Paste a step into the compiled loop that calls it, so that the loop can be vectorized."""
    import numba

    return numba.njit(inline="always", **_OPTIONS)(function)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, and keep the result on disk where that is possible."""
    import numba  # It is slow to import, and a saved model can predict without it.

    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder is writable.
        return numba.njit(**_OPTIONS)(function)
