"""The contract between the solvers and all that uses them.

The search needs only a `Landscape` and its `Evaluation` at each point. A `Solver` and
its `Fit` add what is wanted once lambda is chosen.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._data import Dataset, Rows
from .._typing import Array
from .jets import Jet, log
from .problem import Need, Problem
from .reports import BasisUse, Range, Report, Spectrum
from .solution import Solution

Objective = Callable[[Any, Array], Any]  # From an evaluation or its jets, and log(alpha).

# With fewer residual degrees of freedom than this, the residuals are rounding error.
_NO_RESIDUAL_DF = 1e-6


class Evaluation(ABC):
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

        The result refers to this object. Caching it would make a reference cycle, which
        would keep large matrices alive.
        """
        return None


@dataclass(frozen=True)
class SearchHints:
    """How a landscape is best searched."""

    grid_step: float = 1.0
    # Whether trying a whole grid is affordable even for a criterion with one minimum.
    scans_cheaply: bool = True
    # Whether a grid is out of the question, so that a descent also ends sooner.
    is_costly: bool = False
    has_derivatives: bool = True
    differentiates_holdout: bool = True  # Whether those include the gradient of ``holdout``.
    # Whether it has so many separate coefficients that short cuts pay. On small problems they
    # would only add to the ways in which rounding can choose between minima.
    takes_short_cuts: bool = False
    # Whether `Landscape.first_guess` is to be taken as it is, since a descent would cost far
    # more.
    trusts_guess: bool = False
    has_folds: bool = False  # Whether ``holdout`` is for folds that the user chose.
    jump: float = 0.0  # By how much an objective jumps as a constraint becomes active.
    # The information in all rows about an effect of one, if effects have a natural size. It may
    # differ between the penalties.
    effect_information: Array | float = np.inf
    bounds_effects: bool = False  # Whether that size is to be used even without pooling.


class Landscape(ABC):
    """A problem that can be evaluated at any ``log(alpha)``."""

    n_rows: float  # The criteria's n.
    null_dim: int  # The number of independent unpenalized columns.
    range: Range
    hints: SearchHints
    floor: float = 0.0  # See `rounding_floor`.

    @abstractmethod
    def fit(self, log_alpha: Array) -> Evaluation: ...

    @property
    def residual_dim(self) -> float:
        return max(self.n_rows - self.null_dim, 1)

    def profile(self, pss: Any) -> Any:
        """Return the part of the restricted deviance that depends on the dispersion.

        It is minimised over that. ``pss`` is a number, an array or a jet.
        """
        return self.residual_dim * log(pss)

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        """Report on each row of ``log_alphas``. Its ``log_det`` may be off by a constant."""
        names = ["rss", "pss", "edf", "log_det"] + ["holdout"] * holdout
        table = [[getattr(f, name) for name in names] for f in map(self.fit, log_alphas)]
        return Report(*np.array(table).T)

    def pilot(self) -> Landscape | None:
        """Return a far cheaper landscape whose scans are close to these for smooth fits."""
        return None

    def trusts_pilot(self, report: Report) -> bool:
        """Tell whether the pilot, at its best lambda, can have missed no finer detail."""
        return False

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        """Improve the point from which a descent starts, if that can be done cheaply."""
        return start


