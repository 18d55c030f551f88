"""Decide whether a fit is exact, and otherwise how large each basis is."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Literal

from .._pls import Curve, Need, Process, TooLarge, can_solve
from .._spaces import BuiltEffect, Effect, Features, Size
from .._spaces import tuning as space_tuning
from .plan import FitPlan
from .sparse_sizes import first_sparse_sizes, next_sparse_size, room_beside
from .tuning import (
    CHEAP_COEFFICIENTS,
    CHEAP_OPERATIONS,
    CHEAP_SITES,
    FEWEST_KNOTS,
    FEWEST_KNOTS_IF_WIDE,
    FIRST_COEFFICIENTS,
    GROWN_COEFFICIENTS,
    MAX_COEFFICIENTS,
    MAX_CURVE_NUMBERS,
    MAX_DUAL_BYTES,
    SHRINKING_SHARES,
)

Route = Literal["curve", "dual", "basis"]
Sizes = tuple[Size, ...]


class BasisPlanner:
    """A plan's effects on its data, which can be built at any size within the limits.

    Where no exact solver supports the plan, the exact spline is a basis with every knot.
    """

    def __init__(self, plan: FitPlan) -> None:
        self.survey = survey = plan.survey
        survey.collect(group for effect in plan.effects for group in effect.groups)
        self.shrinkage, self.intercept = plan.shrinkage, plan.intercept
        self.spares_unpenalized = plan.spares_unpenalized
        self.n_predictors = plan.loss.n_predictors
        self.predictors = dict(zip(plan.loss.predictor_names, plan.predictors, strict=False))
        self.effects = [effect.simplified(survey) for effect in plan.effects]
        self.features = tuple(sorted({f for effect in self.effects for f in effect.features}))
        self.knots = [plan.n_knots if e.n_knots == "auto" else e.n_knots for e in self.effects]
        self.smooth = [k for k, effect in enumerate(self.effects) if effect.is_smooth]
        self.missing = [self._missing_share(effect) for effect in self.effects]
        self.forms = [effect.sparse_form(survey) for effect in self.effects]
        if not plan.can_be_sparse:
            if not all(form.has_dense_form for form in self.forms if form):
                raise TooLarge(
                    "So many levels need the sparse solver, which this model cannot use."
                )
            self.forms = [None] * len(self.effects)
        # Correlated rows would tie the cells of a mesh to others far away.
        self._may_turn_sparse = Need.MIXED_ROWS not in plan.needs
        self._first_sparse = first_sparse_sizes(self.effects, self.forms, self.knots)
        self.route: Route = "basis" if plan.insists_on_basis else self._route(plan)
        self._built: dict[tuple[int, Size], BuiltEffect] = {}

    def basis(self, term: int, size: Size) -> BuiltEffect:
        if (term, size) not in self._built:
            self._built[term, size] = self.effects[term].build(self.survey, size)
        return self._built[term, size]

    def _missing_share(self, effect: Effect) -> float:
        """Return the share of rows that get the effect's own effect for being missing."""
        if not effect.has_missing_effect:
            return 0.0
        return min(
            sum(self.survey[group].missing for group in self.partly_missing(effect)), 1.0
        )

    def partly_missing(self, effect: Effect) -> list[Features]:
        return [g for g in effect.groups if self.survey[g].missing and self.survey[g].count]

    def _n_columns(self, counts: Sequence[float], sparse: Collection[int] = ()) -> float:
        """Count the dense columns, of which a sparse term has only its unpenalized ones."""
        each = (
            effect.n_linear(self.survey)
            if k in sparse
            else effect.n_columns(self.survey, counts[k])
            for k, effect in enumerate(self.effects)
        )
        return self.n_predictors * (1 + sum(each))

    @cached_property
    def _n_sites(self) -> float:
        if not self.survey.data.is_in_memory:
            return self.survey.data.n_rows
        sites = self.survey[self.features]
        return self.survey.data.n_rows if sites.missing else sites.count

    def _route(self, plan: FitPlan) -> Route:
        knots = {self.knots[k] for k in self.smooth}
        if self._first_sparse or not knots or not knots <= {"auto", "all"}:
            return "basis"
        effects, survey = self.effects, self.survey
        n_penalties = sum(len(effect.labels) for effect in effects)
        n_penalties += sum(share > 0 for share in self.missing)
        n_penalties += {"none": 0, "pooled": 1, "each": len(effects)}[self.shrinkage]
        if n_penalties == 1 and self._is_curve(plan):
            return "curve"
        if not (can_solve(Process, plan.needs) and all(e.suits_dual(survey) for e in effects)):
            return "basis"

        n = max(survey[group].count for effect in effects for group in effect.groups)
        if n <= CHEAP_SITES or knots == {"all"}:
            n = self._n_sites
            # If the columns have few values, a basis with every knot is the smaller system.
            if self._n_columns([math.inf] * len(effects)) < min(n, MAX_COEFFICIENTS):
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

    def _is_curve(self, plan: FitPlan) -> bool:
        data, n_terms, term = self.survey.data, len(self.effects), self.smooth[0]
        is_iterated = plan.needs == Need.REWEIGHTING and plan.loss.can_iterate_a_curve
        if not (is_iterated or can_solve(Curve, plan.needs)):
            return False
        if is_iterated and self.effects[term].full_size(self.survey) <= CHEAP_COEFFICIENTS:
            return False
        if (found := self.effects[term].as_curve(self.survey, term)) is None:
            return False
        # Only a plain least-squares curve tries many lambdas in one pass. For the others a
        # basis is several times faster on long tables.
        is_slow = is_iterated or (found[0].origin is not None and data.n_rows > CHEAP_SITES)
        if is_slow and self.knots[term] != "all":
            return False
        return data.is_in_memory and (
            n_terms == 1 or data.n_rows * n_terms <= MAX_CURVE_NUMBERS
        )

    def _budget(self, most: int) -> float:
        """Return how many coefficients to allow: at most two for each site, and ``most``."""
        if any(
            effect.full_size(self.survey) > most
            for effect in self.effects
            if not effect.is_product
        ):
            return most
        return min(max(2 * self._n_sites * self.n_predictors, CHEAP_COEFFICIENTS), most)

    def first_sizes(self) -> Sizes:
        """Return each effect's size. Automatic ones shrink as the table widens."""
        if self.route != "basis":
            return (Size(None),) * len(self.effects)
        survey, sparse = self.survey, self._first_sparse
        room = room_beside(self.forms, sparse)
        full = [effect.full_size(survey) for effect in self.effects]
        automatic = [k for k in self.smooth if self.knots[k] == "auto" and k not in sparse]
        counts = [
            n if isinstance(n, int) else size for n, size in zip(self.knots, full, strict=True)
        ]
        if self._n_columns(counts, sparse) > min(CHEAP_COEFFICIENTS, room):
            first = {k: self.effects[k].first_size(survey) for k in automatic}
            budget = min(self._budget(FIRST_COEFFICIENTS), room)
            for share in SHRINKING_SHARES:
                for k in automatic:
                    counts[k] = max(round(first[k] * share), min(first[k], FEWEST_KNOTS))
                if self._n_columns(counts, sparse) <= budget:
                    break
            if self._n_columns(counts, sparse) > GROWN_COEFFICIENTS:
                counts = [
                    min(n, FEWEST_KNOTS_IF_WIDE) if k in automatic else n
                    for k, n in enumerate(counts)
                ]

        # A product of all knots can have more functions than there are rows. It is then
        # built whole, since one representer for each row spans the same fit.
        n_sites = survey.data.n_rows
        whole = [
            k in self.smooth
            and self.knots[k] == "all"
            and effect.is_product
            and full[k] > n_sites
            for k, effect in enumerate(self.effects)
        ]
        total = self._n_columns(
            [n_sites if w else n for w, n in zip(whole, counts, strict=True)], sparse
        )
        if total > min(MAX_COEFFICIENTS, room):
            advice = "Use fewer columns, levels or classes."
            if len(automatic) < len(self.smooth):
                advice = 'Use n_knots="auto" or a smaller integer, or fewer columns.'
            raise TooLarge(
                f"This model needs about {total:,.0f} coefficients, and the limit is "
                f"{min(MAX_COEFFICIENTS, room):,}{' beside its sparse terms' * bool(sparse)}. "
                f"{advice}"
            )
        return tuple(
            sparse.get(k)
            or Size(None if whole[k] else max(math.ceil(count), 1), k in automatic)
            for k, count in enumerate(counts)
        )

    def grown(self, sizes: Sizes, terms: Sequence[int]) -> Sizes:
        """Enlarge the given automatic bases, as far as the budget allows."""
        result = list(sizes)
        for k in terms:
            trials = (
                [*result[:k], size, *result[k + 1 :]] for size in self._larger(k, sizes[k])
            )
            result = next(filter(self._is_affordable, trials), result)
        return tuple(result)

    def _larger(self, term: int, size: Size) -> Iterator[Size]:
        """Yield the next sizes, the best first."""
        if size.is_automatic and size.count is not None:
            if (form := self.forms[term]) and (size.is_sparse or self._may_turn_sparse):
                yield next_sparse_size(form, size)
            if not size.is_sparse:
                largest = self.effects[term].largest_size(self.effects)
                yield Size(max(min(2 * size.count, largest), size.count), True)

    def _is_affordable(self, sizes: Sequence[Size]) -> bool:
        sparse = {k: size for k, size in enumerate(sizes) if size.is_sparse}
        counts = [size.count or self.survey.data.n_rows for size in sizes]
        # Several predictors take many more iterations, each with more products.
        budget = self._budget(GROWN_COEFFICIENTS // self.n_predictors)
        return self._n_columns(counts, sparse) <= min(budget, room_beside(self.forms, sparse))
