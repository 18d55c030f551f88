"""What a fit leaves for the joint term to explain, as least squares on a sample of the rows."""

from __future__ import annotations

import numpy as np

from ..._data import Rows
from ..._fitting import SelectedFit, predictors
from ..._pls import FREE, BasisSolution, DenseCholesky, Query, Residuals, evaluate_all
from ..._typing import Array
from ..tuning import WINSORIZING_LIMIT


def informative_sample(selected: SelectedFit, count: int) -> Rows:
    """Draw rows in proportion to their information, whatever their order."""
    plan = selected.plan
    rows = plan.data.sample(plan.data.n_rows)
    with np.errstate(all="ignore"):
        information = np.einsum(
            "iaa->i", selected.loss.information(rows.y, predictors(selected.solution, rows))
        )
    priority = np.nan_to_num(information) / np.arange(1, len(information) + 1)
    return rows[np.sort(np.argsort(-priority, kind="stable")[:count])]


def _scores_and_weights(
    selected: SelectedFit, rows: Rows, direction: Array
) -> tuple[Array, Array]:
    """Return the rows' scores and information, along one direction of the predictors."""
    loss, eta = selected.loss, predictors(selected.solution, rows)
    with np.errstate(all="ignore"):
        score = np.nan_to_num(loss.score(rows.y, eta)) @ direction
        information = np.nan_to_num(loss.information(rows.y, eta)) @ direction @ direction
    information = np.maximum(information, 1e-12 * information.mean())
    return score * rows.weight, information * rows.weight


def _winsorized(residuals: Array) -> Array:
    """Clip them at a multiple of their root mean square without the largest hundredth."""
    squares = np.sort(residuals**2)[: int(0.99 * len(residuals)) or 1]
    limit = WINSORIZING_LIMIT * np.sqrt(squares.mean())
    return residuals.clip(-limit, limit)


def residuals_of(selected: SelectedFit, sample: Rows, direction: Array) -> Residuals:
    """Return a sample's working responses, about what the other rows predict of them."""
    solution, data = selected.solution, selected.plan.data
    score, weight = _scores_and_weights(selected, sample, direction)
    root = np.sqrt(weight)
    if selected.plan.loss.known_dispersion is None:
        score = root * _winsorized(score / root)
    if not isinstance(solution, BasisSolution) or solution.working is None:
        return Residuals(score / root, np.zeros((len(root),) * 2), root, 0)
    working, size = solution.working, len(solution.coefficients)
    kept, alphas = working.kept[working.kept < size], working.alphas[working.kept < size]

    def weighted_columns(rows: Rows) -> Array:
        weight = _scores_and_weights(selected, rows, direction)[1]
        return evaluate_all(solution.parts, rows.X, Query())[:, kept] * np.sqrt(weight)[:, None]

    columns, is_whole = weighted_columns(sample), len(root) == data.n_rows
    own = columns.T @ columns
    precision = np.diag(alphas + 1e-8 * own.diagonal() + 1e-300)
    if not is_whole:
        precision += (
            data.reduce(
                lambda rows: ((block := weighted_columns(rows)).T @ block,), block_rows=4096
            )[0]
            - own
        )
    side = DenseCholesky(precision).forward(columns.T)
    others = side.T @ side
    if is_whole:
        values = score / root + columns @ (solution.coefficients[kept] @ direction)
    else:
        values = score / root + others @ (score / root)
    return Residuals(
        values, others, root, is_whole * int((working.penalties[: len(kept)] == FREE).sum())
    )
