"""The descriptions of shared parameters and attributes, each written once."""

import inspect
import textwrap
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_PARAMETERS = {
    "terms": """list of terms, default=None
    From `sklearn_splines.terms`. By default each numeric column gets a curve and each
    categorical one a factor.""",
    "interactions": """list of pairs of features, "auto" or "all", default=None
    Pairs of columns whose interaction is added. ``"auto"`` keeps the pairs that improve
    the criterion. ``"all"`` adds to those one smooth of all columns together, named
    ``"joint"``, which is zero if it does not help.""",
    "bounds": """(lower, upper), default=None
    Limits on the prediction, which the fit itself obeys. Either may be None.""",
    "order": """{1, 2, 3, 4}, default=2
    The derivative in the penalty. 2 gives a cubic spline.""",
    "lambda_selection": """str, default=DEFAULT
    ``"gcv"``, ``"gml"`` or ``"cv"``. Where the noise level is known also ``"ubre"`` and,
    for least squares, ``"discrepancy"``.""",
    "lam": """float or array-like, default=None
    Fixes lambda: one number for all penalties, or one for each. The loss is a weighted
    mean, so SciPy's ``lam`` is this times the sum of the weights.""",
    "df": """float, default=None
    Fixes the effective degrees of freedom, ``edf_``, instead.""",
    "cv": """int, splitter or iterable, default=None
    The folds for ``lambda_selection="cv"``. None is leave-one-out in closed form. An
    integer deals the sorted rows out to that many folds, or splits by ``groups``.""",
    "df_cost": """float, default=1.0
    Multiplies the trace in GCV and UBRE, where 1.4 guards against undersmoothing. The other
    criteria have no trace, and the summary then notes that it had no effect.""",
    "noise_variance": """float, default=None
    The known noise variance of a row of mean weight.""",
    "n_knots": """"auto", "all" or int, default="auto"
    ``"all"`` is the exact spline, and an integer a basis of that size for each term.
    ``"auto"`` is exact where that is cheap, and otherwise grows a basis as needed.""",
    "shrinkage": """bool, "pooled" or "auto", default="auto"
    True also penalizes each term's linear part, so that a term can vanish. ``"pooled"``
    gives all linear parts one penalty, and draws the terms' lambdas together. ``"auto"``
    pools only where there are too many columns or the classes separate.""",
    "warp": """None or "auto", default=None
    ``"auto"`` fits each strongly skewed column on an arcsinh scale, to which its lambda
    then refers.""",
    "extrapolation": """{"natural", "constant"}, default="natural"
    Beyond the data, continue the spline or hold its last value.""",
    "categorical_features": """"from_dtype", array-like or None, default="from_dtype"
    The categorical columns, by index, name or mask. Text columns always count.""",
    "monotonic_cst": """array-like or dict, default=None
    1 for an increasing curve, -1 for a decreasing one and 0 for a free one, by column.""",
    "autocorrelation": """float or "auto", default=None
    The AR(1) coefficient of the errors in row order, or ``"auto"`` to estimate it.
    This is a shorthand for ``noise=Autoregressive()``.""",
    "noise": """noise model or list of them, default=None
    From `sklearn_splines.noise`. By default the errors are independent.""",
    "max_iter": """int, default=DEFAULT
    The most steps in the search for several lambdas.""",
    "tol": """float, default=DEFAULT
    That search stops when a step gains less than this, on the scale of a deviance. With
    a sparse term, or a likelihood in over 1,000 coefficients, it is at least 0.001.""",
    "n_jobs": """int, default=None
    Threads for blocks of rows and for folds. The result does not depend on it.""",
    "verbose": """int, default=0
    Above zero, progress is printed.""",
}

_ATTRIBUTES = """lambda_ : float or ndarray
    One lambda, or one for each of ``penalty_names_``. Valid as ``lam``.
penalty_names_ : list of str
    What each lambda penalizes.
edf_ : float
    The trace of the influence matrix, intercept included.
term_names_ : list of str
    The terms, of which the intercept is not one.
term_edf_ : ndarray of shape (n_terms,)
    Each term's share of ``edf_``.
criterion_value_ : float
    The criterion at ``lambda_``.
log_likelihood_ : float
    The log density of the training responses. NaN for a quasi-family.
aic_ : float
    The AIC on ``edf_``, corrected for the choice of lambda. NaN for a quasi-family.
variance_components_ : ndarray of shape (n_penalties,)
    The prior variance that each lambda stands for, such as that of a random effect.
intercept_ : float or ndarray
    The constant that the centred terms are added to.
feature_importances_ : ndarray of shape (n_features,)
    Each column's share of the terms' variances over the training rows, on the link scale.
    A term of several columns is split evenly, but the joint term by its scales.
n_iter_ : int
    The steps that the search for lambda took.
n_features_in_ : int
    The number of columns seen in ``fit``.
feature_names_in_ : ndarray of str
    Their names, if they all were strings."""

_LEAST_SQUARES_ATTRIBUTES = """
noise_variance_ : float
    The noise variance of a row of mean weight: as given, or ``RSS / (n - edf_)``.
autocorrelation_ : float
    The correlation of consecutive errors, which for AR(1) is the coefficient in use.
noise_ : noise model, list or None
    The model of the errors, with its estimates filled in. None if they are independent."""


def documented(cls: _Class) -> _Class:
    """Fill in ``{parameters}`` with those not yet described, and ``{attributes}``."""
    if cls.__doc__ is None:  # Python was run with -OO.
        return cls
    text = inspect.cleandoc(cls.__doc__)
    signature = inspect.signature(cls).parameters
    shared = [
        f"{name} : "
        + _PARAMETERS[name].replace("DEFAULT", repr(parameter.default).replace("'", '"'))
        for name, parameter in signature.items()
        if f"\n{name} : " not in text
    ]
    attributes = _ATTRIBUTES + _LEAST_SQUARES_ATTRIBUTES * ("noise_variance" in signature)
    text = text.replace("{parameters}", "\n".join(shared)).replace("{attributes}", attributes)
    cls.__doc__ = textwrap.indent(text, "    ").lstrip()
    return cls
