"""The base of all families, built in or a user's own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.special import ndtr
from scipy.stats import rv_discrete

from ..._support import Registry
from ..._typing import Array
from ..loss import Hyperparameter


class Family(ABC):
    """The base class for a family of your own, for `PenalizedGLMRegressor`.

    A subclass needs only `variance` and `unit_deviance`, which make it a quasi-likelihood.
    With a `distribution` it also has prediction intervals, draws and an AIC, and GML takes an
    unknown dispersion from its density. Pass an instance as ``family``. ``fit`` checks
    that these methods agree with each other.

    Attributes
    ----------
    mean_range : (float, float), default=(0, inf)
        The means that are possible. ``y`` must lie in this range, and may lie on an end of it
        if the deviance is finite there.
    links : tuple of str
        The values that ``link`` may take, with the default first. Unless it is set, that is
        ``"logit"`` for the range (0, 1), ``"identity"`` if means can be negative, and
        otherwise ``"log"``.
    dispersion : float or None, default=None
        The variance of a response is this times `variance`. None estimates it, and
        ``sample_weight`` then holds relative precisions. Where it is known, a weight counts
        equal observations.

    See Also
    --------
    sklearn_splines.PenalizedGLMRegressor : The families that are built in.

    Notes
    -----
    The instance is saved with the model, so its class must be importable where the model is
    opened. It may have parameters of its own, which are not estimated. To choose one, search
    over instances.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 5.2.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.special import xlogy
    >>> from sklearn_splines import PenalizedGLMRegressor
    >>> from sklearn_splines.families import Family
    >>> class Geometric(Family):
    ...     dispersion = 1.0
    ...     def variance(self, mean):
    ...         return mean * (1 + mean)
    ...     def unit_deviance(self, y, mean):
    ...         return 2 * (xlogy(y, y / mean) - (1 + y) * np.log((1 + y) / (1 + mean)))
    >>> X = np.arange(8.0)[:, None]
    >>> model = PenalizedGLMRegressor(family=Geometric()).fit(X, 2 ** X[:, 0])
    >>> model.predict([[3]]).round(1)
    array([8.])
    """

    mean_range: tuple[float, float] = 0.0, np.inf
    dispersion: float | None = None

    @abstractmethod
    def variance(self, mean: Array) -> Array:
        """Return the variance of a response, for a dispersion of one.

        Parameters
        ----------
        mean : ndarray
            Means within ``mean_range``.

        Returns
        -------
        variance : ndarray
            Of the same shape.
        """

    @abstractmethod
    def unit_deviance(self, y: Array, mean: Array) -> Array:
        """Return the deviance of each response.

        It is zero where the mean is y, and its slope in the mean is
        ``-2 * (y - mean) / variance(mean)``.

        Parameters
        ----------
        y : ndarray
            The responses.
        mean : ndarray
            Their means.

        Returns
        -------
        deviance : ndarray
            Of the same shape.
        """

    def distribution(self, mean: Array, dispersion: Array) -> Any:
        """Return the distribution of the responses, or None for a quasi-likelihood.

        Parameters
        ----------
        mean : ndarray
            The means.
        dispersion : ndarray
            The dispersions, which broadcast against them.

        Returns
        -------
        distribution : frozen distribution of scipy.stats, or None
            Such as ``scipy.stats.gamma(1 / dispersion, scale=mean * dispersion)``.
        """
        return None

    @property
    def links(self) -> tuple[str, ...]:
        if "links" in vars(self):
            return vars(self)["links"]
        if tuple(self.mean_range) == (0, 1):
            return "logit", "probit", "cloglog", "log", "identity"
        if self.mean_range[0] < 0:
            return "identity", "log", "sqrt", "inverse"
        return "log", "identity", "sqrt", "inverse"

    @links.setter
    def links(self, names: tuple[str, ...]) -> None:
        vars(self)["links"] = names

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self) or vars(other).keys() != vars(self).keys():
            return False
        return all(np.array_equal(value, vars(other)[k]) for k, value in vars(self).items())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        own = (f"{name}={value!r}" for name, value in vars(self).items() if name[0] != "_")
        return f"{type(self).__name__}({', '.join(own)})"

    # The rest is for the built-in families, which replace it by closed forms.

    # The links, besides the canonical one, whose observed information is never negative.
    _concave_links: ClassVar[tuple[str, ...]] = ()
    _hyperparameters: tuple[Hyperparameter, ...] = ()

    def _with_hyperparameters(self, values: Array) -> Family:
        return self

    @property
    def _likelihood(self) -> Literal["quasi", "normal", "exact"]:
        """Under "normal", the dispersion enters the density as it does the normal's."""
        return "quasi" if self._example() is None else "exact"

    @property
    def _is_discrete(self) -> bool:
        """Whether y is a count times the dispersion, as the mean of several counts is."""
        return isinstance(getattr(self._example(), "dist", None), rv_discrete)

    def _example(self) -> Any:
        return self.distribution(typical_means(self), np.array(self.dispersion or 0.1))

    def _distribution(self, mean: Array, dispersion: Array) -> Any:
        if self.dispersion is not None and np.any(dispersion != self.dispersion):
            raise ValueError(f"{self!r} describes single observations. Pass no sample_weight.")
        return self.distribution(mean.clip(*interior(self)), dispersion)

    def _saturated(self, y: Array, dispersion: Array) -> Array:
        """Return the log density of y when its mean is y itself."""
        if self._likelihood == "quasi":
            return np.full(len(y), np.nan)
        mean, own = y.clip(*interior(self)), np.asarray(self.dispersion or dispersion)
        frozen = self._distribution(mean, own)
        log_density = frozen.logpmf(y) if self._is_discrete else frozen.logpdf(y)
        # With a known dispersion, a row of weight k is k observations.
        return (log_density * own + self.unit_deviance(y, mean) / 2) / dispersion

    def _cdf(self, y: Array, mean: Array, dispersion: Array) -> Array:
        """Without a distribution, the signed root of the deviance is taken to be normal."""
        if self._likelihood != "quasi":
            return self._distribution(mean, dispersion).cdf(y)
        deviance = np.maximum(self.unit_deviance(y, mean), 0)
        return ndtr(np.sign(y - mean) * np.sqrt(deviance / dispersion))

    def _draw(self, mean: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        return self._distribution(mean, dispersion).rvs(mean.shape, random_state=rng) * 1.0


def typical_means(family: Family) -> Array:
    """Return a few means that are well inside a family's range."""
    low, high = family.mean_range
    if np.isfinite(high - low):
        return low + (high - low) * np.array([0.2, 0.45, 0.7])
    steps = np.array([0.6, 1.3, 3.0])
    return high - steps if np.isfinite(high) else max(low, 0) + steps


def interior(family: Family) -> tuple[float, float]:
    """Return its range without the ends, at which SciPy's distributions are undefined."""
    low, high = family.mean_range
    return low + 1e-12, high - 1e-12


# The built-in families, which are saved by these names.
FAMILIES: Registry[Family] = Registry()


def is_built_in(family: Family) -> bool:
    return type(family) in FAMILIES.values()
