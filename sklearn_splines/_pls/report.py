"""What a solver tells the criteria and the search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array
from .problem import Solution

# Below this, one minus a leverage is rounding error or a lone, far-away row.
MIN_RESIDUAL_SHARE = 1e-10
_HALF_STEP = 5e-4

Objective = Callable[[Any, Array], Any]  # From a report and its log(alpha).


@dataclass(frozen=True)
class Jet:
    """A number with its gradient and, if known, Hessian in ``log(alpha)``.

    Its arithmetic lets a criterion be written once, as a plain formula.
    """

    value: float
    gradient: Array
    hessian: Array | None = None

    __array_ufunc__ = None  # Makes NumPy's scalars defer to the methods below.

    def chain(self, value: float, slope: float, curvature: float = 0.0) -> Jet:
        """Apply a function, given its value and two derivatives here."""
        if self.hessian is None:
            return Jet(value, slope * self.gradient)
        hessian = slope * self.hessian
        if curvature:
            hessian += curvature * np.outer(self.gradient, self.gradient)
        return Jet(value, slope * self.gradient, hessian)

    def __add__(self, other: Jet | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.gradient, self.hessian)
        hessian = None
        if self.hessian is not None and other.hessian is not None:
            hessian = self.hessian + other.hessian
        return Jet(self.value + other.value, self.gradient + other.gradient, hessian)

    __radd__ = __add__

    def __mul__(self, factor: float) -> Jet:
        return self.chain(self.value * factor, factor)

    __rmul__ = __mul__


def log(quantity: Any) -> Any:
    """Return the log of a number, array or `Jet`; minus infinity if not positive."""
    if isinstance(quantity, Jet):
        value = quantity.value
        if value <= 0:
            return quantity.chain(-np.inf, 0.0)
        relative = quantity.chain(1.0, 1 / value)
        return relative.chain(np.log(value), 1.0, -1.0)
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(quantity, 0))


@dataclass(frozen=True)
class Report:
    """The quantities of a `Fit` at several values of ``log(alpha)``, as arrays."""

    rss: Array
    pss: Array
    edf: Array
    log_det: Array
    holdout: Array | None = None

    @classmethod
    def from_slopes(cls, pss: Array, log_det: Array, null_dim: int, extra_ss: float) -> Report:
        """Complete a report from ``pss`` and ``log_det`` at the `neighbours`.

        ``rss`` and ``edf`` are their slopes in ``log(alpha)``, so a solver needs no
        inverse for them. ``extra_ss`` is a part of both sums that lambda does not change.
        """
        middle = np.sqrt(pss[::2]) * np.sqrt(pss[1::2])
        penalty_share = np.log(pss[1::2] / pss[::2]) / (2 * _HALF_STEP)
        return cls(
            rss=middle * np.maximum(1 - penalty_share, 0) + extra_ss,
            pss=middle + extra_ss,
            edf=null_dim + (log_det[::2] - log_det[1::2]) / (2 * _HALF_STEP),
            log_det=(log_det[::2] + log_det[1::2]) / 2,
        )


def neighbours(log_alpha: Array) -> Array:
    """Return a point just below and one just above each of the given ones."""
    return (log_alpha[:, None] + (-_HALF_STEP, _HALF_STEP)).ravel()


@dataclass(frozen=True)
class BasisUse:
    """How hard each penalty's basis is working."""

    share: Array  # Degrees of freedom for each function.
    # The mean squared z-score of the roughest functions, for a noise variance of one.
    roughest: Array
    n_roughest: Array


