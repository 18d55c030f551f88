"""The space of functions behind a simple term."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from .._pls import Curve, Span
from .._typing import Array
from .decomposition import Decomposition
from .description import TermDescription
from .sizes import Dimensions, Size
from .survey import Features, Survey
from .tuning import FIRST_SURFACE_CENTRES, SURFACE_CENTRES_FACTOR


class Space(ABC):
    """A family of functions of some columns, as a frozen dataclass.

    Only `decompose` must be written. The defaults suit a smooth surface with one penalty,
    whose null space is the constant.
    """

    features: Features
    # The dimension of the penalty's null space, the constant included. It follows from the
    # space's definition, so that every fold of the data gives the same list of penalties.
    null_dimension: int = 1
    labels: tuple[str, ...] = ("",)  # One for each penalty, to tell them apart.
    is_smooth: ClassVar[bool] = True  # Whether it has knots to choose.
    # Whether a missing value is one of its levels, and so needs no effect of its own.
    models_missing: ClassVar[bool] = False
    # Whether its functions are random effects, which are not centred.
    is_random: ClassVar[bool] = False
    # The highest derivative whose sign can be constrained.
    max_constrained_derivative: int = 0

    @abstractmethod
    def decompose(self, survey: Survey, size: Size) -> Decomposition: ...

    @property
    def has_ends(self) -> bool:
        """Whether constant extrapolation holds it at the ends of its data."""
        return self.is_smooth and not self.describe("").wraps_around

    def dimensions(self, survey: Survey) -> Dimensions:
        n_sites = survey[self.features].count
        n_linear = int(max(min(self.null_dimension, n_sites) - 1, 0))
        if not self.is_smooth:
            return Dimensions(n_linear=n_linear, suits_dual=True)
        first = first_knots(n_sites, SURFACE_CENTRES_FACTOR, FIRST_SURFACE_CENTRES)
        return Dimensions(first, full=n_sites, n_linear=n_linear, suits_dual=True)

    def describe(self, name: str) -> TermDescription:
        return TermDescription(name, self.features)

    def simplified(self, survey: Survey) -> Space:
        """Return a simpler space that is equivalent on the given data, if there is one."""
        return self

    def constrainable(self, survey: Survey) -> Space:
        """Return the space that takes this one's place under a shape constraint."""
        return self

    def concern(self, survey: Survey) -> str | None:
        """Return the end of a warning that it does not suit its columns, if that is so."""
        return None

    def as_curve(self, survey: Survey, term: int) -> tuple[Curve, float] | None:
        """Return a `Curve` and its ``log_unit``, or None if it is not a single curve."""
        return None


class ScaledSpace(Space):
    """A surface whose columns' scales and whose tension can be estimated."""

    divisors: tuple[float, ...]  # The scale of each column.
    tunes_divisors: bool  # Whether they are still to be estimated.
    tension: float | None  # None is still to be estimated, and has a penalty of its own.

    @abstractmethod
    def rescaled(self, log_factors: Array, is_trial: bool) -> ScaledSpace:
        """Multiply the scales. A trial keeps its knots in place, so that trials compare."""

    @abstractmethod
    def with_tension(self, tension: float) -> ScaledSpace: ...


class AdaptiveSpace(Space):
    """A curve whose penalty can have a weight for each piece. Until then it is a plain one."""

    log_weights: tuple[float, ...]

    @abstractmethod
    def pilot(self, survey: Survey, n_knots: int | str, most: int) -> AdaptiveSpace | None:
        """Return it on its first knots with equal weights, or None if it has too few sites."""

    @abstractmethod
    def penalty_root(self, span: Span) -> Array:
        """Return (piece, square, function): the numbers whose squares sum to the penalty."""

    @abstractmethod
    def reweighted(self, log_weights: Array) -> AdaptiveSpace: ...

    @abstractmethod
    def refined(self, survey: Survey, edf: Array, missed: Array) -> AdaptiveSpace | None:
        """Move the knots to suit the pieces' edf and some places, or return None if they do."""


def first_knots(n_sites: float, factor: float, bounds: tuple[int, int]) -> int:
    """Return a multiple of the fourth root of the number of sites, within bounds."""
    return int(min(n_sites, max(factor * n_sites**0.25, bounds[0]), bounds[1]))
