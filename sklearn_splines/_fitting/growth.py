"""Choose lambda, and grow each basis until it no longer limits the fit."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from .._pls import UnreachableDf
from .patterns import PatternCheck
from .plan import FitPlan
from .planner import BasisPlanner, Sizes
from .selected import SelectedFit
from .sized import SizedProblem
from .tuning import (
    BUSY_SHARE,
    EXACT_SHARE,
    FULL_SHARE,
    PATTERN_ROWS,
    ROUGHEST_Z,
    ROUNDS_LOOKING_BEYOND,
)


def solve(plan: FitPlan, grow: bool = True) -> SelectedFit:
    """Fit a plan whose effects and nuisance parameters are settled."""
    bases = _Bases(plan, grow)
    selected = bases.grown_fit(plan.lam, look_beyond=True)
    if not selected.was_chosen.any():
        return selected
    if selected.sized.sizes == bases.first:
        # A descent from the smooth side can miss a fast oscillation altogether.
        several = grow and len(selected.lam) > 1
        if several and (missed := _patterned_terms(selected, bases.planner.smooth)):
            rougher = SelectedFit.search(selected.sized, plan.lam, missed)
            return min(selected, rougher, key=lambda fit: fit.objective)
        return selected
    # A refit with ``lam=lambda_`` grows its bases at that lambda alone. This fit does the
    # same now, so that the two agree.
    again = bases.grown_fit(selected.lam, look_beyond=False)
    if again.sized is selected.sized:
        return selected
    if plan.search.has_target:
        with suppress(UnreachableDf):
            return SelectedFit.search(again.sized, plan.lam)
        return selected
    return again.credited_to(selected)


class _Bases:
    """One plan at all the sizes that have been tried."""

    def __init__(self, plan: FitPlan, may_grow: bool) -> None:
        self.plan, self.may_grow = plan, may_grow
        self.planner = BasisPlanner(plan)
        self.first = self.planner.first_sizes()
        self._tried: dict[Sizes, SizedProblem] = {}

    def _at(self, sizes: Sizes) -> SizedProblem:
        if sizes not in self._tried:
            if self.plan.search.progress:
                self.plan.search.progress(f"setting up the {self.planner.route} solver")
            self._tried[sizes] = SizedProblem(self.plan, self.planner, sizes)
        return self._tried[sizes]

    def grown_fit(self, lam: Any, look_beyond: bool) -> SelectedFit:
        sizes, before, earlier = self.first, self.first, None
        while True:
            sized = self._at(sizes)
            try:
                grown = [k for k, size in enumerate(sizes) if size != before[k]]
                selected = SelectedFit.search(sized, lam, grown, earlier)
                earlier = selected.minimum.log_alpha
                look_beyond &= len(self._tried) < ROUNDS_LOOKING_BEYOND
                limited = limited_terms(selected, look_beyond) if self.may_grow else []
            except UnreachableDf as error:
                limited = [p.term for p in sized.penalties if p.can_grow and p.term is not None]
                if not error.too_many or self.planner.grown(sizes, limited) == sizes:
                    raise
            sizes, before = self.planner.grown(sizes, sorted(set(limited))), sizes
            if sizes == before:
                return selected


def limited_terms(selected: SelectedFit, look_beyond: bool = False) -> list[int]:
    """Return the terms whose basis is too small for a fit.

    A basis that is far too coarse for a fast oscillation uses few of its functions, and
    so looks large enough. With ``look_beyond``, such terms' residuals are checked too.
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
        is_busy = use.share[k] > BUSY_SHARE
        by_chance = 1 + ROUGHEST_Z * np.sqrt(2 / use.n_roughest[k])
        if use.share[k] > FULL_SHARE or (
            is_busy and use.roughest[k] > by_chance * selected.dispersion
        ):
            limited.add(term)
        elif is_busy or (look_beyond and selected.was_chosen[k]):
            doubtful.add(term)
    return sorted(limited | _patterned_terms(selected, doubtful - limited))


def _patterned_terms(selected: SelectedFit, terms: Collection[int]) -> set[int]:
    """Return those of the terms in whose columns neighbours have like residuals."""
    effects, known = selected.sized.planner.effects, selected.is_patterned
    unknown = sorted(k for k in terms if k not in known and effects[k].can_follow_residuals)
    # Correlated errors are alike in neighbouring rows whatever the basis.
    if unknown and not selected.sized.solver.data.is_mixed:
        groups = [effects[term].features for term in unknown]
        check = PatternCheck(selected.solution, selected.plan.loss, groups)
        known.update(
            zip(unknown, selected.plan.data.on_sample(check, PATTERN_ROWS), strict=True)
        )
    return {term for term in terms if known.get(term)}
