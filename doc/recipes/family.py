"""A new family: the geometric distribution of counts."""

import numpy as np
from scipy import special, stats

from sklearn_splines.families import Family


class Geometric(Family):
    dispersion = 1.0

    def variance(self, mean):
        return mean * (1 + mean)

    def unit_deviance(self, y, mean):
        return 2 * (special.xlogy(y, y / mean) - (1 + y) * np.log((1 + y) / (1 + mean)))

    def distribution(self, mean, dispersion):
        return stats.geom(1 / (1 + mean), loc=-1)
