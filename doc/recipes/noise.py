"""A new noise model: errors whose spread drifts steadily along the first column."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from sklearn_splines._pls import NoiseModel


@dataclass(frozen=True, repr=False)
class Drift(NoiseModel):
    rate: float | None = None  # The growth of the log standard deviation in one unit.

    def _variances(self, X):
        return np.exp(2 * self.rate * X[:, 0])

    def _whitening(self, X):
        return diags_array(self._variances(X) ** -0.5, format="csr")

    @property
    def _n_unknown(self):
        return int(self.rate is None)

    def _with_estimates(self, values):
        return replace(self, rate=float(values[0]))
