"""The test of whether the residuals still have a pattern along a term's columns.

The columns are cut into cells, and the residuals of all pairs of rows in a cell are
multiplied. If the fit has the right mean, the products average to zero whatever the noise
level is, and however it varies. Cells of every size from fine to coarse are tried, so a
pattern of any wavelength shows. Tied rows always share a cell, and the result is a sum
over rows, so neither ties nor the order of the rows matter.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._data import Rows, distinct_rows, hash_sites, n_distinct
from ..._fitting import FitPlan, predictors, scores
from ..._losses import Loss
from ..._pls import Locator, Need, Solution
from ..._spaces import Effect, Survey
from ..._typing import Array
from ..tuning import (
    CELL_BITS,
    DETAIL_CLIP,
    DETAIL_RUNS,
    DETAIL_Z,
    FEWEST_CELL_BITS,
    MOST_PATTERN_COLUMNS,
    SAMPLE_ROWS,
    SAMPLE_SHARE,
)


def sample_size(plan: FitPlan) -> int:
    """Return how many rows a check of the residuals reads."""
    return int(np.clip(plan.data.n_rows * SAMPLE_SHARE, *SAMPLE_ROWS))


def pattern_z(plan: FitPlan, solution: Solution, effects: Sequence[Effect]) -> Array:
    """Return for each effect the largest z-score of a pattern, and the cells that show it."""
    is_tested = np.array([len(effect.features) <= MOST_PATTERN_COLUMNS for effect in effects])
    z = np.zeros((len(effects), 2))
    if is_tested.any():
        grids = [
            _Grid.of(e, plan.survey) for e, on in zip(effects, is_tested, strict=True) if on
        ]
        z[is_tested] = _largest_z(_sums(plan, _CellSums(solution, plan.loss, grids)))
    return z


def missed_places(plan: FitPlan, solution: Solution, effect: Effect) -> Array:
    """Return the edges of the fine cells along a curve in which the fit misses local detail.

    That shows in a run of cells whose residuals are like their neighbours'. They are clipped,
    so that lone outliers do not count.
    """
    grid = _Grid.of(effect, plan.survey)
    first, squares, _, counts = _sums(plan, _CellSums(solution, plan.loss, [grid]))[:, 0]
    cells = np.flatnonzero(counts.any(axis=0))
    variances = counts * (squares.sum(axis=1) / (counts.sum(axis=1) + 1e-70))[:, None]
    z = (first / np.sqrt(variances + 1e-300))[:, cells].clip(-DETAIL_CLIP, DETAIL_CLIP)
    products, is_missed = z[:, 1:] * z[:, :-1], np.zeros(len(cells), bool)
    for length in (n for n in DETAIL_RUNS if n < len(cells)):
        sums = sliding_window_view(products, length, axis=1).sum(axis=2).max(axis=0)
        for start in np.flatnonzero(sums > DETAIL_Z * length**0.5 + DETAIL_CLIP**2):
            is_missed[max(start - 2, 0) : start + length + 3] = True
    return grid.edges[0][cells[is_missed & (cells > 0)] - 1]


def _sums(plan: FitPlan, cell_sums: _CellSums) -> Array:
    data = plan.data
    if Need.MIXED_ROWS in plan.noise._needs:
        # Correlated errors are alike in neighbouring rows, but their innovations are not.
        rows = data.rows
        errors = scores(cell_sums.solution, plan.loss, rows) * np.sqrt(rows.weight)[:, None]
        return cell_sums.of(
            rows.X, plan.noise._whitening(rows.X) @ errors, np.ones(len(errors))
        )
    size = sample_size(plan)
    fewest_sites = size // 2 if size < data.n_rows else 0
    sums = data.on_sample(lambda rows: cell_sums.of_sample(rows, fewest_sites), size)
    # A sample takes whole sites, so it says little where there are few. Then all rows count.
    return data.reduce(lambda rows: (cell_sums.of_rows(rows),))[0] if sums is None else sums


@dataclass(frozen=True)
class _Grid:
    """Cells of about equally many distinct values. Merging neighbours halves the grid.

    A curve that has a copy for each of a few levels has ``level_bits`` for those. They come
    first, so the levels are never merged, and all the other bits go to the curve.
    """

    features: Sequence[int]
    edges: Sequence[Array]
    period: float | None
    level_bits: int = 0

    @classmethod
    def of(cls, effect: Effect, survey: Survey) -> _Grid:
        survey.collect((feature,) for feature in effect.features)
        own, edges = effect.describe(), []
        period, bits = own.period, [CELL_BITS // len(effect.features)] * len(effect.features)
        level_bits = (len(survey[effect.features[-1:]].points) - 1).bit_length()
        if own.is_multiplied and len(bits) == 2 and 0 < level_bits <= FEWEST_CELL_BITS:
            bits = [CELL_BITS - level_bits, level_bits]
        else:
            level_bits = 0
        for feature, n_cells in zip(effect.features, np.power(2, bits), strict=True):
            values = survey[(feature,)].points[:, 0]
            values = np.unique(values % period) if period else values
            # A few values are spread over all cells, so that coarse cells still part them.
            ranks = -(-np.arange(1, n_cells) * len(values) // n_cells)
            edges.append(values[ranks[ranks < len(values)]])
        return cls(effect.features, edges, period, level_bits)

    def cells(self, X: Array) -> Array:
        """Return each row's cell. Rows with a missing value get the one after the last."""
        count = len(self.features)
        cells = np.zeros(len(X), np.intp)
        for axis, (feature, edges) in enumerate(zip(self.features, self.edges, strict=True)):
            x = X[:, feature] % self.period if self.period else X[:, feature]
            position = (
                Locator(edges)(np.nan_to_num(x)).astype(int)
                if len(edges)
                else np.zeros(len(x), int)
            )
            if count == 1 or self.level_bits:
                cells |= position << axis * (CELL_BITS - self.level_bits)
            else:  # The axes' bits are interleaved, so that merging halves each axis in turn.
                cells |= _spread_bits(len(edges) + 1, count)[position] << axis
            cells[np.isnan(x)] = 2**CELL_BITS
        return np.minimum(cells, 2**CELL_BITS)


