"""The arithmetic of a sparse Cholesky factor, which is stored as dense panels.

A panel is a run of columns with the same rows. Its top square holds the inverse of the factor's
diagonal block, so that all heavy work is matrix products. ``layout`` is `Elimination.layout`.
The caller gives the ``rooms`` for products, since Numba is slow to compile NumPy's functions.
"""

import math

import numpy as np

from ...._support import compiled, inlined, subroutine
from ...._typing import Array

Layout = tuple[Array, Array, Array, Array, Array]
Run = tuple[int, int]
_ZERO = np.int64(0)  # For a plain 0, Numba would compile each subroutine once more.

# Rounding leaves a pivot no more certain than this share of its diagonal entry. One that is
# negative by the second share is not rounding.
_LEAST_PIVOT, _NEGATIVE_PIVOT = 1e-15, -1e-3


@inlined
def _find(values: Array, low: int, high: int, wanted: int) -> int:
    """Return where ``wanted`` belongs in a sorted run. It is often at the very start."""
    if low < high and values[low] >= wanted:
        return low
    while low < high:
        middle = (low + high) // 2
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _matrix(values: Array, start: int, n_rows: int, n_columns: int) -> Array:
    return values[start : start + n_rows * n_columns].reshape((n_rows, n_columns))


@subroutine
def _panel(layout: Layout, values: Array, k: int) -> tuple[Array, Array, int]:
    """Return a panel, its rows below the top square, and its width."""
    first, _, row_starts, rows, offsets = layout
    width = first[k + 1] - first[k]
    panel = _matrix(values, offsets[k], row_starts[k + 1] - row_starts[k], width)
    return panel, rows[row_starts[k] + width : row_starts[k + 1]], width


@subroutine
def _places_in_next_panel(
    layout: Layout, below: Array, start: int, places: Array
) -> tuple[int, int]:
    """Find the panel with the column ``below[start]``, and where it has that and later rows.

    Returns the panel, and the end of the rows that are also its columns.
    """
    first, owner, row_starts, rows, _ = layout
    target = owner[below[start]]
    at, stop = row_starts[target], start
    for i in range(start, len(below)):
        at = _find(rows, at, row_starts[target + 1], below[i]) + 1
        places[i] = at - 1 - row_starts[target]
        stop += below[i] < first[target + 1]
    return target, stop


@inlined
def _invert_root(square: Array, diagonal: Array, upper: Array) -> float:
    """Replace a matrix by the inverse of its factor, and return its log-determinant."""
    width, log_determinant = len(square), 0.0
    for i in range(width):
        for j in range(width):
            upper[j, i], square[i, j] = square[i, j], 0
    for j in range(width):
        pivot, least = upper[j, j], _LEAST_PIVOT * diagonal[j]
        if not pivot > _NEGATIVE_PIVOT * diagonal[j]:
            return math.nan
        pivot = pivot if pivot > least else least
        log_determinant += math.log(pivot)
        square[j, j] = 1
        scale, row, done = 1 / math.sqrt(pivot), upper[j], square[j]
        for k in range(width):
            row[k] *= scale
            done[k] *= scale
        for i in range(j + 1, width):
            factor, later, source, inverse = row[i], upper[i, i:], row[i:], square[i]
            if not factor:
                continue
            for k in range(width - i):
                later[k] -= factor * source[k]
            for k in range(j + 1):
                inverse[k] -= factor * done[k]
    return log_determinant


@subroutine
def _product(left: Array, right: Array, room: Array) -> Array:
    return np.dot(left, right, _matrix(room, 0, len(left), right.shape[1]))


@subroutine
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        row, copy = source[i], target[i]
        for j in range(len(row)):
            copy[j] = row[j]


@subroutine
def _subtract(total: Array, part: Array) -> None:
    for i in range(len(part)):
        row, change = total[i], part[i]
        for j in range(len(row)):
            row[j] -= change[j]


@compiled
def factorize(
    layout: Layout, panels: Run, values: Array, diagonal: Array, rooms: Array, places: Array
) -> float:
    """Overwrite some panels by the factor. Return their log-determinant, or NaN for none."""
    first, room, log_determinant = layout[0], rooms[0], 0.0
    for k in range(panels[0], panels[1]):
        panel, below, width = _panel(layout, values, k)
        upper = _matrix(room, 0, width, width)
        log_determinant += _invert_root(panel[:width], diagonal[first[k] :], upper)
        if math.isnan(log_determinant):
            break
        side, start = panel[width:], _ZERO
        _copy(_product(side, panel[:width].T, room), side)
        while start < len(below):
            target, stop = _places_in_next_panel(layout, below, start, places)
            there = _panel(layout, values, target)[0]
            update = _product(side[start:], side[start:stop].T, room)
            across, count = places[start:stop], stop - start
            is_run = across[-1] - across[0] < count
            for i in range(len(update)):
                row, change = there[places[start + i]], update[i]
                if is_run:
                    row = row[across[0] :]
                    for j in range(count):
                        row[j] -= change[j]
                else:
                    for j in range(count):
                        row[np.uint64(across[j])] -= change[j]
            start = stop
    return log_determinant


