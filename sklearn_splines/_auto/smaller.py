"""Smaller models to fall back on: for a table that is too wide, or a fit that is short of time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._data import MAX_DENSE_LEVELS, ArrayDataset, Rows, join
from .._fitting import MAX_COEFFICIENTS, FitPlan
from .._pls import Need
from .._spaces import Survey, Term
from .._typing import Array
from .model import Request
from .tuning import (
    FEWEST_KNOTS_IF_WIDE,
    FEWEST_QUICK_ROWS,
    LARGE_COEFFICIENTS,
    MOST_LARGE_COEFFICIENTS,
    QUICK_SPARSE_SHARE,
    QUICK_TOL,
    RANKING_BINS,
    RANKING_NUMBERS,
    RANKING_SLACK,
)


def within_limits(request: Request) -> Request:
    """Where prediction is the aim, keep the best columns of a table that has too many."""
    if request.shrinkage != "pooled":
        return request
    is_large = replace(request.model(request.terms).plan, shrinkage="pooled").is_large
    copies = request.plan.loss.n_predictors ** (1 / 3 if is_large else 1)
    limit = (MOST_LARGE_COEFFICIENTS if is_large else MAX_COEFFICIENTS) / copies
    # Useless columns would be kept for their chance relation to y, and then fit its noise.
    least_z = np.sqrt(2 * np.log(len(request.terms) + 1)) - RANKING_SLACK
    terms = _best_terms(request, limit, LARGE_COEFFICIENTS / copies, least_z)
    if len(terms) == len(request.terms):
        return request
    concern = (
        f"The table is too wide for a term in each of its {len(request.terms):,} columns, so the "
        f"model has only the {len(terms):,} that are most related to y. They are in terms_. To "
        "keep all as lines, pass X as a sparse matrix."
    )
    plan = replace(request.plan, concerns=(*request.plan.concerns, concern))
    return replace(request, plan=plan, terms=terms)


def quick(request: Request, n_coefficients: int, n_numbers: float) -> Request:
    """Return it with small bases, and so few rows that their design has ``n_numbers``."""
    plan, q = request.plan, request.plan.loss.n_predictors
    search = replace(plan.search, tol=max(plan.search.tol, QUICK_TOL))
    plan = replace(plan, search=search, most_coefficients=n_coefficients, insists_on_basis=True)
    if plan.n_knots == "all":
        plan = replace(plan, n_knots="auto")
    n_rows = max(n_numbers / n_coefficients / q, FEWEST_QUICK_ROWS)
    if request.table.encoder.is_sparse:  # Its fit takes hundreds of passes.
        n_rows = max(n_rows / QUICK_SPARSE_SHARE, FEWEST_QUICK_ROWS)
    if n_rows < plan.data.n_rows and Need.MIXED_ROWS not in plan.needs:
        plan = replace(
            plan, survey=Survey(ArrayDataset(_sample(plan, int(n_rows)))), folds=None
        )
    is_automatic = isinstance(request.interactions, str)
    return replace(
        request,
        plan=plan.for_any_terms(),
        terms=_best_terms(request, n_coefficients, n_coefficients),
        interactions=None if is_automatic else request.interactions,
        has_joint_term=False,
    )


def _sample(plan: FitPlan, n_rows: int) -> Rows:
    """A class that it lacked would have no chance at all, so each gets one row."""
    rows = plan.data.sample(n_rows)
    if plan.loss.link.is_unbounded or plan.loss.predictor_names:
        return rows

    def one_of_each(block: Rows) -> Rows:
        is_new = (block.weight > 0) & (block.y % 1 == 0) & ~np.isin(block.y, rows.y)
        return (block := block[is_new])[np.unique(block.y, return_index=True)[1]]

    return join(rows, plan.data.reduce(one_of_each, lambda a, b: one_of_each(join(a, b))))


def _best_terms(
    request: Request, limit: float, room: float, least_z: float = -np.inf
) -> list[Term]:
    """If the default terms need over ``limit`` coefficients, return the best that fit in ``room``.

    A term that the user has written or named is never left out.
    """
    table, terms, plan = request.table, list(request.terms), request.plan
    features = [term._main_feature(table.names) for term in terms]
    is_named = request.monotonic_cst is not None or request.curve_order is not None
    if request.are_given or is_named or None in features:
        return terms
    columns = np.array(features, int)
    n_levels = np.array([len(table.encoder.levels[k] or ()) for k in columns])
    costs = np.where(n_levels, n_levels, FEWEST_KNOTS_IF_WIDE)
    if plan.can_be_sparse:
        costs[n_levels > MAX_DENSE_LEVELS] = 1
    if costs.sum() <= limit:
        return terms
    rows = plan.data.sample(max(int(RANKING_NUMBERS / len(columns)), FEWEST_QUICK_ROWS))
    X = rows.X[:, columns]
    costs = np.minimum(
        costs, np.where(n_levels, costs, (np.diff(np.sort(X.T)) > 0).sum(axis=1))
    )
    if costs.sum() <= limit:
        return terms
    with np.errstate(all="ignore"):
        scores = np.nan_to_num(
            plan.loss.score(rows.y, np.zeros((len(X), plan.loss.n_predictors)))
        )
    scores = (scores - np.average(scores, 0, rows.weight)) * rows.weight[:, None]
    scores /= np.sqrt(np.square(scores).mean()) + 1e-300
    z = [_association(x, scores, count > 0) for x, count in zip(X.T, n_levels, strict=True)]
    kept = []
    for k in np.argsort(np.negative(z), kind="stable"):
        if costs[k] <= room and (z[k] > least_z or not kept):
            kept.append(k)
            room -= max(costs[k], 1)
    return [terms[k] for k in sorted(kept) or [int(costs.argmin())]]


def _association(x: Array, scores: Array, is_factor: bool) -> float:
    """Return a z-score for differences between a column's levels or bins, or for a trend."""
    cells = np.unique(x, return_inverse=True)[1]
    counts = np.bincount(cells)
    ranks = (counts.cumsum() - counts / 2)[cells] / len(x)
    if not is_factor:
        cells = np.unique((ranks * RANKING_BINS).astype(int), return_inverse=True)[1]
        counts = np.bincount(cells)
    if len(counts) < 2:
        return -np.inf
    between = sum(np.bincount(cells, each) ** 2 @ (1 / counts) for each in scores.T)
    trend = np.square((ranks - 0.5) @ scores).sum() / np.square(ranks - 0.5).sum()
    q = scores.shape[1]
    z = chi_square_z(np.array([between, trend]), np.array([q * (len(counts) - 1), q]))
    return float(z[0] if is_factor else z.max())


def chi_square_z(values: Array, df: Array) -> Array:
    """Wilson and Hilferty's cube root makes chi-squares of any size comparable."""
    spread = 2 / (9 * df)
    return (np.cbrt(values / df) - 1 + spread) / np.sqrt(spread)
