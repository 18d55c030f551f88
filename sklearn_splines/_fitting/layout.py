"""Turn the effects' blocks into the kernel's components, and number their penalties."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import vstack

from .._data import Dataset, distinct_rows
from .._pls import (
    FREE,
    INTERCEPT,
    Columns,
    Component,
    Covariance,
    PredictorTerms,
    Problem,
    Process,
    Span,
    SparseColumns,
    WideColumns,
)
from .._spaces import (
    ONE,
    Block,
    BuiltEffect,
    Effect,
    NonlinearEffect,
    Representers,
    Size,
    Unspanned,
    inverse_root,
)
from .._support import plain
from .._typing import Array
from .bases import Bases, Sizes
from .ownership import MISSING
from .plan import FitPlan


@dataclass(frozen=True)
class Penalty:
    """One lambda. The kernel's alpha is ``lambda * sum(w) * exp(log_unit)``."""

    name: str
    term: int | None
    role: Literal["roughness", "missing", "linear", "shared"] = "roughness"
    log_unit: float = 0.0
    can_grow: bool = False
    is_empty: bool = False
    predictor: int = 0
    full_share: float | None = None  # That of a sparse block.


class Layout:
    """The components of a model at given sizes, and what their penalties mean.

    The terms' own penalties come first, and then those that are added to them.
    """

    def __init__(self, bases: Bases, sizes: Sizes) -> None:
        self.bases, self.plan = bases, bases.plan
        self.components: list[Component] = []
        self.constraints: list[tuple[int, Array]] = []
        self.penalties: list[Penalty] = []
        self.omitted: list[Process] = []  # What the bases leave out of the penalties' spaces.
        self._n_own = sum(len(effect.labels) for effect in bases.effects)
        self._added: list[Penalty] = []
        curves = bases.smooth if bases.route == "curve" else ()
        self.built = [
            BuiltEffect([], is_centred=True) if term in curves else bases.built(term, size)
            for term, size in enumerate(sizes)
        ]

        if self.plan.intercept == "first":
            self.components.append(self._intercept())
        if self.plan.shrinkage == "pooled":
            self._add_penalty(Penalty("linear parts", None, "shared"))
        for term, (effect, size) in enumerate(zip(bases.effects, sizes, strict=True)):
            if term in curves:
                self._add_curve(term, effect)
            else:
                self._add_basis(term, effect, self.built[term])
                self._add_missing(term, effect, size.is_sparse)
        if self.plan.intercept == "last":
            self.components.append(self._intercept())
        self.penalties += self._added
        self._predictors: list[PredictorTerms] = []
        if self.plan.predictors:
            self._give_each_predictor_its_penalties()

    def _intercept(self) -> Columns:
        # An unpenalized formula that is the only term is the whole model.
        effects = self.bases.effects
        is_zero = (
            len(effects) == 1
            and isinstance(effects[0], NonlinearEffect)
            and not (effects[0].labels or self.plan.loss.link.has_thresholds)
        )
        is_zero |= any(built.replaces_intercept for built in self.built)
        return Columns(INTERCEPT, ONE, np.array([FREE]), known=np.zeros(1) if is_zero else None)

    def _give_each_predictor_its_penalties(self) -> None:
        shared, self.penalties = self.penalties, []
        named = zip(self.plan.loss.predictor_names, self.plan.predictors, strict=True)
        for k, (name, predictor) in enumerate(named):
            is_shrunk = predictor.is_shrunk or self.plan.shrinkage != "none"
            numbers = np.full(len(shared), FREE)
            terms = list(filter(predictor.has, range(len(self.built))))
            for j, penalty in enumerate(shared):
                is_own = bool(terms) if penalty.term is None else penalty.term in terms
                if is_own and (is_shrunk or penalty.role != "linear"):
                    numbers[j] = len(self.penalties)
                    self.penalties.append(
                        replace(penalty, name=f"{name}: {penalty.name}", predictor=k)
                    )
            self._predictors.append(PredictorTerms(numbers, terms))
        self.omitted = [
            replace(each, penalty=int(own.penalties[each.penalty]))
            for own in self._predictors
            for each in self.omitted
            if own.penalties[each.penalty] != FREE
        ]

    def problem(self, data: Dataset) -> Problem:
        parts = self.components, len(self.penalties), self.bases.features, self.constraints
        names = [effect.name for effect in self.bases.effects]
        return Problem(data, *parts, predictors=self._predictors, term_names=names)

    def _add_penalty(self, penalty: Penalty) -> int:
        self._added.append(penalty)
        return self._n_own + len(self._added) - 1

    def _own_penalty(self, term: int, effect: Effect, block: Block) -> int:
        name = f"{effect.name}: {block.label}" if block.label else effect.name
        is_empty = block.functions is None and block.scales is None
        self.penalties.append(
            Penalty(
                name,
                term,
                "roughness",
                block.log_unit,
                block.can_grow,
                is_empty,
                full_share=block.sparse.full_share if block.sparse else None,
            )
        )
        return len(self.penalties) - 1

    def _linear_penalty(self, term: int, effect: Effect, basis: BuiltEffect) -> int:
        """Return the penalty of the blocks that have none of their own."""
        if isinstance(effect, NonlinearEffect):
            return FREE
        if self.plan.shrinkage == "pooled":
            return FREE if self.plan.leaves_unpenalized(effect) else self._n_own
        is_shrunk = any(each.is_shrunk for each in self.plan.predictors)
        if not (effect.has_linear and (is_shrunk or self.plan.shrinkage == "each")):
            return FREE
        is_empty = not any(block.functions for block in basis.blocks if block.label is None)
        return self._add_penalty(
            Penalty(f"{effect.name}: linear", term, "linear", is_empty=is_empty)
        )

    def _add_curve(self, term: int, effect: Effect) -> None:
        assert self.bases.curve is not None
        curve, log_unit = self.bases.curve
        self.components.append(curve)
        self.penalties.append(Penalty(effect.name, term, log_unit=log_unit))

    def _add_basis(self, term: int, effect: Effect, basis: BuiltEffect) -> None:
        linear = self._linear_penalty(term, effect, basis)
        spans: list[tuple[Span, int, Block]] = []
        for block in basis.blocks:
            penalty = linear if block.label is None else self._own_penalty(term, effect, block)
            if block.scales is not None:
                self.components.append(WideColumns(block.scales))
            elif isinstance(block.functions, Span):
                spans.append((block.functions, penalty, block))
                if block.omitted is not None:
                    self.omitted.append(Process(term, block.omitted, penalty))
            elif block.functions is not None and self.bases.route == "dual":
                self.components.append(Process(term, block.functions, penalty))
            elif block.functions is not None:
                spans.append((span := self._representers(block.functions), penalty, block))
                self.omitted.append(Process(term, Unspanned(block.functions, span), penalty))
        if basis.constraints is not None:
            self.constraints.append((len(self.components), basis.constraints))

        # Spans of the same functions become one part, so that those are evaluated once.
        # Blocks with matrices do so only if they have the very same span.
        def key(entry: tuple[Span, int, Block]) -> int:
            span, _, block = entry
            return id(span.functions if block.root is None and block.sparse is None else span)

        for _, group in itertools.groupby(spans, key):
            self.components.append(_columns(term, effect, *zip(*group, strict=True)))

    def _add_missing(self, term: int, effect: Effect, is_sparse: bool) -> None:
        if term not in self.bases.indicators:
            return
        is_absent = (term, MISSING) in self.bases.ownership.kept
        penalty = self._add_penalty(
            Penalty(f"{effect.name}: missing", term, "missing", is_empty=is_sparse or is_absent)
        )
        if is_sparse:  # Its zero is not the term's average, so nothing is shrunk to that.
            penalty = FREE
        if not is_absent:
            self.components.append(
                Columns(term, self.bases.indicators[term], np.array([penalty]))
            )

    def _representers(self, covariance: Covariance) -> Span:
        X = self.bases.survey.data.rows.X
        rows = X[distinct_rows(X[:, list(covariance.features)])[0]]
        transform = inverse_root(covariance.between(rows, rows, None))
        return Span(Representers(covariance, rows), transform[:, ::-1])


