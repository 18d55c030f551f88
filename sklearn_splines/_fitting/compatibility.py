"""The combinations of options that cannot be fitted, each refused by name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._pls import Need
from .._spaces import Table, Term
from .plan import FitPlan
from .tuning import FEWEST_KNOTS_IF_WIDE, MAX_COEFFICIENTS, WIDTH_ROWS


def refuse_unsupported(plan: FitPlan, extrapolation: str) -> None:
    orders = {order for effect in plan.effects for order, _ in effect.constraints}
    is_correlated = Need.MIXED_ROWS in plan.needs
    if orders and plan.loss.n_predictors > 1:
        raise ValueError(
            "monotonic_cst and constraint are not supported for multiclass, LMS or "
            "location-scale fits, which have several curves for each column."
        )
    nonlinear = [type(effect) for effect in plan.effects if effect.nonlinear]
    if len(set(nonlinear)) < len(nonlinear):
        raise ValueError("A model can have only one Parametric and one SingleIndex.")
    if nonlinear and plan.loss.n_predictors > 1:
        raise ValueError(
            "Parametric and SingleIndex are not supported for multiclass, LMS or "
            "location-scale fits."
        )
    if 2 in orders and extrapolation == "constant":
        raise ValueError(
            'A convex or concave constraint cannot hold under extrapolation="constant".'
        )
    if plan.uses_speckman:
        unsupported = {
            "autocorrelation or correlated noise": is_correlated,
            "monotonic_cst": bool(orders),
            "fold-wise cv": plan.folds is not None,
            "shrinkage, or with so many columns that they need it": plan.shrinkage != "none",
        }
        for name, is_used in unsupported.items():
            if is_used:
                raise ValueError(f'method="speckman" cannot be combined with {name}.')
    if is_correlated and plan.folds is not None:
        raise ValueError(
            "autocorrelation or correlated noise cannot be combined with fold-wise cv, whose "
            'folds it would tie together. Use cv=None or lambda_selection="gml".'
        )


def refuse_if_too_wide(table: Table, terms: Sequence[Term]) -> None:
    """Bound the coefficients from a few rows, before each term's columns are surveyed."""
    if len(terms) * FEWEST_KNOTS_IF_WIDE <= MAX_COEFFICIENTS:
        return
    data = table.survey.data
    rows = data.rows[:WIDTH_ROWS] if data.is_in_memory else data.sample(WIDTH_ROWS)
    ordered = np.sort(rows.X, axis=0)
    n_steps = (np.diff(ordered, axis=0) > 0).sum(axis=0).tolist()
    total = sum(
        min(n_steps[feature], FEWEST_KNOTS_IF_WIDE if term._option("n_knots") else 1)
        for term in terms
        if (feature := term._main_feature(table.names)) is not None
    )
    if total > MAX_COEFFICIENTS:
        raise ValueError(
            f"These {len(terms):,} terms need at least {total:,} coefficients, and the limit "
            f"is {MAX_COEFFICIENTS:,}. Keep fewer columns, as with scikit-learn's SelectKBest "
            "or PCA. If they are the points of one curve, such as a spectrum, use "
            "FunctionalSplineRegressor."
        )
