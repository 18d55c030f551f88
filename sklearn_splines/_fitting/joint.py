"""Settle the joint term: its scales, its centres, and whether it is needed at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from .._data import Dataset, distinct_rows
from .._pls import Need, Span, likeliest_ranges
from .._spaces import Size, Table, Term, spread_centres
from .._typing import Array
from ..terms import JointFunctions, _Joint, principal_functions
from .growth import solve
from .joint_coordinates import first_coordinates, joint_features, rough_coordinates
from .joint_residuals import informative_sample, residuals_of
from .plan import FitPlan, Start
from .sampling import on_subsample
from .selected import SelectedFit
from .tuning import (
    CENTRE_AXES,
    CENTRE_ROWS,
    JOINT_CENTRES,
    JOINT_HOLDOUT_MARGIN,
    JOINT_MARGIN,
    JOINT_RANK_SHARE,
    JOINT_RESTART,
    LEAST_JOINT_DF,
    RANGE_ROWS,
    SCREENING_ROWS,
    TRIAL_SIGNAL,
    TRIAL_TOL,
)


def choose_joint(plan: FitPlan, table: Table) -> tuple[list[Term], Start | None]:
    """Return the term, if there are columns for one, and where the search can then start.

    The likelihood can mistake uneven noise for it, so it must also predict left-out rows
    better.
    """
    if len(features := joint_features(plan, table)) < 2:
        return [], None
    trial = replace(on_subsample(plan, SCREENING_ROWS), insists_on_basis=True)
    trial = replace(trial, search=replace(trial.search, tol=max(plan.search.tol, TRIAL_TOL)))
    without = solve(trial, settles=False)
    span, signal = _proposed(without, table)
    if span is None:
        return [_Joint(features, None)], None

    joint, sized = _Joint(features, span), without.sized
    log_alpha = np.minimum(
        without.minimum.log_alpha, sized.solver.range.reference + JOINT_RESTART
    )
    place = sum(len(effect.labels) for effect in sized.planner.effects)
    start = (*sized.sizes, Size(1)), np.insert(log_alpha, place, -np.log(signal))
    with_it = solve(
        replace(trial, effects=[*trial.effects, joint._effect(table)]), grow=False, start=start
    )
    is_in_use = with_it.fit.term_edf(len(trial.effects) + 1)[-1] > 1
    dispersion = plan.loss.known_dispersion or without.fit.holdout / trial.data.n_rows
    gain = without.fit.holdout - with_it.fit.holdout
    if not (is_in_use and gain > JOINT_HOLDOUT_MARGIN * dispersion):
        return [_Joint(features, None)], None
    return [joint], (start[0], with_it.minimum.log_alpha) if trial.data is plan.data else None


def _proposed(selected: SelectedFit, table: Table) -> tuple[Span | None, float]:
    """Return the functions that add most to a fit in memory, and their prior variance."""
    data, loss = selected.plan.data, selected.plan.loss
    directions = loss.readout.reshape(loss.n_predictors, -1).T
    sample = informative_sample(selected, int(RANGE_ROWS / np.cbrt(len(directions))))
    functions, guess = first_coordinates(selected, table, data.rows.X)
    if len(functions.spans) < 2:
        return None, 0.0
    sets = [residuals_of(selected, sample, direction) for direction in directions]
    points, is_rough = functions.coordinates(sample.X), rough_coordinates(functions, table)
    ranges = likeliest_ranges(
        sets, points, functions.groups, is_rough, guess, loss.known_dispersion
    )
    information, signal = np.mean([each.root_weight**2 for each in sets]), ranges.signal
    # The full fit may show what a sample, or a likelihood's quadratic model, cannot.
    if data.n_rows >= 2 * len(sample.y) or Need.REWEIGHTING in selected.plan.needs:
        signal = max(signal, TRIAL_SIGNAL / information)
    elif not ranges.gain > JOINT_MARGIN:
        return None, 0.0

    functions = functions.scaled(ranges.scales)
    centres = _centres(functions, data, int(JOINT_CENTRES / loss.n_predictors ** (2 / 3)))
    least_variance = LEAST_JOINT_DF / (signal * information * table.survey.data.n_rows)
    most = int(JOINT_RANK_SHARE * table.survey.data.n_rows)
    return principal_functions(
        replace(functions, centres=centres), least_variance, most
    ), signal


def _centres(functions: JointFunctions, data: Dataset, count: int) -> Array:
    """Spread them over a sample of the rows, judged by its leading principal components."""
    X = data.sample(CENTRE_ROWS).X
    points = functions.coordinates(X[distinct_rows(X[:, functions.features])[0]])
    if len(points) <= count:
        return points
    size = points.shape[1]
    axes = eigh(points.T @ points, subset_by_index=[max(size - CENTRE_AXES, 0), size - 1])[1]
    return points[spread_centres(points @ axes, count)]
