"""Autoregressive errors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array, diags_array

from .._pls import NOISE_MODELS, NoiseModel
from .._support import rules
from .._typing import Array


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

    def _whitening(self, X: Array) -> csr_array:
        """Subtract from each error what the earlier ones predict, and scale what is left."""
        n, variance = len(X), 1.0
        bands = np.zeros((len(self.coefficients or ()) + 1, n))
        for lags, predictor in enumerate(self._predictors()):
            if lags:
                variance *= 1 - predictor[-1] ** 2
            bands[: lags + 1, lags:] = np.append(1, -predictor)[:, None] / np.sqrt(variance)
        lags_used = range(min(len(bands), n))
        diagonals = [bands[lag, lag:] for lag in lags_used]
        return diags_array(diagonals, offsets=[-lag for lag in lags_used], format="csr")

    @property
    def _serial_correlation(self) -> float:
        return float(self._predictors()[1][0])

    @property
    def _facts(self) -> dict[str, float]:
        if len(self.coefficients or ()) == 1:
            return {"Autocorrelation": self._serial_correlation}
        coefficients = enumerate(self.coefficients or (), start=1)
        return {f"AR coefficient {lag}": value for lag, value in coefficients}
