"""Tensor-product B-splines under the thin-plate penalty (Green and Silverman, section 7.8).

The mesh is even over the bulk of the sites. Beyond that its cells widen quickly, so that a few
more of them stand for the whole plane. The degree is the penalty's order, which is the lowest
with a finite penalty, and so gives the sparsest equations.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.sparse import csr_array

from .._pls import LocalProducts, Piecewise, horner
from .._typing import Array
from . import tuning
from .bsplines import bspline_axis
from .survey import Features, Survey
from .window import Window


@dataclass(frozen=True)
class Mesh:
    """``units`` are the lengths that count as one along each axis."""

    axes: list[Piecewise]
    units: Array
    order: int
    window: Window | None

    @classmethod
    def over(
        cls,
        survey: Survey,
        features: Features,
        units: Array,
        order: int,
        count: int,
        window: Window | None,
    ) -> Mesh:
        """Lay about ``count`` square cells over the bulk of the sites."""
        survey.collect((feature,) for feature in features)
        sites = survey[features].points
        extents = np.array([survey[(feature,)].points[[0, -1], 0] for feature in features])
        low, high = np.quantile(sites, [0.25, 0.75], axis=0)
        fence = tuning.MESH_FENCE * survey[features].bulk
        bulk = np.column_stack([low - fence, high + fence]).clip(extents[:, :1], extents[:, 1:])
        lengths = np.diff(bulk)[:, 0] / units
        step = max(
            (lengths.prod() / count) ** (1 / len(features)),
            lengths.max() / tuning.MOST_CELLS_ACROSS[order],
        )
        # Outer cells double. On a mesh that is finer than the sites call for, they widen more
        # slowly and reach as far, so that it tends to the exact spline.
        first = tuning.FIRST_CELLS[len(features)]
        fineness = count / max(survey[features].count, first)
        axes, widening = [], 1 + min(fineness**-0.25, 2 if count < first else 1)
        widest = (
            step * tuning.WIDEST_CELL[order] * np.clip(fineness, 1, tuning.MOST_FINENESS) ** 0.5
        )
        widest = min(widest, tuning.MESH_REACH * lengths.max())
        for k, feature in enumerate(features):
            breaks = _breaks(bulk[k], extents[k], step * units[k], widest * units[k], widening)
            if window is not None:
                breaks = _cut_at(breaks, window.bounds[k], step * units[k] / 3)
            breaks = _split_if_crowded(breaks, sites[:, k], step * units[k] / tuning.MOST_SPLIT)
            axes.append(bspline_axis(feature, breaks, order, min(order, 2)))
        return cls(axes, units, order, window)

    @property
    def functions(self) -> LocalProducts:
        return LocalProducts(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.n_columns for axis in self.axes)

    @property
    def positions(self) -> Array:
        """The middle of each function, which is its coefficient in a plane."""
        middles = [
            np.convolve(
                np.pad(axis.breaks, self.order - 1, "edge"),
                np.ones(self.order) / self.order,
                "valid",
            )
            for axis in self.axes
        ]
        return np.column_stack([each.ravel() for each in np.meshgrid(*middles, indexing="ij")])

    def elimination_order(self) -> Array:
        index = np.arange(math.prod(self.shape)).reshape(self.shape)
        return index if index.ndim == 1 else np.concatenate(_dissected(index, self.order))

    @cached_property
    def _cell_weights(self) -> Array:
        if self.window is None or not self.window.is_polygon:
            return np.ones([len(axis.breaks) - 1 for axis in self.axes])
        return np.maximum(
            self.window.shares([axis.breaks for axis in self.axes]), tuning.OUTSIDE_WEIGHT
        )

    def roughness(self, order: int) -> csr_array:
        """Return the matrix of the integral of all squared derivatives of some order."""
        bands = 0.0
        for orders in itertools.product(range(order + 1), repeat=len(self.axes)):
            if sum(orders) == order:
                sums = self._cell_weights * math.comb(order, orders[0])
                for axis, unit, own in zip(self.axes, self.units, orders, strict=True):
                    sums = (_cell_integrals(axis, unit, own) @ sums).T
                bands += sums
        # Along each axis, the bands are by function and then by the distance to the other one.
        width, d = 2 * self.order + 1, len(self.axes)
        values = np.reshape(bands, [n for size in self.shape for n in (size, width)])
        values = values.transpose([*range(0, 2 * d, 2), *range(1, 2 * d, 2)]).reshape(
            -1, width**d
        )
        moves = np.array(list(itertools.product(range(-self.order, self.order + 1), repeat=d)))
        offsets = (moves @ [self.shape[-1], 1][-d:]).astype(np.int32)
        columns = np.arange(len(values), dtype=np.int32)[:, None] + offsets
        is_entry = values != 0
        starts = np.append(0, is_entry.sum(axis=1).cumsum()).astype(np.int32)
        return csr_array(
            (values[is_entry], columns[is_entry], starts), shape=(len(values),) * 2
        )


def _breaks(bulk: Array, extent: Array, step: float, widest: float, widening: float) -> Array:
    count = max(math.ceil((bulk[1] - bulk[0]) / step - 1e-9), 1)
    breaks = (bulk.mean() + step * (np.arange(count + 1) - count / 2)).tolist()
    width = step
    while width < widest or breaks[0] > extent[0] or breaks[-1] < extent[1]:
        breaks, width = [breaks[0] - width, *breaks, breaks[-1] + width], width * widening
    return np.array(breaks)


def _cut_at(breaks: Array, bounds: Array, least: float) -> Array:
    """End a mesh at a window, without slivers. A wider window than the mesh changes nothing."""
    low, high = bounds
    inside = breaks[1:-1][(breaks[1:-1] > low + least) & (breaks[1:-1] < high - least)]
    return np.r_[max(low, breaks[0]), inside, min(high, breaks[-1])]


def _split_if_crowded(breaks: Array, values: Array, least: float) -> Array:
    """Divide the cells that hold far more than their share of the distinct values."""
    values = np.unique(values)
    most = max(tuning.CROWDED * len(values) / len(breaks), tuning.FEWEST_CROWDED)
    ends, added = values.searchsorted(breaks), []
    for cell in np.flatnonzero(np.diff(ends) > most):
        wanted = values[ends[cell] : ends[cell + 1] : int(most / 2)]
        steps = np.unique(np.round((wanted - breaks[cell]) / least))
        added.append(
            breaks[cell]
            + least
            * steps[(steps > 0) & (steps + 1 < (breaks[cell + 1] - breaks[cell]) / least)]
        )
    return np.sort(np.concatenate([breaks, *added]))


def _cell_integrals(axis: Piecewise, unit: float, order: int) -> csr_array:
    """Return each cell's integrals of products of two derivatives, a column for each cell."""
    width, n_cells = axis.table.shape[2], len(axis.breaks) - 1
    nodes, weights = leggauss(width)
    pieces = np.repeat(np.arange(1, n_cells + 1), width)
    values = horner(axis.table, pieces, np.tile((nodes + 1) / 2, n_cells), order).reshape(
        n_cells, width, width
    )
    scales = (np.diff(axis.breaks) / unit) ** (1 - 2 * order)
    integrals = np.einsum("c,q,cqa,cqb->cab", scales, weights / 2, values, values)
    cell, a, b = np.indices(integrals.shape).reshape(3, -1)
    rows = (cell + a) * (2 * width - 1) + b - a + width - 1
    return csr_array(
        (integrals.ravel(), (rows, cell)), shape=(axis.n_columns * (2 * width - 1), n_cells)
    )


def _dissected(index: Array, gap: int) -> list[Array]:
    """Put both halves of a grid before the strip that separates them (George 1973)."""
    if index.shape[0] < index.shape[1]:
        index = index.T
    if index.size <= tuning.UNDISSECTED:
        return [index.ravel()]
    middle = (len(index) - gap) // 2
    halves = _dissected(index[:middle], gap) + _dissected(index[middle + gap :], gap)
    return [*halves, index[middle : middle + gap].T.ravel()]
