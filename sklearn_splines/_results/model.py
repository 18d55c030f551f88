"""Keep what prediction needs of a selected fit."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._data import Encoder, Rows, Training, Warp, with_offset
from .._fitting import SelectedFit
from .._model import N_STAND_INS, Diagnostics, FittedModel, Seen, shuffled
from .._pls import Need, Query
from .._spaces import NonlinearEffect, TermDescription
from .._typing import Array
from .checks import concerns_about
from .notes import notes_on
from .responses import Responses

_SHARES = (np.arange(N_STAND_INS) + 0.5) / N_STAND_INS


def fitted_model(
    selected: SelectedFit,
    encoder: Encoder,
    warp: Warp | None,
    training: Training,
    extrapolation: str,
    criterion: str,
    n_noise_parameters: int,
    term_variances: Array,
    response_name: str | None,
    left_out: list[str],
) -> FittedModel:
    plan, fit = selected.plan, selected.fit
    if plan.data.n_rows < training.data.n_rows:  # There was time for only a sample.
        training = Training(plan.data, training.weight_unit)
    known = plan.loss.known_dispersion
    null_loss = fit.solver.null_loss()
    concerns = concerns_about(selected, encoder)
    responses = Responses.of(selected, training.unmerged)
    stand_ins, outer_sites = (None, None) if encoder.is_sparse else _sites(selected, encoder)
    diagnostics = Diagnostics(
        criterion,
        float(fit.solver.n_rows),
        plan.loss.predictive.explained(fit.rss, null_loss, plan.data.total_weight),
        [penalty.term for penalty in selected.sized.penalties],
        notes_on(selected, training, concerns, term_variances, left_out),
        len(concerns),
        fit.edf,
        training.n_given,
        plan.data.total_weight,
        fit.rss,
        responses.moments,
        responses.log_likelihood,
        n_noise_parameters + len(plan.loss.hyperparameters) + (known is None),
        responses.offset_moments,
        bool(left_out),
    )
    return FittedModel(
        encoder=encoder,
        warp=warp,
        limits=_limits(selected, len(encoder.names), extrapolation),
        solution=selected.solution,
        loss=selected.loss,
        noise=plan.noise._on(None, None),
        terms=[
            _description(selected, term, len(encoder.names))
            for term in range(len(plan.effects))
        ],
        term_means=_term_means(selected),
        dispersion=known or selected.dispersion,
        dispersion_df=np.inf if known else fit.residual_df,
        weight_unit=training.weight_unit,
        seen=None if encoder.is_sparse else _seen(selected, responses, len(encoder.names)),
        diagnostics=diagnostics,
        chosen=[] if encoder.is_sparse else _chosen(selected),
        stand_ins=warp.undo(stand_ins) if warp and stand_ins is not None else stand_ins,
        null_functions=selected.sized.bases.ownership.null_functions,
        absent_terms=selected.sized.bases.absent_terms,
        response_name=response_name,
        # Without a penalty, the basis is itself the model.
        omitted=[each for each in selected.sized.layout.omitted if selected.lam[each.penalty]],
        recent=_recent(selected, warp),
        outer_sites=outer_sites,
    )


def _recent(selected: SelectedFit, warp: Warp | None) -> Rows | None:
    plan = selected.plan
    if Need.MIXED_ROWS not in plan.noise._needs:
        return None
    rows = plan.data.rows[plan.noise._recent(plan.data.rows.X)]
    if not len(rows.y):
        return None
    residuals = rows.y - with_offset(selected.solution.mean(rows.X, Query()), rows.offset)[:, 0]
    return Rows(warp.undo(rows.X) if warp else rows.X, residuals, rows.weight)


def _description(selected: SelectedFit, term: int, n_features: int) -> TermDescription:
    breaks = selected.solution.breaks(term)
    effect = selected.sized.bases.effects[term]
    margins = [space.describe("") for space in effect.spaces]
    return replace(
        effect.describe(),
        cycles=tuple((own.features[0], own.period) for own in margins if own.period),
        is_smooth=effect.is_smooth,
        estimates=effect.estimates(selected.solution, term, n_features),
        has_known_part=isinstance(effect, NonlinearEffect)
        and Need.KNOWN_COEFFICIENTS in effect.needs,
        is_random=any(space.is_random for space in effect.spaces),
        breaks=selected.sized.layout.built[term].breaks if breaks is None else breaks,
    )


def _chosen(selected: SelectedFit) -> list[list[int]]:
    if selected.plan.search.df is not None:
        return []
    groups = selected.sized.pools() or [[k] for k in range(len(selected.lam))]
    chosen = ([k for k in group if selected.was_chosen[k]] for group in groups)
    return [group for group in chosen if group]


def _sites(selected: SelectedFit, encoder: Encoder) -> Array:
    """Return rows at each group of columns' quantiles, and rows that crowd towards its ends.

    The groups are paired at random.
    """
    rows = np.zeros((2, N_STAND_INS, len(encoder.names)))
    groups = dict.fromkeys(g for effect in selected.sized.bases.effects for g in effect.groups)
    # Whole sites are taken, so that a surface's columns keep their joint range.
    for turn, group in enumerate(sorted(groups, key=len), start=1):
        if count := len((sites := selected.plan.survey[group]).points):
            ranks = np.array([sites.weight.cumsum().searchsorted(_SHARES), _outer_ranks(count)])
            rows[:, :, group] = sites.points.take(ranks.take(shuffled(turn), axis=1), axis=0)
    return rows


@lru_cache
def _outer_ranks(count: int) -> Array:
    """Their steps grow towards the middle, so that a long tail has its share."""
    k, middle = np.arange(N_STAND_INS // 2), count // 2
    steps = np.maximum(middle ** (k / len(k)) - 1, k).astype(int).clip(max=middle)
    return np.concatenate([steps, count - 1 - steps])


def _seen(selected: SelectedFit, responses: Responses, n_features: int) -> Seen | None:
    plan = selected.plan
    if not plan.loss.link.is_unbounded:
        return None
    columns = np.full((2, n_features), [[-np.inf], [np.inf]])
    for effect in selected.sized.bases.effects:
        round_groups = [s.features for s in effect.spaces if s.describe("").wraps_around]
        for group in effect.groups:
            if group not in round_groups and len(points := plan.survey[group].points):
                columns[:, group] = points.min(axis=0), points.max(axis=0)
    return Seen(responses.range, columns, responses.has_offset)


def _term_means(selected: SelectedFit) -> Array:
    plan, effects = selected.plan, selected.sized.bases.effects
    means = np.zeros((len(effects), plan.loss.n_predictors))
    # An iterated curve is centred under its working weights.
    is_reweighted = selected.sized.bases.route == "curve" and Need.REWEIGHTING in plan.needs
    off_centre = [
        k
        for k, (effect, built) in enumerate(
            zip(effects, selected.sized.layout.built, strict=True)
        )
        if effect.is_centred
        and (is_reweighted or not built.is_centred or plan.survey[effect.features].are_sampled)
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
    limits = np.array([[-np.inf] * n_features, [np.inf] * n_features])
    if extrapolation == "constant":
        survey = selected.plan.survey
        features = {
            feature
            for effect in selected.sized.bases.effects
            for space in effect.spaces
            if space.has_ends
            for feature in space.features
        }
        survey.collect((feature,) for feature in features)
        for feature in features:
            if len(points := survey[(feature,)].points):
                limits[:, feature] = points[[0, -1], 0]
    return limits
