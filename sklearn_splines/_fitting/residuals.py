"""A solution's linear predictors and residuals at some rows."""

import numpy as np

from .._data import Rows, with_offset
from .._losses import Loss
from .._pls import Query, Solution
from .._typing import Array


def predictors(solution: Solution, rows: Rows) -> Array:
    return with_offset(solution.mean(rows.X, Query()), rows.offset)


def scores(solution: Solution, loss: Loss, rows: Rows) -> Array:
    """Return the rows' residuals, as scores of the linear predictors."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(loss.score(rows.y, predictors(solution, rows)))
