"""A new noise model: errors whose spread drifts steadily from the first row to the last."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from sklearn_splines._pls import NoiseModel


@dataclass(frozen=True, repr=False)
class Drift(NoiseModel):
    rate: float | None = None  # The growth of the log standard deviation in 100 rows.

    def _whitening(self, X):
        return diags_array(np.exp(-self.rate * np.arange(len(X)) / 100), format="csr")

    @property
    def _n_unknown(self):
        return int(self.rate is None)

    def _with_estimates(self, values):
        return replace(self, rate=float(values[0]))
