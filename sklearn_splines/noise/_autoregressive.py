"""Autoregressive errors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from .._data import FeatureNames
from .._pls import NOISE_MODELS, NoiseModel
from .._spaces import Table
from .._support import rules
from .._typing import Array
from ._groups import group_column, group_keys


@NOISE_MODELS.named("autoregressive")
@dataclass(frozen=True, repr=False)
class Autoregressive(NoiseModel):
    """Stationary errors, each a combination of those in the rows before, plus new noise.

    Rows count as equally spaced, in the order given. Those of weight zero are left out,
    and the gap is closed up. The estimator's ``noise_variance_`` is the variance of the
    errors themselves, and not that of the new noise.

    Parameters
    ----------
    order : int, default=1
        How many earlier errors each one depends on.
    coefficients : sequence of float, default=None
        One for each of those, the latest first. By default they are estimated, with no
        partial autocorrelation beyond 0.9989.
    by : int or str, default=None
        A column of subjects. The series starts afresh for each, and their rows need not be
        adjacent. Without ``terms`` it is read as categorical, and so also gets a factor.

    See Also
    --------
    Covariance : Any known correlation.

    Notes
    -----
    Its cost is linear in the rows. ``predict`` gives the smooth mean, and does not forecast
    the errors.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.3.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> from sklearn_splines.noise import Autoregressive
    >>> t = np.linspace(0, 1, 2000)
    >>> errors = lfilter([1], [1, -0.6, 0.3], np.random.default_rng(0).normal(size=2000))
    >>> model = SmoothingSplineRegressor(noise=Autoregressive(2))
    >>> np.round(model.fit(t[:, None], np.sin(6 * t) + errors).noise_.coefficients, 1)
    array([ 0.6, -0.3])
    """

    order: int = 1
    _: KW_ONLY
    coefficients: Sequence[float] | None = None
    by: int | str | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "order": rules.integer(1),
        "coefficients": rules.NONE
        | rules.sequence_of(rules.number(math.isfinite, ""), "a list of finite numbers"),
    }

    def _check(self) -> None:
        super()._check()
        if self.coefficients is not None:
            # The default order gives way to the number of coefficients.
            if not self.coefficients or self.order not in (1, len(self.coefficients)):
                raise ValueError(
                    f"{self!r} needs {self.order} coefficient(s), one for each lag. Set order "
                    "to the number of coefficients."
                )
            if any(abs(predictor[-1]) >= 1 for predictor in self._predictors(np.inf)[1:]):
                raise ValueError(
                    f"The errors of {self!r} would grow without bound. Give the coefficients "
                    "of a stationary process, or None to have them estimated."
                )

    def _categorical(self, names: FeatureNames) -> set[int]:
        return set() if self.by is None else {names.index(self.by, self)}

    def _resolved(self, table: Table) -> NoiseModel:
        if self.by is None:
            return self
        by, survey = group_column(self.by, self, table), table.survey
        if self._n_unknown and survey.data.is_in_memory:
            counts = np.unique(group_keys(survey.data.rows.X[:, by]), return_counts=True)[1]
            if counts.max() <= self.order:
                raise ValueError(
                    f"{self!r} cannot be estimated, since no subject has more than "
                    f"{counts.max()} row(s). Check the column in by, or lower the order."
                )
        return replace(self, by=by)

    def _filled(self, fitted: NoiseModel, dispersion: float) -> NoiseModel:
        assert isinstance(fitted, Autoregressive)
        return replace(fitted, by=self.by)

    @property
    def _n_unknown(self) -> int:
        return self.order if self.coefficients is None else 0

    def _with_estimates(self, values: Array) -> NoiseModel:
        if self.coefficients is not None:
            return self
        # Any partial autocorrelations between -1 and 1 give a stationary process.
        coefficients = np.zeros(0)
        for partial in np.tanh(values):
            coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        return replace(self, coefficients=tuple(coefficients.tolist()))

    def _predictors(self, largest: float = 1 - 1e-9) -> list[Array]:
        """Return the best predictors of an error from 0, 1, ... ``order`` earlier ones.

        This is Durbin and Levinson's recursion, run backwards. Rounding can take the
        partial autocorrelations of a search's extreme trials past one, so they are cut.
        """
        predictors = [np.array(self.coefficients, float)]
        while len(longer := predictors[0]):
            partial, rest = np.clip(longer[-1], -largest, largest), longer[:-1]
            longer[-1] = partial
            predictors.insert(0, (rest + partial * rest[::-1]) / ((1 - partial**2) or 1.0))
        return predictors

    def _variances(self, X: Array) -> Array:
        return np.ones(len(X))

    def _whitening(self, X: Array) -> csr_array:
        """Subtract from each error what the earlier ones predict, and scale what is left."""
        n, predictors = len(X), self._predictors()
        keys = np.zeros(n) if self.by is None else group_keys(X[:, int(self.by)])
        order = np.argsort(keys, kind="stable")
        n_earlier = np.minimum(
            np.arange(n) - keys[order].searchsorted(keys[order]), len(predictors) - 1
        )
        # Row k of the table serves an error that has k earlier ones in its series.
        table, variance = np.zeros((len(predictors),) * 2), 1.0
        for lags, predictor in enumerate(predictors):
            if lags:
                variance *= 1 - predictor[-1] ** 2
            table[lags, : lags + 1] = np.append(1, -predictor) / np.sqrt(variance)
        place, lag = np.nonzero(n_earlier[:, None] >= np.arange(len(table)))
        return csr_array(
            (table[n_earlier[place], lag], (order[place], order[place - lag])), (n, n)
        )

    @property
    def _serial_correlation(self) -> float:
        return float(self._predictors()[1][0])

    @property
    def _facts(self) -> dict[str, float]:
        if len(self.coefficients or ()) == 1:
            return {"Autocorrelation": self._serial_correlation}
        coefficients = enumerate(self.coefficients or (), start=1)
        return {f"AR coefficient {lag}": value for lag, value in coefficients}
