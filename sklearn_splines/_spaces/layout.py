"""From effects to the kernel's components: exact or by bases, and within limits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from .._pls.problem import FREE, INTERCEPT, Columns, Component, Curve, Kernel, Problem, Span
from .._pls.rows import Dataset, distinct_rows
from .._typing import Array
from .blocks import Block, Blocks, Effect, InteractionEffect, MainEffect
from .margins import Size, SplineKind
from .mesh import power_of_two, whitening
from .sources import ONE, Missingness, Representers
from .survey import MAX_SITES, Features, Survey

MAX_COEFFICIENTS = 6000
MAX_KERNEL_BYTES = 4e9
# What "auto" spends: on a first basis, on a grown one, and on an exact fit.
_FIRST_COEFFICIENTS = 1000
_GROWN_COEFFICIENTS = 2500
_CHEAP_COEFFICIENTS = 200
_CHEAP_SITES = 2000
_CHEAP_OPERATIONS = 2e8
_MAX_CURVE_NUMBERS = 3e7

Shrinkage = Literal["none", "each", "shared"]
Route = Literal["curve", "kernel", "basis"]


@dataclass(frozen=True)
class Penalty:
    """One lambda. The kernel's alpha is ``lambda * sum(w) * exp(log_unit)``."""

    name: str
    term: int | None
    role: Literal["roughness", "missing", "linear", "shared"] = "roughness"
    log_unit: float = 0.0
    can_grow: bool = False
    is_empty: bool = False


@dataclass
class Layout:
    """The components of a model, and what their penalties mean."""

    components: list[Component] = field(default_factory=list)
    penalties: list[Penalty] = field(default_factory=list)
    constraints: list[tuple[int, Array]] = field(default_factory=list)
    breaks: list[Array | None] = field(default_factory=list)
    features: tuple[int, ...] = ()

    def problem(self, data: Dataset, n_copies: int = 1) -> Problem:
        n_penalties = len(self.penalties) * n_copies
        return Problem(data, self.components, n_penalties, self.features, self.constraints)


