"""Check the user's terms against the table, and turn them into effects."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._input import parameters as rules
from .._input.encoder import Encoder
from .._input.features import FeatureNames, is_integer
from .._spaces.blocks import Effect, InteractionEffect, MainEffect, VaryingEffect
from .._spaces.margins import (
    FactorKind,
    Kind,
    LinearKind,
    SphereKind,
    SplineKind,
    ThinPlateKind,
)
from .._spaces.shapes import SHAPES
from .._spaces.survey import Survey
from ..terms import Factor, Interaction, Linear, Sphere, Spline, ThinPlate

_SHAPE = rules.one_of(*SHAPES)
_TERM_RULES = {
    "order": rules.ORDER,
    "period": rules.NONE | rules.POSITIVE,
    "scale": rules.SCALE,
    "constraint": rules.NONE | _SHAPE | rules.sequence_of(_SHAPE, "a tuple of those"),
    "n_knots": rules.N_KNOTS,
    "lam": rules.NONE | rules.LAMBDA,
    "penalized": rules.BOOLEAN,
}


def simple_terms(terms: Sequence[Any]) -> Iterator[Any]:
    """Yield the terms, with each interaction replaced by its margins."""
    for term in terms:
        yield from simple_terms(term.terms) if isinstance(term, Interaction) else [term]


@dataclass(frozen=True)
class Table:
    """What is known of the columns when the terms are made."""

    names: FeatureNames
    encoder: Encoder
    survey: Survey

    @property
    def numeric(self) -> list[int]:
        return [k for k, levels in enumerate(self.encoder.levels) if levels is None]

    @property
    def factors(self) -> list[Factor]:
        return [Factor(k) for k, levels in enumerate(self.encoder.levels) if levels]

    def own_terms(self, **spline_options: Any) -> list[Any]:
        """Return a curve or a factor for each column."""
        return [
            Factor(k) if levels else Spline(k, **spline_options)
            for k, levels in enumerate(self.encoder.levels)
        ]

    def terms_or_own(self, terms: Sequence[Any] | None) -> list[Any]:
        return self.own_terms() if terms is None else list(terms)

    def resolve(self, terms: Sequence[Any], monotonic_cst: Any = None) -> list[Effect]:
        effects = [self.effect(term) for term in terms]
        if monotonic_cst is not None:
            for feature, sign in self.names.mapping(monotonic_cst, "monotonic_cst").items():
                if sign:
                    effects = self._with_direction(effects, feature, int(sign))
        for effect in effects:
            if getattr(effect, "shapes", None):
                self._check_shapes(effect, effects)
        return _with_distinct_names(effects)

    def effect(self, term: Any) -> Effect:
        if isinstance(term, Interaction):
            return self._interaction(term)
        kind = self._kind(term)
        options: dict[str, Any] = {
            "n_knots": getattr(term, "n_knots", "auto"),
            "lam": getattr(term, "lam", None),
        }
        constraint = getattr(term, "constraint", None) or ()
        names = [constraint] if isinstance(constraint, str) else constraint
        shapes = tuple(SHAPES[name] for name in names)
        if getattr(term, "by", None) is None:
            return MainEffect(self._name(kind), kind, shapes, **options)
        if shapes:
            raise ValueError(f"A constraint cannot be combined with by, in {term!r}.")
        by = self.names.index(term.by, f"by in {term!r}")
        if by in kind.features:
            raise ValueError(f"by must be another column than the term's own, in {term!r}.")
        name = f"{self._name(kind)} by {self.names.names[by]}"
        if (levels := self.encoder.levels[by]) is None:
            return VaryingEffect(name, kind, by=LinearKind((by,)), **options)
        factor = FactorKind((by,), len(levels), has_penalty=False)
        labels = tuple(map(level_name, levels))
        return VaryingEffect(name, kind, by=factor, level_names=labels, **options)

    def _name(self, kind: Kind) -> str:
        return ", ".join(self.names.names[feature] for feature in kind.features)

    def _interaction(self, term: Interaction) -> Effect:
        margins = list(simple_terms(term.terms))
        kinds = tuple(map(self._kind, margins))
        features = [feature for kind in kinds for feature in kind.features]
        if len(kinds) < 2 or len(set(features)) < len(features):
            raise ValueError(
                f"An interaction needs two or more terms in different columns: {term!r}."
            )
        for option in ("by", "constraint", "lam"):
            if any(getattr(margin, option, None) is not None for margin in margins):
                raise ValueError(f"The terms of an interaction cannot have {option}: {term!r}.")
        knots = tuple(getattr(margin, "n_knots", "auto") for margin in margins)
        smooth = [n for n, kind in zip(knots, kinds, strict=True) if kind.is_smooth]
        n_knots: int | str = "all" if set(smooth) == {"all"} else "auto"
        if smooth and all(map(is_integer, smooth)):
            n_knots = math.prod(map(int, smooth))
        names = [f"({self._name(k)})" if len(k.features) > 1 else self._name(k) for k in kinds]
        return InteractionEffect(" x ".join(names), kinds, knots, n_knots=n_knots)

    def _kind(self, term: Any) -> Kind:
        if not isinstance(term, (Spline, ThinPlate, Sphere, Linear, Factor)):
            raise ValueError(f"terms must come from sklearn_splines.terms; got {term!r}.")
        for name, value in vars(term).items():
            if name in _TERM_RULES:
                _TERM_RULES[name].check(f"{name} of {type(term).__name__}", value)
        if isinstance(term, Factor):
            feature = self.names.index(term.feature, repr(term))
            return FactorKind(
                (feature,), len(self.encoder.levels[feature] or ()), term.penalized
            )
        if isinstance(term, Linear):
            return LinearKind(self._numeric([term.feature], term))
        if isinstance(term, Spline):
            return SplineKind(self._numeric([term.feature], term)[0], term.order, term.period)
        if isinstance(term, Sphere):
            return self._sphere(term)
        features = self._numeric(term.features, term)
        divisors = self._divisors(term, features)
        return ThinPlateKind(features, term.order, divisors, term.scale == "auto")

    def _numeric(self, features: Any, term: Any) -> tuple[int, ...]:
        indices = self.names.indices(features, repr(term))
        if not indices or len(set(indices)) < len(indices):
            raise ValueError(f"{term!r} needs at least one column, and each only once.")
        for index in indices:
            if self.encoder.levels[index] is not None:
                raise ValueError(
                    f"{term!r} needs numbers, but column {self.names.names[index]!r} is "
                    "categorical. Convert it to numbers, or use Factor."
                )
        return tuple(indices)

    def _sphere(self, term: Sphere) -> Kind:
        rules.integer(2, 4).check("order of Sphere", term.order)
        features = self._numeric([term.latitude, term.longitude], term)
        check_latitudes(self.survey[features[:1]].points, self.names.names[features[0]])
        return SphereKind(features, term.order)

    def _divisors(self, term: ThinPlate, features: tuple[int, ...]) -> tuple[float, ...]:
        if term.scale is None:
            return (1.0,) * len(features)
        if isinstance(term.scale, str):
            self.survey.collect((feature,) for feature in features)
            return tuple(float(self.survey[(feature,)].std[0]) or 1.0 for feature in features)
        if len(term.scale) != len(features):
            raise ValueError(
                f"scale needs one divisor for each of the surface's {len(features)} columns, "
                f"got {len(term.scale)}."
            )
        return tuple(map(float, term.scale))

    def _with_direction(self, effects: list[Effect], feature: int, sign: int) -> list[Effect]:
        for k, effect in enumerate(effects):
            if type(effect) is MainEffect and effect.features == (feature,):
                if not isinstance(effect.kind, FactorKind):
                    constrained = replace(effect, shapes=(*effect.shapes, (1, sign)))
                    return [*effects[:k], constrained, *effects[k + 1 :]]
        raise ValueError(
            f"monotonic_cst constrains column {self.names.names[feature]!r}, which has no "
            "curve of its own: it is categorical, unused, or part of a surface."
        )

    def _check_shapes(self, effect: Any, effects: Sequence[Effect]) -> None:
        kind = effect.kind
        subject = f"The constraint on {effect.name!r}"
        if getattr(kind, "period", None) is not None:
            raise ValueError(f"{subject} cannot be combined with a period.")
        if any(derivative > getattr(kind, "order", 2) for derivative, _ in effect.shapes):
            raise ValueError(f"{subject} needs order=2 or more to be convex or concave.")
        if any((derivative, -sign) in effect.shapes for derivative, sign in effect.shapes):
            raise ValueError(f"{subject} asks for a shape and for its opposite.")
        for other in effects:
            if other is not effect and kind.features[0] in other.features:
                raise ValueError(
                    f"{subject} could be undone by the term {other.name!r}. A constrained "
                    "column cannot be in an interaction or any other term."
                )


def check_latitudes(values: Any, name: str) -> None:
    if (outside := abs(values) > 90).any():
        raise ValueError(
            f"Column {name!r} is a latitude, in degrees from -90 to 90, but holds "
            f"{values[outside][0]:g}. Are latitude and longitude swapped?"
        )


def level_name(level: float | str | None) -> str:
    if level is None:
        return "(missing)"
    return level if isinstance(level, str) else f"{level:.15g}"


def _with_distinct_names(effects: Sequence[Effect]) -> list[Effect]:
    seen: dict[str, int] = {}
    named = []
    for effect in effects:
        count = seen[effect.name] = seen.get(effect.name, 0) + 1
        named.append(effect if count == 1 else replace(effect, name=f"{effect.name} ({count})"))
    return named
