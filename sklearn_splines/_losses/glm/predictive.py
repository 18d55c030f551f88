"""The distribution of a GLM's responses."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from ..._data import Rows, in_blocks
from ..._pls import Fit
from ..._typing import Array
from ..irls.curve import CurveFit
from ..irls.fit import IterativeFit
from ..mixture import bisect, even_rule
from ..predictive import Predictive
from ..response import Response
from ..tuning import FEW_NODES, MANY_NODES, NARROW_POSTERIOR, OVERDISPERSION, OVERDISPERSION_Z
from .builtin import Binomial, Poisson
from .family import Family, is_built_in
from .mean import GLMLink
from .response import allowed_ends, as_argument, name_of

_OVERDISPERSION_REMEDIES: dict[type, str] = {
    Poisson: 'family="negative_binomial" or "quasipoisson"',
    Binomial: 'family="quasibinomial"',
}


class GLMPredictive(Predictive):
    def __init__(self, family: Family, link: GLMLink, response: Response) -> None:
        self.family, self.link, self.response = family, link, response
        self.is_quasi_likelihood = family.dispersion is None and family._likelihood == "quasi"
        self.samples_means = not response.weights_are_counts or type(family) is Poisson
        self.overdispersion_remedy = _OVERDISPERSION_REMEDIES.get(type(family))
        if not is_built_in(family) and family.dispersion is not None:
            self.overdispersion_remedy = (
                "a family with a larger variance, or with dispersion None"
            )

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": name_of(self.family), "Link": self.link.name}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return self.family._saturated(y, dispersion)

    def likeliest_dispersion(self, fit: Fit) -> float:
        if self.family._likelihood == "exact" and any(allowed_ends(self.family)):
            # The mean deviance is far too small when most responses are zero.
            return fit.solver.profiled_dispersion(fit.pss)
        return super().likeliest_dispersion(fit)

    def _scatter(self, y: Array, eta: Array) -> tuple[Array, Array]:
        """Return the rows' variances, and their squared Pearson residuals."""
        return self.family.variance(self.link.mean(eta)), self.pearson_residuals(y, eta) ** 2

    def concerns(self, fit: Fit) -> list[str]:
        if self.overdispersion_remedy is None:
            return []
        assert isinstance(fit, IterativeFit | CurveFit)

        def sums(rows: Rows, eta: Array) -> tuple[float, float]:
            copies = self.response.observations_per_row(rows.y, rows.weight)
            each = rows.weight / copies
            # Where few events are expected, a squared residual varies far more than usual.
            # So each is weighted by the inverse of its variance.
            variance, squares = self._scatter(rows.y, eta)
            precision = copies / (2 + 1 / (each * variance + 1e-300))
            return float(precision @ (each * squares)), precision.sum()

        squares, precision = fit.sums_over_rows(sums)
        residual_share = max(1 - fit.edf / fit.solver.n_rows, 1e-8)
        dispersion = squares / (precision * residual_share + 1e-300)
        # The cube root of a mean square is nearly normal.
        z = 3 * (np.cbrt(dispersion) - 1) * np.sqrt(precision * residual_share)
        if dispersion < OVERDISPERSION or z < OVERDISPERSION_Z:
            return []
        return [
            f"The responses are overdispersed: they vary at least {dispersion:.2g} times as "
            f"much as {as_argument(self.family)} allows, so the fit is too rough and its "
            f"intervals are too narrow. Use {self.overdispersion_remedy}."
        ]

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        family, mean = self.family, self.link.valid_mean(eta[:, 0])
        below = at_most = family._cdf(y, mean, dispersion)
        if family._is_discrete:
            below = family._cdf(y - dispersion, mean, dispersion)
        return np.where(y > family.mean_range[0], below, 0), at_most

    def _require_distribution(self) -> None:
        if self.family._likelihood == "quasi":
            raise ValueError(
                "A quasi-likelihood has no distribution to draw new responses from. Use "
                'kind="confidence", or a family with a distribution.'
            )

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        self._require_distribution()
        return self.family._draw(self.link.valid_mean(eta[:, 0]), dispersion, rng)

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        self._require_distribution()
        # Student's quantile allows for the estimated dispersion, as a normal one further out.
        posterior = eta[:, 0], variance[:, 0, 0]
        return mixture_quantiles(self.family, self.link, *posterior, dispersion, ndtr(-width))

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return self.pearson_residuals(y, eta)[:, None]

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return (y - self.link.mean(eta)) / self.link.function.slope(eta[:, 0])

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        mean = self.link.mean(eta)
        return (y - mean) / np.sqrt(np.maximum(self.family.variance(mean), 1e-300))


def mixture_quantiles(
    family: Family,
    link: GLMLink,
    eta: Array,
    variance: Array,
    dispersion: Array,
    tail: float,
    zero: Array | float = 0.0,
) -> Array:
    """Return the values that leave ``tail`` below and above, for a normal predictor.

    ``zero`` is the chance of a structural zero.
    """
    rows = np.column_stack([eta, np.sqrt(variance), dispersion, zero + np.zeros(len(eta))])
    bounds = np.empty((len(eta), 2))
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = link.valid_mean(rows[:, :1] + rows[:, 1:2] * [-1, 0, 1]).T
        noise = dispersion * family.variance(middle)
        is_narrow = ((high - low) / 2) ** 2 < NARROW_POSTERIOR * noise
    rules = (is_narrow, hermegauss(FEW_NODES)), (~is_narrow, even_rule())
    for chosen, (nodes, weights) in rules:
        if chosen.any():
            solve = partial(
                _quantiles, family, link, nodes, weights / weights.sum(), max(tail, 1e-12)
            )
            bounds[chosen] = in_blocks(solve, rows[chosen], MANY_NODES**2)
    return bounds


def _quantiles(
    family: Family, link: GLMLink, nodes: Array, weights: Array, tail: float, rows: Array
) -> Array:
    means = link.valid_mean(rows[:, :1] + rows[:, 1:2] * nodes)
    dispersion, zero, (least, most) = rows[:, 2:3], rows[:, 3:], family.mean_range
    target = np.array([tail, 1 - tail])

    def reaches(y: Array) -> Array:
        chances = family._cdf(y[:, :, None], means[:, None], dispersion[:, :, None])
        return zero + (1 - zero) * (chances @ weights) >= target

    # By Chebyshev's inequality, no node's own quantiles lie beyond these.
    with np.errstate(over="ignore"):
        reach = np.sqrt(dispersion * family.variance(means) / tail)
    low = np.maximum((means - reach).min(axis=1, keepdims=True), least).repeat(2, axis=1)
    low = np.where(zero > 0, least, low)
    high = np.minimum((means + reach).max(axis=1, keepdims=True), most).repeat(2, axis=1)
    high = np.where(reaches(low), low, np.minimum(high, 1e300))
    # A wide posterior spreads the nodes' means over many orders of magnitude.
    unit = np.sqrt(dispersion * family.variance(means[:, [len(nodes) // 2]])) + 1e-300
    centre = np.clip(means[:, [len(nodes) // 2]] if np.isinf(least) else least, least, most)
    below, above = bisect(reaches, low, high, centre, unit)
    if family._is_discrete:
        whole = np.floor(below / dispersion + 1e-9) * dispersion
        return np.where(reaches(whole), whole, whole + dispersion).clip(least, most)
    return above.clip(least, most)
