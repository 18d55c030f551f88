"""The hash of many rows, which NumPy would take in eight passes for each column."""

import numpy as np

from .._support import compiled, inlined
from .._typing import Array
from .mixing import mixed

_mixed = inlined(mixed)


@compiled
def mix_in(column: Array, state: Array) -> None:
    for row in range(len(state)):
        state[row] = _mixed(state[row] + np.float64(column[row] + 0.0).view(np.uint64))
