"""Linear inequalities on the coefficients (Wahba 1990, section 9.4)."""

import numpy as np
from scipy.optimize import lsq_linear, nnls

from ..._typing import Array
from .factorization import Factorization

# The loop ends when the active rows stop changing. This bound only guards against a cycle.
_MAX_ROUNDS = 200
# In exact arithmetic each round raises the cost of the constraints. After this many that
# did not, rows are only trading places on rounding error.
_MAX_STALLS = 3
# At a least-squares minimum, the slopes are under this share of the target's length.
_FLAT = 1e-6


class Constraints:
    """Rows whose product with the coefficients must not be below their ``floors``.

    There are thousands, and neighbouring ones are much alike. So each round solves the
    dual problem, a non-negative least squares, on only the active rows and the most
    violated of each run.
    """

    def __init__(self, rows: Array, floors: Array) -> None:
        self.floors = floors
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
            slack = self.rows @ coefficients[self._used] - self.floors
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
            lengths = np.linalg.norm(normals, axis=0)
            normals /= lengths
            multipliers = _multipliers(normals, target, self.floors[candidates] / lengths)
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


def _multipliers(normals: Array, target: Array, floors: Array) -> Array:
    """Return those of the shortest move from ``-target`` that meets all the floors."""
    if not floors.any():
        return _non_negative(normals, target)
    # This is the least-distance method of Lawson and Hanson (1974), chapter 23.
    shortfalls = floors + target @ normals
    unit, last = max(shortfalls.max(), 1e-300), np.append(0 * target, 1)
    found = _non_negative(np.vstack([normals, shortfalls / unit]), last)
    return found * unit / (1 - found @ shortfalls / unit)


def _non_negative(matrix: Array, target: Array) -> Array:
    """On columns that are much alike, ``nnls`` can silently stop short. So it is checked."""
    found = nnls(matrix, target, maxiter=50 * matrix.shape[1] + 100)[0]
    slopes = (matrix @ found - target) @ matrix
    if np.where(found > 0, abs(slopes), -slopes).max() <= _FLAT * np.linalg.norm(target):
        return found
    other = lsq_linear(matrix, target, (0, np.inf), "bvls").x.clip(0)
    return min(found, other, key=lambda each: np.square(matrix @ each - target).sum())
