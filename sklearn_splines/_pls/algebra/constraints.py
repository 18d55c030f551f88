"""Linear inequalities on the coefficients (Wahba 1990, section 9.4)."""

import numpy as np
from scipy.optimize import nnls

from ..._typing import Array
from .factorization import Factorization

# The loop ends when the active rows stop changing. This bound only guards against a cycle.
_MAX_ROUNDS = 200
# In exact arithmetic each round raises the cost of the constraints. After this many that
# did not, rows are only trading places on rounding error.
_MAX_STALLS = 3


class Constraints:
    """Rows whose product with the coefficients must not be negative.

    There are thousands, and neighbouring ones are much alike. So each round solves the
    dual problem, a non-negative least squares, on only the active rows and the most
    violated of each run.
    """

    def __init__(self, rows: Array) -> None:
        # Only the constrained terms' columns are kept, since each round reads all the rows.
        self._used = np.flatnonzero(rows.any(axis=0))
        self.rows = rows[:, self._used].copy(order="C")
        # The search moves lambda in small steps, so the last active rows are a good start.
        self._last_active = np.zeros(0, int)

    def enforce(self, factor: Factorization, free: Array) -> tuple[Array, Array | None]:
        """Return what to add to the ``free`` minimum of a quadratic with this matrix.

        Also returns the active rows, as columns that have been through ``factor.forward``.
        """
        target, active = -factor.root_times(free), None
        push, working = np.zeros(len(free)), self._last_active
        highest_cost, stalls = 0.0, 0
        for attempt in range(_MAX_ROUNDS):
            coefficients = free + push
            slack = self.rows @ coefficients[self._used]
            short = np.flatnonzero(slack < 0)
            rounding = (1e-11 * abs(coefficients) + 1e-14 * abs(free))[self._used]
            slack[short] += abs(self.rows[short]) @ rounding
            if attempt:
                slack[working] = np.maximum(slack[working], 0)
            padded = np.pad(slack, 1, constant_values=np.inf)
            worst = np.flatnonzero((slack < 0) & (slack <= padded[:-2]) & (slack <= padded[2:]))
            if not len(worst):
                break
            candidates = np.union1d(working, worst[np.argsort(slack[worst])[: 2 * len(free)]])
            normals = np.zeros((len(free), len(candidates)))
            normals[self._used] = self.rows[candidates].T
            normals = factor.forward(normals)
            normals /= np.linalg.norm(normals, axis=0)
            multipliers, _ = nnls(normals, target, maxiter=50 * len(candidates) + 100)
            before, working = working, candidates[multipliers > 0]
            active = normals[:, multipliers > 0]
            shift = normals @ multipliers
            push, cost = factor.backward(shift), float(shift @ shift)
            highest_cost, stalls = max(highest_cost, cost), stalls + (cost <= highest_cost)
            # If no row has joined or left, the violations that remain are rounding error.
            if stalls == _MAX_STALLS or (attempt and np.array_equal(before, working)):
                break
        self._last_active = working
        return push, active