class Model:
    """A sum of effects on given data, which can be laid out at any basis size.

    With ``needs_basis`` the exact spline is a basis with every knot, since the other
    solvers cannot take the problem. ``n_outputs`` linear predictors share the columns.
    """

    def __init__(
        self,
        effects: Sequence[Effect],
        survey: Survey,
        n_knots: int | str = "auto",
        shrinkage: Shrinkage = "none",
        needs_basis: bool = False,
        n_outputs: int = 1,
        intercept: Literal["first", "last", "none"] = "first",
    ) -> None:
        survey.collect(group for effect in effects for group in effect.groups)
        self.survey, self.shrinkage, self.intercept = survey, shrinkage, intercept
        self.effects = [effect.simplified(survey) for effect in effects]
        self.features = tuple(sorted({f for effect in self.effects for f in effect.features}))
        self.n_outputs = n_outputs
        self.knots = [n_knots if e.n_knots == "auto" else e.n_knots for e in self.effects]
        self.smooth = [k for k, effect in enumerate(self.effects) if effect.is_smooth]
        self.missing = [self._missing_share(effect) for effect in self.effects]
        needs_basis = needs_basis or any(effect.needs_basis for effect in self.effects)
        self.route: Route = "basis" if needs_basis else self._exact_route()
        self._built: dict[tuple[int, Size], Blocks] = {}

    def _missing_share(self, effect: Effect) -> float:
        """Return the share of rows in which a main effect is absent."""
        if effect.kinds and (len(effect.kinds) > 1 or hasattr(effect.kinds[0], "n_levels")):
            return 0.0
        return min(
            sum(self.survey[group].missing for group in self.partly_missing(effect)), 1.0
        )

    def partly_missing(self, effect: Effect) -> list[Features]:
        return [g for g in effect.groups if self.survey[g].missing and self.survey[g].count]

    def _n_columns(self, counts: Sequence[float]) -> float:
        pairs = zip(self.effects, counts, strict=True)
        return self.n_outputs * (1 + sum(e.n_columns(self.survey, count) for e, count in pairs))

    @cached_property
    def _n_sites(self) -> float:
        if not self.survey.data.is_in_memory:
            return self.survey.data.n_rows
        sites = self.survey[self.features]
        return self.survey.data.n_rows if sites.missing else sites.count

    def _exact_route(self) -> Route:
        knots = {self.knots[k] for k in self.smooth}
        if not knots or not knots <= {"auto", "all"}:
            return "basis"
        effects, survey = self.effects, self.survey
        n_penalties = sum(len(effect.labels) for effect in effects)
        n_penalties += sum(share > 0 for share in self.missing)
        n_penalties += {"none": 0, "shared": 1, "each": len(effects)}[self.shrinkage]
        if n_penalties == 1 and self._is_curve(effects[self.smooth[0]]):
            return "curve"
        if not all(kind.suits_kernel(survey) for e in effects for kind in e.kinds):
            return "basis"

        n = max(survey[group].count for effect in effects for group in effect.groups)
        if n <= _CHEAP_SITES or knots == {"all"}:
            n = self._n_sites
            # Columns of few values have fewer knots in all than there are sites.
            if self._n_columns([math.inf] * len(effects)) < min(n, MAX_COEFFICIENTS):
                return "basis"
        operations = 4 * n_penalties * n**3 + 2 * n_penalties**2 * n**2
        is_cheap = n <= _CHEAP_SITES if n_penalties == 1 else operations <= _CHEAP_OPERATIONS
        if is_cheap and survey.data.is_in_memory:
            return "kernel"
        if knots != {"all"}:
            return "basis"
        n_matrices = 5 if n_penalties == 1 else 4 * n_penalties + 4
        limit = min(MAX_SITES, int(math.sqrt(MAX_KERNEL_BYTES / 8 / n_matrices)))
        if n > limit:
            raise ValueError(
                f'n_knots="all" needs matrices with a row and a column for each of about '
                f"{n:,.0f} distinct sites, and the limit for this model is {limit:,}. "
                'Use n_knots="auto" or an integer.'
            )
        return "kernel"

    def _is_curve(self, effect: Effect) -> bool:
        kind, data = effect.kinds[0], self.survey.data
        return (
            type(effect) is MainEffect
            and isinstance(kind, SplineKind)
            and kind.period is None
            and len(self.survey[kind.features].values) > kind.order
            and data.is_in_memory
            and (
                len(self.effects) == 1 or data.n_rows * len(self.effects) <= _MAX_CURVE_NUMBERS
            )
        )

    def _budget(self, most: int) -> float:
        """Return how many coefficients to allow. Few sites cannot use many more."""
        if any(
            effect.full_size(self.survey) > most
            for effect in self.effects
            if len(effect.kinds) < 2
        ):
            return most
        return min(max(2 * self._n_sites * self.n_outputs, _CHEAP_COEFFICIENTS), most)

    def first_sizes(self) -> tuple[Size, ...]:
        """Return each effect's size. Automatic ones shrink as the table widens."""
        if self.route != "basis":
            return (Size(None),) * len(self.effects)
        survey = self.survey
        full = [effect.full_size(survey) for effect in self.effects]
        automatic = [k for k in self.smooth if self.knots[k] == "auto"]
        counts = [
            n if isinstance(n, int) else size for n, size in zip(self.knots, full, strict=True)
        ]
        if self._n_columns(counts) > _CHEAP_COEFFICIENTS:
            first = {k: self.effects[k].first_size(survey) for k in automatic}
            budget = self._budget(_FIRST_COEFFICIENTS)
            for share in 0.8 ** np.arange(14):
                for k in automatic:
                    counts[k] = max(round(first[k] * share), min(first[k], 4))
                if self._n_columns(counts) <= budget:
                    break
            if self._n_columns(counts) > _GROWN_COEFFICIENTS:
                counts = [min(n, 3) if k in automatic else n for k, n in enumerate(counts)]

        # A product of all knots is spanned by its kernel's sections at the rows.
        n_sites = survey.data.n_rows
        whole = [
            k in self.smooth
            and self.knots[k] == "all"
            and len(effect.kinds) > 1
            and full[k] > n_sites
            for k, effect in enumerate(self.effects)
        ]
        total = self._n_columns(
            [n_sites if w else n for w, n in zip(whole, counts, strict=True)]
        )
        if total > MAX_COEFFICIENTS:
            raise ValueError(
                f"This model needs about {total:,.0f} coefficients, and the limit is "
                f'{MAX_COEFFICIENTS:,}. Use n_knots="auto" or a smaller integer, or fewer '
                "columns, levels or classes."
            )
        return tuple(
            Size(None if whole[k] else max(math.ceil(count), 1), k in automatic)
            for k, count in enumerate(counts)
        )

    def grown(self, sizes: tuple[Size, ...], terms: Sequence[int]) -> tuple[Size, ...]:
        """Double the given automatic bases, as far as the budget allows."""
        result = list(sizes)
        for k in terms:
            size = sizes[k]
            if size.is_automatic and size.count is not None:
                largest = self.effects[k].largest_size()
                if isinstance(self.effects[k], InteractionEffect):
                    # Their columns are dense and costly, so many of them stay small.
                    largest //= sum(isinstance(e, InteractionEffect) for e in self.effects) ** 2
                result[k] = Size(max(min(2 * size.count, largest), size.count), True)
                counts = [s.count or self.survey.data.n_rows for s in result]
                # Several predictors take many more iterations, each with more products.
                if self._n_columns(counts) > self._budget(
                    _GROWN_COEFFICIENTS // self.n_outputs
                ):
                    result[k] = size
        return tuple(result)

    def layout(self, sizes: tuple[Size, ...]) -> Layout:
        builder = _Builder(self)
        for term, (effect, size) in enumerate(zip(self.effects, sizes, strict=True)):
            if self.route == "curve" and effect.is_smooth:
                builder.add_curve(term, effect)
                continue
            if (term, size) not in self._built:
                self._built[term, size] = effect.build(self.survey, size)
            builder.add(term, effect, self._built[term, size])
        return builder.finish()


