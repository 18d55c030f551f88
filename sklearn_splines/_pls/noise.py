"""The noise seam: errors that depend on each other, and the rows that undo that.

Multiplying the rows by a matrix that whitens their errors turns generalized least
squares into the ordinary kind (Green and Silverman 1994, section 6.3).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, triu
from scipy.sparse.linalg import spsolve, spsolve_triangular

from .._data import ArrayDataset, Dataset, Rows
from .._support import Registry, Specification
from .._typing import Array
from .problem import Need


class NoiseModel(Specification, ABC):
    """The covariance of the errors, up to scale, once each is multiplied by its root weight.

    A subclass is a frozen dataclass that defines `_whitening`, and `_variances` for prediction
    intervals. If it has parameters to
    estimate, it also defines `_n_unknown` and `_with_estimates`. The names are private
    because users see only the fields.
    """

    # Whether it needs the caller's own table, which `_on` then gives it.
    _reads_table = False

    @property
    def _needs(self) -> Need:
        return Need.MIXED_ROWS

    def _categorical(self, names: Any) -> set[int]:
        """Return the columns that it reads as groups."""
        return set()

    def _unwarped(self, names: Any) -> set[int]:
        """Return the columns whose scale it needs as it is."""
        return set()

    def _resolved(self, table: Any) -> NoiseModel:
        """Return the model in terms of a `Table`'s encoded columns."""
        return self

    def _on(self, table: Any, present: Array | None) -> NoiseModel:
        """Return the model for the marked rows of the caller's table, or for none."""
        return self

    def _filled(self, fitted: NoiseModel, dispersion: float) -> Any:
        """Return what users see as ``noise_``, given the resolved model with its estimates."""
        return fitted

    @property
    def _parts(self) -> Sequence[NoiseModel]:
        return [self]

    def _variances(self, X: Array) -> Array:
        """Return the errors' variances at new encoded rows."""
        raise ValueError(f"noise={self!r} gives no variance for a new row. Define _variances.")

    def _table_variances(self, table: Any) -> Array:
        """Return any further factor in those that only the caller's table can give."""
        return np.ones(table.shape[0])

    @abstractmethod
    def _whitening(self, X: Array) -> csr_array:
        """Return the lower-triangular matrix that makes the errors at ``X`` independent.

        ``X`` holds the rows of positive weight in the caller's order, encoded and warped. The
        matrix may be triangular in some other order of them.
        """

    def _recent(self, X: Array) -> Array:
        """Return the positions of the rows whose errors foretell later ones."""
        return np.zeros(0, int)

    def _carried(self, recent: Array, X: Array) -> tuple[Array, Array, Array]:
        """Predict the standardized errors at new rows from those at the recent ones.

        Return for each the positions of some recent rows, their weights, and the variance left.
        """
        return np.zeros((len(X), 0), int), np.zeros((len(X), 0)), np.ones(len(X))

    @property
    def _n_unknown(self) -> int:
        return 0

    @property
    def _n_serial(self) -> int:
        """How many of the first unknowns can imitate a curve, and so need a wide search."""
        return self._n_unknown if Need.MIXED_ROWS in self._needs else 0

    def _with_estimates(self, values: Array) -> NoiseModel:
        """Fill in the unknown parameters from numbers that are searched within 3.75 of zero."""
        return self

    @property
    def _facts(self) -> dict[str, float]:
        """What a summary reports of it. By default, its fields that are numbers."""
        return {
            f"{type(self).__name__} {name}": value
            for name, value in vars(self).items()
            if isinstance(value, float)
        }

    @property
    def _serial_correlation(self) -> float:
        """The correlation of consecutive errors, if that is the same throughout."""
        return 0.0

    def _whitened(self, data: Dataset) -> Dataset:
        """Return rows of weight one whose errors are independent."""
        rows = data.rows[data.rows.weight > 0]
        mixing = csr_array(csr_array(self._whitening(rows.X)) * np.sqrt(rows.weight))
        if not (np.isfinite(mixing.data).all() and (mixing.diagonal() > 0).all()):
            raise ValueError(
                f"noise={self!r} has no finite, positive inverse covariance on these rows. "
                "Some may tie, or have a variance of zero."
            )
        mixing.sort_indices()
        n = len(rows.y)
        mixed = MixedRows(
            rows.X,
            mixing @ rows.y,
            np.ones(n),
            mixing=mixing,
            own=np.arange(n),
            own_weight=rows.weight,
        )
        return ArrayDataset(mixed, data.n_jobs)

    def _log_determinant(self, data: Dataset) -> float:
        """Return the log-determinant of the covariance."""
        rows = data.rows[data.rows.weight > 0]
        return -2 * float(np.log(self._whitening(rows.X).diagonal()).sum())

    def _draw(self, X: Array, rng: np.random.Generator) -> Array:
        """Return one draw of the errors at ``X``."""
        matrix = csr_array(self._whitening(X))
        # SciPy 1.15 solves only with 32-bit indices.
        indices = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        matrix = csr_array((matrix.data, *indices), matrix.shape)
        solve = spsolve if triu(matrix, 1).nnz else spsolve_triangular
        return solve(matrix, rng.standard_normal(len(X)))


NOISE_MODELS: Registry[NoiseModel] = Registry()


@NOISE_MODELS.named("independent")
@dataclass(frozen=True, repr=False)
class Independent(NoiseModel):
    """Errors that need no whitening, so that the rows may stay in blocks."""

    @property
    def _needs(self) -> Need:
        return Need.NOTHING

    def _variances(self, X: Array) -> Array:
        return np.ones(len(X))

    def _whitening(self, X: Array) -> csr_array:
        return eye_array(len(X), format="csr")

    def _whitened(self, data: Dataset) -> Dataset:
        return data

    def _log_determinant(self, data: Dataset) -> float:
        return 0.0


@dataclass(frozen=True)
class MixedRows(Rows):
    """Observations of ``mixing @ f(X)``."""

    mixing: csr_array = field(kw_only=True)

    # The row of X at which each observation ends, and that row's weight.
    own: Array = field(kw_only=True)
    own_weight: Array = field(kw_only=True)

    is_mixed = True

    @property
    def site_weight(self) -> Array:
        weight = np.zeros(len(self.X))
        weight[self.own] = self.own_weight
        return weight

    def observed(self, values: Array) -> Array:
        return self.mixing @ values

    def __getitem__(self, index: slice | Array) -> MixedRows:
        """Return some observations, with just the rows of X that they combine."""
        mixing = self.mixing[index]
        read, columns = np.unique(mixing.indices, return_inverse=True)
        mixing = csr_array((mixing.data, columns, mixing.indptr), (mixing.shape[0], len(read)))
        return MixedRows(
            self.X[read],
            self.y[index],
            self.weight[index],
            mixing=mixing,
            own=read.searchsorted(self.own[index]),
            own_weight=self.own_weight[index],
        )
