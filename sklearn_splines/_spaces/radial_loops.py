"""The thin plate's generator between many rows and many centres."""

import math

import numpy as np

from .._support import compiled, subroutine
from .._typing import Array

_LOG_2 = math.log(2)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
# The last bits of this float count whole numbers, which turns an integer into a float.
_WHOLE = np.float64(1.5 * 2.0**52)
_WHOLE_BITS = _WHOLE.view(np.int64)


@subroutine
def _times_logs(values: Array, factor: float, powers: Array, out: Array) -> None:
    """Find ``factor * values * log(values)``, by steps that run as vector instructions.

    Without AVX-512, NumPy takes one logarithm at a time, which was a third of a surface's
    fit. In one loop these steps would wait for each other.
    """
    for k in range(len(values)):
        bits = np.float64(values[k]).view(np.int64)
        exponent = (bits - _ROOT_HALF) >> 52
        fraction = np.int64(bits - (exponent << 52)).view(np.float64)
        powers[k] = np.int64(exponent + _WHOLE_BITS).view(np.float64) - _WHOLE
        out[k] = (fraction - 1) / (fraction + 1)
    # log(fraction) = 2 atanh(z), and |z| < 0.172, so ten terms of its series reach rounding.
    for k in range(len(values)):
        s = out[k] * out[k]
        t = s * s
        even = 2 + t * (2 / 5 + t * (2 / 9 + t * (2 / 13 + t * (2 / 17))))
        odd = 2 / 3 + t * (2 / 7 + t * (2 / 11 + t * (2 / 15 + t * (2 / 19))))
        out[k] = (out[k] * (even + s * odd) + powers[k] * _LOG_2) * (factor * values[k])


@compiled
def polyharmonic(
    x: Array, centres_by_axis: Array, power: int, constant: float, work: Array, out: Array
) -> None:
    """``work`` has two rows as long as those of ``out``."""
    squared = work[0]
    for row in range(len(x)):
        own = out[row]
        for axis in range(x.shape[1]):
            value, centres = x[row, axis], centres_by_axis[axis]
            for k in range(len(own)):
                squared[k] = (squared[k] if axis else 1e-300) + (value - centres[k]) ** 2
        if power % 2:
            for k in range(len(own)):
                own[k] = constant * math.sqrt(squared[k])
        else:
            _times_logs(squared, constant, work[1], own)
        for _ in range((power - 1) // 2):
            for k in range(len(own)):
                own[k] *= squared[k]
