"""The space of functions behind a simple term."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._pls import Curve
from .._typing import Array
from .decomposition import Decomposition
from .description import TermDescription
from .survey import Features, Survey
from .tuning import FIRST_SURFACE_CENTRES, MOST_SURFACE_CENTRES, SURFACE_CENTRES_FACTOR


@dataclass(frozen=True)
class Size:
    """How much of a space to keep: ``count`` knots. None is all, and 0 the linear part."""

    count: int | None
    is_automatic: bool = False
    is_sparse: bool = False


@dataclass(frozen=True)
class SparseForm:
    """The first and the largest automatic count of a sparse basis.

    One that is not ``preferred`` is built only once a dense basis has proved too small, or
    beside another sparse one.
    """

    first: int
    largest: int
    is_preferred: bool
    has_dense_form: bool = True
    copies: int = 1
    # Whether its smaller sizes are there for precision, and give the same fit as the largest.
    thins_itself: bool = False


class Space(ABC):
    """A family of functions of some columns, as a frozen dataclass.

    Only `decompose` must be written. The defaults suit a smooth surface whose penalty
    leaves the planes free.
    """

    features: Features
    # Whether it has these parts by its definition, whatever the data.
    has_linear: bool = True
    has_penalty: bool = True
    wraps_around: bool = False
    is_smooth: ClassVar[bool] = True  # Whether it has knots to choose.
    penalized_part: ClassVar[str] = "smooth"  # In the names of an interaction's penalties.
    # Whether a missing value is one of its levels, and so needs no effect of its own.
    models_missing: ClassVar[bool] = False
    # Whether its functions are departures from the population, and so are not centred.
    is_random: ClassVar[bool] = False
    # The highest derivative whose sign can be constrained.
    max_constrained_derivative: int = 0

    @abstractmethod
    def decompose(self, survey: Survey, size: Size) -> Decomposition: ...

    def describe(self, name: str) -> TermDescription:
        return TermDescription(name, self.features)

    def simplified(self, survey: Survey) -> Space:
        """Return what this space comes down to on the given data."""
        return self

    def constrainable(self, survey: Survey) -> Space:
        """Return the space that takes this one's place under a shape constraint."""
        return self

    def first_size(self, survey: Survey) -> int:
        """Return the number of knots that an automatic basis starts from."""
        count = survey[self.features].count
        wanted = SURFACE_CENTRES_FACTOR * count**0.25
        return int(min(count, np.clip(wanted, *FIRST_SURFACE_CENTRES)))

    def full_size(self, survey: Survey) -> float:
        """Return the size at which a basis is the whole space."""
        return survey[self.features].count

    def sparse_form(self, survey: Survey) -> SparseForm | None:
        """Return the sparse sizes that `decompose` takes, if there are any."""
        return None

    @property
    def labels(self) -> list[str]:
        """What tells the penalties of its main effect apart."""
        return [""] * self.has_penalty

    def largest_size(self) -> int:
        return MOST_SURFACE_CENTRES

    @property
    def columns_per_knot(self) -> int:
        """The factor by which it multiplies a block's columns, besides its knots."""
        return 1

    @property
    def null_dimension(self) -> int:
        """The dimension of its unpenalized functions, the constant included."""
        return len(self.features) + 1

    def n_linear(self, survey: Survey) -> int:
        """Return about how many unpenalized columns it has on the given data."""
        if not self.has_linear:
            return 0
        return int(max(min(self.null_dimension, survey[self.features].count) - 1, 0))

    def suits_dual(self, survey: Survey) -> bool:
        """Tell whether its covariance at the sites holds the detail that a fit can need."""
        return True

    def concern(self, survey: Survey) -> str | None:
        """Say in what way it does not suit its columns, starting in lower case."""
        return None

    def as_curve(self, survey: Survey, term: int) -> tuple[Curve, float] | None:
        """Return a `Curve` and its ``log_unit``, or None if it is not a single curve."""
        return None

    @property
    def scales(self) -> dict[int, float]:
        """What its columns are divided by, for those that are."""
        return {}

    @property
    def n_free_scales(self) -> int:
        """How many of the `scales` the criterion is still to choose."""
        return 0

    @property
    def tension_in_use(self) -> float | None:
        return None

    def with_penalty_ratio(self, ratio: float) -> Space:
        """Return it with its second penalty fixed at a multiple of the first."""
        return self

    def rescaled(self, log_factors: Array, is_trial: bool) -> Space:
        """Multiply the free scales. A trial holds all else still, so that trials compare."""
        return self