@compiled
def selected_inverse(
    layout: Layout, panels: Run, values: Array, inverse: Array, rooms: Array, places: Array
) -> None:
    """Fill zeros with the inverse, where the factor has entries (Erisman and Tinney 1975)."""
    room = rooms[0]
    for k in range(panels[1] - 1, panels[0] - 1, -1):
        panel, below, width = _panel(layout, values, k)
        slopes = _product(panel[width:], panel[:width], rooms[1])
        own = _panel(layout, inverse, k)[0]
        side, start = own[width:], _ZERO
        while start < len(below):
            target, stop = _places_in_next_panel(layout, below, start, places)
            there = _panel(layout, inverse, target)[0]
            across, count = places[start:stop], stop - start
            known = _matrix(rooms[2], 0, len(below) - start, count)
            is_run = across[-1] - across[0] < count
            for i in range(len(known)):
                row, copy = there[places[start + i]], known[i]
                if is_run:
                    row = row[across[0] :]
                    for j in range(count):
                        copy[j] = row[j]
                else:
                    for j in range(count):
                        copy[j] = row[np.uint64(across[j])]
            _subtract(side[start:], _product(known, slopes[start:stop], room))
            _subtract(side[start:stop], _product(known[count:].T, slopes[stop:], room))
            start = stop
        _copy(_product(panel[:width].T, panel[:width], room), own)
        _subtract(own, _product(slopes.T, side, room))


@compiled
def forward(layout: Layout, values: Array, right: Array, rooms: Array) -> None:
    """Overwrite some columns with ``inv(L)`` times them."""
    first, room = layout[0], rooms[0]
    for k in range(len(first) - 1):
        own, is_reached = right[first[k] : first[k + 1]], False
        for i in range(len(own)):
            for j in range(own.shape[1]):
                is_reached |= own[i, j] != 0
        if is_reached:  # A sparse column reaches only a few panels.
            panel, below, width = _panel(layout, values, k)
            _copy(_product(panel[:width], own, room), own)
            update = _product(panel[width:], own, room)
            for i in range(len(below)):
                row, change = right[below[i]], update[i]
                for j in range(len(row)):
                    row[j] -= change[j]


@compiled
def backward(layout: Layout, values: Array, right: Array, rooms: Array) -> None:
    """Overwrite some columns with ``inv(L.T)`` times them."""
    first, room = layout[0], rooms[0]
    for k in range(len(first) - 2, -1, -1):
        panel, below, width = _panel(layout, values, k)
        own = right[first[k] : first[k + 1]]
        known = _matrix(rooms[1], 0, len(below), right.shape[1])
        for i in range(len(below)):
            row, copy = right[below[i]], known[i]
            for j in range(len(row)):
                copy[j] = row[j]
        _subtract(own, _product(panel[width:].T, known, room))
        _copy(_product(panel[:width].T, own, room), own)


@compiled
def places_in_factor(
    layout: Layout, starts: Array, columns: Array, rank: Array, places: Array
) -> None:
    """Find where each entry of a pattern is stored. Mirror images share a place."""
    first, owner, row_starts, rows, offsets = layout
    for i in range(len(rank)):
        for entry in range(starts[i], starts[i + 1]):
            a, b = rank[i], rank[columns[entry]]
            if a > b:
                a, b = b, a
            k = owner[a]
            row = _find(rows, row_starts[k], row_starts[k + 1], b) - row_starts[k]
            places[entry] = offsets[k] + row * (first[k + 1] - first[k]) + a - first[k]


@compiled
def add_matrix(
    starts: Array, columns: Array, matrix: tuple[Array, Array, Array], out: Array
) -> None:
    """Add a matrix to the values of a pattern that has all its entries."""
    own_starts, own_columns, data = matrix
    for i in range(len(own_starts) - 1):
        at = starts[i]
        for entry in range(own_starts[i], own_starts[i + 1]):
            at = _find(columns, at, starts[i + 1], own_columns[entry]) + 1
            out[at - 1] += data[entry]


@compiled
def add_gram(
    starts: Array, columns: Array, design: tuple[Array, Array, Array], weight: Array, out: Array
) -> None:
    """Add weighted cross-products to the values of a pattern that has all their entries."""
    row_starts, indices, data = design
    for i in range(len(weight)):
        for a in range(row_starts[i], row_starts[i + 1] if weight[i] else 0):
            at, end, scaled = starts[indices[a]], starts[indices[a] + 1], weight[i] * data[a]
            for b in range(row_starts[i], row_starts[i + 1]):
                at = _find(columns, at, end, indices[b]) + 1
                out[at - 1] += scaled * data[b]


@compiled
def quadratic_forms(
    starts: Array, columns: Array, design: tuple[Array, Array, Array], values: Array
) -> Array:
    """Return each row's form, or NaN if that needs an entry outside the pattern."""
    row_starts, indices, data = design
    forms = np.zeros(len(row_starts) - 1)
    for i in range(len(forms)):
        for a in range(row_starts[i], row_starts[i + 1]):
            at, end = starts[indices[a]], starts[indices[a] + 1]
            for b in range(row_starts[i], a + 1):
                at = _find(columns, at, end, indices[b])
                entry = values[at] if at < end and columns[at] == indices[b] else np.nan
                forms[i] += entry * data[a] * data[b] * (1 if a == b else 2)
                at += 1
            if np.isnan(forms[i]):
                break
    return forms
