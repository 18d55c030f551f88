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
from ._timed import TimedErrors
from ._yule_walker import best_predictors, from_partials

# Whitening with this many entries takes about 5 GB.
_MOST_WHITENING_ENTRIES = 100_000_000


@NOISE_MODELS.named("autoregressive")
@dataclass(frozen=True, repr=False)
class Autoregressive(NoiseModel):
    """Stationary errors, each a combination of those in the rows before, plus new noise.

    Without ``time``, rows count as equally spaced, in the order given. Those of weight zero are
    left out, and the gap is closed up. The estimator's ``noise_variance_`` is the variance of
    the errors themselves, and not that of the new noise.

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
    time : int or str, default=None
        A column of times or dates. The rows may then be in any order, and have gaps. The
        coefficients are per unit of the column, or per day. At order 1 the times may be
        irregular, and at higher orders they must be whole units apart, some by just one. If
        a coefficient per unit would round to 0 or 1, as per day for readings a second apart,
        ``noise_`` leaves it out. The summary always has the correlation at a typical gap.

    See Also
    --------
    Covariance : Any known correlation.

    Notes
    -----
    Its cost is linear in the rows. ``predict`` gives the smooth mean. With ``time``, a row that
    is later than its series' last also gets the error that the last residuals foretell.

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
    time: int | str | None = None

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
            predictors = best_predictors(self.coefficients, np.inf)[1:]
            if any(abs(predictor[-1]) >= 1 for predictor in predictors):
                raise ValueError(
                    f"The errors of {self!r} would grow without bound. Give the coefficients "
                    "of a stationary process, or None to have them estimated."
                )

    def _categorical(self, names: FeatureNames) -> set[int]:
        return set() if self.by is None else {names.index(self.by, self)}

    def _unwarped(self, names: FeatureNames) -> set[int]:
        if self.time is None:
            return set()
        return {names.index(self.time, self), *self._categorical(names)}

    def _resolved(self, table: Table) -> NoiseModel:
        n_rows, order = table.survey.data.n_rows, len(self.coefficients or ()) or self.order
        if order * max(n_rows, order) > _MOST_WHITENING_ENTRIES:
            raise ValueError(
                f"Autoregressive needs {order:,} numbers for each of {n_rows:,} rows, and the "
                f"limit is {_MOST_WHITENING_ENTRIES:,} in all. Lower its order, and give a "
                "long cycle a term of its own, as Spline(feature, period=...)."
            )
        if self.by is None:
            return self._timed(table, None)
        by, survey = group_column(self.by, self, table), table.survey
        if self._n_unknown and survey.data.is_in_memory:
            counts = np.unique(group_keys(survey.data.rows.X[:, by]), return_counts=True)[1]
            if counts.max() <= self.order:
                raise ValueError(
                    f"{self!r} cannot be estimated, since no subject has more than "
                    f"{counts.max()} row(s). Check the column in by, or lower the order."
                )
        return replace(self, by=by) if self.time is None else self._timed(table, by)

    def _timed(self, table: Table, by: int | None) -> NoiseModel:
        # A table that is not in memory is refused later, as for any correlated noise.
        if self.time is None or not table.survey.data.is_in_memory:
            return self
        (time,) = table.numeric_features([self.time], self)
        gaps = self._gaps(table.survey.data.rows.X, time, by)
        given = None if self.coefficients is None else tuple(map(float, self.coefficients))
        order = self.order if given is None else len(given)
        is_whole = (abs(gaps - np.maximum(gaps.round(), 1)) < 1e-6).all()
        typical = float(np.median(gaps)) if len(gaps) else 1.0
        needs_steps = order > 1 or bool(given and given[0] < 0)
        if needs_steps and not (is_whole and (given or gaps.min(initial=2) < 1.5)):
            raise ValueError(
                f"{self!r} counts its lags in whole units of time, or days, but the rows are "
                f"from {gaps.min():.3g} to {gaps.max():.3g} apart. Give a column that counts "
                "the steps, or for irregular times use order 1, whose coefficient is positive."
            )
        has_steps = needs_steps or (is_whole and typical < 1.5)
        return TimedErrors(repr(self), order, time, by, None if has_steps else typical, given)

    def _gaps(self, X: Array, time: int, by: int | None) -> Array:
        """Return those between consecutive times in each series."""
        if (n_missing := np.isnan(X[:, time]).sum()) > 0:
            raise ValueError(f"{self!r} needs every row's time, but {n_missing} are missing.")
        keys = np.zeros(len(X)) if by is None else group_keys(X[:, by])
        order = np.lexsort((X[:, time], keys))
        gaps = np.diff(X[order, time])[keys[order][1:] == keys[order][:-1]]
        if not gaps.all():
            raise ValueError(
                f"{self!r} needs distinct times in a series, but {(gaps == 0).sum()} repeat an "
                "earlier one. Name the column of subjects in by, or average such rows."
            )
        return gaps

    def _filled(self, fitted: NoiseModel, dispersion: float) -> NoiseModel:
        found = vars(fitted)
        if found.get("rate") and not 1e-300 < found["coefficients"][0] < 1 - 1e-12:
            return self  # It rounds to 0 or 1, so a refit must estimate it again.
        return replace(self, coefficients=found["coefficients"])

    @property
    def _n_unknown(self) -> int:
        return self.order if self.coefficients is None else 0

    def _with_estimates(self, values: Array) -> NoiseModel:
        if self.coefficients is not None:
            return self
        return replace(self, coefficients=from_partials(np.tanh(values)))

    def _variances(self, X: Array) -> Array:
        return np.ones(len(X))

    def _whitening(self, X: Array) -> csr_array:
        """Subtract from each error what the earlier ones predict, and scale what is left."""
        n, predictors = len(X), best_predictors(self.coefficients or ())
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
        return float(best_predictors(self.coefficients or ())[1][0])

    @property
    def _facts(self) -> dict[str, float]:
        if len(self.coefficients or ()) == 1:
            return {"Autocorrelation": self._serial_correlation}
        coefficients = enumerate(self.coefficients or (), start=1)
        return {f"AR coefficient {lag}": value for lag, value in coefficients}
