"""Smaller models to fall back on, where a table is too wide or time is short."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._data import MAX_DENSE_LEVELS, ArrayDataset, Rows, join
from .._fitting import MAX_COEFFICIENTS, FitPlan
from .._pls import Need
from .._spaces import Survey, Term
from .._support import SEE_CHECKS, check_time
from .._typing import Array
from .bases.patterns import chi_square_z
from .model import Request
from .tuning import (
    FEWEST_KNOTS_IF_WIDE,
    FEWEST_OF_A_KIND,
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
    pooled = replace(request.model(request.terms).plan, shrinkage="pooled")
    copies = pooled.column_cost
    limit = (MOST_LARGE_COEFFICIENTS if pooled.is_large else MAX_COEFFICIENTS) / copies
    # Useless columns would be kept for their chance relation to y, and then fit its noise.
    least_z = np.sqrt(2 * np.log(len(request.terms) + 1)) - RANKING_SLACK
    terms = _best_terms(request, limit, LARGE_COEFFICIENTS / copies, least_z)
    if len(terms) == len(request.terms):
        return request
    concern = (
        f"The table is too wide for a term in each of its {len(request.terms):,} columns, so "
        f"the model has only the {len(terms):,} that are most related to y. To keep all as "
        f"lines, pass X as a sparse matrix.{SEE_CHECKS}"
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
        terms=_best_terms(replace(request, plan=plan), n_coefficients, n_coefficients),
        interactions=None if is_automatic else request.interactions,
        has_joint_term=False,
    )


def _sample(plan: FitPlan, n_rows: int) -> Rows:
    """Rare classes and events are sampled apart, or the fit might give them no chance."""
    rows, data = plan.data.sample(n_rows), plan.data
    if not plan.loss.separation.has_edge_responses or not data.is_in_memory:
        return rows
    every = data.rows
    kinds, drawn = map(plan.loss.separation.kinds, (every.y, rows.y))
    rare = [k for k in np.unique(kinds) if np.count_nonzero(drawn == k) < FEWEST_OF_A_KIND]
    parts = [rows[~np.isin(drawn, rare)]]
    for kind in rare:
        own = ArrayDataset(every[kinds == kind])
        part = own.sample(FEWEST_OF_A_KIND)
        # They keep their share of the weight.
        share = own.total_weight / data.total_weight * rows.weight.sum() / part.weight.sum()
        parts.append(replace(part, weight=part.weight * share))
    return join(*parts)


def _best_terms(
    request: Request, limit: float, room: float, least_z: float = -np.inf
) -> list[Term]:
    """If default terms need over ``limit`` coefficients, keep the best that fit in ``room``.

    A term that the user has written or named is never left out.
    """
    table, terms, plan = request.table, list(request.terms), request.plan
    features = [term._main_feature(table.names) for term in terms]
    if request.are_given or request.needs_every_term or None in features:
        return terms
    if any(each.terms is not None for each in plan.predictors):  # They go by position.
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
    kept: list[int] = []
    for k in np.argsort(np.negative(z), kind="stable"):
        if not kept or (costs[k] <= room and z[k] > least_z):
            kept.append(k)
            # The best column is kept whatever its size, and leaves room for others.
            room -= np.clip(costs[k], 1, None if len(kept) > 1 else room / 2)
    return [terms[k] for k in sorted(kept)]


def _association(x: Array, scores: Array, is_factor: bool) -> float:
    """Return a z-score for differences between a column's levels or bins, or for a trend."""
    check_time()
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
