"""Work on long arrays a block of rows at a time, to bound memory and stay in the cache."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._support import in_threads
from .._typing import Array

# A few vectors of this length fit in a core's cache, at 256 kB each.
BLOCK_ROWS = 32_768
# A wide block is cut to 2 MB, but keeps enough rows to outweigh Python's overhead.
_BLOCK_NUMBERS = 250_000
_FEWEST_ROWS = 1024


def rows_per_block(n_columns: int) -> int:
    """Return how many rows of a dense matrix this wide to hold at once."""
    return min(BLOCK_ROWS, max(_FEWEST_ROWS, _BLOCK_NUMBERS // max(n_columns, 1)))


def in_blocks(
    function: Callable[[Array], Array], X: Array, n_columns: int = 1, n_jobs: int | None = 1
) -> Array:
    """Apply a row-wise function that needs ``n_columns`` numbers for each row."""
    size = rows_per_block(n_columns)
    if len(X) <= size:
        return function(X)
    starts = range(0, len(X), size)
    blocks = in_threads(lambda start: function(X[start : start + size]), starts, n_jobs)
    for start, block in zip(starts, blocks, strict=True):
        if not start:
            result = np.empty((len(X), *block.shape[1:]), block.dtype)
        result[start : start + size] = block
    return result
