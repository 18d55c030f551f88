"""Hashes of rows. A sample chosen by hash does not depend on the order of the rows."""

import numpy as np

from .._typing import Array


def hash_rows(X: Array) -> Array:
    """Return a number in [0, 2**64) that looks random but depends only on the row."""
    state = np.zeros(len(X), np.uint64)
    for column in X.T:
        # Adding zero turns -0.0 into 0.0. The odd multipliers then mix the bits.
        state += np.add(column, 0.0, dtype=float).view(np.uint64)
        state ^= state >> np.uint64(32)
        state *= np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(29)
        state *= np.uint64(0xBF58476D1CE4E5B9)
    return state
