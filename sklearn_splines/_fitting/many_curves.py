"""Fit an exact curve to each of many responses, once one has shown that to be the model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import ArrayDataset, Rows, sorting_order
from .._model import CurveBank
from .._pls import GML, SMOOTH, Independent, ManyCurves, StateSpaceSolver, minimise_each
from .._typing import Array
from .selected import SelectedFit
from .tuning import FEWEST_CHECKED_ROWS, MANY_CURVES_ROWS


@dataclass(frozen=True)
class ManyFits:
    """Each array has an entry for each response. Only those that are ``plain`` hold."""

    bank: CurveBank
    is_plain: Array
    lam: Array
    edf: Array
    criterion_value: Array
    dispersion: Array


def fit_like(
    selected: SelectedFit, x: Array, Y: Array, weight: Array, lam: Array | None
) -> ManyFits | None:
    """Fit the columns of ``Y``, with NaN as gaps. Return None unless the model is a curve."""
    plan, solver, search = selected.plan, selected.fit.solver, selected.plan.search
    if (
        not isinstance(solver, StateSpaceSolver)
        or solver.curve.origin is not None
        or len(plan.effects) > 1
        or len(x) > MANY_CURVES_ROWS
    ):
        return None
    if (
        plan.noise != Independent()
        or search.criterion.needs_holdout
        or search.has_target
        or np.isnan(x).any()
    ):
        return None
    X, (order, x) = x[:, None], sorting_order(x / solver.curve.unit)
    is_present = ~np.isnan(y := Y.take(order, axis=0))
    if is_present.all():  # Then one column of weights serves all the curves.
        is_present = is_present[:, :1]
    is_present = is_present & (weight[order, None] > 0)
    y = y if is_present.all() else np.where(is_present, y, 0)
    counts, weights = np.count_nonzero(is_present, axis=0), is_present * weight[order, None]
    weights *= counts / (weights.sum(axis=0) + 1e-300)
    levels = np.einsum("ij,ij->j", weights, y) / np.maximum(counts, 1)
    floor = counts * (64 * np.finfo(float).eps * np.maximum(y.max(axis=0), -y.min(axis=0))) ** 2
    has_plain_sites = _have_plain_sites(x, y, is_present)
    y -= levels
    curves: Any = ManyCurves(x, y, weights, solver.curve.order, floor)
    log_units = selected.sized.penalties[0].log_unit + np.log(np.maximum(counts, 1))
    with np.errstate(all="ignore"):
        if lam is None:
            log_alpha, is_unusual, is_noiseless = minimise_each(
                search.criterion, search.likelihood, curves, solver.range
            )
            needs_own_fit = is_unusual & (is_noiseless | ~has_plain_sites)
            for k in np.flatnonzero(is_unusual & ~needs_own_fit):
                own = weights[:, k % weights.shape[1]]
                rows = Rows(X[order], y[:, k] + levels[k], own)
                log_alpha[k] = _searched_alone(selected, rows[own > 0])
        else:
            log_alpha, is_unusual = np.log(lam) + log_units, np.zeros(len(lam), bool)
            needs_own_fit = ~(
                (solver.range.lower < log_alpha) & (log_alpha < solver.range.upper)
            )
        smooths = curves.smooth(np.where(needs_own_fit, solver.range.start, log_alpha))
        report, known = smooths.report, plan.loss.known_dispersion
        objective = search.criterion.objective(report, curves)
        if known and type(search.criterion) is GML:  # As in `SizedProblem.likelihood_shift`.
            objective = objective + curves.residual_dim * np.log(2 * np.pi * known)
        values = search.criterion.from_objective(objective, curves)
        dispersion = (
            (report.rss / (curves.n_rows - report.edf))[:, 0]
            if known is None
            else np.full(len(levels), known)
        )
    bank = CurveBank(x, solver.curve.unit, smooths.pieces, levels)
    # Only a whole fit checks whether a rough curve has followed the noise.
    needs_own_fit |= is_unusual & (report.edf > SMOOTH * curves.n_rows)[:, 0]
    return ManyFits(
        bank,
        has_plain_sites & ~needs_own_fit,
        np.exp(log_alpha - log_units) if lam is None else lam,
        report.edf[:, 0],
        values[:, 0],
        dispersion,
    )


def _searched_alone(selected: SelectedFit, rows: Rows) -> float:
    """Return the ``log(alpha)`` that a fit to only these rows would choose."""
    solver = selected.sized.solver_on(ArrayDataset(rows))
    found = selected.plan.search.choose(solver, np.full(1, np.nan), solver.range.start)
    return float(found.log_alpha[0])


def _have_plain_sites(x: Array, y: Array, is_present: Array) -> Array:
    """Exclude what a single fit treats apart: few sites, and repeats that are all copies."""
    starts = np.flatnonzero(np.diff(x, prepend=-np.inf))
    n_rows = is_present.sum(axis=0)
    if len(starts) == len(x):
        return n_rows >= FEWEST_CHECKED_ROWS
    n_sites = np.logical_or.reduceat(is_present, starts).sum(axis=0)
    y = np.where(is_present, y, np.nan)
    do_differ = np.fmax.reduceat(y, starts) > np.fmin.reduceat(y, starts)
    return (n_sites >= FEWEST_CHECKED_ROWS) & (do_differ.any(axis=0) | (n_sites == n_rows))
