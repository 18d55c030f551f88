"""How the few loops that NumPy cannot vectorize are compiled."""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Python's check for a zero divisor is a branch, which stops vectorization.
    "error_model": "numpy",
    # Fused multiply-add only: reordering would undo the cancellation-free formulas.
    "fastmath": {"contract"},
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, and keep the result on disk where that is possible."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder is writable.
        return numba.njit(**_OPTIONS)(function)
