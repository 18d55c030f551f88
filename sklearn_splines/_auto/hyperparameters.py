"""The steps that estimate hyperparameters, each with bases that are large enough for it.

Those of the noise, the loss and the effects are first found by GML together with lambda,
whatever the criterion. The noise and the effects are then held, as parts of the model's
structure. The loss's parameters describe the scatter about the fit, so they are found once more
at the final lambda.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._data import Dataset
from .._fitting import (
    MOST_ROUNDS,
    Bases,
    FitPlan,
    SelectedFit,
    Sizes,
    best_start,
    fit_hyperparameters,
    fit_scales,
    gauss_newton,
    has_hyperparameters,
    is_likelier,
    nonlinear_terms,
    with_started_effects,
)
from .._losses import Loss, SquaredError
from .._pls import GML, Fit, Need, Search
from .._spaces import Effect, MainEffect, NonlinearEffect, RoughEffect, ScaledSpace, Space
from .._typing import Array
from .bases.growth import (
    FitAt,
    fit_first_sizes,
    fit_growing,
    grow,
    predicts_better,
    terms_to_restart,
)
from .bases.sizes import first_sizes, grown_sizes
from .model import Model, Start
from .sampling import on_subsample
from .tuning import (
    CLEAR_GAIN,
    DOUBLINGS_AHEAD,
    EXACT_SCALE_ROWS,
    PILOT_TOL,
    SCALE_CENTRES,
    SCALE_ROWS,
)


@dataclass(frozen=True)
class _Pilot:
    """See `Pilot`."""

    plan: FitPlan

    def _plan(self, data: Dataset, loss: Loss) -> FitPlan:
        plan = self.plan
        return FitPlan(
            plan.survey.of_same_sites(data),
            loss,
            Search(GML(), GML(), tol=PILOT_TOL),
            [replace(effect, lam=None) for effect in plan.effects],
            n_knots=plan.n_knots,
            shrinkage=plan.shrinkage,
            spares_unpenalized=plan.spares_unpenalized,
        )

    def rough(self, loss: Loss) -> Fit:
        data = self.plan.data.mapped(lambda rows: replace(rows, y=rows.responses[:, 0]))
        return fit_first_sizes(self._plan(data, loss)).fit

    def _least_squares(self, data: Dataset) -> FitPlan:
        plan = self._plan(data, SquaredError())
        return replace(
            plan, insists_on_basis=True, most_coefficients=self.plan.most_coefficients
        )

    def location(self, data: Dataset) -> Fit:
        plan = self._least_squares(data)
        if nonlinear_terms(plan.effects):
            plan = _converged(best_start(plan, first_sizes(Bases(plan))))
        return fit_growing(plan, is_final=False).fit

    def spread(self, data: Dataset) -> Fit:
        plan = self._least_squares(data)
        effects = [
            replace(effect, shapes=()) if isinstance(effect, MainEffect) else effect
            for effect in plan.effects
            if not isinstance(effect, NonlinearEffect)
        ]
        shrinkage = "pooled" if plan.shrinkage == "pooled" else "each"
        return fit_first_sizes(
            replace(plan, effects=effects, shrinkage=shrinkage, spares_unpenalized=False)  # type: ignore[arg-type]
        ).fit


def initialize_loss(model: Model) -> Model:
    """Let the loss take its constants from the data, or from pilot fits under other losses."""
    plan = model.plan
    loss = plan.loss.initialized(plan.data, len(plan.effects), _Pilot(plan))
    return model if loss is plan.loss else replace(model, plan=replace(plan, loss=loss))


def linearize(model: Model) -> Model:
    """Find the nonlinear terms' parameters, with any unknowns of the noise at zero."""
    if not nonlinear_terms(model.plan.effects):
        return model
    noise = model.plan.noise
    plan = replace(model.plan, noise=noise._with_estimates(np.zeros(noise._n_unknown)))
    plan = _converged(best_start(plan, first_sizes(Bases(plan))))
    return replace(model, plan=replace(plan, noise=noise), start=None)


