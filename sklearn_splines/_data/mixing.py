"""The step of a hash, which runs both on arrays and in a compiled loop."""

import numpy as np

from .._typing import Array


def mixed(state: Array) -> Array:
    """Spread each bit's influence over all the others, in place."""
    state ^= state >> np.uint64(32)
    state *= np.uint64(0x9E3779B97F4A7C15)
    state ^= state >> np.uint64(29)
    state *= np.uint64(0xBF58476D1CE4E5B9)
    return state
