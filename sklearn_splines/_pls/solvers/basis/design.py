"""The basis solver's design matrix, which exists only a block of rows at a time.

Cross-products of large piecewise bases are summed in their sparse *raw* coordinates and
transformed once at the end. So are those of dense parts, if that loses few digits. All other
columns are raw as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...._data import Dataset, Rows, rows_per_block
from ...._support import COMPILED_FROM, plain
from ...._typing import Array
from ...algebra.dense import mirrored
from ...functions import Span
from ...piecewise import Piecewise
from ...problem import Part, Problem
from ...tuning import (
    BANDED_PART_FROM,
    BANDED_WORK_FROM,
    DEFERRED_FROM,
    DESIGN_CACHE_BYTES,
    KEPT_BLOCK_ROWS,
    LARGE_CACHE_BYTES,
    MOST_CANCELLATION,
    PROBE_ROWS,
)
from .block import DesignBlock


class Design:
    """The columns of several parts, side by side."""

    def __init__(
        self,
        parts: Sequence[Part],
        sparse: bool = True,
        probe: Array | None = None,
        n_rows: float = np.inf,
    ) -> None:
        """A dense part's transform waits only if some rows, the ``probe``, show it safe."""
        self.parts = parts
        sizes = [part.span.size for part in parts]
        ends = np.cumsum(sizes).tolist()
        self.slices = [slice(end - k, end) for k, end in zip(sizes, ends, strict=True)]
        self.size = ends[-1]
        bands_pay = n_rows * self.size**2 >= BANDED_WORK_FROM
        self.terms = np.repeat([part.term for part in parts], sizes)
        given = [getattr(part, "known", None) for part in parts]
        self.known = np.concatenate(
            [
                np.full(k, np.nan) if own is None else own
                for k, own in zip(sizes, given, strict=True)
            ]
        )

        self.dense_parts: list[Part] = []
        banded: list[tuple[Any, Array, slice]] = []
        deferred = []
        self.n_full = 0  # The raw columns that are dense by their nature.
        is_dense = np.ones(self.size, bool)
        for part, columns in zip(parts, self.slices, strict=True):
            functions = part.span.functions
            is_sparse = sparse and isinstance(functions, Piecewise)
            is_sparse &= part.span.size >= BANDED_PART_FROM
            if is_sparse and bands_pay:
                banded.append((functions, part.span.transform, columns))
                is_dense[columns] = False
            elif probe is not None and _can_wait(part.span, probe):
                deferred.append((part.span, columns))
                is_dense[columns] = False
                self.n_full += functions.n_columns
            else:
                self.dense_parts.append(part)
                self.n_full += 0 if is_sparse else part.span.size
        self.dense_columns = np.flatnonzero(is_dense)

        self.width = max((functions.table.shape[2] for functions, _, _ in banded), default=0)
        # The parts' pieces are numbered in one series. Each part is listed with its first.
        self.banded: list[tuple[Piecewise, int]] = []
        n_pieces = sum(len(functions.table) for functions, _, _ in banded)
        self.table = np.zeros((n_pieces, self.width, self.width))
        self.start = np.empty(n_pieces, np.uint32)
        self.piece_type = np.uint16 if n_pieces < 2**16 else np.uint32  # Blocks may be kept.
        self.transforms: list[tuple[slice, slice, Array | None]] = []
        self.n_banded = first_piece = 0
        for functions, transform, columns in banded:
            # Shorter runs are padded, and their part gets spare raw columns for that.
            count, n_powers, width = functions.table.shape
            pieces = slice(first_piece, first_piece + count)
            self.table[pieces, :n_powers, :width] = functions.table
            self.start[pieces] = functions.start + self.n_banded
            self.banded.append((functions, first_piece))
            first_piece += count
            raw = slice(self.n_banded, self.n_banded + functions.n_columns)
            self.transforms.append((raw, columns, _unless_identity(transform)))
            self.n_banded += functions.n_columns + self.width - width
        self.deferred: list[Any] = [span.functions for span, _ in deferred]
        self.first_plain = self.n_banded
        for span, columns in deferred:
            raw = slice(self.first_plain, self.first_plain + span.functions.n_columns)
            self.transforms.append((raw, columns, _unless_identity(span.transform)))
            self.first_plain = raw.stop
        self.n_raw = self.first_plain + len(self.dense_columns)
        # Runs count for less, since their loops have chunks of their own.
        self.row_size = self.n_raw - self.n_banded + len(banded)
        # Each block's Gram matrix is made and added whole, so a block holds at least as much.
        self.block_rows = max(
            rows_per_block(self.row_size),
            self.n_raw**2 // max(self.row_size, 1),
            COMPILED_FROM * bool(banded),  # The compiler is needed anyway.
        )
        self.remembers = False  # Set it where the rows will be passed over many times.
        self.cache_bytes = DESIGN_CACHE_BYTES
        self._cache: dict[Any, DesignBlock] = {}

    @classmethod
    def of(cls, problem: Problem) -> Design:
        # An observation that combines several rows no longer has just a few B-splines.
        data, probe = problem.data, None
        if data.is_in_memory and data.n_rows >= DEFERRED_FROM and not data.is_mixed:
            probe = data.rows.X[:: data.n_rows // PROBE_ROWS]
        design = cls(problem.columns, not data.is_mixed, probe, data.n_rows)
        if problem.is_large and data.is_in_memory:
            design.cache_bytes = LARGE_CACHE_BYTES
            design.block_rows = max(design.block_rows, KEPT_BLOCK_ROWS)
        return design

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}}

    def reduce(
        self, data: Dataset, function: Callable[[DesignBlock, Rows], Any], **how: Any
    ) -> Any:
        """Sum ``function`` over the blocks of rows."""
        return data.reduce(
            lambda rows: function(self.at(rows), rows), block_rows=self.block_rows, **how
        )

    def stacked(self, data: Dataset, function: Callable[[DesignBlock, Rows], Array]) -> Array:
        """Return a row-wise function's values at all the rows."""
        self.remembers = True
        blocks = self.reduce(data, lambda *args: [function(*args)], combine=list.__add__)
        return np.concatenate(blocks)

    def at(self, rows: Rows) -> DesignBlock:
        if rows.key in self._cache:
            return self._cache[rows.key]
        block = self._block(rows)
        if self.remembers and rows.key is not None:
            if (len(self._cache) + 1) * block.n_bytes <= self.cache_bytes:
                block.merge_repeats()
                self._cache[rows.key] = block
        return block

    def _block(self, rows: Rows) -> DesignBlock:
        block = DesignBlock(self, rows.X)
        block.dense = rows.observed(block.dense)
        return block

    def to_raw(self, coefficients: Array) -> Array:
        """Return the raw coefficients of the same functions."""
        raw = np.zeros((self.n_raw, *coefficients.shape[1:]))
        for raw_columns, columns, transform in self.transforms:
            own = coefficients[columns]
            raw[raw_columns] = own if transform is None else transform @ own
        raw[self.first_plain :] = coefficients[self.dense_columns]
        return raw

    def from_raw(self, products: Array) -> Array:
        """Turn products with the raw columns into products with the final ones."""
        if not self.transforms:
            return products
        result = np.empty((self.size, *products.shape[1:]))
        for raw_columns, columns, transform in self.transforms:
            own = products[raw_columns]
            result[columns] = own if transform is None else transform.T @ own
        result[self.dense_columns] = products[self.first_plain :]
        return result

    def finish_gram(self, upper: Array) -> Array:
        """Turn the sum of the blocks' `DesignBlock.gram` into the design's. It is used up."""
        full = mirrored(plain(upper))
        return self.from_raw(self.from_raw(full).T) if self.transforms else full

    def raw_matrix(self, matrix: Array) -> Array:
        """Prepare a symmetric matrix for `DesignBlock.quadratic_forms`."""
        return self.to_raw(self.to_raw(matrix).T) if self.transforms else matrix


def _unless_identity(transform: Array) -> Array | None:
    """The transform of a random effect, or of a product, is only the identity."""
    n, m = transform.shape
    is_identity = (
        n == m and (transform.diagonal() == 1).all() and np.count_nonzero(transform != 0) == n
    )
    return None if is_identity else transform


def _can_wait(span: Span, X: Array) -> bool:
    """Tell whether the transform is worth putting off, and cancels little of the raw values."""
    if (
        isinstance(span.functions, Piecewise)
        or not BANDED_PART_FROM <= span.functions.n_columns < 1.2 * span.size
    ):
        return False
    raw = span.functions.evaluate(X, None)
    gross = np.square(raw).sum(axis=0) @ np.square(span.transform)
    return bool(
        (gross <= MOST_CANCELLATION**2 * np.square(raw @ span.transform).sum(axis=0)).all()
    )
