"""A plan on fewer rows, for searches that fit many models."""

from __future__ import annotations

from dataclasses import replace

from .._data import ArrayDataset
from .._fitting import FitPlan
from .._pls import Need, combined_noise
from .._spaces import Survey
from .tuning import SCREENING_ROWS, TRIAL_TOL


def on_subsample(plan: FitPlan, n_rows: int) -> FitPlan:
    """Return the plan with lambda free, on at most ``n_rows`` rows in memory."""
    plan = plan.with_free_lambda()
    if plan.data.n_rows <= n_rows and plan.data.is_in_memory:
        return plan
    rows = plan.data.sample(n_rows)
    if plan.loss.response.weights == "precisions":
        rows = replace(rows, weight=rows.weight / rows.weight.mean())
    # The sample's rows are far apart, so their errors are all but independent.
    noise = combined_noise([p for p in plan.noise._parts if Need.MIXED_ROWS not in p._needs])
    return replace(plan, survey=Survey(ArrayDataset(rows)), folds=None, noise=noise)


def for_trials(plan: FitPlan) -> FitPlan:
    """Return the plan that compares candidate terms: a sample, a basis, a loose search."""
    search = replace(plan.search, df=None, tol=max(plan.search.tol, TRIAL_TOL))
    return replace(on_subsample(plan, SCREENING_ROWS), insists_on_basis=True, search=search)