class Fit(Evaluation):
    """An evaluation that also has a solution."""

    solver: Solver
    converged: bool = True

    @abstractmethod
    def solution(self) -> Solution: ...

    @abstractmethod
    def term_edf(self, n_terms: int) -> Array:
        """Return each term's share of ``edf``."""

    @abstractmethod
    def residual_share(self) -> Array:
        """Return one minus the leverage of each row."""

    @abstractmethod
    def dispersion(self) -> float:
        """Estimate the noise variance of a row of weight one; NaN if nothing is left for it."""

    def selection_dispersion(self) -> float:
        """Estimate the dispersion by moments, as steadily as possible."""
        return self.dispersion()

    @abstractmethod
    def loss_on(self, weight: Array) -> float:
        """Return the loss of this fit on the same rows under other weights."""

    def loss_jet_on(self, weight: Array) -> Jet:
        """Return `loss_on` with its gradient. Only a solver with derivatives has it."""
        raise NotImplementedError

    def own_residuals(self) -> Array | None:
        """Return each row's response less its fitted value, if that comes free."""
        return None

    def term_means(self, n_terms: int) -> Array | None:
        """Return the terms' weighted means, (terms, predictors), if they come free."""
        return None

    def term_covariances(self, n_terms: int) -> Array | None:
        """Return their covariances over the rows, (terms, predictors, predictors), if free."""
        return None

    def basis_use(self) -> BasisUse | None:
        """Return the signs that a basis is too small; None for an exact solver."""
        return None

    @property
    def interpolates(self) -> bool:
        return self.solver.n_rows - self.edf < _NO_RESIDUAL_DF

    @property
    def residual_df(self) -> float:
        """The degrees of freedom of `dispersion`."""
        solver = self.solver
        return float(solver.n_rows - (solver.null_dim if self.interpolates else self.edf))


class Solver(Landscape):
    """A problem made ready to be solved at any ``log(alpha)``."""

    data: Dataset
    # The loss of a constant, by which a growing basis tells that the data are noise-free.
    initial_loss: float = 0.0

    @abstractmethod
    def fit(self, log_alpha: Array) -> Fit: ...

    @abstractmethod
    def null_loss(self) -> float:
        """Return the loss of the best constant."""

    def profiled_dispersion(self, pss: float) -> float:
        """Return the dispersion at which `profile` has its minimum."""
        return pss / self.residual_dim

    @property
    def saturated_deviance(self) -> float:
        """What GML leaves out of minus twice the log likelihood, for a known dispersion."""
        return 0.0

    def null_spectrum(self, tested: Array) -> Spectrum:
        """Return the evidence against the fit without some penalties' columns, in a basis."""
        raise NotImplementedError

    def continue_from(self, other: Solver) -> None:
        """Start any iteration where that of a solver with the same columns ended."""

    def start_near(self, predictors: Callable[[Rows], Array]) -> None:
        """Start any iteration from the fit of other columns, if that is worth a pass."""

    @property
    def null_log_det(self) -> float:
        """What ``log_det`` leaves out of the log-determinant of the penalized information."""
        return 0.0

    @property
    def standard_null_log_det(self) -> float:
        """What `null_log_det` would be if the unpenalized columns were standardized."""
        return 0.0


class LinearFit(Fit):
    """A fit that is linear in y, so that it can smooth other responses as well."""

    @abstractmethod
    def residuals(self, responses: Array) -> Array:
        """Return ``(I - A) @ responses``, for a matrix with one row for each row."""

    @abstractmethod
    def solution_for(self, response: Array) -> Solution: ...

    def dispersion(self) -> float:
        # As a fit comes to interpolate, only the likelihood's estimate has a proper limit.
        return (self.pss if self.interpolates else self.rss) / (self.residual_df or np.nan)


class LinearSolver(Solver):
    """A solver of least squares. It says which problems it supports."""

    component_types: ClassVar[tuple[type, ...]]
    supports: ClassVar[Need] = Need.NOTHING

    @abstractmethod
    def __init__(self, problem: Problem) -> None: ...

    @classmethod
    def takes(cls, component_types: Collection[type], needs: Need) -> bool:
        return needs in cls.supports and set(component_types) <= set(cls.component_types)

    @abstractmethod
    def fit(self, log_alpha: Array) -> LinearFit: ...

    @property
    @abstractmethod
    def null_log_det(self) -> float:
        """The log-determinant of the unpenalized columns' weighted cross-products."""

    @property
    def standard_null_log_det(self) -> float:
        return float(self.null_dim * np.log(self.n_rows))

    def null_loss(self) -> float:
        level = self.data.level()  # Sums taken about it do not cancel.

        def sums(rows: Rows) -> tuple[float, ...]:
            constant = rows.observed(np.ones(len(rows.X)))
            y = rows.y - level * constant
            pairs = (y, y), (y, constant), (constant, constant)
            return tuple(np.einsum("i,i,i", rows.weight, a, b) for a, b in pairs)

        squares, cross, weight = self.data.reduce(sums)
        return squares - cross**2 / weight
