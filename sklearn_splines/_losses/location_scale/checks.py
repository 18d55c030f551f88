"""Find where the normal approximation to a location's or a scale's posterior fails."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from ..._data import Rows
from ..._support import SEE_CHECKS
from ..._typing import Array
from ..irls.passes import weighted
from ..predictive import Levels
from ..tuning import FEWEST_CENSORED_ROWS, REJECTED_END, UNKNOWN_SCALE
from .solver import RestrictedFit


def concerns_by_level(fit: RestrictedFit, columns: Iterable[Levels]) -> list[str]:
    """Warn of rows whose scale is unknown, and of levels that are censored throughout."""
    loss, columns = fit.solver.loss, list(columns)

    def sums(rows: Rows, eta: Array, variances: Array) -> tuple[Array, Array]:
        side = fit.solver.open_side(rows.y)
        # The likeliest point at that end of the location's interval which faces the bound.
        end = eta - 1.96 * (side * variances[:, 0].T / np.sqrt(variances[:, 0, 0])).T
        rise = loss.deviance(rows.y, end) - loss.deviance(rows.y, eta)
        is_unknown = ~(variances[:, 1, 1] < UNKNOWN_SCALE**2)
        each = weighted(rows, np.column_stack([np.ones(len(eta)), side, rise, is_unknown]))
        by_level = [_totals(rows.X[:, own.feature], own.values, each) for own in columns]
        return each[:, 3].sum(), np.vstack([np.zeros((0, 4)), *by_level])

    n_unknown, totals = fit.solver.passes.sums_with_variances(
        fit.coefficients, fit.posterior.inverse, sums
    )
    names = [name for own in columns for name in own.names]
    weight, side, rise, unknown = totals.T
    concerns = []
    if n_unknown:
        levels = list(compress(names, (unknown == weight) & (weight > 0)))
        where = f" ({_listed(levels)})" if levels and n_unknown < fit.solver.n_rows else ""
        concerns.append(
            f"The data do not determine the scale in {n_unknown:,.0f} row(s){where}, so their "
            f"quantiles and intervals mean little. Use fewer scale_terms.{SEE_CHECKS}"
        )
    is_open = (abs(side) == weight) & (weight >= FEWEST_CENSORED_ROWS)
    if levels := list(compress(names, is_open & (rise > REJECTED_END))):
        concerns.append(
            f"All rows with {_listed(levels)} are censored on one side, so the data give "
            f"only a bound on their location. Report the bound, not the interval.{SEE_CHECKS}"
        )
    return concerns


def _totals(column: Array, values: Array, each: Array) -> Array:
    """Add up the rows of ``each`` at each of the column's ``values``."""
    totals, is_known = np.zeros((len(values), each.shape[1])), np.isin(column, values)
    np.add.at(totals, np.searchsorted(values, column[is_known]), each[is_known])
    return totals


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)
