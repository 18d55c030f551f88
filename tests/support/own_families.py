"""Built-in families, written again as a user would."""

import numpy as np
from scipy import special, stats

from sklearn_splines.families import Family


class QuasiPoisson(Family):
    def variance(self, mean):
        return mean

    def unit_deviance(self, y, mean):
        return 2 * (special.xlogy(y, y / mean) - y + mean)


class Poisson(QuasiPoisson):
    dispersion = 1

    def distribution(self, mean, dispersion):
        return stats.poisson(mean)


class QuasiBinomial(Family):
    mean_range = 0, 1

    def variance(self, mean):
        return mean * (1 - mean)

    def unit_deviance(self, y, mean):
        return 2 * (special.xlogy(y, y / mean) + special.xlogy(1 - y, (1 - y) / (1 - mean)))


class Normal(Family):
    mean_range = -np.inf, np.inf

    def variance(self, mean):
        return np.ones_like(mean)

    def unit_deviance(self, y, mean):
        return (y - mean) ** 2

    def distribution(self, mean, dispersion):
        return stats.norm(mean, np.sqrt(dispersion))
