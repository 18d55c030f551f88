"""What a fit asks of a loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

from .._data import Dataset
from .._pls import Fit, Need, Problem, Solver
from .._support import Registry
from .._typing import Array
from .link import Link
from .predictive import Predictive
from .response import Response
from .separation import Separation


class Hyperparameter(NamedTuple):
    """A parameter that is estimated besides lambda, such as the negative binomial's shape.

    ``value`` is what users see. The start and the bounds are on the scale of the search,
    where a change of one is large. A nuisance parameter needs no search, since the loss's
    solver finds it with the coefficients.
    """

    name: str
    value: float
    start: float = 0.0
    lower: float = 0.0
    upper: float = 0.0
    is_nuisance: bool = False


class Pilot(Protocol):
    """Fits a model's terms under other losses, from which a loss can take its constants."""

    def rough(self, loss: Loss) -> Fit:
        """Fit the first number of each response, in the first bases."""

    def location(self, data: Dataset) -> Fit:
        """Fit other responses at the same rows by least squares, in bases that suffice."""

    def spread(self, data: Dataset) -> Fit:
        """The same with terms that can vanish, and without any given shape or formula."""


class Loss(ABC):
    """A function of linear predictors ``eta``, of shape (rows, predictors), to be minimised.

    A fit sees it only through its `solver`, so it need not be a sum over rows. Reading y and
    predicting are other jobs, which it hands to its `response`, `link` and `predictive`.
    A subclass is a frozen dataclass, registered in `LOSSES` so that it can be saved.
    """

    n_predictors: int = 1
    # The predictors' names, if each has lambdas of its own. Otherwise all share theirs.
    predictor_names: ClassVar[tuple[str, ...]] = ()
    known_dispersion: float | None = None
    needs: Need = Need.NOTHING  # What it asks of a solver.
    supports_curve: bool = False  # Whether `solver` takes a `Curve`, for an exact fit in O(n).
    hyperparameters: tuple[Hyperparameter, ...] = ()

    @abstractmethod
    def solver(self, problem: Problem) -> Solver: ...

    @abstractmethod
    def score(self, y: Array, eta: Array) -> Array:
        """Return minus half the deviance's gradient in each row's ``eta``."""

    @abstractmethod
    def information(self, y: Array, eta: Array) -> Array:
        """Return half the deviance's expected Hessian in each row's ``eta``, (n, q, q)."""

    def with_hyperparameters(self, values: Array) -> Loss:
        return self

    def initialized(self, data: Dataset, n_terms: int, pilot: Pilot) -> Loss:
        """Return it with any constants taken from the data."""
        return self

    def fitted(self, fit: Fit) -> Loss:
        """Return it with what its solver has estimated besides the linear predictors."""
        return self

    @property
    def separation(self) -> Separation:
        return Separation()

    @property
    @abstractmethod
    def response(self) -> Response: ...

    @property
    @abstractmethod
    def link(self) -> Link: ...

    @property
    @abstractmethod
    def predictive(self) -> Predictive: ...


LOSSES: Registry[Loss] = Registry()