def _spread_bits(n: int, stride: int) -> Array:
    """Return the numbers below ``n`` with their bits moved ``stride`` places apart."""
    bits = np.arange(n.bit_length())
    return ((np.arange(n)[:, None] >> bits & 1) << stride * bits).sum(axis=1)


@dataclass(frozen=True)
class _CellSums:
    """Sums powers 1, 2, 4 and 0 of the residuals: shape (power, grid, column, cell)."""

    solution: Solution
    loss: Loss
    grids: Sequence[_Grid]

    def of(self, X: Array, residuals: Array, copies: Array) -> Array:
        squares = residuals.T**2 / copies
        powers = residuals.T, squares, squares**2 / copies, copies * (squares > 0)
        sums = np.empty((len(powers), len(self.grids), len(squares), 2**CELL_BITS))
        for g, cells in enumerate(grid.cells(X) for grid in self.grids):
            for power, column in np.ndindex(len(powers), len(squares)):
                values = powers[power][column]
                sums[power, g, column] = np.bincount(cells, values, 2**CELL_BITS + 1)[:-1]
        return sums

    def of_rows(self, rows: Rows, counts_copies: bool = True) -> Array:
        copies = np.ones(len(rows.y))
        if counts_copies:
            copies = self.loss.response.observations_per_row(rows.y, rows.weight)
        eta = predictors(self.solution, rows)
        with np.errstate(all="ignore"):
            residuals = self.loss.predictive.standardized_scores(rows.y, eta)
        residuals[~np.isfinite(residuals)] = 0
        return self.of(rows.X, residuals * np.sqrt(rows.weight * copies)[:, None], copies)

    def of_sample(self, rows: Rows, fewest_sites: int) -> Array | None:
        hashes = hash_sites(rows.X)
        n_sites = n_distinct(hashes)
        if n_sites < max(fewest_sites, 1):
            return None
        if n_sites == len(hashes):
            return self.of_rows(rows, counts_copies=False)
        # If no site has two different responses, its repeats are copies, as in a bootstrap
        # sample. Copies are alike whatever the fit, so they are merged.
        first, site = distinct_rows(rows.X)
        if (rows.y == rows.y[first][site]).all():
            merged = replace(rows[first], weight=np.bincount(site, rows.weight))
            return self.of_rows(merged, counts_copies=False)
        return self.of_rows(rows)


def _largest_z(sums: Array) -> Array:
    # Each column of residuals is scaled to a sum of squares of one.
    scale = np.sqrt(sums[1].sum(axis=-1, keepdims=True)) + 1e-70
    first, second = sums[0] / scale, sums[1] / scale**2
    total, fourth = second.sum(axis=-1), (sums[2] / scale**4).sum(axis=-1)
    count = sums[3].sum(axis=-1) + 1e-70
    share = sums[3] / count[..., None]
    between, variance = np.empty((2, CELL_BITS - FEWEST_CELL_BITS + 1, *total.shape))
    for level in range(len(between)):
        between[level] = np.einsum("gpc,gpc->gp", first, first)
        # The pairs' own squares give a variance that allows for uneven noise. But a few rare
        # events may all be alone in their cells, so it is at least that under even noise.
        uneven = np.einsum("gpc,gpc->gp", second, second) - fourth
        even = np.einsum("gpc,gpc->gp", share, share) - 1 / count
        variance[level] = 2 * np.maximum(uneven, even)
        first, second, share = (a[..., ::2] + a[..., 1::2] for a in (first, second, share))
    df = 2 / np.maximum(variance, 1e-12)
    z = chi_square_z(df * (1 + between - total), df).max(axis=2)
    return np.column_stack([z.max(axis=0), 2.0 ** (CELL_BITS - z.argmax(axis=0))])


def chi_square_z(values: Array, df: Array) -> Array:
    """Wilson and Hilferty's cube root makes chi-squares of any size comparable."""
    spread = 2 / (9 * df)
    return (np.cbrt(values / df) - 1 + spread) / np.sqrt(spread)
