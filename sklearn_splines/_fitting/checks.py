"""The checks after each fit. Each names a cause, and the argument that mends it."""

from __future__ import annotations

from .growth import patterned_terms
from .selected import SelectedFit
from .thresholds import FEWEST_CHECKED_ROWS, LEAST_RESIDUAL_SHARE, UNPREDICTED_SHARE


def concerns_about(selected: SelectedFit, null_loss: float) -> list[str]:
    """Return the reasons not to trust a fit as it stands."""
    plan = selected.plan
    return [
        *plan.loss.concerns(selected.fit),
        *_bases_at_their_limit(selected),
        *_near_interpolant(selected, null_loss),
        *plan.concerns,
        *(concern for effect in plan.effects for concern in effect.concerns(plan.survey)),
    ]


def _bases_at_their_limit(selected: SelectedFit) -> list[str]:
    sized = selected.sized
    planner, sizes = sized.planner, sized.sizes
    # A lambda that the user fixed may be meant to leave a pattern.
    terms = {
        penalty.term
        for penalty, was_chosen in zip(sized.penalties, selected.was_chosen, strict=True)
        if was_chosen and penalty.can_grow and penalty.term is not None
    }
    stuck = [term for term in terms if planner.grown(sizes, [term]) == sizes]
    return [
        f"The basis of {planner.effects[term].name} limits the fit: the residuals still "
        f"have a pattern along it. Raise n_knots above {sizes[term].count}."
        for term in sorted(patterned_terms(selected, stuck))
    ]


def _near_interpolant(selected: SelectedFit, null_loss: float) -> list[str]:
    fit, n = selected.fit, selected.fit.solver.n_rows
    if n < FEWEST_CHECKED_ROWS or not selected.was_chosen.any():
        return []
    edf = fit.edf / selected.plan.loss.n_predictors
    if n - edf > LEAST_RESIDUAL_SHARE * n or fit.holdout < UNPREDICTED_SHARE * null_loss:
        return []
    return [
        f"The fit nearly interpolates: it spends {fit.edf:.1f} degrees of freedom on {n:,.0f} "
        "rows, yet predicts left-out rows poorly. Its noise level and intervals are too "
        "small. Fix the amount of smoothing with df or lam, or use fewer columns."
    ]
