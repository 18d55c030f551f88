"""The checks after each fit. Each names a cause, and the argument that mends it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._auto import grown_sizes, patterned_terms
from .._data import Encoder, Rows
from .._fitting import FEWEST_CHECKED_ROWS, FitPlan, SelectedFit, predictors
from .._losses import ROUGH_SHARE, Levels
from .._pls import Need
from .._support import SEE_CHECKS
from .thresholds import (
    COLLAPSED_SHARE,
    DISPERSION_GAIN,
    FEWEST_OBSERVATIONS,
    HIDDEN_DISPERSION,
    LEAST_RESIDUAL_SHARE,
    MOST_ROUNDING,
    SMOOTHER_BY,
    UNPREDICTED_SHARE,
)


def concerns_about(selected: SelectedFit, encoder: Encoder) -> list[str]:
    """Return the reasons not to trust a fit as it stands."""
    plan = selected.plan
    return [
        *(_hidden_dispersion(selected) or selected.loss.predictive.concerns(selected.fit)),
        *plan.loss.predictive.concerns_by_level(selected.fit, _levels(plan, encoder)),
        *_too_little_weight(plan),
        *_bases_at_their_limit(selected),
        *_near_interpolant(selected),
        *_lambda_lost_in_rounding(selected),
        *_cycles_under_summer_time(plan, encoder),
        *plan.concerns,
        *(concern for effect in plan.effects for concern in effect.concerns(plan.survey)),
    ]


def _cycles_under_summer_time(plan: FitPlan, encoder: Encoder) -> list[str]:
    shifting = {k for k, own in encoder.utc_offsets.items() if len(set(own) - {None}) > 1}
    spaces = [space for effect in plan.effects for space in effect.spaces]
    return [
        f"The clock of column {encoder.names[k]!r} shifts, as for summer time, but its cycle "
        "is fitted in UTC. If the cycle follows the clock, use .dt.tz_localize(None), and "
        'otherwise .dt.tz_convert("UTC").'
        for k in sorted(shifting)
        if any(s.features == (k,) and 0 < (s.describe("").period or 0) <= 7 for s in spaces)
    ]


def _levels(plan: FitPlan, encoder: Encoder) -> Iterator[Levels]:
    """Yield those of the terms' categorical columns, and of their indicators."""
    for k in sorted({k for effect in plan.effects for k in effect.features}):
        if names := encoder.level_names(k):
            values = np.arange(len(names))
        elif len(values := plan.survey[(k,)].points[:, 0]) == 2:
            names = [f"{value:g}" for value in values]
        else:
            continue
        yield Levels(k, values, [f"{encoder.names[k]} = {name}" for name in names])


def _hidden_dispersion(selected: SelectedFit) -> list[str]:
    """Find noise that a rough fit has taken for signal, because the loss allows too little."""
    plan = selected.plan
    loss, n = plan.loss, plan.data.n_rows
    if loss.known_dispersion is None or not selected.was_chosen.any():
        return []
    if n < FEWEST_CHECKED_ROWS or selected.fit.edf < ROUGH_SHARE * n:
        return []
    if plan.data.total_weight > HIDDEN_DISPERSION * n:
        is_all_or_nothing = _is_all_or_nothing(plan)
        if loss.response.weights_are_counts or is_all_or_nothing:
            return _weights_as_copies(selected, is_all_or_nothing)
    if (
        loss.predictive.overdispersion_remedy is None
        or (dispersion := _free_dispersion(selected)) is None
    ):
        return []
    return [
        f"The responses are overdispersed: about a smooth curve they vary {dispersion:.2g} "
        "times as much as the family allows, so the fit follows the noise and its intervals "
        f"are too narrow. Use {loss.predictive.overdispersion_remedy}."
    ]


def _is_all_or_nothing(plan: FitPlan) -> bool:
    """Tell whether the responses are labels, or proportions that are all zero or one."""
    loss = plan.loss
    if loss.link.is_unbounded or loss.predictor_names or Need.COUPLED_ROWS in loss.needs:
        return False
    return not plan.data.reduce(lambda rows: (np.count_nonzero(rows.y % 1 * rows.weight),))[0]


def _weights_as_copies(selected: SelectedFit, is_all_or_nothing: bool) -> list[str]:
    plan, n = selected.plan, selected.plan.data.n_rows
    # A table of frequencies has several rows at a site, each rightly far from the mean.
    features = tuple(sorted({k for effect in plan.effects for k in effect.features}))
    sites = plan.survey[features] if features else None
    if sites and sites.count < n * (1 - sites.missing) / HIDDEN_DISPERSION:
        return []
    if plan.loss.predictor_names:  # A fitted spread collapses around the copies.
        if selected.fit.edf < COLLAPSED_SHARE * n or _only_censored_rows_repeat(plan):
            return []
    # Labels need no comparison, and Laplace's approximation flatters a fit that separates them.
    elif not is_all_or_nothing and _free_dispersion(selected) is None:
        return []
    return [
        "The fit follows single rows, since by weights or repeats each counts as "
        f"{plan.data.total_weight / n:.3g} equal observations. If there are survey or "
        "importance weights, divide sample_weight by its mean."
    ]


def _only_censored_rows_repeat(plan: FitPlan) -> bool:
    """The rows of a group that outlive a study are equal, without being copies."""

    def exact(rows: Rows) -> tuple[float, float]:
        is_censored = plan.loss.response.values(rows.y)[1]
        weight = rows.weight if is_censored is None else rows.weight[~is_censored]
        return weight.sum(), float(np.count_nonzero(weight))

    total, count = plan.data.reduce(exact)
    return bool(total < HIDDEN_DISPERSION * count)


