"""Choose lambda, and grow each basis until it no longer limits the fit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from .._pls import GML, Need, TooLarge, UnreachableDf
from .patterns import pattern_z
from .plan import FitPlan, Start
from .planner import BasisPlanner, Sizes
from .selected import SelectedFit
from .sized import SizedProblem
from .thresholds import (
    BUSY_SHARE,
    EXACT_SHARE,
    FULL_SHARE,
    IDLE_DOUBLINGS,
    PATTERN_Z,
    ROUGHEST_Z,
)
from .tuning import TRIAL_TOL

# Fits at some sizes. It is told which terms have just grown, and the last fit.
FitAt = Callable[[Sizes, list[int], SelectedFit | None], SelectedFit]


def solve(
    plan: FitPlan, grow: bool = True, start: Start | None = None, settles: bool = True
) -> SelectedFit:
    """Fit a plan whose effects and nuisance parameters are settled.

    With ``settles``, the sizes are those that a refit at the chosen lambda would reach.
    """
    planner = BasisPlanner(plan)
    first, first_log_alpha = start or (planner.first_sizes(), None)

    @cache
    def sized_at(sizes: Sizes) -> SizedProblem:
        if plan.search.progress:
            plan.search.progress(f"setting up the {planner.route} solver")
        return SizedProblem(plan, planner, sizes)

    def fit_with(lam: Any) -> FitAt:
        def fit_at(sizes: Sizes, grown: list[int], earlier: SelectedFit | None) -> SelectedFit:
            log_alpha = first_log_alpha if earlier is None else earlier.minimum.log_alpha
            while True:
                sized = sized_at(sizes)
                if earlier is not None and Need.REWEIGHTING in plan.needs:
                    sized.solver.start_near(earlier.solution, earlier.minimum.log_alpha)
                try:
                    tol = TRIAL_TOL * (grow and sized.is_costly)
                    return SelectedFit.search(sized, lam, grown, log_alpha, tol)
                except UnreachableDf as error:
                    grown = sized_at(sizes).growable_terms
                    sizes, before = planner.grown(sizes, grown), sizes
                    if not error.too_many or sizes == before:
                        raise

        return fit_at

    if not grow:
        return fit_with(plan.lam)(first, [], None)
    selected = grown_fit(planner, fit_with(plan.lam), checks_idle=True, first=first)
    selected = _made_precise(selected)
    if not (settles and selected.was_chosen.any()):
        return selected
    if selected.sized.sizes == first:
        if missed := missed_terms(selected):
            tol = TRIAL_TOL * selected.sized.is_costly
            rougher = SelectedFit.search(selected.sized, plan.lam, missed, tol=tol)
            if rougher.objective < selected.objective and _stands(rougher, selected):
                return _made_precise(rougher)
        return selected
    # A refit with ``lam=lambda_`` grows its bases at that lambda alone. This fit does the
    # same now, so that the two agree. It also undoes growth that the criterion did not use.
    again = grown_fit(planner, fit_with(selected.lam), checks_idle=False, first=first)
    if again.sized is selected.sized:
        return selected
    if plan.search.has_target:
        with suppress(UnreachableDf):
            return SelectedFit.search(again.sized, plan.lam)
        return selected
    return again.with_search_record_of(selected)


def _stands(rougher: SelectedFit, selected: SelectedFit) -> bool:
    fits = rougher.evaluation, selected.evaluation
    if selected.plan.search.overrules(selected.sized.landscape, *fits):
        return False
    # Laplace's approximation can have a false minimum where a likelihood fit nearly separates.
    return not selected.plan.loss.can_separate or fits[0].holdout < fits[1].holdout


def missed_terms(selected: SelectedFit) -> list[int]:
    """Return the terms in which a descent from the smooth side may have missed an oscillation.

    On a short series the residuals are too few to show that. So a lone term is always in doubt
    if it has every knot, and a free noise level can have taken up the oscillation.
    """
    sized, plan = selected.sized, selected.plan
    if len(selected.lam) == 1:
        if sized.landscape.hints.scans_cheaply or not isinstance(plan.search.criterion, GML):
            return []  # The search has scanned the whole range.
        has_free_noise = plan.loss.known_dispersion is None or bool(plan.loss_unknowns)
        if has_free_noise and not sized.growable_terms:
            return sized.planner.smooth
    return sorted(patterned_terms(selected, sized.planner.smooth))


def _made_precise(selected: SelectedFit) -> SelectedFit:
    if not (selected.sized.is_costly and selected.was_chosen.any()):
        return selected
    return SelectedFit.search(selected.sized, selected.plan.lam, (), selected.minimum.log_alpha)


def grown_fit(
    planner: BasisPlanner, fit_at: FitAt, checks_idle: bool, first: Sizes | None = None
) -> SelectedFit:
    """Fit, and double each basis that limits the fit, until none does or none may grow."""
    selected = fit_at(first or planner.first_sizes(), [], None)
    for doublings in itertools.count():
        # A wrong distribution leaves a pattern in a spread's scores that no basis removes.
        checks_idle &= doublings < IDLE_DOUBLINGS or not selected.plan.loss.predictor_names
        before = selected.sized.sizes
        sizes = planner.grown(before, limited_terms(selected, checks_idle))
        if sizes == before:
            break
        grown = [k for k, size in enumerate(sizes) if size != before[k]]
        try:
            selected = fit_at(sizes, grown, selected)
        except TooLarge:  # How far other terms entangle a mesh shows only once it is laid out.
            break
    return selected


def limited_terms(selected: SelectedFit, checks_idle: bool = False) -> list[int]:
    """Return the terms whose basis is too small for a fit.

    A basis that is far too coarse for a fast oscillation uses few of its functions, and
    so looks large enough. With ``checks_idle``, such terms' residuals are checked too.
    """
    penalties, fit = selected.sized.penalties, selected.fit
    growable = [k for k, penalty in enumerate(penalties) if penalty.can_grow]
    if not growable or (use := fit.basis_use()) is None:
        return []
    if fit.rss < EXACT_SHARE * fit.solver.initial_loss:
        return []
    limited, doubtful = set(), set()
    for k in growable:
        term = penalties[k].term
        assert term is not None
        if (full_share := penalties[k].full_share) is not None:
            if use.share[k] > full_share:
                limited.add(term)
            elif checks_idle and selected.was_chosen[k]:
                doubtful.add(term)
            continue
        is_busy = use.share[k] > BUSY_SHARE
        by_chance = 1 + ROUGHEST_Z * np.sqrt(2 / use.n_roughest[k])
        if use.share[k] > FULL_SHARE or (
            is_busy and use.roughest[k] > by_chance * selected.dispersion
        ):
            limited.add(term)
        elif is_busy or (checks_idle and selected.was_chosen[k]):
            doubtful.add(term)
    # A pattern that is far coarser than the basis has another cause, such as shrinkage.
    sizes, found = selected.sized.sizes, selected.pattern_z
    patterned = patterned_terms(selected, doubtful - limited)
    return sorted(limited | {k for k in patterned if 2 * found[k][1] > (sizes[k].count or 0)})


def patterned_terms(selected: SelectedFit, terms: Collection[int]) -> set[int]:
    """Return those of the terms along whose columns the residuals have a pattern."""
    effects, known = selected.sized.planner.effects, selected.pattern_z
    # Bounds leave a pattern wherever they hold, and separated classes leave only their
    # shrinkage.
    loss = selected.plan.loss
    if Need.CONSTRAINTS in loss.needs or (loss.can_separate and loss.separates(selected.fit)):
        return set()
    if unknown := sorted(
        k for k in terms if k not in known and effects[k].can_follow_residuals
    ):
        z = pattern_z(selected.plan, selected.solution, [effects[k] for k in unknown])
        known.update(zip(unknown, z, strict=True))
    return {term for term in terms if term in known and known[term][0] > PATTERN_Z}
