"""The pure interaction of terms in different columns."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._data import FeatureNames
from .._spaces import (
    Block,
    BuiltEffect,
    Decomposition,
    Dimensions,
    Effect,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    Term,
    TermDescription,
    check_terms,
    omitted_products,
    product,
    tuning,
)
from .._support import rules


@dataclass(frozen=True, init=False, repr=False)
class Interaction(Term):
    """The pure interaction of terms in different columns, without their main effects.

    Each product of the terms' linear and smooth parts has its own lambda. For two curves the
    order is smooth x linear, linear x smooth, smooth x smooth.

    Parameters
    ----------
    *terms : Spline, ThinPlate, Sphere, Linear, Factor, Discrete, Kernel, Break or RandomEffect
        Two or more terms.

    See Also
    --------
    ThinPlate : One surface over columns that share a unit.

    Notes
    -----
    The product of the terms' linear parts is free of the penalty. List the main effects
    beside it.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 10.2.
    - Gu, C. and Wahba, G. (1990). *Semiparametric ANOVA with Tensor Product Thin Plate
      Splines*. Technical Report 90-61, Purdue University.

    Examples
    --------
    >>> from sklearn_splines.terms import Interaction, Spline
    >>> [Spline(0), Spline(1), Interaction(Spline(0), Spline(1))][2]
    Interaction(Spline(0), Spline(1))
    """

    terms: tuple[Any, ...]

    def __init__(self, *terms: Term) -> None:
        object.__setattr__(self, "terms", terms)

    def __repr__(self) -> str:
        return f"Interaction({', '.join(map(repr, self.terms))})"

    def _margins(self) -> Iterator[Any]:
        """Yield its terms, with any interaction among them multiplied out."""
        for term in self.terms:
            yield from term._margins() if isinstance(term, Interaction) else [term]

    def _check(self) -> None:
        check_terms(self.terms)

    @property
    def _is_penalized(self) -> bool:
        return any(term._is_penalized for term in self.terms)

    @property
    def _allows_warp(self) -> bool:
        return all(term._allows_warp for term in self.terms)

    def _references(self) -> Iterator[Any]:
        return (each for term in self.terms for each in term._references())

    def _categorical(self, names: FeatureNames) -> set[int]:
        return {k for term in self.terms for k in term._categorical(names)}

    def _known_levels(self, names: FeatureNames) -> dict[int, Sequence[Any]]:
        return {k: own for term in self.terms for k, own in term._known_levels(names).items()}

    def _effect(self, table: Table) -> Effect:
        margins = list(self._margins())
        for margin in margins:
            if not isinstance(margin, SimpleTerm):
                raise ValueError(
                    f"{type(margin).__name__} cannot be in an interaction: {self!r}."
                )
        spaces = tuple(margin._space(table) for margin in margins)
        features = [feature for space in spaces for feature in space.features]
        if len(spaces) < 2 or len(set(features)) < len(features):
            raise ValueError(
                f"An interaction needs two or more terms in different columns: {self!r}."
            )
        for option in ("by", "constraint", "lam", "slope"):
            if any(margin._option(option) is not None for margin in margins):
                raise ValueError(f"The terms of an interaction cannot have {option}: {self!r}.")
        if any(margin._option("adaptive") for margin in margins):
            raise ValueError(f"Only a main effect can be adaptive, not a term in {self!r}.")
        knots = tuple(margin._option("n_knots", "auto") for margin in margins)
        smooth = [n for n, space in zip(knots, spaces, strict=True) if space.is_smooth]
        n_knots: int | str = "all" if set(smooth) == {"all"} else "auto"
        if smooth and all(map(rules.is_integer, smooth)):
            n_knots = math.prod(map(int, smooth))
        names = [
            f"({table.name(s.features)})" if len(s.features) > 1 else table.name(s.features)
            for s in spaces
        ]
        return InteractionEffect(" x ".join(names), spaces, knots, n_knots=n_knots)


@dataclass(frozen=True)
class InteractionEffect(Effect):
    """A block for each product of the margins' linear and smooth parts."""

    margins: tuple[Space, ...]
    margin_knots: tuple[int | str, ...]

    @property
    def spaces(self) -> Sequence[Space]:
        return self.margins

    def map_spaces(self, function: Callable[[Space], Space]) -> Effect:
        return replace(self, margins=tuple(map(function, self.margins)))

    def describe(self) -> TermDescription:
        latitudes = tuple(k for space in self.margins for k in space.describe("").latitudes)
        return TermDescription(
            self.name, self.features, is_pure_product=True, latitudes=latitudes
        )

    def _choices(self) -> list[tuple[bool, ...]]:
        """Return, for each block, whether it takes each margin's penalized part."""
        options = [
            [True] * bool(s.labels) + [False] * (s.null_dimension > 1) for s in self.margins
        ]
        return sorted(itertools.product(*options), key=sum)

    def _label(self, choice: tuple[bool, ...]) -> str:
        pairs = zip(self.margins, choice, strict=True)
        return " x ".join(_penalized_part(space) if on else "linear" for space, on in pairs)

    @property
    def labels(self) -> list[str]:
        return [self._label(choice) for choice in self._choices() if any(choice)]

    @property
    def _first_size(self) -> int:
        dimension = sum(len(space.features) for space in self.margins if space.is_smooth)
        return tuning.FIRST_PRODUCT_SIZES.get(dimension, tuning.FIRST_PRODUCT_SIZES[3])

    def dimensions(self, survey: Survey) -> Dimensions:
        margins, n_blocks = [s.dimensions(survey) for s in self.margins], len(self.labels) or 1
        return Dimensions(
            self._first_size,
            tuning.MOST_PRODUCTS,
            math.prod(margin.full for margin in margins),
            n_blocks * math.prod(margin.columns_per_knot for margin in margins),
            math.prod(margin.n_linear for margin in margins),
            suits_dual=all(margin.suits_dual for margin in margins),
        )

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        count = size.count and max(size.count, tuning.MIN_KNOTS)
        parts = [
            space.decompose(
                survey, Size(n_knots if count != 0 and isinstance(n_knots, int) else count)
            )
            for space, n_knots in zip(self.margins, self.margin_knots, strict=True)
        ]
        return BuiltEffect([self._block(parts, choice, size) for choice in self._choices()])

    def _block(
        self, parts: Sequence[Decomposition], choice: tuple[bool, ...], size: Size
    ) -> Block:
        pairs = list(zip(parts, choice, strict=True))
        factors = [part.smooth if on else part.linear for part, on in pairs]
        if not any(choice):
            return Block(product(factors))
        if (count := size.count) == 0:
            return Block(None, self._label(choice))
        chosen = itertools.compress(self.margins, choice)
        dimension = sum(len(space.features) for space in chosen if space.is_smooth)
        if count and size.is_automatic and dimension == 1:
            # A block that is smooth in just one column needs fewer functions.
            count = count * tuning.FIRST_PRODUCT_SIZES[1] // self._first_size
        sizes = [part.sizes if on else None for part, on in pairs]
        available = math.prod(len(own) for own in sizes if own is not None)
        kept = product(factors, sizes, count and max(count, 3))
        omitted = [part.omitted if on else None for part, on in pairs]
        return Block(
            kept,
            self._label(choice),
            log_unit=sum(part.log_unit for part, on in pairs if on),
            can_grow=count is not None and available > count,
            omitted=omitted_products(kept, factors, omitted) if dimension else None,
        )


def _penalized_part(space: Space) -> str:
    """Return its word in the name of an interaction's penalty."""
    if space.is_smooth:
        return "smooth"
    return "groups" if space.is_random else "levels"
