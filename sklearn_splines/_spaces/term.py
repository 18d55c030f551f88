"""What the public terms have in common, and how a list of them is resolved."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar

from .._data import FeatureNames
from .._support import Specification, rules
from .effect import Effect
from .main_effect import MainEffect
from .space import Space
from .table import Table


class Term(Specification, ABC):
    """A frozen dataclass that says what to fit.

    Its methods are private because users see only its fields.
    """

    # Terms of these two kinds become no effect of their own. See `Offset` and `Joint`.
    _is_offset: ClassVar[bool] = False
    _is_automatic: ClassVar[bool] = False

    def _check(self) -> None:
        super()._check()
        name = type(self).__name__
        rules.N_KNOTS.check(f"n_knots of {name}", self._option("n_knots", "auto"))
        (rules.NONE | rules.LAMBDA).check(f"lam of {name}", self._option("lam"))

    @abstractmethod
    def _effect(self, table: Table) -> Effect: ...

    def _references(self) -> Iterator[Any]:
        """Yield the columns that it names, of which some may be like "log(x)"."""
        for name in "feature", "features", "by", "slope":
            value = self._option(name, ())
            yield from value if isinstance(value, tuple) else [value]

    def _categorical(self, names: FeatureNames) -> set[int]:
        """Return the columns that it reads as categories, whatever their type."""
        return set()

    def _known_levels(self, names: FeatureNames) -> dict[int, Sequence[Any]]:
        """Return levels that get an effect even without rows. See `Encoder.learn`."""
        return {}

    def _main_feature(self, names: FeatureNames) -> int | None:
        """Return the column whose own effect it is, if there is one."""
        return None

    @property
    def _is_penalized(self) -> bool:
        return True

    @property
    def _allows_warp(self) -> bool:
        """Whether it means the same after a monotone change of its columns' scales."""
        return False

    def _option(self, name: str, default: Any = None) -> Any:
        """Return one of the fields that many terms have, or the default if it has none."""
        return getattr(self, name, default)

    def _as_margin(self) -> Term:
        """Return it without the options that an interaction cannot have."""
        instance: Any = self
        plain = {"lam": None, "constraint": None, "n_knots": "auto", "adaptive": False}
        own = {field.name for field in fields(instance)}
        return replace(instance, **{name: plain[name] for name in own & set(plain)})


class SimpleTerm(Term):
    """A term that is one `Space`, and so can be a margin of an interaction.

    Fields named ``n_knots`` and ``lam`` get their usual meaning, and are checked.
    """

    @abstractmethod
    def _space(self, table: Table) -> Space: ...

    def _effect(self, table: Table) -> Effect:
        space = self._space(table)
        options = {"n_knots": self._option("n_knots", "auto"), "lam": self._option("lam")}
        return MainEffect(table.name(space.features), space, **options)

    def _main_feature(self, names: FeatureNames) -> int | None:
        feature = self._option("feature")
        if feature is None or self._option("by") is not None:
            return None
        return names.index(feature, self)


def check_terms(terms: Sequence[Any]) -> None:
    for term in terms:
        if not isinstance(term, Term):
            raise ValueError(f"All terms must come from sklearn_splines.terms; got {term!r}.")
        term._check()


def resolve_all(
    terms: Sequence[Term],
    table: Table,
    monotonic_cst: Any = None,
    elsewhere: Sequence[int] = (),
) -> list[Effect]:
    """Return the effects of a whole model, checked against each other and named apart.

    The terms at the positions ``elsewhere`` are another predictor's, and undo no constraint.
    """
    effects = [term._effect(table) for term in terms]
    if monotonic_cst is not None:
        for feature, sign in table.names.mapping(monotonic_cst, "monotonic_cst").items():
            if sign:
                effects = _with_direction(effects, feature, int(sign), table)
    together = [effect for k, effect in enumerate(effects) if k not in elsewhere]
    for effect in together:
        if isinstance(effect, MainEffect) and effect.shapes:
            _check_shapes(effect, together)
    return _with_distinct_names(effects)


def _with_direction(
    effects: list[Effect], feature: int, sign: int, table: Table
) -> list[Effect]:
    for k, effect in enumerate(effects):
        if not isinstance(effect, MainEffect) or table.encoder.sources(*effect.features) != {
            feature
        }:
            continue
        if effect.space.max_constrained_derivative:
            constrained = replace(effect, shapes=(*effect.shapes, (1, sign)))
            return [*effects[:k], constrained, *effects[k + 1 :]]
    raise ValueError(
        f"monotonic_cst constrains column {table.names.names[feature]!r}, which has no "
        "curve of its own: it is categorical, unused, or part of a surface."
    )


def _check_shapes(effect: MainEffect, effects: Sequence[Effect]) -> None:
    subject = f"The constraint on {effect.name!r}"
    if effect.describe().wraps_around:
        raise ValueError(f"{subject} cannot be combined with a period.")
    if any(order > effect.space.max_constrained_derivative for order, _ in effect.shapes):
        raise ValueError(f"{subject} needs order=2 or more to be convex or concave.")
    if any((order, -sign) in effect.shapes for order, sign in effect.shapes):
        raise ValueError(f"{subject} asks for a shape and for its opposite.")
    for other in effects:
        if other is not effect and effect.features[0] in other.features:
            raise ValueError(
                f"{subject} could be undone by the term {other.name!r}. A constrained "
                "column cannot be in an interaction or any other term."
            )


def _with_distinct_names(effects: Sequence[Effect]) -> list[Effect]:
    seen: dict[str, int] = {}
    named = []
    for effect in effects:
        count = seen[effect.name] = seen.get(effect.name, 0) + 1
        named.append(effect if count == 1 else replace(effect, name=f"{effect.name} ({count})"))
    return named
