"""What every other layer may ask of a loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from .._data import Dataset, Repeats, Rows, read_numbers
from .._pls import Fit, Need, NoiseModel, Problem, Solver
from .._support import Registry
from .._typing import Array

# Central differences at this step are good to about 1e-8.
STEP = 1e-4


class Loss(ABC):
    """A deviance for rows of weight one, in linear predictors ``eta`` of shape (n, q).

    A subclass is a frozen dataclass of plain numbers and text, registered in `LOSSES`.
    """

    n_predictors: int = 1
    # The predictors' names, if each has lambdas of its own. Otherwise all share theirs.
    predictor_names: ClassVar[tuple[str, ...]] = ()
    known_dispersion: float | None = None
    dispersion_name: ClassVar[str] = "Dispersion"
    # What to do about a criterion that needs a dispersion which is not known.
    dispersion_advice: ClassVar[str] = "This family estimates its dispersion"

    # Whether a row of weight k is k observations, of which one at a time is left out.
    weights_are_counts: ClassVar[bool] = False
    # Whether `sample` can draw a row of weight k, as the mean of k observations.
    samples_means: ClassVar[bool] = True

    # How an unknown dispersion enters GML: profiled out in closed form, as for the
    # "normal"; profiled out with the loss's own "density"; or estimated by "moments".
    dispersion_method: ClassVar[str] = "normal"

    needs: ClassVar[Need]
    passes_per_fit: ClassVar[int]  # About how often a search goes over the rows.
    can_iterate_a_curve = False  # Whether its reweighting can use the solver of one `Curve`.
    # Whether the observed information is the expected one.
    is_canonical: bool = False
    # Whether the observed information is never negative. If it can be, its determinant
    # may come near zero by chance, so the Laplace approximation takes the expected one.
    is_concave: bool = False
    # Whether the later predictors are a scale, which a penalized fit estimates with the first
    # integrated out. Without penalties it is then plain maximum likelihood, observed errors
    # and all.
    has_scale: ClassVar[bool] = False
    starts_at_null: ClassVar[bool] = True  # Whether `start` gives the best constant.
    # Whether responses on the edge of their range can send the fit to infinity.
    can_separate: ClassVar[bool] = False
    # Whether an effect of one on the link scale means the same whatever y's unit.
    is_scale_free: bool = False
    # Whether predictions are in y's unit, and can grow without bound.
    is_unbounded: bool = True
    mean_range: ClassVar[tuple[float, float]] = -np.inf, np.inf
    # What to use instead when the responses vary more than a known dispersion allows.
    more_dispersed: ClassVar[str | None] = None

    # Reading y

    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        """Return some rows' responses, checked and as numbers, and their weights."""
        return read_numbers(y, "y", len(weight), weight), weight

    def values(self, y: Array) -> tuple[Array, Array | None]:
        """Return about where responses lie on y's own scale, and any that are only bounds."""
        return y, None

    @property
    def weights_are_relative(self) -> bool:
        """Whether the weights are scaled to a mean of one."""
        return self.known_dispersion is None

    @property
    def repeats(self) -> Repeats:
        """What to do with repeated rows. Copies would make an estimated noise look small."""
        if self.known_dispersion is None:
            return "copies"
        return "counts" if self.weights_are_counts else "keep"

    # The deviance and its derivatives

    @abstractmethod
    def deviance(self, y: Array, eta: Array) -> Array:
        """Return each row's deviance, which is infinite where ``eta`` is invalid."""

    @abstractmethod
    def log_likelihood(self, y: Array, eta: Array, dispersion: Array) -> Array:
        """Return each row's log density, constants included; NaN if there is no density."""

    def saturated(self, y: Array, dispersion: Array) -> Array:
        """Return the log density of y when its mean is y itself; NaN if there is no such."""
        return np.full(len(y), np.nan)

    @property
    def can_run_off(self) -> bool:
        """Whether the criterion can send a penalized effect to infinity."""
        return False

    def copies_and_precision(self, y: Array, weight: Array) -> tuple[Array, Array]:
        """Split each weight into a number of equal observations, and the precision of each."""
        ones = np.ones(len(y))
        return (weight, ones) if self.weights_are_counts else (ones, weight)

    def likeliest_dispersion(self, fit: Fit) -> float:
        """Return the dispersion of the reported likelihood, as R's ``glm`` takes it."""
        return self.known_dispersion or fit.rss / fit.solver.n_rows

    def total_saturated(self, rows: Rows, dispersion: float) -> float:
        """Return some rows' log likelihood but for their deviance; NaN if there is none."""
        copies, precision = self.copies_and_precision(rows.y, rows.weight)
        return float(copies @ self.saturated(rows.y, dispersion / precision))

    @abstractmethod
    def score(self, y: Array, eta: Array) -> Array:
        """Return minus half the deviance's gradient, shape (n, q)."""

    @abstractmethod
    def information(self, y: Array, eta: Array) -> Array:
        """Return half the deviance's expected Hessian, shape (n, q, q)."""

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        """Return residuals of mean zero and equal variance, in one column or more."""
        return self.score(y, eta) / np.sqrt(np.einsum("iaa->ia", self.information(y, eta)))

    def curvature(self, y: Array, eta: Array) -> Array:
        """Return half the deviance's observed Hessian."""
        if self.is_canonical:
            return self.information(y, eta)
        hessian = -self.slopes(lambda moved: self.score(y, moved), eta)
        return (hessian + hessian.transpose(0, 2, 1)) / 2

    def step_size(self, eta: Array) -> Array:
        """Return changes in ``eta`` that are small for this loss."""
        return np.full_like(eta, STEP)

    def slopes(self, function: Callable[[Array], Array], eta: Array) -> Array:
        """Differentiate a row-wise function, with the predictors along a new last axis.

        Central differences spare each family its third derivatives.
        """
        steps, slopes = self.step_size(eta), []
        for k, direction in enumerate(np.eye(self.n_predictors)):
            change = function(eta + steps * direction) - function(eta - steps * direction)
            slopes.append((change.T / (2 * steps[:, k])).T)
        return np.stack(slopes, axis=-1)

    # Fitting

    @abstractmethod
    def solver(self, problem: Problem) -> Solver: ...

    def with_margin(self, y: Array, typical: float, share: float) -> Array:
        """Move y off any edge that would trap the iteration, by a share of its size."""
        return y

    def predictors_with_margin(self, eta: Array, typical: float, share: float) -> Array:
        """Do as `with_margin` does, to the means that the predictors stand for."""
        return eta

    def statistics(self, y: Array) -> Array:
        """Return the columns whose means `start` needs."""
        return y[:, None]

    def start(self, means: Array) -> Array:
        """Return a constant ``eta`` from which to iterate."""
        return means

    def typical_information(self, eta: Array) -> Array:
        """Return the information of an ordinary row at that constant."""
        return self.information(np.ones(1), eta[None])[0]

    @property
    def n_penalty_sets(self) -> int:
        return len(self.predictor_names) or 1

    def n_observations(self, data: Dataset) -> float:
        return data.total_weight if self.weights_are_counts else data.n_rows

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        """Tell whether the responses cannot pin down so many unpenalized columns."""
        return False

    def separates(self, fit: Fit) -> bool:
        """Tell whether a fit's curves have left no deviance to choose lambda by."""
        return False

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        """Tell whether the fit of some unpenalized columns runs off to infinity."""
        return False

    def prepared(self, data: Dataset, n_terms: int, pilot: Callable[[Loss], Fit]) -> Loss:
        """Return the loss adapted to the data. ``pilot`` fits y's values under another."""
        return self

    @property
    def nuisance(self) -> list[tuple[float, float, float]]:
        """The start and the bounds of each parameter that is estimated besides lambda.

        They are on the scale that `with_nuisance` takes, where a change of one is large.
        """
        return []

    def with_nuisance(self, values: Array) -> Loss:
        return self

    @property
    def estimates(self) -> dict[str, float]:
        """The nuisance parameters as users see them, by name."""
        return {}

    def observations_per_row(self, y: Array, weight: Array) -> Array:
        """Return how many equal observations each row stands for."""
        return np.maximum(self.copies_and_precision(y, weight)[0], 1)

    def concerns(self, fit: Fit) -> list[str]:
        """Say in what way the loss does not suit the data that were fitted."""
        return []

    # From the predictors to what users see

    @property
    @abstractmethod
    def facts(self) -> dict[str, str]:
        """The distribution and the link, as a summary names them."""

    @property
    def readout(self) -> Array:
        """The vector that takes the predictors to the link scale, or one for each class."""
        return np.ones(1)

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """Return the prediction on the response scale."""

    def impossible_means(self, eta: Array) -> str | None:
        """Describe any predictors that stand for no mean within the range."""
        return None

    def to_interval_scale(self, eta: Array) -> Array:
        """Return the prediction on a scale where its posterior is about normal."""
        return eta[:, 0]

    def from_interval_scale(self, values: Array) -> Array:
        return self.mean(values.reshape(-1, 1)).reshape(values.shape)

    def prediction_slopes(self, prediction: Callable[[Array], Array], eta: Array) -> Array:
        """Differentiate the prediction, on the response scale or on the interval scale."""
        return self.slopes(prediction, eta)

    @abstractmethod
    def prediction_interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        """Return quantiles of a new response, shape (n, 2), each row's from that row alone.

        ``variance`` is the posterior's of ``eta``, and ``width`` the number of standard
        deviations that holds the share ``level``.
        """

    @abstractmethod
    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        """Return the chances of a response below y, and of one that is at most y."""

    def quantile_residuals(
        self, y: Array, eta: Array, dispersion: Array, rng: np.random.Generator
    ) -> Array:
        """Return residuals that are standard normal under the model (Dunn and Smyth 1996)."""
        below, at_most = self.probabilities(y, eta, dispersion)
        return ndtri((below + rng.random(len(y)) * (at_most - below)).clip(1e-16, 1 - 1e-16))

    @abstractmethod
    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        """Draw one response for each row."""

    def resample(
        self,
        X: Array,
        eta: Array,
        weight: Array,
        dispersion: float,
        noise: NoiseModel,
        rng: np.random.Generator,
    ) -> Array:
        """Draw new responses for the training rows."""
        return self.sample(eta, dispersion / np.where(weight > 0, weight, 1), rng)

    def working_residuals(self, y: Array, eta: Array) -> Array:
        """Return residuals on the public link scale."""
        return self.score(y, eta)[:, 0] / self.information(y, eta)[:, 0, 0]

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        """Return residuals in units of the noise, for a weight and a dispersion of one."""
        raise ValueError(
            "Leverages and residuals are not defined for multiclass, LMS or location-scale "
            "fits, which have several predictors for each row. Use quantile_residuals."
        )

    def log_variance_slope(self, eta: Array) -> Array:
        """Return the derivative in the mean of the log of a response's variance."""
        return np.zeros(len(eta))

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        """Return the share of the null deviance that a fit explains."""
        return float(max(1 - deviance / null_deviance, 0)) if null_deviance > 0 else 0.0

    def require_additive_noise(self, message: str) -> None:
        """Refuse, with this message, a method that needs y to be the fit plus normal noise."""
        raise ValueError(message)


LOSSES: Registry[Loss] = Registry()
