"""Which term owns a function that several terms span. The order of the terms plays no part.

1. An unpenalized direction belongs to the simplest term that has it. The others are held
   orthogonal to it, by side conditions (Wood 2017, section 5.6.3).
2. A curve for each level of a factor keeps the levels' constants only if no other term models
   that factor.
3. A penalized block is absent if it lies in the unpenalized span, or if beyond that span it
   has the same prior as a simpler block.
4. A function that is given up, or that no row sees, makes some predictions not estimable.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._data import ArrayDataset, Dataset
from .._model import NullFunction
from .._pls import INTERCEPT, Design, Need, Part, Span
from .._spaces import (
    ONE,
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    NonlinearEffect,
    Size,
    TunedEffect,
)
from .._typing import Array
from .aliasing import Aliasing, find_aliasing
from .plan import FitPlan
from .tuning import COMPARED_COLUMNS, SCREEN_ROWS, SCREEN_ROWS_PER_COLUMN

# A term, and the position of one of its blocks or else MISSING, for its missing values' effect.
Place = tuple[int, int]
MISSING = -1


@dataclass(frozen=True)
class Ownership:
    """``kept`` has what is left of each block that gives anything up, or None if nothing is.

    Unpenalized blocks are counted from 0 up, and penalized ones from -2 down, since a sparse
    form may have fewer of the former.
    """

    kept: dict[Place, Span | None] = field(default_factory=dict)
    n_given_up: dict[int, int] = field(default_factory=dict)  # Unpenalized columns, by term.
    null_functions: list[NullFunction] = field(default_factory=list)

    def changes(self, term: int) -> bool:
        return any(place[0] == term for place in self.kept)

    def applied(self, term: int, built: BuiltEffect) -> BuiltEffect:
        blocks = [
            Block(self.kept[term, k], block.label) if (term, k) in self.kept else block
            for k, block in _numbered(built)
        ]
        return replace(built, blocks=blocks) if self.changes(term) else built


def _numbered(built: BuiltEffect) -> Iterator[tuple[int, Block]]:
    linear, penalized = (
        iter(range(len(built.blocks))),
        iter(range(-2, -2 - len(built.blocks), -1)),
    )
    return ((next(linear if b.label is None else penalized), b) for b in built.blocks)


@dataclass(frozen=True)
class _Claim:
    """A block's claim to its functions."""

    term: int
    position: int
    span: Span

    @property
    def place(self) -> Place:
        return self.term, self.position


