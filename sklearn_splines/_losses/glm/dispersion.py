"""The dispersion, profiled out of the restricted likelihood with the true density.

The normal approximation counts every row as evidence on the dispersion. A Tweedie's zeros
are hardly any, and counting them makes the criterion reward a fit that explains them away.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ..._pls import Jet
from ..._typing import Array

# The saturated deviance is nearly linear in the log dispersion, so a quintic through nodes
# this far apart follows it to about 1e-6 for each row.
_SPACING, _NODES = 0.4, np.arange(-2, 4)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
# Newton's steps in the log dispersion are cut to two, and this many span any magnitude.
_MOST_STEPS = 400


class DispersionProfile:
    """Minimises ``pss / phi + saturated(phi) - null_dim * log(phi)`` over ``phi``.

    ``saturated`` gives minus twice the saturated log likelihood at some dispersions. Each
    call is a pass over the rows, so its values are kept and interpolated.
    """

    def __init__(
        self, saturated: Callable[[Array], Array], null_dim: int, n_informative: float
    ) -> None:
        self.saturated, self.n_informative = saturated, n_informative
        # There is a minimum only while some rows are left to inform the dispersion.
        self.null_dim = min(null_dim, n_informative - 1)
        self._known: dict[int, float] = {}

    def _constant_part(self, log_phi: float) -> tuple[float, float, float]:
        """Return the terms without ``pss``, and their two derivatives in ``log(phi)``."""
        below, within = divmod(log_phi / _SPACING, 1)
        nodes = (int(below) + _NODES).tolist()
        if new := [node for node in nodes if node not in self._known]:
            values = self.saturated(np.exp(np.array(new) * _SPACING))
            self._known.update(zip(new, values, strict=True))
        powers = _TO_POWERS @ [self._known[node] for node in nodes]
        value, slope, bend = (
            polynomial.polyval(within, polynomial.polyder(powers, k)) / _SPACING**k
            for k in range(3)
        )
        return value - self.null_dim * log_phi, slope - self.null_dim, bend

    def minimum(self, pss: float) -> tuple[float, float, float]:
        """Return the best dispersion, the minimum, and its curvature in ``log(phi)``."""
        pss = max(pss, 1e-250)
        log_phi = float(np.log(pss / self.n_informative))
        for _ in range(_MOST_STEPS):
            value, slope, bend = self._constant_part(log_phi)
            scaled = pss * np.exp(-log_phi)
            # The logs of the two slopes that must balance are nearly linear.
            slope = max(slope, 1e-3)
            step = np.log(scaled / slope) / max(1 + bend / slope, 0.5)
            if abs(step) < 1e-7:
                break
            log_phi += np.clip(step, -2, 2)
        return float(np.exp(log_phi)), float(scaled + value), float(max(scaled + bend, 1e-3))

    def __call__(self, pss: Any) -> Any:
        if np.ndim(pss):
            return np.array([self(each) for each in pss])
        value = pss.value if isinstance(pss, Jet) else pss
        if not np.isfinite(value):
            return pss
        phi, minimum, bend = self.minimum(value)
        if not isinstance(pss, Jet):
            return minimum
        # Scaling first keeps the squares of a tiny or a huge dispersion from overflowing.
        return (pss * (1 / phi)).chain(minimum, 1.0, -1 / bend)