class Fit(ABC):
    """A problem solved at one ``log(alpha)``. Each quantity is computed when asked for.

    With ``A`` the influence matrix, the quantities are ``rss``, the residual sum of
    squares; ``pss``, that plus the penalty; ``edf``, the trace of ``A``; ``log_det``,
    minus the log of the product of the nonzero eigenvalues of ``I - A``; and
    ``holdout``, the weighted sum of squared errors of rows left out.
    """

    @property
    @abstractmethod
    def rss(self) -> float: ...

    @property
    @abstractmethod
    def pss(self) -> float: ...

    @property
    @abstractmethod
    def edf(self) -> float: ...

    @property
    @abstractmethod
    def log_det(self) -> float: ...

    @property
    @abstractmethod
    def holdout(self) -> float: ...

    @property
    def jets(self) -> Any:
        """The same quantities, each a `Jet`; None if the solver has no derivatives.

        It refers to the fit, so caching it would tie large matrices up in a cycle.
        """
        return None

    @abstractmethod
    def loss_on(self, weight: Array) -> float:
        """Return the loss of this fit on the same rows under other weights."""

    def loss_jet_on(self, weight: Array) -> Jet:
        """Return `loss_on` with its gradient, if the solver has derivatives."""
        raise NotImplementedError

    @abstractmethod
    def term_edf(self, n_terms: int) -> Array:
        """Return each term's share of ``edf``."""

    @abstractmethod
    def solution(self) -> Solution: ...

    def term_means(self, n_terms: int) -> Array | None:
        """Return the terms' weighted means, (terms, predictors), if they come free."""
        return None

    def basis_use(self) -> BasisUse | None:
        """Return the signs that a basis is too small; None for an exact solver."""
        return None


class LinearFit(Fit):
    """A fit that is linear in y, so that it can smooth other responses as well."""

    @abstractmethod
    def residuals(self, responses: Array) -> Array:
        """Return ``(I - A) @ responses``, for a matrix with one row for each row."""

    @abstractmethod
    def residual_share(self) -> Array:
        """Return one minus the leverage of each row."""

    @abstractmethod
    def solution_for(self, response: Array) -> Solution: ...


@dataclass(frozen=True)
class Range:
    """Landmarks of each ``log(alpha)``.

    The search starts at ``start``, or at ``rough`` to look for fine detail, and stays
    between ``lower`` and ``upper``. A penalty leaves under one degree of freedom above
    ``reference``. At ``zero`` and ``infinity`` the fit equals its limit to rounding.
    """

    start: Array
    rough: Array
    lower: Array
    reference: Array
    zero: Array

    @property
    def upper(self) -> Array:
        return self.reference + 18

    @property
    def infinity(self) -> Array:
        return self.reference + 45

    def clip(self, log_alpha: Array) -> Array:
        return np.minimum(np.maximum(log_alpha, self.zero), self.infinity)


class Solver(ABC):
    """A problem made ready to be solved at any ``log(alpha)``."""

    n_rows: float  # The criteria's n.
    null_dim: int  # The number of independent unpenalized columns.
    range: Range
    floor: float = 0.0  # See `rounding_floor`.
    initial_loss: float = 0.0  # That of a constant fit, where a basis needs it to compare.
    # The information in all rows about a linear predictor whose link gives it a scale.
    link_information: float = np.inf
    jump: float = 0.0  # By how much an objective jumps as a constraint becomes active.
    grid_step: float = 1.0
    # Whether trying a whole grid is affordable even for a criterion with one minimum.
    scans_cheaply: bool = True
    has_derivatives: bool = True

    @abstractmethod
    def fit(self, log_alpha: Array) -> Fit: ...

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        """Report on each row of ``log_alphas``."""
        names = ["rss", "pss", "edf", "log_det"] + ["holdout"] * holdout
        table = [[getattr(f, name) for name in names] for f in map(self.fit, log_alphas)]
        return Report(*np.array(table).T)

    def pilot(self) -> Solver | None:
        """Return a far cheaper solver whose scans are close to these for smooth fits."""
        return None

    def is_smooth_enough(self, report: Report) -> bool:
        """Tell whether the pilot, at its best lambda, can have missed no finer detail."""
        return False

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        """Improve the point from which a descent starts, if that can be done cheaply."""
        return start


def rounding_floor(y: Array, total_weight: float) -> float:
    """Return the sum of squares that rounding alone leaves in an exact fit.

    Added to ``rss`` and ``pss``, it makes the smoothest of several exact fits the best.
    """
    largest = max(-float(y.min()), float(y.max())) or 1.0
    return total_weight * (64 * np.finfo(float).eps * largest) ** 2
