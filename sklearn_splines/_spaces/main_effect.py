"""The effect of one space by itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._pls import Span
from .block import Block
from .description import TermDescription
from .effect import BuiltEffect, Effect
from .shapes import Shape, inequalities
from .sizes import Dimensions, Size
from .space import Space
from .survey import Survey
from .tuning import MOST_CONSTRAINED_KNOTS


@dataclass(frozen=True)
class MainEffect(Effect):
    """A space's linear and smooth parts, perhaps held to some shapes."""

    space: Space
    shapes: tuple[Shape, ...] = ()

    can_interact: ClassVar[bool] = True  # Whether automatic interactions may use it.

    @property
    def spaces(self) -> Sequence[Space]:
        return [self.space]

    @property
    def labels(self) -> Sequence[str]:
        return self.space.labels

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        parts = self.space.decompose(survey, size)
        blocks = [Block(parts.linear)]
        if parts.sparse:
            return BuiltEffect([*blocks, *parts.sparse], is_centred=True)
        blocks += [
            Block(parts.smooth, label, parts.log_unit, parts.can_grow, omitted=parts.omitted)
            for label in self.labels
        ]
        constraints = None
        spans = [block.functions for block in blocks if isinstance(block.functions, Span)]
        if self.shapes and spans:
            whole = Span(spans[0].functions, np.hstack([span.transform for span in spans]))
            constraints = inequalities(whole, self.shapes)
        return BuiltEffect(blocks, constraints, parts.breaks, is_centred=True)

    def describe(self) -> TermDescription:
        return self.space.describe(self.name)

    def map_spaces(self, function: Callable[[Space], Space]) -> Effect:
        space = function(self.space)
        return self if space is self.space else replace(self, space=space)

    def dimensions(self, survey: Survey) -> Dimensions:
        own = self.space.dimensions(survey)
        if not self.shapes and len(self.labels) < 2:
            return own
        return replace(
            own,
            largest=MOST_CONSTRAINED_KNOTS if self.shapes else own.largest,
            columns_per_knot=own.columns_per_knot * max(len(self.labels), 1),
        )

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return self.shapes
