"""The effect of one space by itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._pls import Curve, Need, Span
from .block import Block
from .description import TermDescription
from .effect import BuiltEffect, Effect
from .shapes import Shape, inequalities
from .space import Size, Space, SparseForm
from .survey import Survey
from .tuning import MOST_CONSTRAINED_KNOTS


@dataclass(frozen=True)
class MainEffect(Effect):
    """A space's linear and smooth parts, perhaps held to some shapes."""

    space: Space
    shapes: tuple[Shape, ...] = ()

    @property
    def spaces(self) -> Sequence[Space]:
        return [self.space]

    @property
    def labels(self) -> list[str]:
        return self.space.labels

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        parts = self.space.decompose(survey, size)
        blocks = [Block(parts.linear)]
        if parts.sparse:
            return BuiltEffect([*blocks, *parts.sparse])
        if self.space.has_penalty:
            blocks += [
                Block(parts.smooth, label, parts.log_unit, parts.can_grow)
                for label in self.labels
            ]
        constraints = None
        spans = [block.functions for block in blocks if isinstance(block.functions, Span)]
        if self.shapes and spans:
            whole = Span(spans[0].functions, np.hstack([span.transform for span in spans]))
            constraints = inequalities(whole, self.shapes)
        return BuiltEffect(blocks, constraints, parts.breaks)

    def describe(self) -> TermDescription:
        return self.space.describe(self.name)

    def simplified(self, survey: Survey) -> Effect:
        space = self.space.simplified(survey)
        return replace(self, space=space.constrainable(survey) if self.shapes else space)

    def replacing(self, old: Space, new: Space) -> Effect:
        return replace(self, space=new) if self.space == old else self

    def first_size(self, survey: Survey) -> int:
        return self.space.first_size(survey)

    def full_size(self, survey: Survey) -> float:
        return self.space.full_size(survey)

    def sparse_form(self, survey: Survey) -> SparseForm | None:
        return self.space.sparse_form(survey)

    def largest_size(self, effects: Sequence[Effect]) -> int:
        return MOST_CONSTRAINED_KNOTS if self.shapes else self.space.largest_size()

    def n_linear(self, survey: Survey) -> int:
        return self.space.n_linear(survey)

    @property
    def needs(self) -> Need:
        return Need.CONSTRAINTS if self.shapes else Need.NOTHING

    def as_curve(self, survey: Survey, term: int) -> tuple[Curve, float] | None:
        return self.space.as_curve(survey, term)

    def is_built_centred(self, survey: Survey) -> bool:
        return not survey[self.features].are_sampled

    @property
    def can_interact(self) -> bool:
        return not self.shapes

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return self.shapes

    def with_direction(self, feature: int, sign: int) -> Effect | None:
        if self.features != (feature,) or not self.space.max_constrained_derivative:
            return None
        return replace(self, shapes=(*self.shapes, (1, sign)))

    def check_among(self, effects: Sequence[Effect]) -> None:
        if not self.shapes:
            return
        subject = f"The constraint on {self.name!r}"
        if self.space.wraps_around:
            raise ValueError(f"{subject} cannot be combined with a period.")
        if any(order > self.space.max_constrained_derivative for order, _ in self.shapes):
            raise ValueError(f"{subject} needs order=2 or more to be convex or concave.")
        if any((order, -sign) in self.shapes for order, sign in self.shapes):
            raise ValueError(f"{subject} asks for a shape and for its opposite.")
        for other in effects:
            if other is not self and self.features[0] in other.features:
                raise ValueError(
                    f"{subject} could be undone by the term {other.name!r}. A constrained "
                    "column cannot be in an interaction or any other term."
                )
