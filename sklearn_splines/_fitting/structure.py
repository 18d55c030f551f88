"""Settle, in order, all that the data must decide.

Each choice of structure is made with lambda free, whatever ``lam`` or ``df`` say, so that
a refit with ``lam=lambda_`` arrives at the same model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._spaces import Effect, Table, Term, resolve_all
from ..terms import Factor, Interaction, Spline
from .compatibility import refuse_if_too_wide, refuse_unsupported
from .joint import choose_joint
from .nonlinear import converged, started
from .nuisance import solve_with_nuisance, with_nuisance, with_prepared_loss
from .plan import FitPlan
from .pooling import with_shrinkage
from .scales import with_scales
from .screening import choose_curve, choose_interactions
from .selected import SelectedFit
from .tension import with_tensions


@dataclass(frozen=True)
class Structure:
    """The terms that were asked for, and the estimator's parameters that add to them.

    With a ``curve_order``, the numeric column that gains most from it has its term
    replaced by a spline of that order.
    """

    table: Table
    terms: Sequence[Term]
    shrinkage: bool | str
    extrapolation: str
    are_given: bool  # Whether the user wrote the terms.
    interactions: Any = None
    monotonic_cst: Any = None
    curve_order: int | None = None

    def effects(self, terms: Sequence[Term]) -> list[Effect]:
        return resolve_all(terms, self.table, self.monotonic_cst)

    def applied_to(self, plan: FitPlan, terms: Sequence[Term]) -> FitPlan:
        plan = replace(plan, effects=self.effects(terms))
        return with_shrinkage(plan, self.shrinkage, self.are_given)


def fit_structure(plan: FitPlan, structure: Structure) -> SelectedFit:
    """Fit a plan that has no effects yet."""
    refuse_if_too_wide(structure.table, structure.terms)
    table, terms = structure.table, _with_curve(plan, structure)
    if isinstance(structure.interactions, str):
        terms += choose_interactions(_settled(plan, structure, terms), terms, table)
        if structure.interactions == "all":
            joint, start = choose_joint(_settled(plan, structure, terms), table)
            terms, plan = [*terms, *joint], replace(plan, start=start)
    elif structure.interactions is not None:
        terms += [_interaction(pair, terms, table) for pair in structure.interactions]
    settled = with_tensions(with_scales(_settled(plan, structure, terms)))
    if structure.shrinkage == "auto" and settled.shrinkage == "none" and plan.loss.can_separate:
        return _pooled_if_separated(settled, structure)
    return solve_with_nuisance(settled)


def _pooled_if_separated(plan: FitPlan, structure: Structure) -> SelectedFit:
    """Curves can separate classes that lines do not, which shows only with lambda free."""
    # A list that is longer than the terms' own lambdas may come from such a fit.
    n_own = sum(len(effect.labels) for effect in plan.effects)
    is_free = plan.lam is None and plan.search.df is None
    if not is_free and np.size(plan.lam) <= max(n_own, 1):
        return solve_with_nuisance(plan)
    selected = solve_with_nuisance(plan.with_free_lambda())
    if selected.was_chosen.any() and plan.loss.separates(selected.fit):
        return solve_with_nuisance(
            replace(
                plan, shrinkage="pooled", spares_unpenalized=structure.are_given, start=None
            )
        )
    return selected if is_free else solve_with_nuisance(plan)


def own_terms(table: Table, **spline_options: Any) -> list[Term]:
    """Return a curve or a factor for each column."""
    return [
        Factor(k) if table.encoder.levels[k] else Spline(k, **spline_options)
        for k in table.predictors
    ]


def _settled(plan: FitPlan, structure: Structure, terms: Sequence[Term]) -> FitPlan:
    plan = structure.applied_to(plan, terms)
    refuse_unsupported(plan, structure.extrapolation)
    plan = started(with_prepared_loss(plan))
    settled = with_nuisance(plan)
    return settled if settled is plan or plan.failure else converged(settled)


def _with_curve(plan: FitPlan, structure: Structure) -> list[Term]:
    table, order = structure.table, structure.curve_order
    if order is None or not table.numeric:
        return list(structure.terms)

    def terms_with(feature: int) -> list[Term]:
        others = [t for t in structure.terms if t._main_feature(table.names) != feature]
        return [Spline(feature, order=order), *others]

    if len(table.numeric) == 1:
        return terms_with(table.numeric[0])
    linear = structure.applied_to(plan, structure.terms)
    return terms_with(choose_curve(linear, lambda k: structure.effects(terms_with(k)), table))


def _interaction(pair: Sequence[Any], terms: Sequence[Term], table: Table) -> Interaction:
    """Multiply the two columns' own terms, or their default ones if they have none."""
    own: dict[int, Term] = {k: Spline(k) for k in range(len(table.names.names))}
    own.update(zip(table.predictors, own_terms(table), strict=True))
    for term in reversed(terms):
        if (feature := term._main_feature(table.names)) is not None:
            own[feature] = term._as_margin()
    return Interaction(*(own[table.names.index(feature, "interactions")] for feature in pair))
