"""A transformer for tables whose rows are curves."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._data import read_positions, unmasked
from .._fitting import RowCurves
from .._support import rules, warn
from .._typing import Array, Self, TableLike
from .base import all_or_nothing
from .likelihood import PLAIN_SELECTIONS

_RULES = {**PLAIN_SELECTIONS, "order": rules.ORDER, "lam": rules.NONE | rules.LAMBDA}


class SplineSmoother(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    r"""Replace each row by its smoothing spline, or by a derivative of that.

    It is for tables whose rows are curves, such as spectra. Each row's spline minimises

    .. math::

        \frac{1}{n} \sum_j (x_j - f(t_j))^2 + \lambda \int f^{(m)}(t)^2 \, dt

    over the :math:`n` places :math:`t_j` of the grid. A gap adds nothing to the sum, and is
    filled in. ``fit`` chooses one lambda for all rows.

    Parameters
    ----------
    grid : array-like of shape (n_features,), default=None
        Each column's place, such as its wavelength or date, in any order. It may be written
        as text. By default the columns are one apart.
    order : {1, 2, 3, 4}, default=2
        The derivative whose squared integral is penalized. 2 gives a cubic spline.
    derivative : int, default=0
        The derivative that ``transform`` gives, per unit of the grid or per day. It is at most
        ``2 * order - 2``, and is best with an ``order`` two above it.
    lambda_selection : {"gml", "gcv", "cv"}, default="gml"
        The criterion, for all rows together. ``"cv"`` leaves out each value in turn.
    lam : float, default=None
        Fixes lambda.

    Attributes
    ----------
    lambda_ : float
        The lambda of every row. Valid as ``lam``.
    edf_ : float
        The mean of the training rows' effective degrees of freedom.
    noise_variance_ : float
        That of one value. It is NaN if the splines interpolate.
    grid_ : ndarray of shape (n_features,)
        The columns' places, as numbers.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of str
        Their names, if they all were strings.

    See Also
    --------
    SmoothingSplineRegressor : With several columns of ``y``, a lambda for each curve.
    FunctionalSplineRegressor : A smooth coefficient for the columns of such a table.

    Notes
    -----
    The criteria take the noise to be independent, and alike in all rows. Spectra that their
    instrument has already smoothed show almost none. For those, search ``lam`` by the score of
    the whole pipeline. A row with fewer values than ``order`` comes out as NaN, with a warning.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 2.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SplineSmoother
    >>> t = np.linspace(0, 3, 301)
    >>> X = np.random.default_rng(0).normal(np.outer([1, 2, 3], np.sin(t)), 0.01)
    >>> SplineSmoother(grid=t, derivative=1).fit_transform(X)[:, 100].round(1)
    array([0.5, 1.1, 1.6])
    """

    def __init__(
        self,
        *,
        grid: ArrayLike | None = None,
        order: int = 2,
        derivative: int = 0,
        lambda_selection: str = "gml",
        lam: float | None = None,
    ) -> None:
        self.grid = grid
        self.order = order
        self.derivative = derivative
        self.lambda_selection = lambda_selection
        self.lam = lam

    def fit(self, X: TableLike, y: Any = None) -> Self:
        """Choose lambda.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            A curve in each row. NaN is a gap.
        y : None
            It is there for pipelines, and is not used.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        for name, rule in _RULES.items():
            rule.check(name, getattr(self, name))
        rules.integer(0, 2 * self.order - 2).check("derivative", self.derivative)
        with all_or_nothing(self):
            rows = self._rows(X, reset=True)
            if np.count_nonzero(rows == rows, axis=1).max() < max(self.order, 2):
                raise ValueError(
                    f"A curve of order={self.order} needs {max(self.order, 2)} values, which "
                    f"no row has. X has {rows.shape[1]} feature(s)."
                )
            self.grid_, self._orders = self._grid(), (self.order, self.derivative)
            self.lambda_, self.edf_, self.noise_variance_ = RowCurves(
                self.grid_, self.order
            ).fit(rows, self.lambda_selection, self.lam)
        return self

    def _rows(self, X: Any, reset: bool) -> Array:
        return validate_data(
            self,
            unmasked(X) if np.ma.isMaskedArray(X) else X,
            reset=reset,
            dtype=np.float64,
            ensure_all_finite="allow-nan",
        )

    def _grid(self) -> Array:
        count = self.n_features_in_
        if self.grid is None:
            return np.arange(count, dtype=float)
        kind = "duration" if np.asarray(self.grid).dtype.kind == "m" else "date"
        if np.shape(self.grid) == (count,):
            places = self.grid
            if all(isinstance(each, str) for each in np.asarray(places)):
                with suppress(ValueError):  # Columns' names such as "900" are not years.
                    places = np.asarray(places).astype(float)
            grid = np.array(read_positions(places, "grid", count, kind))
            if len(np.unique(grid)) == count:
                return grid
        raise ValueError(f"grid needs a distinct place for each of the {count} columns of X.")

    def transform(self, X: TableLike) -> Array:
        """Return each row's spline, or its derivative, on the grid.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            A curve in each row. NaN is a gap.

        Returns
        -------
        curves : ndarray of shape (n_samples, n_features)
            In the order of the columns.
        """
        check_is_fitted(self)
        order, derivative = self._orders
        rows = self._rows(X, reset=False)
        curves = RowCurves(self.grid_, order).smooth(rows, self.lambda_, derivative)
        if (is_empty := np.isnan(curves[:, 0])).any():
            warn(
                f"{is_empty.sum()} row(s), of which the first is row {is_empty.argmax()}, have "
                f"fewer than {order} values. They have no curve, and are NaN."
            )
        return curves

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
