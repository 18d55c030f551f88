"""What summaries and plots may know of a term."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypedDict

from .._typing import Array
from .survey import Features


class Estimates(TypedDict):
    """Named numbers: shape (numbers, predictors), with variances for a dispersion of one."""

    names: list[str]
    values: Array
    variances: Array


class GroupCoefficients(TypedDict):
    """The coefficients that each group of a random effect has.

    They are ``weights`` times the term's values in ``rows``, with the group filled in. If they
    are correlated, they are ``loadings`` times independent effects, one for each penalty.
    """

    names: list[str]
    rows: Array
    weights: Array
    loadings: Array | None


@dataclass(frozen=True)
class TermDescription:
    """A term's properties, in plain values that can be saved. They never name its type."""

    name: str
    features: Features
    # A piecewise polynomial in one column has a degree, and breaks unless it is empty.
    degree: int | None = None
    period: float | None = None
    breaks: Array | None = None
    # Whether it has one slope, which is reported as a coefficient.
    is_line: bool = False
    # Whether it is proportional to its last column, or is one copy for each level of that.
    is_multiplied: bool = False
    # Whether it is about zero wherever any one of its columns is average.
    is_pure_product: bool = False
    # The columns that are latitudes. They must be within 90 degrees, and are drawn upwards.
    latitudes: Features = ()
    # If it is a weighted sum of one function's values, where each column reads that function.
    grid: Array | None = None
    # Whether it has knots, so that its penalty is on roughness.
    is_smooth: bool = False
    # Whether it is one group's departure from the population that the other terms describe.
    is_random: bool = False
    # The columns in which it repeats, each with the length of its cycle.
    cycles: tuple[tuple[int, float], ...] = ()
    # Its parameters, if they are not just differences between its values.
    estimates: Estimates | None = None
    # If it is a curve in a linear combination of its columns, that combination.
    direction: Array | None = None
    # Whether part of it is held at its estimate, so that no test can ask if it is zero.
    has_known_part: bool = False
    by_group: GroupCoefficients | None = None

    @property
    def wraps_around(self) -> bool:
        """Whether it lives on a circle or a sphere, and so has no ends."""
        return self.period is not None or bool(self.latitudes)
