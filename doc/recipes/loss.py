"""A new loss: the geometric distribution of counts."""

import numpy as np
from scipy.special import betainc, xlogy

from sklearn_splines._losses import LOSSES, Family


@LOSSES.named("geometric")
class Geometric(Family):
    known_dispersion = 1.0
    weights_are_counts = True
    samples_means = False
    is_discrete = True

    def variance(self, mean):
        return mean * (1 + mean)

    def unit_deviance(self, y, mean):
        return 2 * (xlogy(y, y / mean) - (1 + y) * np.log((1 + y) / (1 + mean)))

    def saturated(self, y, dispersion):
        return (xlogy(y, y) - xlogy(1 + y, 1 + y)) / dispersion

    def cdf(self, y, mean, dispersion):
        return betainc(1 / dispersion, np.maximum(y / dispersion + 1, 1e-300), 1 / (1 + mean))

    def draw(self, mean, dispersion, rng):
        return rng.geometric(1 / (1 + mean)) - 1.0
