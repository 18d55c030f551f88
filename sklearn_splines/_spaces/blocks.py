"""Effects: a term's margins multiplied out into blocks with at most one penalty each."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from .._pls.problem import Covariance, Span
from .._pls.rows import ArrayDataset, Rows
from .._typing import Array
from .margins import MIN_KNOTS, FactorKind, Kind, Size, SplineKind
from .shapes import POSITIVE, inequalities
from .sources import Frame, Polynomials, ProductKernel, Products, Readings
from .survey import Features, Survey


@dataclass(frozen=True)
class Block:
    """Functions with one penalty, or with ``label`` None unpenalized ones."""

    space: Covariance | None
    label: str | None = None
    log_unit: float = 0.0
    can_grow: bool = False


@dataclass(frozen=True)
class Blocks:
    """An effect on given data. Its spans stand side by side in ``constraints``."""

    blocks: list[Block]
    constraints: Array | None = None
    breaks: Array | None = None


@dataclass(frozen=True)
class Effect(ABC):
    """A term whose features are column indices."""

    name: str
    _: KW_ONLY
    n_knots: int | str = "auto"
    lam: float | None = None

    @property
    @abstractmethod
    def kinds(self) -> Sequence[Kind]: ...

    @property
    def features(self) -> Features:
        return tuple(feature for kind in self.kinds for feature in kind.features)

    @property
    def groups(self) -> list[Features]:
        """The groups of columns whose sites it needs."""
        return [kind.features for kind in self.kinds]

    @property
    def is_smooth(self) -> bool:
        return any(kind.is_smooth for kind in self.kinds)

    @property
    def needs_basis(self) -> bool:
        return False

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """What tells its penalties apart. They do not depend on the data's values."""

    @abstractmethod
    def build(self, survey: Survey, size: Size) -> Blocks: ...

    @abstractmethod
    def first_size(self, survey: Survey) -> int: ...

    @abstractmethod
    def full_size(self, survey: Survey) -> float:
        """Return the size at which a block's basis is the exact space."""

    def largest_size(self) -> int:
        # Constraints cost far more for each knot, and make fewer knots enough.
        return 100 if self.needs_basis else min(kind.largest_size() for kind in self.kinds)

    @abstractmethod
    def n_linear(self, survey: Survey) -> int:
        """Return about how many unpenalized columns it has."""

    def n_columns(self, survey: Survey, count: float) -> float:
        """Return about how many columns it has at a size, before anything is built."""
        levels = math.prod(getattr(kind, "n_levels", 1) for kind in self.kinds)
        per_block = min(count, self.full_size(survey)) if self.is_smooth else 1
        return levels * per_block * max(len(self.labels), 1)

    def simplified(self, survey: Survey) -> Effect:
        return self


def _linear_dimension(kind: Kind, survey: Survey) -> int:
    if not kind.has_linear:
        return 0
    degree = getattr(kind, "order", 2) - 1
    dimension = getattr(kind, "n_levels", math.comb(len(kind.features) + degree, degree))
    return int(max(min(dimension, survey[kind.features].count) - 1, 0))


@dataclass(frozen=True)
class MainEffect(Effect):
    kind: Kind
    shapes: tuple[tuple[int, int], ...] = ()

    @property
    def kinds(self) -> Sequence[Kind]:
        return [self.kind]

    @property
    def needs_basis(self) -> bool:
        return bool(self.shapes)

    @property
    def labels(self) -> list[str]:
        return [""] * self.kind.has_penalty

    def simplified(self, survey: Survey) -> Effect:
        kind = self.kind.simplified(survey)
        if self.shapes and isinstance(kind, SplineKind):
            # Too few values leave only a polynomial, and only a line keeps a shape.
            if 2 < len(survey[kind.features].values) <= kind.order:
                kind = replace(kind, order=2)
        return replace(self, kind=kind)

    def first_size(self, survey: Survey) -> int:
        return self.kind.first_size(survey)

    def full_size(self, survey: Survey) -> float:
        return survey[self.kind.features].count

    def n_linear(self, survey: Survey) -> int:
        return _linear_dimension(self.kind, survey)

    def build(self, survey: Survey, size: Size) -> Blocks:
        margin = self.kind.margin(survey, size)
        blocks = [Block(margin.linear)]
        if self.kind.has_penalty:
            blocks.append(Block(margin.smooth, "", margin.log_unit, margin.can_grow))
        constraints = None
        spans = [block.space for block in blocks if isinstance(block.space, Span)]
        if self.shapes and spans:
            whole = Span(spans[0].source, np.hstack([span.transform for span in spans]))
            constraints = inequalities(whole, self.shapes)
        return Blocks(blocks, constraints, margin.breaks)