class _Builder:
    """Numbers the penalties: the terms' own first, then those that are added to them."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.layout = Layout(features=model.features)
        self.n_own = sum(len(effect.labels) for effect in model.effects)
        self.added: list[Penalty] = []
        if model.shrinkage == "shared":
            self.added.append(Penalty("linear parts", None, "shared"))
        if model.intercept == "first":
            self._add_intercept()

    def _add_intercept(self) -> None:
        self.layout.components.append(Columns(INTERCEPT, ONE, np.array([FREE])))

    def _add_penalty(self, penalty: Penalty) -> int:
        self.added.append(penalty)
        return self.n_own + len(self.added) - 1

    def add_curve(self, term: int, effect: Effect) -> None:
        kind = effect.kinds[0]
        assert isinstance(kind, SplineKind)
        x = self.model.survey[kind.features].values
        unit = power_of_two(x[-1] - x[0])
        self.layout.components.append(Curve(term, kind.feature, kind.order, unit))
        self.layout.penalties.append(Penalty(effect.name, term, log_unit=kind.log_unit(unit)))
        self.layout.breaks.append(None)

    def add(self, term: int, effect: Effect, built: Blocks) -> None:
        layout, linear = self.layout, FREE
        if self.model.shrinkage == "shared":
            linear = self.n_own
        elif self.model.shrinkage == "each" and all(
            kind.has_linear for kind in effect.kinds[:1]
        ):
            is_empty = not any(b.space for b in built.blocks if b.label is None)
            name = f"{effect.name}: linear"
            linear = self._add_penalty(Penalty(name, term, "linear", is_empty=is_empty))

        spans: list[tuple[Span, int]] = []
        for block in built.blocks:
            penalty = linear if block.label is None else self._own_penalty(term, effect, block)
            if isinstance(block.space, Span):
                spans.append((block.space, penalty))
            elif block.space is not None and self.model.route == "kernel":
                layout.components.append(Kernel(term, block.space, penalty))
            elif block.space is not None:
                spans.append((self._representers(block), penalty))
        if built.constraints is not None:
            layout.constraints.append((len(layout.components), built.constraints))
        # Blocks with one source become one part, so that it is evaluated once.
        for _, group in itertools.groupby(spans, key=lambda pair: id(pair[0].source)):
            shared, penalties = zip(*group, strict=True)
            span = Span(shared[0].source, np.hstack([s.transform for s in shared]))
            index = np.repeat(penalties, [s.size for s in shared])
            layout.components.append(Columns(term, span, index))

        if 0 < (share := self.model.missing[term]):
            penalty = self._add_penalty(Penalty(f"{effect.name}: missing", term, "missing"))
            # A functional is not centred, so neither is its missing effect.
            span = Span(
                Missingness(
                    sum(self.model.partly_missing(effect), ()), share if effect.kinds else 0.0
                ),
                np.ones((1, 1)),
            )
            layout.components.append(Columns(term, span, np.array([penalty])))
        layout.breaks.append(built.breaks)

    def _own_penalty(self, term: int, effect: Effect, block: Block) -> int:
        name = f"{effect.name}: {block.label}" if block.label else effect.name
        self.layout.penalties.append(
            Penalty(
                name, term, "roughness", block.log_unit, block.can_grow, block.space is None
            )
        )
        return len(self.layout.penalties) - 1

    def _representers(self, block: Block) -> Span:
        assert block.space is not None
        X = self.model.survey.data.rows.X
        rows = X[distinct_rows(X[:, list(block.space.features)])[0]]
        transform = whitening(block.space.between(rows, rows, None))
        return Span(Representers(block.space, rows), transform[:, ::-1])

    def finish(self) -> Layout:
        if self.model.intercept == "last":
            self._add_intercept()
        self.layout.penalties += self.added
        return self.layout
