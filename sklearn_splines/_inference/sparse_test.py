"""The test that a sparse term's penalized part is zero.

The statistic is the part's penalty. Under the null hypothesis it is a weighted sum of squares,
whose first two moments come from seeded posterior draws. With a large lambda this is the score
test of a variance component.
"""

from __future__ import annotations

import numpy as np
from scipy.special import fdtrc

from .._pls import SparseSolution, square_root
from .._typing import Array
from .tuning import TEST_DRAWS, TEST_NUMBERS


def sparse_p_value(
    solution: SparseSolution, parts: Array, dispersion: float, df: float
) -> float:
    sparse, covariance = solution.sparse, solution.covariance
    is_tested = np.isin(sparse.part_of_column, parts)
    tested = sparse.penalty * np.repeat(is_tested, np.diff(sparse.pattern.starts))
    penalty = sparse.pattern.matrix(tested)
    precision = sparse.pattern.matrix(sparse.gram + (sparse.penalty - tested))

    def covariance_times(right: Array) -> Array:
        return sparse.factor.solve(right) + sparse.slopes @ (
            covariance @ (sparse.slopes.T @ right)
        )

    n, rng = len(is_tested), np.random.default_rng(0)
    count = int(np.clip(TEST_NUMBERS / n, *TEST_DRAWS))
    passed_on = (
        sparse.slopes @ square_root(covariance) @ rng.standard_normal((len(covariance), count))
    )
    draws = sparse.factor.backward(rng.choice([-1.0, 1.0], (n, count))) + passed_on
    # This is ``draws - covariance_times(penalty @ draws)``, without its cancellation.
    pulls = penalty @ draws
    kept = sparse.factor.solve(precision @ draws) - sparse.slopes @ (
        covariance @ (sparse.slopes.T @ pulls)
    )
    mean, pulled = np.vdot(pulls, kept) / count, penalty @ kept
    squares = np.vdot(pulled, covariance_times(pulled)) / count
    if not (mean > 0 and squares > 0):
        return np.nan
    statistic = sparse.coefficients @ (penalty @ sparse.coefficients) / dispersion
    return float(fdtrc(mean**2 / squares, df, max(statistic, 0) / mean))