@dataclass(frozen=True)
class Claims:
    """The effects of a plan, with a way to build each, and their indicators of missing rows."""

    plan: FitPlan
    effects: Sequence[Effect]
    dimensions: Sequence[Dimensions]
    build: Callable[[int, Size], BuiltEffect]
    indicators: Mapping[int, Span]

    def ownership(self) -> Ownership:
        """A block gives way only if it does in every predictor that has its term."""
        # An effect without spaces has functions that mean something of their own. The blocks
        # of the other two kinds change during the fit.
        every = [
            k
            for k, e in enumerate(self.effects)
            if e.spaces and not isinstance(e, NonlinearEffect | TunedEffect)
        ]
        if (
            sum(len(self.effects[k].spaces) for k in every) < 2
            or self.plan.intercept != "first"
            or any(Need.KNOWN_COEFFICIENTS in self.effects[k].needs for k in every)
        ):
            return Ownership()
        groups = dict.fromkeys(
            tuple(k for k in every if each.has(k)) for each in self.plan.predictors
        )
        found = {terms: self._within(terms) for terms in groups or [tuple(every)]}
        kept, null_functions = {}, []
        for own, functions in found.values():
            null_functions += functions
            for place, span in own.items():
                if all(place in found[terms][0] for terms in found if place[0] in terms):
                    kept[place] = span
        n_given_up: dict[int, int] = {}
        for claim in self._claims({term for term, _ in kept}, are_linear=True):
            if claim.place in kept:
                lost = claim.span.size - (left.size if (left := kept[claim.place]) else 0)
                n_given_up[claim.term] = n_given_up.get(claim.term, 0) + lost
        return Ownership(kept, n_given_up, null_functions)

    def _within(
        self, terms: Sequence[int]
    ) -> tuple[dict[Place, Span | None], list[NullFunction]]:
        linear = self._claims(terms, are_linear=True)
        kept: dict[Place, Span | None] = {
            claim.place: None for claim in linear if self._is_left_to_its_factor(claim, terms)
        }
        linear = [claim for claim in linear if claim.place not in kept]
        n_linear = 1 + sum(claim.span.size for claim in linear)
        n_terms_in = Counter(frozenset(self.effects[k].features) for k in terms)
        likely = [k for k in terms if self._may_be_absent(k, n_terms_in, n_linear)]
        claims, found = self._compare([*linear, *self._claims(likely)], set())
        # Curves in two columns have the same prior only if their lines are aliased too.
        if aliased := _aliased_terms(claims, found):
            more = self._claims(sorted({*likely, *aliased}))
            claims, found = self._compare([*linear, *more], aliased)

        for k, transform in found.kept.items():
            kept[claims[k].place] = (
                claims[k].span.combined(transform) if transform.size else None
            )
        kept.update({claims[k].place: None for k in found.absent})
        # The matrix of a shape constraint is for the blocks as they were built.
        kept = {place: kept[place] for place in kept if not self.effects[place[0]].constraints}
        return kept, [
            NullFunction(claims[k].term, [span for _, span in _pieces(claims, vector)])
            for k, vector in found.null_vectors.items()
        ]

    def _claims(
        self, terms: Sequence[int] | set[int], are_linear: bool = False
    ) -> list[_Claim]:
        """Penalized blocks are taken at one size, so that growth cannot change the verdict."""
        claims = []
        for term in terms:
            own = self.dimensions[term]
            if not are_linear and term in self.indicators:
                claims.append(_Claim(term, MISSING, self.indicators[term]))
            if not are_linear and (own.sparse and own.sparse.is_preferred):
                continue
            built = self.build(term, Size(0) if are_linear else Size(own.first, True))
            claims += [
                _Claim(term, position, block.functions)
                for position, block in _numbered(built)
                if isinstance(block.functions, Span) and block.sparse is None
                if (position >= 0) == are_linear and block.functions.size
            ]
        if not are_linear:
            claims.sort(key=lambda claim: claim.span.size)
            sizes = np.cumsum([claim.span.size for claim in claims])
            return claims[: np.searchsorted(sizes, COMPARED_COLUMNS, "right")]
        return claims

    def _is_left_to_its_factor(self, claim: _Claim, terms: Sequence[int]) -> bool:
        spaces, features = self.effects[claim.term].spaces, claim.span.features
        return (
            len(spaces) > 1
            and any(space.models_missing and space.features == features for space in spaces)
            and any(self.effects[k].features == features for k in terms)
        )

    def _may_be_absent(
        self, term: int, n_terms_in: Counter[frozenset[int]], n_linear: int
    ) -> bool:
        """Spare the usual curve or surface, of many sites, the cost of a comparison."""
        effect, survey = self.effects[term], self.plan.survey
        return bool(effect.labels or term in self.indicators) and (
            not effect.is_smooth
            or term in self.indicators
            or effect.describe().is_multiplied
            or all(survey[group].count <= n_linear for group in effect.groups)
            or n_terms_in[frozenset(effect.features)] > 1
        )

    def _precedence(self, claim: _Claim) -> tuple[object, ...]:
        effect = self.effects[claim.term]
        return (
            claim.position < 0,
            -sum(each.has(claim.term) for each in self.plan.predictors),
            not effect.constraints,
            not self.plan.leaves_unpenalized(effect),
            len(claim.span.features),
            len(effect.features),
            effect.is_smooth,
            any(space.models_missing and not space.is_random for space in effect.spaces),
            claim.span.size,
            # The rest only breaks ties. A name ends in a count if another term has it too.
            re.sub(r" \(\d+\)$", "", effect.name),
            repr(replace(effect, name="")),
        )

    def _compare(
        self, claims: list[_Claim], aliased: set[int]
    ) -> tuple[list[_Claim], Aliasing]:
        """Columns that are independent on some rows are so on all, so a sample comes first."""
        claims, data = sorted(claims, key=self._precedence), self.plan.data
        n_linear = sum(claim.span.size for claim in claims if claim.position >= 0)
        step = data.n_rows // (SCREEN_ROWS + SCREEN_ROWS_PER_COLUMN * n_linear)
        if data.is_in_memory and step > 1:
            found = self._aliasing(claims, ArrayDataset(data.rows[::step]), aliased)
            if not (found.kept or found.absent):
                return claims, found
            suspects = {*found.absent, *found.absent.values()}
            claims = [c for k, c in enumerate(claims) if c.position >= 0 or k in suspects]
        return claims, self._aliasing(claims, data, aliased)

    def _aliasing(self, claims: list[_Claim], data: Dataset, aliased: set[int]) -> Aliasing:
        if not claims:
            return Aliasing()
        design = Design([Part(INTERCEPT, ONE), *(Part(c.term, c.span) for c in claims)])
        (gram,) = design.reduce(data, lambda block, rows: (block.gram(rows.weight),))
        gram = design.finish_gram(gram)
        gram /= data.total_weight
        effects = [self.effects[claim.term] for claim in claims]
        terms, positions = np.array([claim.place for claim in claims]).T
        is_free = (positions >= 0) & [self.plan.leaves_unpenalized(e) for e in effects]
        # A prior that the user has set is the user's own. And columns that are only missing
        # together need not be so in new rows.
        knots = np.array([str(effect.n_knots) for effect in effects])
        is_open = np.array([effect.lam is None for effect in effects])
        may_copy = (terms[:, None] != terms) & (knots[:, None] == knots) & is_open
        is_open &= (positions != MISSING) | np.isin(terms, list(aliased))
        return find_aliasing(
            gram,
            [claim.span.size for claim in claims],
            positions >= 0,
            is_free,
            may_copy & is_open[:, None],
        )


def _pieces(claims: Sequence[_Claim], vector: Array) -> Iterator[tuple[int, Span]]:
    """Split a function of the constant and all the claims into each term's part."""
    parts = [(INTERCEPT, ONE), *((claim.term, claim.span) for claim in claims)]
    pieces = np.split(vector, np.cumsum([span.size for _, span in parts])[:-1])
    for (term, span), piece in zip(parts, pieces, strict=True):
        if abs(piece).max() > 1e-6 * abs(vector).max():  # Anything less is rounding error.
            yield term, span.combined(piece[:, None])


def _aliased_terms(claims: Sequence[_Claim], found: Aliasing) -> set[int]:
    terms = {
        term for vector in found.null_vectors.values() for term, _ in _pieces(claims, vector)
    }
    terms |= {claims[k].term for pair in found.absent.items() for k in pair if k is not None}
    return terms - {INTERCEPT}