def _free_dispersion(selected: SelectedFit) -> float | None:
    """Return the dispersion of a smoother fit that the restricted likelihood prefers."""
    fit, plan = selected.fit, selected.plan
    residual_dim = max(plan.data.n_rows * plan.loss.n_predictors - fit.solver.null_dim, 1)
    best = fit.pss + fit.log_det - DISPERSION_GAIN, 1.0
    for rise in SMOOTHER_BY:
        smoother = fit.solver.fit(selected.minimum.log_alpha + rise * selected.was_chosen)
        dispersion = smoother.pss / residual_dim
        best = min(
            best, (residual_dim * (1 + np.log(dispersion)) + smoother.log_det, dispersion)
        )
    return best[1] if best[1] >= HIDDEN_DISPERSION else None


def _too_little_weight(plan: FitPlan) -> list[str]:
    n, total = plan.data.n_rows, plan.data.total_weight
    if total >= FEWEST_OBSERVATIONS or n < FEWEST_CHECKED_ROWS:  # Relative weights sum to n.
        return []
    return [
        f"Weights count observations here, so these {n:,} rows count as only {total:.3g}. If "
        "the weights are relative, divide sample_weight by its mean."
    ]


def _bases_at_their_limit(selected: SelectedFit) -> list[str]:
    sized = selected.sized
    bases, sizes = sized.bases, sized.sizes
    if sized.plan.is_quick:  # A note says that there was no time for larger ones.
        return []
    # A lambda that the user fixed may be meant to leave a pattern.
    terms = {
        penalty.term
        for penalty, was_chosen in zip(sized.penalties, selected.was_chosen, strict=True)
        if was_chosen and penalty.can_grow and penalty.term is not None
    }
    if not (at_limit := [term for term in terms if grown_sizes(bases, sizes, [term]) == sizes]):
        return []
    return [
        _pattern_along(selected, term) for term in sorted(patterned_terms(selected, at_limit))
    ]


def _pattern_along(selected: SelectedFit, term: int) -> str:
    bases, count = selected.sized.bases, selected.sized.sizes[term].count
    name, edf = bases.effects[term].name, selected.fit.term_edf(len(bases.effects))[term]
    if selected.plan.shrinkage == "pooled" and edf < 1:  # Not even its line is in use.
        return (
            f"The residuals have a pattern along {name}, which is shrunk away together with "
            "the other columns. Select the columns that matter first."
        )
    return (
        f"The basis of {name} limits the fit: the residuals still have a pattern along it. "
        f"Raise n_knots above {count}."
    )


def _near_interpolant(selected: SelectedFit) -> list[str]:
    fit, n = selected.fit, selected.fit.solver.n_rows
    edf = fit.edf / selected.plan.loss.n_predictors
    if n < FEWEST_CHECKED_ROWS or n - edf > LEAST_RESIDUAL_SHARE * n:
        return []
    if not selected.was_chosen.any() or fit.holdout < UNPREDICTED_SHARE * _loss_without_curves(
        selected
    ):
        return []
    cause = (
        f"The fit nearly interpolates, with {fit.edf:.1f} degrees of freedom on {n:,.0f} rows, "
        "so its intervals are too narrow."
    )
    if any(
        e.is_smooth and e.describe().is_multiplied and len(e.labels) > 1
        for e in selected.plan.effects
    ):
        return [
            f"{cause} Pool the levels' curves, with the formula "
            f's(x) + s(x, g, bs="fs").{SEE_CHECKS}'
        ]
    remedy = "Fix the smoothing with df"
    if selected.plan.could_take_noise:
        remedy += ', or for a series use autocorrelation="auto"'
    return [f"{cause} {remedy}.{SEE_CHECKS}"]


def _lambda_lost_in_rounding(selected: SelectedFit) -> list[str]:
    """The dual solver divides the residuals by lambda, and so magnifies their rounding.

    That shows as a gap between its residuals and those of its predictions.
    """
    sized, fit = selected.sized, selected.fit
    is_tiny = selected.minimum.log_alpha < sized.solver.range.lower
    if sized.bases.route != "dual" or not is_tiny.any():
        return []
    if (own := fit.own_residuals()) is None:
        return []
    rows, residuals = selected.plan.data.rows, selected.loss.predictive.pearson_residuals
    gap = own - residuals(rows.y, predictors(selected.solution, rows))
    squares, spread = rows.weight @ gap**2, fit.solver.null_loss()
    if squares <= MOST_ROUNDING**2 * spread + fit.solver.floor:
        return []
    names = ", ".join(penalty.name for penalty in compress(sized.penalties, is_tiny))
    return [
        f"Lambda is too small for an exact fit of {names}: rounding has moved the fitted "
        f"values by about {(squares / spread) ** 0.5:.1%} of y's standard deviation. Raise "
        "lam, or give an integer n_knots."
    ]


def _loss_without_curves(selected: SelectedFit) -> float:
    """Return what there is for curves to explain, unless lines and levels interpolate too.

    Large differences between groups would hide how badly the curves predict.
    """
    sized, solver = selected.sized, selected.fit.solver
    is_curve = [p.role == "roughness" and p.term in sized.bases.smooth for p in sized.penalties]
    straight = solver.fit(np.where(is_curve, solver.range.upper, selected.minimum.log_alpha))
    return min(max(straight.rss, straight.holdout), solver.null_loss())
