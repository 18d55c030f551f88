"""An effect is a term resolved against a table. It builds blocks for the kernel."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from .._pls import Curve, Need, Solution
from .._typing import Array
from .block import Block
from .description import Estimates, TermDescription
from .shapes import Shape
from .space import Size, Space, SparseForm
from .survey import Features, Survey


@dataclass(frozen=True)
class BuiltEffect:
    """An effect built at one size. Its spans stand side by side in ``constraints``."""

    blocks: list[Block]
    constraints: Array | None = None
    breaks: Array | None = None


@dataclass(frozen=True)
class Effect(ABC):
    """A term whose features are column indices. The defaults follow from its `spaces`."""

    name: str
    _: KW_ONLY
    n_knots: int | str = "auto"
    lam: float | None = None

    # Whether its mean over the training rows is counted with the intercept.
    is_centred: ClassVar[bool] = True
    # Whether a summary says how much of the fit it holds.
    reports_share: ClassVar[bool] = False

    # What it is

    @property
    @abstractmethod
    def spaces(self) -> Sequence[Space]: ...

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """What tells its penalties apart. They do not depend on the data's values."""

    @abstractmethod
    def build(self, survey: Survey, size: Size) -> BuiltEffect: ...

    @abstractmethod
    def describe(self) -> TermDescription: ...

    @property
    def features(self) -> Features:
        return tuple(feature for group in self.groups for feature in group)

    @property
    def groups(self) -> list[Features]:
        """The groups of columns whose sites it needs."""
        return [space.features for space in self.spaces]

    @property
    def is_smooth(self) -> bool:
        return any(space.is_smooth for space in self.spaces)

    def simplified(self, survey: Survey) -> Effect:
        """Return what it comes down to on the given data."""
        return self

    def replacing(self, old: Space, new: Space) -> Effect:
        """Return it with one of its spaces exchanged."""
        return self

    def estimates(self, solution: Solution, term: int, n_features: int) -> Estimates | None:
        """Return the parameters that it reports of a fit in which it is the given term."""
        return None

    def replaces_intercept(self, survey: Survey, is_alone: bool) -> bool:
        """Tell whether the model's intercept is to be zero."""
        return False

    @property
    def feature_shares(self) -> dict[int, float]:
        """How much of its variance is put down to each of its columns."""
        return {feature: 1 / len(self.features) for feature in self.features}

    # Its size. The defaults are for an effect whose basis cannot grow.

    def first_size(self, survey: Survey) -> int:
        """Return the size that an automatic basis starts from."""
        return 1

    def full_size(self, survey: Survey) -> float:
        """Return the size at which a block's basis is the exact space."""
        return 1

    def largest_size(self, effects: Sequence[Effect]) -> int:
        """Return how far its basis may grow, as one of the given effects."""
        return min(space.largest_size() for space in self.spaces)

    def n_linear(self, survey: Survey) -> int:
        """Return about how many unpenalized columns it has."""
        return 0

    def sparse_form(self, survey: Survey) -> SparseForm | None:
        """Return the sizes at which it can be built sparse, if it can be."""
        return None

    def n_columns(self, survey: Survey, count: float) -> float:
        """Return about how many columns it has at a size, before anything is built."""
        copies = math.prod(space.columns_per_knot for space in self.spaces)
        per_block = min(count, self.full_size(survey)) if self.is_smooth else 1
        return copies * per_block * max(len(self.labels), 1)

    # How it is fitted

    @property
    def needs(self) -> Need:
        return Need.NOTHING

    def suits_dual(self, survey: Survey) -> bool:
        """Tell whether it can be built whole, as a covariance."""
        return all(space.suits_dual(survey) for space in self.spaces)

    def as_curve(self, survey: Survey, term: int) -> tuple[Curve, float] | None:
        """Return a `Curve` and its ``log_unit``, or None if it is not a single curve."""
        return None

    @property
    def nonlinear(self) -> Any:
        """Itself if it is a `NonlinearEffect`, and otherwise None."""
        return None

    @property
    def is_product(self) -> bool:
        return len(self.spaces) > 1

    @property
    def has_linear(self) -> bool:
        """Whether shrinkage gives it a penalty for its linear part."""
        return all(space.has_linear for space in self.spaces[:1])

    @property
    def has_missing_effect(self) -> bool:
        """Whether rows in which it is missing share an effect of their own."""
        return not self.is_product and not any(space.models_missing for space in self.spaces)

    def is_built_centred(self, survey: Survey) -> bool:
        """Tell whether its functions already average to zero over the training rows."""
        return False

    @property
    def can_interact(self) -> bool:
        """Whether automatic interactions may use it."""
        return False

    @property
    def can_follow_residuals(self) -> bool:
        """Whether a larger basis could remove a pattern in the residuals along its columns."""
        return Need.CONSTRAINTS not in self.needs

    @property
    def pool(self) -> tuple[object, ...]:
        """Effects with equal pools are alike enough to have their lambdas drawn together."""
        return type(self), self.is_smooth

    def concerns(self, survey: Survey) -> list[str]:
        """Say in what way it does not suit its columns."""
        found = (space.concern(survey) for space in self.spaces)
        return [f"In the term {self.name}, {concern}" for concern in found if concern]

    # Shape constraints

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return ()

    def with_direction(self, feature: int, sign: int) -> Effect | None:
        """Return it made monotone, if it is that column's own curve."""
        return None

    def check_among(self, effects: Sequence[Effect]) -> None:  # noqa: B027
        """Refuse what cannot hold beside the model's other effects."""
