"""An effect is a term resolved against a table. It builds blocks for the kernel."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar

from .._pls import Need, Solution
from .._typing import Array
from .block import Block
from .description import Estimates, TermDescription
from .shapes import Shape
from .sizes import Dimensions, Size
from .space import Space
from .survey import Features, Survey


@dataclass(frozen=True)
class BuiltEffect:
    """An effect built at one size. Its spans stand side by side in ``constraints``."""

    blocks: list[Block]
    constraints: Array | None = None
    breaks: Array | None = None
    is_centred: bool = False  # Whether its functions already average to zero over the sites.
    replaces_intercept: bool = False  # Whether the model's intercept is to be zero.
    # How its variance is divided among its columns, if that is not evenly.
    feature_shares: dict[int, float] | None = None


@dataclass(frozen=True)
class Effect(ABC):
    """A term whose features are column indices.

    Only `build` must be written. The defaults suit a smooth with one penalty. An effect
    that is made of `spaces` takes its columns from them; any other gives its `groups`.
    """

    name: str
    _: KW_ONLY
    n_knots: int | str = "auto"
    lam: float | None = None

    # Whether its mean over the training rows is counted with the intercept.
    is_centred: ClassVar[bool] = True
    needs: ClassVar[Need] = Need.NOTHING  # What it asks of a solver, besides `constraints`.

    @abstractmethod
    def build(self, survey: Survey, size: Size) -> BuiltEffect: ...

    def dimensions(self, survey: Survey) -> Dimensions:
        return Dimensions()

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features)

    @property
    def spaces(self) -> Sequence[Space]:
        return ()

    def map_spaces(self, function: Callable[[Space], Space]) -> Effect:
        """Return it with each space that can be exchanged put through a function."""
        return self

    @property
    def groups(self) -> list[Features]:
        """The groups of columns whose sites it needs."""
        return [space.features for space in self.spaces]

    @cached_property
    def features(self) -> Features:
        return tuple(feature for group in self.groups for feature in group)

    @property
    def labels(self) -> Sequence[str]:
        """One for each penalty, to tell them apart. They do not depend on the data's values."""
        return ("",)

    @property
    def is_smooth(self) -> bool:
        return not self.spaces or any(space.is_smooth for space in self.spaces)

    @property
    def has_linear(self) -> bool:
        """Whether it has an unpenalized part, to which shrinkage adds a penalty."""
        return not self.spaces or self.spaces[0].null_dimension > 1

    @property
    def has_missing_effect(self) -> bool:
        """Whether rows in which it is missing share an effect of their own."""
        return len(self.spaces) < 2 and not any(space.models_missing for space in self.spaces)

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return ()

    def estimates(self, solution: Solution, term: int, n_features: int) -> Estimates | None:
        """Return the parameters that it reports of a fit in which it is the given term."""
        return None

    def concerns(self, survey: Survey) -> list[str]:
        """Return a warning for each way in which it does not suit its columns."""
        found = (space.concern(survey) for space in self.spaces)
        return [f"In the term {self.name}, {concern}" for concern in found if concern]


class RoughEffect(Effect):
    """An effect whose prior is so rough, where the rows read it, that it can pass for noise."""

    @abstractmethod
    def smoother(self, survey: Survey) -> Effect:
        """Return the effect under which the noise is estimated."""


def simplified(effect: Effect, survey: Survey) -> Effect:
    """Return the effect in the simplest spaces that are equivalent on the given data."""
    effect = effect.map_spaces(lambda space: space.simplified(survey))
    if effect.constraints:
        return effect.map_spaces(lambda space: space.constrainable(survey))
    return effect
