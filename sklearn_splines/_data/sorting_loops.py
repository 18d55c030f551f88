"""A radix sort.

With NumPy's sort in its place, ordering 10,000 to ten million numbers took two to five times
as long, on the machine of the manual's page on performance.
"""

from .._support import compiled
from .._typing import Array

DIGIT_BITS, N_DIGITS = 11, 4  # An even number of passes ends in the array where it began.
UNSORTED_BITS = 63 - N_DIGITS * DIGIT_BITS
_DIGIT = 2**DIGIT_BITS - 1


@compiled
def sort_by_leading_bits(keys: Array, spare: Array, counts: Array) -> None:
    """Sort positive integers in place, stably, by all but their last `UNSORTED_BITS`.

    ``spare`` is as long as they are. ``counts`` is zeros, with a row for each digit.
    """
    for key in keys:
        for digit in range(N_DIGITS):
            counts[digit, (key >> (UNSORTED_BITS + digit * DIGIT_BITS)) & _DIGIT] += 1
    for digit in range(N_DIGITS):
        before = 0
        for value in range(_DIGIT + 1):
            counts[digit, value], before = before, before + counts[digit, value]
        for key in keys:
            value = (key >> (UNSORTED_BITS + digit * DIGIT_BITS)) & _DIGIT
            spare[counts[digit, value]] = key
            counts[digit, value] += 1
        keys, spare = spare, keys
