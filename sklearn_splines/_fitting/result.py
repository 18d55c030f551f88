"""Keep what prediction needs of a selected fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._data import Encoder, Rows, Training, Warp
from .._model import Diagnostics, FittedModel, Seen
from .._pls import Need, Query
from .._spaces import TermDescription
from .._typing import Array
from .checks import concerns_about
from .notes import notes_on
from .selected import SelectedFit


def fitted_model(
    selected: SelectedFit,
    encoder: Encoder,
    warp: Warp | None,
    training: Training,
    extrapolation: str,
    criterion: str,
) -> FittedModel:
    plan, fit = selected.plan, selected.fit
    known = plan.loss.known_dispersion
    null_loss = fit.solver.null_loss()
    concerns = concerns_about(selected, null_loss)
    diagnostics = Diagnostics(
        criterion,
        float(fit.solver.n_rows),
        plan.loss.explained(fit.rss, null_loss, plan.data.total_weight),
        [penalty.term for penalty in selected.sized.penalties],
        notes_on(selected, training, concerns),
        len(concerns),
    )
    return FittedModel(
        encoder=encoder,
        warp=warp,
        limits=_limits(selected, len(encoder.names), extrapolation),
        solution=selected.solution,
        loss=plan.loss,
        noise=plan.noise,
        terms=[_description(selected, term) for term in range(len(plan.effects))],
        term_means=_term_means(selected),
        dispersion=known or selected.dispersion,
        dispersion_df=np.inf if known else fit.residual_df,
        weight_unit=training.weight_unit,
        seen=_seen(selected, len(encoder.names)),
        diagnostics=diagnostics,
    )


def _description(selected: SelectedFit, term: int) -> TermDescription:
    breaks = selected.solution.breaks(term)
    return replace(
        selected.sized.planner.effects[term].describe(),
        breaks=selected.sized.layout.breaks[term] if breaks is None else breaks,
    )


def _seen(selected: SelectedFit, n_features: int) -> Seen | None:
    plan = selected.plan
    if not plan.loss.is_unbounded:
        return None

    def extremes(rows: Rows) -> tuple[float, float, bool]:
        y = rows.y if rows.weight.all() else rows.y[rows.weight > 0]
        return -y.min(initial=np.inf), y.max(initial=-np.inf), rows.offset is not None

    minus_low, high, has_offset = plan.data.reduce(extremes, lambda a, b: tuple(map(max, a, b)))
    columns = None
    if has_offset or Need.REWEIGHTING in plan.needs:
        columns = np.full((2, n_features), [[-np.inf], [np.inf]])
        for effect in selected.sized.planner.effects:
            for space in effect.spaces:
                if not space.wraps_around and len(points := plan.survey[space.features].points):
                    columns[:, space.features] = points.min(axis=0), points.max(axis=0)
    return Seen((-float(minus_low), float(high)), columns, bool(has_offset))


def _term_means(selected: SelectedFit) -> Array:
    plan, effects = selected.plan, selected.sized.planner.effects
    means = np.zeros((len(effects), plan.loss.n_predictors))
    off_centre = [
        k
        for k, effect in enumerate(effects)
        if effect.is_centred and not effect.is_built_centred(plan.survey)
    ]
    if not off_centre:
        return means
    if (known := selected.fit.term_means(len(effects))) is not None:
        means[off_centre] = known[off_centre]
        return means
    solution = selected.solution

    def sums(rows: Rows) -> tuple[Array, ...]:
        return tuple(rows.weight @ solution.mean(rows.X, Query(k)) for k in off_centre)

    means[off_centre] = np.array(plan.data.reduce(sums)) / plan.data.total_weight
    return means


def _limits(selected: SelectedFit, n_features: int, extrapolation: str) -> Array:
    limits = np.repeat([[-np.inf], [np.inf]], n_features, axis=1)
    if extrapolation == "constant":
        survey = selected.plan.survey
        features = {
            feature
            for effect in selected.sized.planner.effects
            for space in effect.spaces
            if space.is_smooth and not space.wraps_around
            for feature in space.features
        }
        survey.collect((feature,) for feature in features)
        for feature in features:
            if len(points := survey[(feature,)].points):
                limits[:, feature] = points[[0, -1], 0]
    return limits
