"""Views of a fit that need its solver, and so cannot come from a fitted model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._auto import first_sizes
from .._fitting import Bases, FitPlan, SelectedFit, SizedProblem
from .._pls import Spectrum
from .._typing import Array

# A profile has this many points. It runs from where a penalty leaves 0.02 degrees of
# freedom to well below the chosen lambda, and spans at least 17 in log(alpha).
_PROFILE_POINTS, _ABOVE_REFERENCE, _BELOW_CHOSEN, _LEAST_ABOVE_CHOSEN = 60, 4, 9, 8


def criterion_profile(
    selected: SelectedFit, penalty: int, lams: Array | None
) -> tuple[Array, Array, Array]:
    """Return lambdas for one penalty, and the criterion and edf at each."""
    sized, log_alpha = selected.sized, selected.minimum.log_alpha.copy()
    landscape = sized.landscape
    if lams is None:
        limits = landscape.range
        top = limits.reference[penalty] + _ABOVE_REFERENCE
        chosen = min(log_alpha[penalty], top - _LEAST_ABOVE_CHOSEN)
        bottom = max(limits.lower[penalty], chosen - _BELOW_CHOSEN)
        lams = np.exp(np.linspace(bottom, top, _PROFILE_POINTS) - sized.log_units[penalty])
    values, edf = np.empty((2, len(lams)))
    for k in np.argsort(-lams):
        log_alpha[penalty] = sized.log_alpha(np.full(len(log_alpha), lams[k]))[penalty]
        fit = landscape.fit(log_alpha)
        values[k], edf[k] = sized.criterion_value(fit), fit.edf
    return lams, values, edf


def smooth_spectrum(plan: FitPlan) -> Spectrum:
    """Diagonalize all smooth parts of a model together."""
    if any(effect.constraints for effect in plan.effects):
        raise ValueError("The test cannot be combined with a shape constraint.")
    plan = replace(
        plan,
        insists_on_basis=True,
        insists_on_dense=True,
        n_knots="auto" if plan.n_knots == "all" else plan.n_knots,
        shrinkage="none",
        folds=None,
        uses_speckman=False,
    )
    bases = Bases(plan)
    sized = SizedProblem(plan, bases, first_sizes(bases))
    tested = [
        k
        for k, penalty in enumerate(sized.penalties)
        if penalty.role == "roughness" and penalty.term in bases.smooth
    ]
    return sized.solver.null_spectrum(np.array(tested, int))
