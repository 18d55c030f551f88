"""The combinations of options that cannot be fitted, each refused by name."""

from __future__ import annotations

from .._pls import Need
from .._spaces import NonlinearEffect
from .plan import FitPlan


def refuse_unsupported(plan: FitPlan, extrapolation: str) -> None:
    orders = {order for effect in plan.effects for order, _ in effect.constraints}
    is_correlated = Need.MIXED_ROWS in plan.needs
    later = plan.predictors[1:]
    is_shared = not later or plan.loss.link.has_scale
    if orders and plan.loss.n_predictors > 1 and is_shared:
        raise ValueError(
            "monotonic_cst and constraint are not supported for multiclass, LMS or "
            "location-scale fits, which have several curves for each column."
        )
    if later and any(
        e.constraints for k, e in enumerate(plan.effects) if not plan.predictors[0].has(k)
    ):
        raise ValueError(
            "monotonic_cst and constraint hold only for terms, not for zero_terms."
        )
    nonlinear = [type(effect) for effect in plan.effects if isinstance(effect, NonlinearEffect)]
    if len(set(nonlinear)) < len(nonlinear):
        raise ValueError("A model can have only one Parametric and one SingleIndex.")
    if nonlinear and plan.loss.n_predictors > 1:
        raise ValueError(
            "Parametric and SingleIndex are not supported for multiclass, zero-inflated, LMS "
            "or location-scale fits."
        )
    for k, effect in plan.open_effects.items():
        if sum(each.has(k) for each in plan.predictors) > 1:
            raise ValueError(
                f"The term {effect.name} has parameters that cannot be shared between "
                "predictors. Give it to only one, as with scale_terms or zero_terms."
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