@dataclass(frozen=True)
class VaryingEffect(MainEffect):
    """A term times a numeric column, or a copy of it for each level of a factor."""

    by: Kind = field(kw_only=True)
    level_names: tuple[str, ...] = field(default=("",), kw_only=True)

    @property
    def kinds(self) -> Sequence[Kind]:
        return [self.kind, self.by]

    @property
    def labels(self) -> list[str]:
        return list(self.level_names)

    def n_linear(self, survey: Survey) -> int:
        return (1 + super().n_linear(survey)) * len(self.level_names)

    def n_columns(self, survey: Survey, count: float) -> float:
        return min(count, self.full_size(survey)) * len(self.level_names)

    def build(self, survey: Survey, size: Size) -> Blocks:
        margin = self.kind.margin(survey, size)
        log_unit = margin.log_unit
        if isinstance(self.by, FactorKind):
            multipliers = self.by.indicators()
            constant = self.by.margin(survey, size).linear
        else:
            sites = survey[self.by.features]
            unit = np.sqrt(sites.weight @ sites.points**2)
            unit[unit == 0] = 1
            source = Polynomials(Frame(self.by.features, np.zeros(1), unit), 1)
            constant = multipliers = Span(source, np.array([[0.0], [1.0]]))
            log_unit -= 2 * math.log(unit[0])
        blocks = [Block(constant), Block(product([multipliers, margin.linear]))]
        for level, label in enumerate(self.level_names):
            space = product([multipliers.select(slice(level, level + 1)), margin.smooth])
            blocks.append(Block(space, label, log_unit, margin.can_grow))
        return Blocks(blocks)


@dataclass(frozen=True)
class InteractionEffect(Effect):
    margins: tuple[Kind, ...]
    margin_knots: tuple[int | str, ...]

    @property
    def kinds(self) -> Sequence[Kind]:
        return self.margins

    def simplified(self, survey: Survey) -> Effect:
        return replace(self, margins=tuple(kind.simplified(survey) for kind in self.margins))

    def _choices(self) -> list[tuple[bool, ...]]:
        """Return, for each block, whether it takes each margin's penalized part."""
        options = [
            [True] * kind.has_penalty + [False] * kind.has_linear for kind in self.margins
        ]
        return sorted(itertools.product(*options), key=sum)

    def _label(self, choice: tuple[bool, ...]) -> str:
        pairs = zip(self.margins, choice, strict=True)
        return " x ".join(kind.penalized_part if on else "linear" for kind, on in pairs)

    @property
    def labels(self) -> list[str]:
        return [self._label(choice) for choice in self._choices() if any(choice)]

    def first_size(self, survey: Survey) -> int:
        dimension = sum(len(kind.features) for kind in self.margins if kind.is_smooth)
        return {1: 10, 2: 30}.get(dimension, 60)

    def full_size(self, survey: Survey) -> float:
        return math.prod(survey[kind.features].count for kind in self.margins if kind.is_smooth)

    def largest_size(self) -> int:
        return 500

    def n_linear(self, survey: Survey) -> int:
        return math.prod(_linear_dimension(kind, survey) for kind in self.margins)

    def build(self, survey: Survey, size: Size) -> Blocks:
        margins = []
        for kind, n_knots in zip(self.margins, self.margin_knots, strict=True):
            count = size.count and max(size.count + 10, MIN_KNOTS)
            margins.append(
                kind.margin(survey, Size(n_knots if isinstance(n_knots, int) else count))
            )
        blocks = []
        for choice in self._choices():
            chosen = [margin for margin, on in zip(margins, choice, strict=True) if on]
            factors = [
                m.smooth if on else m.linear for m, on in zip(margins, choice, strict=True)
            ]
            if not chosen:
                blocks.append(Block(product(factors)))
                continue
            sizes = [m.sizes if on else None for m, on in zip(margins, choice, strict=True)]
            count = size.count
            smooth = [
                k for k, on in zip(self.margins, choice, strict=True) if on and k.is_smooth
            ]
            if count and size.is_automatic and sum(len(k.features) for k in smooth) == 1:
                count = count * 10 // self.first_size(survey)  # One curve needs fewer.
            available = math.prod(len(s) for s in sizes if s is not None)
            can_grow = count is not None and available > count
            log_unit = sum(margin.log_unit for margin in chosen)
            space = product(factors, sizes, count and max(count, 3))
            blocks.append(Block(space, self._label(choice), log_unit, can_grow))
        return Blocks(blocks)