def linear_problem(plan: FitPlan, effects: Sequence[Effect]) -> Problem:
    """Return the unpenalized problem of some effects' linear parts alone."""
    bases = Bases(replace(plan, effects=effects, insists_on_basis=True, predictors=()))
    return Layout(bases, (Size(0),) * len(effects)).problem(plan.data).unpenalized()


def _columns(
    term: int,
    effect: Effect,
    spans: Sequence[Span],
    penalties: Sequence[int],
    blocks: Sequence[Block],
) -> Component:
    if sparse := [block.sparse for block in blocks if block.sparse]:
        matrices, reaches = zip(*((each.matrix, each.reach) for each in sparse), strict=True)
        return SparseColumns(
            term, spans[0], tuple(penalties), matrices, reaches, effect.is_centred
        )
    if roots := [block.root for block in blocks if block.root is not None]:
        index = np.repeat(penalties, [root.shape[0] for root in roots])
        return Columns(term, spans[0], index, vstack(roots, format="csr"))
    transforms = [span.transform for span in spans]
    span = Span(
        spans[0].functions, np.hstack(transforms) if spans[1:] else plain(transforms[0])
    )
    index = np.repeat(penalties, [span.size for span in spans])
    if all(block.known is None for block in blocks):
        return Columns(term, span, index)
    pairs = zip(blocks, spans, strict=True)
    known = np.concatenate(
        [np.full(own.size, np.nan) if b.known is None else b.known for b, own in pairs]
    )
    return Columns(term, span, np.where(np.isnan(known), index, FREE), known=known)