def _converged(plan: FitPlan) -> FitPlan:
    """Alternate between growth and Gauss-Newton steps, until the sizes repeat."""
    tried = set()
    while (sizes := fit_growing(plan).sized.sizes) not in tried:
        tried.add(sizes)
        plan = gauss_newton(plan, sizes)
    return plan


def estimate_hyperparameters(model: Model) -> Model:
    """Estimate those of the noise, of the loss and of the effects."""
    if not has_hyperparameters(model.plan):
        return model
    plan = model.plan
    if any(isinstance(effect, RoughEffect) for effect in plan.effects):
        smoother = [
            e.smoother(plan.survey) if isinstance(e, RoughEffect) else e for e in plan.effects
        ]
        found = _estimated(replace(plan, effects=smoother), None)[0]
        return replace(model, plan=replace(found, effects=plan.effects))
    plan, start = _estimated(plan, None)
    if nonlinear_terms(plan.effects) and not plan.failure:
        return replace(model, plan=_converged(plan), start=None)
    return replace(model, plan=plan, start=start or model.start)


def _estimated(plan: FitPlan, lam: Any) -> tuple[FitPlan, Start | None]:
    """Return the plan with the estimates, and where a fit must start to agree with them."""
    if 1 < plan.noise._n_unknown >= plan.data.n_rows / 2:
        raise ValueError(
            f"{plan.noise!r} has {plan.noise._n_unknown} parameters to estimate, which "
            f"{plan.data.n_rows} rows cannot support. Use a smaller model."
        )
    search = replace(plan.search, criterion=plan.search.likelihood, df=None)
    bases, guess = Bases(replace(plan, search=search, folds=None)), None
    if plan.open_effects:
        started, guess = with_started_effects(bases, first_sizes(bases))
        bases = Bases(started)

    def fit_at(sizes: Sizes, grown: list[int], earlier: SelectedFit | None) -> SelectedFit:
        log_alpha = guess if earlier is None else earlier.minimum.log_alpha
        return fit_hyperparameters(bases, sizes, lam, grown, log_alpha)

    selected, restarted = grow(bases, fit_at, first_sizes(bases)), None
    if plan.noise._n_unknown and Need.MIXED_ROWS in plan.needs:
        restarted = _with_far_larger_bases(fit_at, selected)
    elif lam is None and Need.REWEIGHTING in plan.needs:
        restarted = _from_a_rough_start(selected)
    restarted = restarted or (selected if plan.open_effects else None)
    found = (restarted or selected).plan
    search = plan.search.with_likelihood(found.search.likelihood)
    plan = replace(
        plan,
        effects=found.effects,
        loss=found.loss,
        noise=found.noise,
        search=search,
        concerns=found.concerns,
    )
    return plan, (restarted.sized.sizes, restarted.minimum.log_alpha) if restarted else None


def _from_a_rough_start(selected: SelectedFit) -> SelectedFit | None:
    """Return a better local minimum, if the dispersion has absorbed an oscillation.

    The hyperparameters are found about a rough fit first, and only then is lambda set free.
    """
    if not (terms := terms_to_restart(selected)):
        return None
    sized = selected.sized
    lam = np.exp(sized.start(terms, selected.minimum.log_alpha) - sized.log_units)
    held = fit_hyperparameters(sized.bases, sized.sizes, lam)
    rougher = fit_hyperparameters(
        sized.bases, sized.sizes, None, (), held.minimum.log_alpha, held.hyperparameters
    )
    is_better = is_likelier(rougher, selected) and predicts_better(rougher, selected)
    return rougher if is_better else None


