"""Find the pieces that many rows lie in, and evaluate polynomials there."""

from typing import Any

import numpy as np

from .._support import compiled, inlined, vectorized
from .._typing import Array

_WINDOW = 4  # Few cells have this many breaks, and only those are searched by halves.
_IN_WINDOW = (0,) * _WINDOW
# Entries are asked for this many rows early. Predicting from a million pieces then takes a
# third of the time; with 16 rows it took two thirds.
_AHEAD = 128
_CACHED_NUMBERS = 2**17  # A megabyte stays in the cache by itself.


@vectorized(1)
def _ask_for(count: int, array: Any, first: Any) -> None:
    array.prefetch(first)
    array.prefetch(first + (count - 1))


@inlined
def _cell(value: float, origin: float, density: float, n_cells: int) -> int:
    position = (value - origin) * density
    # NaN goes to the first cell, so that no index can leave the grid.
    return np.uint32(min(position, n_cells) if position > 0 else 0.0)  # type: ignore[return-value]


@compiled
def count_before(breaks: Array, density: float, before: Array) -> None:
    """Count the breaks that lie before each cell of a uniform grid."""
    for value in breaks:
        before[_cell(value, breaks[0], density, len(before) - 2) + 1] += 1
    for cell in range(1, len(before)):
        before[cell] += before[cell - 1]


@compiled
def find_pieces(x: Array, breaks: Array, density: float, before: Array, piece: Array) -> None:
    """Count the breaks at or below each x.

    The loops hardly branch, so that the cache's misses for many rows overlap.
    """
    last, n_cells, first = np.uint32(len(breaks) - 1), len(before) - 2, breaks[0]
    for row in range(len(x)):
        piece[row] = _cell(x[row], first, density, n_cells)
    for row in range(len(x)):
        piece[row] = before[piece[row]]
    for row in range(len(x)):
        _ask_for(_IN_WINDOW, breaks, piece[np.uint32(min(row + _AHEAD, len(x) - 1))])
        value, low, passed = x[row], np.intp(piece[row]), 0
        for k in range(_WINDOW):
            passed += value >= breaks[min(np.uint32(low + k), last)]
        piece[row] = low + passed
        if passed == _WINDOW:
            high = np.intp(before[_cell(value, first, density, n_cells) + 1])
            while low < high:
                middle = (low + high) // 2
                if value >= breaks[middle]:
                    low = middle + 1
                else:
                    high = middle
            piece[row] = low


@compiled
def locate(
    x: Array,
    breaks: Array,
    density: float,
    before: Array,
    origin: Array,
    unit: Array,
    piece: Array,
    offset: Array,
) -> None:
    """Do as `find_pieces` for breaks that stay in the cache, and measure x within its piece."""
    count, n_cells, first = np.uint32(len(breaks)), len(before) - 2, breaks[0]
    for row in range(len(x)):  # By itself, this loop is vectorized.
        piece[row] = _cell(x[row], first, density, n_cells)
    for row in range(len(x)):
        value = x[row]
        if value != value:
            piece[row], offset[row] = len(origin) - 1, 0.0
            continue
        index = before[piece[row]]
        while index < count and value >= breaks[index]:
            index = np.uint32(index + 1)
        piece[row], offset[row] = index, (value - origin[index]) / unit[index]


@compiled
def add_moments(piece: Array, offset: Array, weight: Array, moments: Array) -> None:
    for row in range(len(piece)):
        value = weight[row]
        for power in range(moments.shape[1]):
            moments[piece[row], power] += value
            value *= offset[row]


@compiled
def evaluate(
    shape: tuple[int, ...], table: Array, piece: Array, offset: Array, values: Array
) -> None:
    """Evaluate polynomials stored as (piece, rising power, column).

    ``shape`` has an entry for each power, which makes their number a compile-time constant.
    """
    n_powers, n_columns = len(shape), table.shape[2]
    if n_columns == 1:  # The usual case, which an inner loop of length one would slow.
        flat, out = table.reshape(len(table), n_powers), values.reshape(len(piece))
        is_far = table.size > _CACHED_NUMBERS
        for row in range(len(piece)):
            if is_far:
                later = piece[np.uint32(min(row + _AHEAD, len(piece) - 1))]
                _ask_for(shape, flat, later * n_powers)
            value = 0.0
            for power in range(n_powers):
                value = value * offset[row] + flat[piece[row], n_powers - 1 - power]
            out[row] = value
        return
    for row in range(len(piece)):
        own, at, out = table[piece[row]], offset[row], values[row]
        for k in range(n_columns):
            value = 0.0
            for power in range(n_powers):
                value = value * at + own[n_powers - 1 - power, k]
            out[k] = value
