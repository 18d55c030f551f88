"""A problem in the coordinates where its smoother is diagonal (Wahba 1990, eq. 6.3.4)."""

import numpy as np

from ...._typing import Array
from ...algebra.dense import independent_columns
from ...algebra.factorization import DenseCholesky
from ...algebra.normal_equations import Quadratic
from ...algebra.penalties import Penalties
from ...reports import Spectrum


def spectrum(
    quadratic: Quadratic, penalties: Penalties, tested: Array, n_rows: float, floor: float = 0.0
) -> Spectrum:
    """Diagonalize the ``tested`` penalties together, and leave all other columns free.

    Each penalty must be the sum of its own coefficients' squares. The quadratic must be taken
    where the tested coefficients are zero.
    """
    gram, score = quadratic.gram, quadratic.score
    inside = np.isin(penalties.index, tested)
    free = np.flatnonzero(~inside)
    free = free[independent_columns(gram[np.ix_(free, free)])]
    factor = DenseCholesky(gram[np.ix_(free, free)])
    regression = factor.solve(gram[np.ix_(free, inside)])
    null_ss = quadratic.loss - score[free] @ factor.solve(score[free])
    # Each penalty's covariance is scaled to a trace of one.
    scale = (penalties.sums(gram.diagonal()) + 1e-300)[penalties.index[inside]] ** -0.5
    left = gram[np.ix_(inside, inside)] - gram[np.ix_(inside, free)] @ regression
    values, vectors = np.linalg.eigh(left * np.outer(scale, scale))
    keep = values > 1e-12 * values.max(initial=1e-3)
    rotated = (score[inside] - score[free] @ regression) * scale @ vectors[:, keep]
    squared_z = rotated**2 / values[keep]
    other_df = max(n_rows - len(free) - keep.sum(), 0)
    other_ss = max(null_ss - squared_z.sum(), 0) * (other_df > 0) + floor
    if null_ss < 1e-13 * quadratic.loss + floor:  # Only rounding is left.
        squared_z = 0 * squared_z
    return Spectrum(values[keep], squared_z, other_ss, other_df)
