"""The arithmetic of a sparse Cholesky factor, which is stored as dense panels.

A panel is a run of columns with the same rows. Its top square holds the inverse of the factor's
diagonal block, so that all heavy work is matrix products. ``layout`` is `Elimination.layout`.
"""

import numpy as np

from ...._support import compiled, inlined
from ...._typing import Array

Layout = tuple[Array, Array, Array, Array, Array]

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
def _panel(layout: Layout, values: Array, k: int) -> tuple[Array, Array, int]:
    """Return a panel, its rows below the top square, and its width."""
    first, _, row_starts, rows, offsets = layout
    width = first[k + 1] - first[k]
    panel = values[offsets[k] : offsets[k + 1]].reshape((-1, width))
    return panel, rows[row_starts[k] + width : row_starts[k + 1]], width


@inlined
def _places_in_next_panel(
    layout: Layout, below: Array, start: int, places: Array
) -> tuple[int, int]:
    """Find the panel with the column ``below[start]``, and where it has that and later rows.

    Returns the panel, and the end of the rows that are also its columns.
    """
    first, owner, row_starts, rows, _ = layout
    target = owner[below[start]]
    at = row_starts[target]
    for i in range(start, len(below)):
        at = _find(rows, at, row_starts[target + 1], below[i]) + 1
        places[i] = at - 1 - row_starts[target]
    return target, _find(below, start, len(below), first[target + 1])


@inlined
def _invert_root(square: Array, diagonal: Array) -> float:
    """Replace a matrix by the inverse of its factor, and return its log-determinant."""
    width, log_determinant = len(square), 0.0
    upper = square.T.copy()
    square[:] = 0
    for j in range(width):
        pivot = upper[j, j]
        if not pivot > _NEGATIVE_PIVOT * diagonal[j]:
            return np.nan
        pivot = max(pivot, _LEAST_PIVOT * diagonal[j])
        log_determinant += np.log(pivot)
        square[j, j] = 1
        scale, row, done = 1 / np.sqrt(pivot), upper[j], square[j]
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


@inlined
def _scratch(layout: Layout) -> Array:
    """Return room for any panel. A new array for each would be paged in again each time."""
    first, _, row_starts, _, _ = layout
    return np.empty(np.diff(first).max() * np.diff(row_starts).max())


@inlined
def _product(left: Array, right: Array, room: Array) -> Array:
    out = room[: len(left) * right.shape[1]].reshape((len(left), right.shape[1]))
    return np.dot(left, right, out)


@compiled
def factorize(layout: Layout, values: Array, diagonal: Array) -> float:
    """Overwrite a matrix by its factor. Return its log-determinant, or NaN if it has none."""
    first, room = layout[0], _scratch(layout)
    places, log_determinant = np.empty(len(diagonal), np.int64), 0.0
    for k in range(len(first) - 1):
        panel, below, width = _panel(layout, values, k)
        log_determinant += _invert_root(panel[:width], diagonal[first[k] : first[k + 1]])
        if np.isnan(log_determinant):
            break
        side, start = panel[width:], 0
        kept, found = side.reshape(-1), _product(side, panel[:width].T, room).reshape(-1)
        for i in range(len(found)):
            kept[i] = found[i]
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
def selected_inverse(layout: Layout, values: Array, inverse: Array) -> None:
    """Fill zeros with the inverse, where the factor has entries (Erisman and Tinney 1975)."""
    places = np.empty(layout[0][-1], np.int64)
    room, known_room, slopes_room = _scratch(layout), _scratch(layout), _scratch(layout)
    for k in range(len(layout[0]) - 2, -1, -1):
        panel, below, width = _panel(layout, values, k)
        slopes = _product(panel[width:], panel[:width], slopes_room)
        own = _panel(layout, inverse, k)[0]
        side, start = own[width:], 0
        while start < len(below):
            target, stop = _places_in_next_panel(layout, below, start, places)
            there = _panel(layout, inverse, target)[0]
            across = places[start:stop]
            count = stop - start
            known = known_room[: (len(below) - start) * count].reshape((-1, count))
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
        np.dot(panel[:width].T, panel[:width], own[:width])
        _subtract(own[:width], _product(slopes.T, side, room))


@inlined
def _subtract(total: Array, part: Array) -> None:
    flat_total, flat_part = total.reshape(-1), part.reshape(-1)
    for i in range(len(flat_part)):
        flat_total[i] -= flat_part[i]


@compiled
def forward(layout: Layout, values: Array, right: Array) -> None:
    """Overwrite some columns with ``inv(L)`` times them."""
    first = layout[0]
    for k in range(len(first) - 1):
        own = right[first[k] : first[k + 1]]
        if own.any():  # A sparse column reaches only a few panels.
            panel, below, width = _panel(layout, values, k)
            np.dot(panel[:width], own.copy(), own)
            update = np.dot(panel[width:], own)
            for i in range(len(below)):
                row, change = right[below[i]], update[i]
                for j in range(len(row)):
                    row[j] -= change[j]


@compiled
def backward(layout: Layout, values: Array, right: Array) -> None:
    """Overwrite some columns with ``inv(L.T)`` times them."""
    first = layout[0]
    for k in range(len(first) - 2, -1, -1):
        panel, below, width = _panel(layout, values, k)
        own, known = right[first[k] : first[k + 1]], np.empty((len(below), right.shape[1]))
        for i in range(len(below)):
            row, copy = right[below[i]], known[i]
            for j in range(len(row)):
                copy[j] = row[j]
        _subtract(own, np.dot(panel[width:].T, known))
        np.dot(panel[:width].T, own.copy(), own)


@compiled
def places_in_factor(layout: Layout, starts: Array, columns: Array, rank: Array) -> Array:
    """Return where each entry of a pattern is stored. Mirror images share a place."""
    first, owner, row_starts, rows, offsets = layout
    places = np.empty(len(columns), np.int32)
    for i in range(len(rank)):
        for entry in range(starts[i], starts[i + 1]):
            a, b = rank[i], rank[columns[entry]]
            k = owner[min(a, b)]
            row = _find(rows, row_starts[k], row_starts[k + 1], max(a, b)) - row_starts[k]
            places[entry] = offsets[k] + row * (first[k + 1] - first[k]) + min(a, b) - first[k]
    return places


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