@dataclass(frozen=True)
class FunctionalEffect(Effect):
    """``sum_k X[i, k] f(grid[k])`` for a natural spline ``f``."""

    columns: Features
    grid: tuple[float, ...]
    order: int
    positive: bool

    @property
    def kinds(self) -> Sequence[Kind]:
        return []

    @property
    def features(self) -> Features:
        return self.columns

    @property
    def groups(self) -> list[Features]:
        return [(feature,) for feature in self.columns]

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def needs_basis(self) -> bool:
        return True

    @property
    def labels(self) -> list[str]:
        return [""]

    def first_size(self, survey: Survey) -> int:
        return 200

    def full_size(self, survey: Survey) -> float:
        return len(self.grid)

    def largest_size(self) -> int:
        return 1600

    def n_linear(self, survey: Survey) -> int:
        return self.order

    def build(self, survey: Survey, size: Size) -> Blocks:
        grid = np.array(self.grid)[:, None]
        ones = np.ones(len(grid))
        on_grid = Survey(ArrayDataset(Rows(grid, ones, ones)))
        margin = SplineKind(0, self.order).margin(on_grid, size)
        spans = [span for span in (margin.linear, margin.smooth) if isinstance(span, Span)]
        constraints = np.ones((1, 1)) if self.positive else None
        if self.positive and spans:
            # The B-splines sum to one.
            transforms = [np.ones((len(spans[0].transform), 1))] + [s.transform for s in spans]
            constraints = inequalities(Span(spans[0].source, np.hstack(transforms)), [POSITIVE])

        source = Readings(self.columns, np.concatenate([survey[g].mean for g in self.groups]))
        linear = np.column_stack([ones, *[s.evaluate(grid) for s in [margin.linear] if s]])
        smooth = None
        if isinstance(margin.smooth, Span):
            smooth = Span(source, margin.smooth.evaluate(grid))
        penalized = Block(smooth, "", margin.log_unit, margin.can_grow)
        return Blocks([Block(Span(source, linear)), penalized], constraints)


def product(
    factors: Sequence[Covariance | None],
    sizes: Sequence[Array | None] | None = None,
    count: int | None = None,
) -> Covariance | None:
    """Return the tensor product of spaces, or None if one of them is empty.

    Among the spans that have ``sizes``, only the ``count`` largest products are kept.
    """
    present = [factor for factor in factors if factor is not None]
    if len(present) < len(factors):
        return None
    spans = [factor for factor in present if isinstance(factor, Span)]
    if len(spans) < len(present):
        return ProductKernel(present)
    sizes = sizes or [None] * len(spans)
    index, magnitude = np.zeros((1, len(spans)), int), np.ones(1)
    # Truncated factors first, so that each product kept meets all of the other factors.
    for axis in sorted(range(len(spans)), key=lambda axis: sizes[axis] is None):
        own, n = sizes[axis], spans[axis].size
        index = np.repeat(index, n, axis=0)
        index[:, axis] = np.arange(len(index)) % n
        if own is not None:
            magnitude = np.outer(magnitude, own).ravel()
            keep = np.argsort(-magnitude, kind="stable")[:count]
            index, magnitude = index[keep], magnitude[keep]
    used = [
        span.select(slice(last + 1)) for span, last in zip(spans, index.max(0), strict=True)
    ]
    return Span(Products(used, index), np.eye(len(index)))
