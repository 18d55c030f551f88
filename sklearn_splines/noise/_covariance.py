"""Errors whose covariance is known up to scale."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.sparse import csr_array, issparse

from .._pls import NOISE_MODELS, NoiseModel
from .._support import rules
from .._typing import Array

# A matrix of this order takes 200 MB, and its whitening another 150.
_MOST_ROWS = 5000
# Only the diagonal is needed of new rows, so their matrix is made for this many at a time.
_DIAGONAL_ROWS = 500
# An error that the earlier ones determine to this share of its variance is no error of its own.
_SINGULAR = 1e-12


@NOISE_MODELS.named("covariance")
@dataclass(frozen=True, repr=False)
class Covariance(NoiseModel):
    """Errors whose covariance you know up to its scale, which ``noise_variance_`` estimates.

    The matrix is dense, so there may be at most 5,000 rows. A prediction interval is for a new
    error that is independent of the old ones.

    Parameters
    ----------
    function : callable
        Takes some rows of ``X``, as you passed them, and returns their covariance matrix. So it
        follows the rows through cross-validation. To save the model, it must be picklable.

    See Also
    --------
    Autoregressive : A correlation in time, which can be estimated.

    Notes
    -----
    The function is called on the rows of each fit, so the model survives any splitter.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.3.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> from sklearn_splines.noise import Covariance
    >>> def exponential(X):
    ...     return np.exp(-abs(X - X.T) / 0.02)
    >>> rng = np.random.default_rng(0)
    >>> t = rng.random((300, 1))
    >>> y = rng.multivariate_normal(t[:, 0], exponential(t), method="cholesky")
    >>> round(SmoothingSplineRegressor(noise=Covariance(exponential)).fit(t, y).noise_variance_)
    1
    """

    function: Callable[..., ArrayLike]

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "function": rules.Rule(callable, "a function of X")
    }
    _reads_table = True

    def _matrix(self, table: Any) -> Array:
        n = table.shape[0]
        found: Any = self.function(table)
        matrix = np.asarray(found.toarray() if issparse(found) else found, float)
        if matrix.shape != (n, n):
            raise ValueError(
                f"The function of Covariance must return a matrix of shape {n, n} for {n} "
                f"rows, but gave the shape {matrix.shape}."
            )
        return matrix

    def _on(self, table: Any, present: Array | None) -> NoiseModel:
        if present is None:
            return Covariance(self.function)
        if len(present) > _MOST_ROWS:
            raise ValueError(
                f"Covariance takes at most {_MOST_ROWS:,} rows, since its matrix is dense, but "
                f"X has {len(present):,}. Use Autoregressive, Grouped or a RandomEffect "
                "instead."
            )
        matrix = self._matrix(table)[np.ix_(present, present)]
        if not np.isfinite(matrix).all():
            raise ValueError("The matrix of Covariance holds NaN or infinity.")
        if abs(matrix - matrix.T).max() > 1e-6 * abs(matrix).max():
            raise ValueError("The matrix of Covariance is not symmetric.")
        root, failed = lapack.dpotrf(matrix, lower=True)
        is_lost = root.diagonal() ** 2 < _SINGULAR * matrix.diagonal()
        if failed or is_lost.any():
            row = np.flatnonzero(present)[failed - 1 if failed else is_lost.argmax()]
            raise ValueError(
                f"The matrix of Covariance is not positive definite, from row {row} on. If "
                "rows repeat or lie very close, add some independent noise to its diagonal."
            )
        return _Evaluated(self.function, csr_array(lapack.dtrtri(root, lower=True)[0]))

    def _whitening(self, X: Array) -> csr_array:
        raise TypeError("The matrix is known only once the model is given the caller's table.")

    def _filled(self, fitted: NoiseModel, dispersion: float) -> NoiseModel:
        return self

    def _variances(self, X: Array) -> Array:
        return np.ones(len(X))

    def _table_variances(self, table: Any) -> Array:
        starts = range(0, table.shape[0], _DIAGONAL_ROWS)
        variances = np.concatenate(
            [self._matrix(table[k : k + _DIAGONAL_ROWS]).diagonal().copy() for k in starts]
        )
        if not (variances > 0).all():
            raise ValueError(
                "The matrix of Covariance has no positive variance in row "
                f"{np.argmin(variances > 0)}."
            )
        return variances


@dataclass(frozen=True, repr=False)
class _Evaluated(Covariance):
    whitening: csr_array = field(compare=False)

    def __post_init__(self) -> None:
        """Leave the matrix as it is."""

    def _whitening(self, X: Array) -> csr_array:
        return self.whitening
