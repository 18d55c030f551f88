"""A plan's effects on its data: the route to their fit, and their bases at any size."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np

from .._pls import Curve, Need, Process, Span, TooLarge, can_solve
from .._spaces import (
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    Features,
    MainEffect,
    Missingness,
    Size,
    Survey,
    simplified,
)
from .._spaces import tuning as space_tuning
from .ownership import MISSING, Claims
from .plan import FitPlan
from .tuning import (
    CHEAP_COEFFICIENTS,
    CHEAP_OPERATIONS,
    CHEAP_SITES,
    MAX_COEFFICIENTS,
    MAX_CURVE_NUMBERS,
    MAX_DUAL_BYTES,
)

# The O(n) filter for one exact curve, one unknown for each site, or finitely many columns.
Route = Literal["curve", "dual", "basis"]
Sizes = tuple[Size, ...]


class Bases:
    """It also serves plans that differ only in lambda, or in the loss's or noise's values.

    Where no exact solver supports the plan, the exact spline is a basis with every knot.
    """

    def __init__(self, plan: FitPlan) -> None:
        self.plan, self.survey = plan, plan.survey
        self.survey.collect(group for effect in plan.effects for group in effect.groups)
        self.effects = [simplified(effect, self.survey) for effect in plan.effects]
        self.dimensions = [effect.dimensions(self.survey) for effect in self.effects]
        self.features = tuple(sorted({f for effect in self.effects for f in effect.features}))
        self.knots = [plan.n_knots if e.n_knots == "auto" else e.n_knots for e in self.effects]
        self.smooth = [k for k, effect in enumerate(self.effects) if effect.is_smooth]
        self.missing = [self._missing_share(effect) for effect in self.effects]
        self.sparse_forms = [each.sparse for each in self.dimensions]
        if not plan.can_be_sparse:
            if not all(form.has_dense_form for form in self.sparse_forms if form):
                raise TooLarge(
                    "So many levels need the sparse solver, which this model cannot use."
                )
            self.sparse_forms = [None] * len(self.effects)
        self.indicators = {
            k: self._indicator(k) for k, share in enumerate(self.missing) if share
        }
        self._build: Callable[[int, Size], BuiltEffect]
        self._build = cache(partial(_build, self.effects, self.survey))
        claims = Claims(plan, self.effects, self.dimensions, self._build, self.indicators)
        self.ownership = claims.ownership()
        for term, count in self.ownership.n_given_up.items():
            own = self.dimensions[term]
            self.dimensions[term] = replace(own, n_linear=max(own.n_linear - count, 0))
            if term not in self.smooth:  # Side conditions are dense.
                self.sparse_forms[term] = None
        changed = sorted({term for term, _ in self.ownership.kept})
        self.absent_terms = [term for term in changed if self._is_absent(term)]
        for (
            term
        ) in self.absent_terms:  # So the other terms get the bases that they would alone.
            self.dimensions[term] = Dimensions(columns_per_knot=0, suits_dual=True)
        self.route: Route = self._route()

    def with_effects(self, changed: Mapping[int, Effect]) -> Bases:
        """Exchange some effects for others with the same dimensions and ownership."""
        other = copy.copy(self)
        other.effects = [changed.get(k, effect) for k, effect in enumerate(self.effects)]
        build = partial(_build, other.effects, self.survey)
        other._build = lambda k, size: (build if k in changed else self._build)(k, size)
        return other

    def built(self, term: int, size: Size) -> BuiltEffect:
        if term in self.absent_terms:
            return BuiltEffect([Block(None, label) for label in self.effects[term].labels])
        return self.ownership.applied(term, self._build(term, size))

    def _is_absent(self, term: int) -> bool:
        """Tell whether a term has given up all that it had."""
        built = self._build(term, Size(self.dimensions[term].first, True))
        blocks = self.ownership.applied(term, built).blocks
        has_indicator = term in self.indicators and (term, MISSING) not in self.ownership.kept
        return not has_indicator and all(block.functions is None for block in blocks)

    def _indicator(self, term: int) -> Span:
        """Return the function that is one where a column of the term is missing."""
        effect = self.effects[term]
        share = self.missing[term] if effect.is_centred else 0.0
        return Span(Missingness(sum(self._partly_missing(effect), ()), share), np.ones((1, 1)))

    def _missing_share(self, effect: Effect) -> float:
        """Return the share of rows that get the effect's own effect for being missing."""
        groups = self._partly_missing(effect) if effect.has_missing_effect else []
        return min(sum(self.survey[group].missing for group in groups), 1.0)

    def _partly_missing(self, effect: Effect) -> list[Features]:
        return [g for g in effect.groups if self.survey[g].missing and self.survey[g].count]

    def n_columns(self, counts: Sequence[float], sparse: Collection[int] = ()) -> float:
        """Count the dense columns, of which a sparse term has only its unpenalized ones."""
        each = (
            own.n_linear if k in sparse else own.n_columns(counts[k])
            for k, own in enumerate(self.dimensions)
        )
        # An effect with known coefficients can take the place of the intercept.
        has_intercept = Need.KNOWN_COEFFICIENTS not in self.plan.needs
        return self.plan.column_cost * (has_intercept + sum(each))

    @cached_property
    def n_sites(self) -> float:
        if not self.survey.data.is_in_memory:
            return self.survey.data.n_rows
        sites = self.survey[self.features]
        return self.survey.data.n_rows if sites.missing else sites.count

    @cached_property
    def curve(self) -> tuple[Curve, float] | None:
        """The first smooth effect as a `Curve` with its ``log_unit``, if it is one."""
        effect = self.effects[term := self.smooth[0]]
        return (
            effect.space.as_curve(self.survey, term) if isinstance(effect, MainEffect) else None
        )

    def _route(self) -> Route:
        plan, effects, survey = self.plan, self.effects, self.survey
        knots = {self.knots[k] for k in self.smooth}
        is_sparse = any(form.is_preferred for form in self.sparse_forms if form)
        if plan.insists_on_basis or plan.is_large:
            return "basis"
        if is_sparse or not knots or not knots <= {"auto", "all"}:
            return "basis"
        n_penalties = sum(len(effect.labels) for effect in effects)
        n_penalties += sum(share > 0 for share in self.missing)
        n_penalties += {"none": 0, "pooled": 1, "each": len(effects)}[plan.shrinkage]
        if n_penalties == 1 and self._is_curve():
            return "curve"
        n_penalties -= sum(position < 0 for _, position in self.ownership.kept)
        if not (can_solve(Process, plan.needs) and all(d.suits_dual for d in self.dimensions)):
            return "basis"

        n = max(survey[group].count for effect in effects for group in effect.groups)
        if n <= CHEAP_SITES or knots == {"all"}:
            n = self.n_sites
            # If the columns have few values, a basis with every knot is the smaller system.
            if self.n_columns([math.inf] * len(effects)) < min(n, MAX_COEFFICIENTS):
                return "basis"
        operations = 4 * n_penalties * n**3 + 2 * n_penalties**2 * n**2
        is_cheap = n <= CHEAP_SITES if n_penalties == 1 else operations <= CHEAP_OPERATIONS
        if is_cheap and survey.data.is_in_memory:
            return "dual"
        if knots != {"all"}:
            return "basis"
        n_matrices = 5 if n_penalties == 1 else 4 * n_penalties + 4
        limit = min(space_tuning.MAX_SITES, int(math.sqrt(MAX_DUAL_BYTES / 8 / n_matrices)))
        if n > limit:
            raise ValueError(
                f'n_knots="all" needs matrices with a row and a column for each of about '
                f"{n:,.0f} distinct sites, and the limit for this model is {limit:,}. "
                'Use n_knots="auto" or an integer.'
            )
        return "dual"

    def _is_curve(self) -> bool:
        plan = self.plan
        data = self.survey.data
        n_terms = len(self.effects)
        term = self.smooth[0]
        is_iterated = Need.REWEIGHTING in plan.needs
        if not (plan.loss.supports_curve and can_solve(Curve, plan.needs & ~Need.REWEIGHTING)):
            return False
        if self.curve is None or (
            is_iterated and self.dimensions[term].full <= CHEAP_COEFFICIENTS
        ):
            return False
        # Only a plain least-squares curve tries many lambdas in one pass. For the others a
        # basis is several times faster on long tables.
        is_slow = is_iterated or (
            self.curve[0].origin is not None and data.n_rows > CHEAP_SITES
        )
        # The filter cannot give up its polynomials to a simpler term.
        if (is_slow or self.ownership.changes(term)) and self.knots[term] != "all":
            return False
        return data.is_in_memory and (
            n_terms == 1 or data.n_rows * n_terms <= MAX_CURVE_NUMBERS
        )


def _build(effects: Sequence[Effect], survey: Survey, term: int, size: Size) -> BuiltEffect:
    """Trial models, as of pairs or of shrinkage, share most of their effects' bases."""
    effect, known = effects[term], {} if size.is_sparse else survey.built
    try:
        built = known.get((effect, size))
    except TypeError:  # An effect that holds arrays cannot be a key.
        return effect.build(survey, size)
    return built or known.setdefault((effect, size), effect.build(survey, size))
