"""Fit, and double each basis until it no longer limits the fit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..._fitting import Bases, FitPlan, SelectedFit, SizedProblem, Sizes
from ..._pls import Need, TooLarge, UnreachableDf
from ..._typing import Array
from ..model import Start
from ..tuning import (
    EXACT_SHARE,
    FEW_CENTRES,
    FULL_SHARE,
    MOST_PATTERN_PREDICTORS,
    PATTERN_DOUBLINGS,
    PATTERN_Z,
    ROUGHEST_Z,
    SURFACE_ROUGHEST,
    SURFACE_SHARE,
    TESTED_SHARE,
)
from .patterns import pattern_z
from .sizes import first_sizes, grown_sizes

# Fits at some sizes, given the terms that have just grown and the fit before that.
FitAt = Callable[[Sizes, list[int], SelectedFit | None], SelectedFit]


def fit_first_sizes(plan: FitPlan) -> SelectedFit:
    bases = Bases(plan)
    return SelectedFit.search(SizedProblem(plan, bases, first_sizes(bases)), plan.lam)


def fit_growing(
    plan: FitPlan,
    start: Start | None = None,
    is_final: bool = True,
    near: SelectedFit | None = None,
) -> SelectedFit:
    """Choose lambda and the sizes.

    A final fit ends at the sizes that a refit with ``lam=lambda_`` would reach, so that the
    two agree. That also undoes any growth that the criterion did not use.
    """
    bases = Bases(plan)
    first, first_log_alpha = start or (first_sizes(bases), None)
    fit_at = partial(_fit_at, cache(partial(SizedProblem, plan, bases)), first_log_alpha, near)
    selected = grow(bases, partial(fit_at, plan.lam), first)
    if plan.is_quick or not (is_final and selected.was_chosen.any()):
        return selected
    if selected.sized.sizes == first:
        return _restarted(selected)
    refit = grow(bases, partial(fit_at, selected.lam), first, tests_every_term=False)
    if refit.sized is selected.sized:
        return selected
    if not plan.search.has_target:
        return refit.with_search_record_of(selected)
    with suppress(UnreachableDf):
        return SelectedFit.search(refit.sized, plan.lam)
    return selected


def _fit_at(
    problem_at: Callable[[Sizes], SizedProblem],
    first_log_alpha: Array | None,
    near: SelectedFit | None,
    lam: Any,
    sizes: Sizes,
    grown: list[int],
    earlier: SelectedFit | None,
) -> SelectedFit:
    """Fit at the given sizes, or at larger ones if a given ``df`` needs them."""
    log_alpha = first_log_alpha if earlier is None else earlier.minimum.log_alpha
    while True:
        sized = problem_at(sizes)
        try:
            return SelectedFit.search(sized, lam, grown, log_alpha, earlier or near)
        except UnreachableDf as error:
            grown = sized.growable_terms
            sizes = grown_sizes(sized.bases, sizes, grown)
            if not error.too_many or sizes == sized.sizes:
                raise


def grow(
    bases: Bases, fit_at: FitAt, first: Sizes, tests_every_term: bool = True
) -> SelectedFit:
    """Double each basis that limits the fit, until none does or none may grow."""
    selected = fit_at(first, [], None)
    if bases.plan.is_quick:
        return selected
    for doublings in itertools.count():
        # A wrong distribution leaves a pattern in a spread's residuals that no basis removes.
        if selected.plan.loss.predictor_names and doublings == PATTERN_DOUBLINGS:
            tests_every_term = False
        before = selected.sized.sizes
        sizes = grown_sizes(bases, before, limited_terms(selected, tests_every_term))
        if sizes == before:
            break
        try:
            selected = fit_at(
                sizes, [k for k, size in enumerate(sizes) if size != before[k]], selected
            )
        except TooLarge:  # The fill of a sparse factor is known only once it is laid out.
            break
    return selected


def limited_terms(selected: SelectedFit, tests_every_term: bool = False) -> list[int]:
    """Return the terms whose basis is too small for a fit.

    As in mgcv's ``k.check``, the signs are an edf near the size of the basis, and a pattern in
    the residuals. A basis that is far too coarse for an oscillation has a small edf, so it is
    found only with ``tests_every_term``.
    """
    penalties = selected.sized.penalties
    growable = {k: p.term for k, p in enumerate(penalties) if p.can_grow and p.term is not None}
    if not growable or (use := selected.fit.basis_use()) is None:
        return []
    if selected.unexplained_share < EXACT_SHARE:
        return []
    limited, tested = set(), set()
    for k, term in growable.items():
        # A sparse basis has a limit of its own, and is judged by that alone.
        is_dense = penalties[k].full_share is None
        roughest = use.roughest[k] / (selected.dispersion + 1e-300)
        is_much_used = is_dense and use.share[k] > TESTED_SHARE
        spaces = selected.sized.bases.effects[term].spaces
        count = selected.sized.sizes[term].count or 0
        is_surface = is_dense and any(len(space.features) > 1 for space in spaces)
        if (
            use.share[k] > (penalties[k].full_share or FULL_SHARE)
            or (is_much_used and roughest > 1 + ROUGHEST_Z * np.sqrt(2 / use.n_roughest[k]))
            or (is_surface and use.share[k] > SURFACE_SHARE and roughest > SURFACE_ROUGHEST)
            or (is_surface and is_much_used and count < FEW_CENTRES)
        ):
            limited.add(term)
        elif is_much_used or (tests_every_term and selected.was_chosen[k]):
            tested.add(term)
    # A pattern that is far coarser than the basis has another cause, such as shrinkage.
    for term, n_cells in patterned_terms(selected, tested - limited).items():
        if 2 * n_cells > (selected.sized.sizes[term].count or 0):
            limited.add(term)
    return sorted(limited)


def patterned_terms(selected: SelectedFit, terms: Collection[int]) -> dict[int, float]:
    """Return the terms along which the residuals have a pattern, with its number of cells."""
    effects, loss, known = selected.sized.bases.effects, selected.plan.loss, selected.cache
    # No basis removes the residuals where a bound or a constraint holds the fit back. Nor does
    # it where classes are separated, and only the penalty keeps the residuals from zero.
    if Need.CONSTRAINTS in loss.needs or loss.separation.separates(selected.fit):
        return {}
    if loss.n_predictors > MOST_PATTERN_PREDICTORS:
        return {}
    # An effect without spaces is no curve along its own columns.
    terms = sorted(k for k in terms if effects[k].spaces and not effects[k].constraints)
    if new := [k for k in terms if k not in known]:
        found = pattern_z(
            replace(selected.plan, loss=selected.loss),
            selected.solution,
            [effects[k] for k in new],
        )
        known.update(zip(new, found, strict=True))
    return {k: known[k][1] for k in terms if known[k][0] > PATTERN_Z}


def terms_to_restart(selected: SelectedFit) -> list[int]:
    """Return the terms in which a descent from a smooth start may have missed a cycle."""
    sized, plan = selected.sized, selected.plan
    if selected.searched_whole_range:
        return []
    # A short series has too few residuals to show a pattern. So a lone term with every knot is
    # always restarted, if an estimated dispersion can have absorbed the oscillation.
    has_free_noise = plan.loss.known_dispersion is None or bool(plan.loss_unknowns)
    if len(selected.lam) == 1 and has_free_noise and not sized.growable_terms:
        return sized.bases.smooth
    return list(patterned_terms(selected, sized.bases.smooth))


def _restarted(selected: SelectedFit) -> SelectedFit:
    """Search again from the rough side, and keep that fit if it is better."""
    if not (terms := terms_to_restart(selected)):
        return selected
    sized, plan = selected.sized, selected.plan
    rougher = SelectedFit.search(sized, plan.lam, terms)
    if not rougher.objective < selected.objective or rougher.is_overruled_by(selected):
        return selected
    may_separate = plan.loss.separation.has_edge_responses
    return rougher if not may_separate or predicts_better(rougher, selected) else selected


def predicts_better(rougher: SelectedFit, other: SelectedFit) -> bool:
    """Check a restart on left-out rows, since Laplace's approximation favours separation."""
    return rougher.evaluation.holdout < other.evaluation.holdout
