"""Fit a model that is fully specified.

A `FitPlan` names the effects, the rows and the loss. `Bases` picks the route, `SizedProblem`
lays out the columns at given sizes, and `SelectedFit.search` minimises the criterion.
`fit_plan` is those three in a row.
"""

from .bases import Bases, Sizes
from .compatibility import refuse_unsupported
from .criteria import make_search
from .hyperparameters import (
    fit_hyperparameters,
    fit_scales,
    has_hyperparameters,
    is_likelier,
    with_started_effects,
)
from .layout import linear_problem
from .many_curves import ManyFits, fit_like
from .nonlinear import best_start, gauss_newton, nonlinear_terms
from .plan import FitPlan, Intercept, PredictorPlan
from .residuals import predictors, scores
from .selected import SelectedFit, fit_plan
from .shared_lambda import RowCurves
from .sized import SizedProblem
from .tuning import CHEAP_COEFFICIENTS, FEWEST_CHECKED_ROWS, MAX_COEFFICIENTS, MOST_ROUNDS
