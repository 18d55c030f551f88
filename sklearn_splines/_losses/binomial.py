"""Proportions of a number of trials."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from scipy.special import betainc, gammaln, xlogy

from .._typing import Array
from .family import Family
from .loss import LOSSES


@LOSSES.named("quasibinomial")
class QuasiBinomial(Family):
    """It uses the link's own tails, because one minus a mean near one is all rounding."""

    links = ("logit", "probit", "cloglog", "log", "identity")
    canonical_link = "logit"
    concave_links = ("probit", "cloglog")
    mean_range = 0.0, 1.0
    is_unbounded = False
    is_discrete = True
    range_text = "proportions with 0 <= y <= 1, and the trials as sample_weight"

    wider_family = 'family="poisson" for counts'

    def variance(self, mean: Array) -> Array:
        return mean * (1 - mean)

    def unit_deviance(self, y: Array, mean: Array) -> Array:
        return 2 * (xlogy(y, y / mean) + xlogy(1 - y, (1 - y) / (1 - mean)))

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        misses, hits = (
            np.maximum((1 - y) / dispersion, 1e-300),
            np.maximum(y / dispersion + 1, 1e-300),
        )
        return np.where(y < 1 - 1e-12, betainc(misses, hits, 1 - mean), 1.0)

    def allows(self, y: Array) -> Array:
        return (y >= 0) & (y <= 1)

    def _deviance(self, y: Array, eta: Array) -> Array:
        success, failure = self.link.log_probabilities(eta[:, 0])
        deviance: Array = -2 * (y * success + (1 - y) * failure)
        inner = np.flatnonzero((y > 0) & (y < 1))
        deviance[inner] += 2 * (xlogy(y[inner], y[inner]) + xlogy(1 - y[inner], 1 - y[inner]))
        return deviance

    def score(self, y: Array, eta: Array) -> Array:
        up, down = self.link.hazards(eta[:, 0])
        return (y * up - (1 - y) * down)[:, None]

    def information(self, y: Array, eta: Array) -> Array:
        up, down = self.link.hazards(eta[:, 0])
        return (up * down)[:, None, None]

    def start(self, means: Array) -> Array:
        return self.link(np.clip(means, 1e-10, 1 - 1e-10))


@LOSSES.named("binomial")
class Binomial(QuasiBinomial):
    known_dispersion = 1.0
    more_dispersed: ClassVar[str | None] = 'family="quasibinomial"'

    def saturated(self, y: Array, dispersion: Array) -> Array:
        trials = 1 / dispersion
        hits, misses = trials * y, trials * (1 - y)
        ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(misses + 1)
        return ways + xlogy(hits, y) + xlogy(misses, 1 - y)

    def draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        trials = np.maximum(np.round(1 / dispersion), 1).astype(np.int64)
        return rng.binomial(trials, np.clip(mean, 0, 1)) / trials
