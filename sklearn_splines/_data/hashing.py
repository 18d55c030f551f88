"""Hashes of rows. A sample chosen by hash does not depend on the order of the rows."""

import numpy as np

from .._support import COMPILED_FROM, plain
from .._typing import Array
from .mixing import mixed
from .sparse_rows import digest


def hash_sites(X: Array) -> Array:
    """Like `hash_rows`, but several times faster and blind to the order of the columns.

    Different rows may share a hash, so it serves only for sampling.
    """
    bits = np.ascontiguousarray(X, np.float64).view(np.uint64)
    return mixed(np.einsum("ij->i", bits))


def hash_rows(X: Array) -> Array:
    """Return a number in [0, 2**64) that looks random but depends only on the row."""
    state = np.zeros(len(X), np.uint64)
    for column in digest(X).T:
        if len(X) < COMPILED_FROM:  # Adding zero turns -0.0 into 0.0.
            state = mixed(state + np.add(column, 0.0, dtype=float).view(np.uint64))
        else:
            from .hashing_loops import mix_in  # Importing Numba is slow.

            mix_in(plain(np.asarray(column, float)), state)
    return state
