"""From a plan to a selected fit.

`fit_structure` settles all that the data must decide: the terms that are automatic, the
pooling, the nuisance parameters, the sizes of the bases, and lambda. `fitted_model` then
keeps what prediction needs.
"""

from .criteria import make_search
from .diagnostics import criterion_profile, smooth_spectrum
from .importances import feature_importances
from .many_curves import ManyFits, fit_like
from .plan import FitPlan, Intercept, PredictorPlan
from .result import fitted_model
from .selected import SelectedFit
from .structure import Structure, fit_structure, own_terms

__all__ = [
    "FitPlan",
    "Intercept",
    "ManyFits",
    "PredictorPlan",
    "SelectedFit",
    "Structure",
    "criterion_profile",
    "feature_importances",
    "fit_like",
    "fit_structure",
    "fitted_model",
    "make_search",
    "own_terms",
    "smooth_spectrum",
]
