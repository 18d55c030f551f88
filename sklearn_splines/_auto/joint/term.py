"""Choose the joint term: its scales, its centres, and whether it is needed at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._fitting import SelectedFit, fit_plan
from ..._pls import Need, Span, likeliest_ranges
from ..._spaces import Features, Size, Table
from ...terms import _Joint, principal_functions
from ..bases.growth import fit_growing
from ..bases.large import grown_fit, start_from
from ..model import Model
from ..sampling import for_trials
from ..shrinkage import choose_shrinkage
from ..tuning import (
    CENTRE_ROWS,
    JOINT_CENTRES,
    JOINT_HOLDOUT_MARGIN,
    JOINT_MARGIN,
    JOINT_RANK_SHARE,
    LEAST_JOINT_DF,
    RANGE_ROWS,
    TRIAL_SIGNAL,
)
from .coordinates import centres_among, first_coordinates, joint_features, rough_coordinates
from .large import large_joint_span
from .residuals import informative_sample, residuals_of


def add_joint_term(model: Model) -> Model:
    """Add the term if there are columns for one. It is zero unless it is of use.

    The likelihood can mistake uneven noise for it, so it must also predict left-out rows
    better.
    """
    request, plan, table = model.request, model.plan, model.request.table
    if len(features := joint_features(plan, table)) < 2:
        return request.model(model.terms)
    if plan.is_large:
        return _add_to_large(model, features)
    trial = for_trials(plan)
    without = fit_growing(trial, is_final=False)
    span, signal = _proposed(without, table)
    zero_terms = [*model.terms, _Joint(features, None)]
    if span is None:
        return request.model(zero_terms)

    joint, sizes = _Joint(features, span), (*without.sized.sizes, Size(1))
    place = sum(len(effect.labels) for effect in without.sized.bases.effects)
    trial = replace(trial, effects=[*trial.effects, joint._effect(table)])
    with_it = fit_plan(
        trial, sizes, np.insert(without.minimum.log_alpha, place, -np.log(signal))
    )
    is_in_use = with_it.fit.term_edf(len(trial.effects))[-1] > 1
    dispersion = plan.loss.known_dispersion or without.fit.holdout / trial.data.n_rows
    gain = without.fit.holdout - with_it.fit.holdout
    if not (is_in_use and gain > JOINT_HOLDOUT_MARGIN * dispersion):
        return request.model(zero_terms)
    start = (sizes, with_it.minimum.log_alpha) if trial.data is plan.data else None
    return request.model([*model.terms, joint], start)


def _proposed(selected: SelectedFit, table: Table) -> tuple[Span | None, float]:
    """Return the functions that add most to a fit in memory, and their prior variance."""
    data, loss = selected.plan.data, selected.plan.loss
    directions = loss.link.readout.reshape(loss.n_predictors, -1).T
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
    count = int(JOINT_CENTRES / loss.n_predictors ** (2 / 3))
    centres = centres_among(functions, data.sample(CENTRE_ROWS).X, count)
    least_variance = LEAST_JOINT_DF / (signal * information * table.survey.data.n_rows)
    most = int(JOINT_RANK_SHARE * table.survey.data.n_rows)
    functions = replace(functions, centres=centres)
    return principal_functions(functions, least_variance, most), signal


def _add_to_large(model: Model, features: Features) -> Model:
    without = grown_fit(model)
    span, log_alpha = large_joint_span(without, model.request.table)
    larger = choose_shrinkage(model.request.model([*model.terms, _Joint(features, span)]))
    sizes, start = start_from(without, larger.plan)
    return replace(
        larger,
        start=(sizes, np.where(np.isnan(start), log_alpha, start)),
        near=without,
        is_grown=True,
    )