def _with_far_larger_bases(fit_at: FitAt, selected: SelectedFit) -> SelectedFit:
    """Let the likelihood judge them, since correlated noise hides what small bases miss."""
    bases = selected.sized.bases
    terms = selected.sized.growable_terms
    before = selected.sized.sizes
    sizes = first_sizes(bases)
    for _ in range(DOUBLINGS_AHEAD):
        sizes = grown_sizes(bases, sizes, terms)
    pairs = zip(before, sizes, strict=True)
    sizes = tuple(max(pair, key=lambda size: size.count or 0) for pair in pairs)
    if sizes == before:
        return selected
    if (
        fit_at(sizes, terms, None).restricted_deviance
        > selected.restricted_deviance - CLEAR_GAIN
    ):
        return selected
    return grow(bases, fit_at, sizes)


def estimate_scales(model: Model) -> Model:
    """Estimate the scales of each surface that leaves them open, on a sample of the rows."""
    plan = model.plan
    spaces = [space for effect in plan.effects for space in effect.spaces]
    for given in dict.fromkeys(
        s for s in spaces if isinstance(s, ScaledSpace) and s.tunes_divisors
    ):
        if isinstance(space := given.simplified(plan.survey), ScaledSpace):
            trial = on_subsample(plan, SCALE_ROWS)
            is_small = trial.data.n_rows <= EXACT_SCALE_ROWS
            trial = replace(
                trial, n_knots="auto" if is_small else SCALE_CENTRES + len(space.features)
            )
            trial_at = partial(_rescaled, trial, given, space, True)
            sizes = first_sizes(Bases(trial_at(start := np.zeros(len(space.divisors)))))
            plan = _rescaled(plan, given, space, False, fit_scales(trial_at, len(start), sizes))
    return replace(model, plan=plan)


def _rescaled(
    plan: FitPlan, given: Space, space: ScaledSpace, is_trial: bool, log_factors: Array
) -> FitPlan:
    new = space.rescaled(log_factors, is_trial)
    effects = [_exchanged(effect, given, new) for effect in plan.effects]
    return replace(plan, effects=effects)


def _exchanged(effect: Effect, old: Space, new: Space) -> Effect:
    return effect.map_spaces(lambda space: new if space == old else space)


def estimate_tensions(model: Model) -> Model:
    """An open tension is a second penalty, so the search for lambda finds it as a ratio."""
    plan = model.plan
    open_spaces = {
        k: space
        for k, effect in enumerate(plan.effects)
        for space in effect.spaces
        if isinstance(space, ScaledSpace) and space.tension is None and len(effect.spaces) == 1
    }
    if not open_spaces:
        return model
    effects = [
        replace(e, lam=None) if k in open_spaces else e for k, e in enumerate(plan.effects)
    ]
    free = replace(plan.with_free_lambda(), effects=effects)
    selected = fit_growing(free, model.start, is_final=False)
    penalties, effects = selected.sized.penalties, list(plan.effects)
    is_kept = np.ones(len(penalties), bool)
    for term, space in open_spaces.items():
        first = next(k for k, penalty in enumerate(penalties) if penalty.term == term)
        roughness, slope = selected.lam[first : first + 2]
        fixed = space.with_tension(float(slope / roughness) if np.isfinite(roughness) else 0.0)
        effects[term], is_kept[first + 1] = _exchanged(effects[term], space, fixed), False
    start = selected.sized.sizes, selected.minimum.log_alpha[is_kept]
    return replace(model, plan=replace(plan, effects=effects), start=start)


def final_fit(plan: FitPlan, start: Start | None) -> SelectedFit:
    """Fit by the user's criterion, and estimate the loss's parameters at that lambda."""
    selected = fit_growing(plan, start)
    for _ in range(MOST_ROUNDS if plan.loss_unknowns else 0):
        plan = _estimated(plan, selected.lam)[0]
        final = fit_growing(replace(plan, lam=selected.lam)).with_search_record_of(selected)
        # New parameters change the degrees of freedom, so a given df must be met again.
        if plan.search.df is None or abs(final.fit.edf / plan.search.df - 1) < 1e-6:
            return final
        selected = fit_growing(plan)
    return selected
