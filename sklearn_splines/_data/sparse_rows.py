"""A sparse matrix: as the dense table that it stands for, or as rows that stay sparse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy.sparse import csr_array, issparse, vstack

from .._typing import Array
from .vectors import MAX_MAGNITUDE

# With more columns than this, a term for each is slow and most of them have too few rows.
_MOST_DENSE_COLUMNS = 1000
# This many numbers take 4 GB.
_MOST_DENSE_NUMBERS = 5e8

ONLY_PREDICTIONS = (
    "A model with a Ridge term, as a wide sparse X gets, has only predictions and coef_. For "
    "intervals, tests, derivatives and plots, keep fewer columns, as with SelectKBest."
)


def is_too_wide(X: Any) -> bool:
    """Tell whether it is a sparse matrix that cannot be read as a dense table."""
    return (
        issparse(X)
        and X.ndim == 2
        and (X.shape[1] > _MOST_DENSE_COLUMNS or X.shape[0] * X.shape[1] > _MOST_DENSE_NUMBERS)
    )


def densified(X: Any) -> Array:
    if np.prod(X.shape, dtype=float) > _MOST_DENSE_NUMBERS:
        raise ValueError(
            f"This model reads sparse X as a dense table, and one of shape {X.shape} is beyond "
            f"the limit of {_MOST_DENSE_NUMBERS:,.0f} numbers. Keep fewer columns, or predict "
            "fewer rows at a time."
        )
    return X.toarray()


@dataclass(frozen=True)
class SparseRows:
    """It passes for the array of encoded rows, wherever rows are only counted and picked."""

    matrix: csr_array

    dtype = np.dtype(float)

    @classmethod
    def of(cls, numbers: Any) -> SparseRows:
        matrix = csr_array(numbers, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if (is_wrong := ~(abs(matrix.data) <= MAX_MAGNITUDE)).any():
            place = is_wrong.argmax()
            raise ValueError(
                f"X contains {matrix.data[place]:g} in column {matrix.indices[place]}. A Ridge "
                "term, as a wide sparse X gets, takes no NaN or infinity. Fill in such values."
            )
        return cls(matrix)

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Any) -> SparseRows:
        if isinstance(rows, tuple):
            raise ValueError(ONLY_PREDICTIONS)
        return SparseRows(self.matrix[rows])

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(ONLY_PREDICTIONS)


def as_floats(X: Any) -> Array:
    return X if isinstance(X, SparseRows) else np.asarray(X, np.float64)  # type: ignore[return-value]


def digest(X: Any) -> Array:
    """Return dense columns that tell the rows apart, for sorting and hashing."""
    if not isinstance(X, SparseRows):
        return X
    return X.matrix @ np.random.default_rng(0).normal(size=(X.shape[1], 1))


def stacked(blocks: list[Any]) -> Array:
    if isinstance(blocks[0], SparseRows):
        return SparseRows(vstack([each.matrix for each in blocks], "csr"))  # type: ignore[return-value]
    return np.vstack(blocks)
