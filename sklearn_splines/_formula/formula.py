"""A whole formula, read for the columns of a table."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from .._data import Encoder, FeatureNames
from .._spaces import Term
from ..terms import Factor, Interaction, Linear, Offset, RandomEffect
from .expansion import MOST_TERMS, Expander, Special
from .smooths import Reader, Smooth
from .syntax import Node, Token, parse
from .variables import Columns, Variable

_RESPONSES = {
    "cbind": "Pass the proportions as y, and the trials as sample_weight.",
    "Surv": "Pass censored times as y to CoxSplineRegressor or LocationScaleRegressor.",
}


class Formula:
    """What the names alone can show is checked at once. `terms` needs the columns' kinds."""

    def __init__(
        self,
        text: str,
        names: FeatureNames,
        booleans: Collection[int],
        left_out: Collection[int],
        first: Formula | None,
    ) -> None:
        """Only a model's ``first`` formula names the response, which none may then use."""
        left, tree = _split(parse(text))
        self.response: str | None = first.response if first else left and left.text
        if left:
            _check_response(left, self.response, names)
        self._columns = columns = Columns(names, booleans)
        own = [names.names.index(self.response)] if self.response in names.names else []
        self._expander = Expander(columns, {*left_out, *own})
        terms, remover = self._expander.with_intercept(tree)
        if remover:
            raise remover.error(
                "the intercept cannot be removed. With a factor the fit is the same with it, "
                "and predict gives each level's mean."
            )
        # Variables that were only subtracted are forgotten.
        columns.seen = []
        self._numbers: list[tuple[Variable, str]] = []  # Each must be numeric, for a reason.
        self._lone_slopes: dict[RandomEffect, Variable] = {}  # As in (0 + x | g).
        self._parts: list[Smooth | Term | tuple[Variable, ...]] = []
        for product in sorted(terms.values(), key=len):
            if isinstance(product[0], Special):
                self._parts += self._special(product[0].node)
            else:
                self._parts.append(
                    tuple(columns.note(v) for v in product if isinstance(v, Variable))
                )
        for variable in columns.seen:
            if variable.column in own:
                raise variable.token.error("the response cannot be a predictor too.")
        self.columns = {variable.column for variable in columns.seen}
        self.factors = {variable.column for variable in columns.seen if variable.is_factor}

    def _special(self, node: Node) -> Sequence[Smooth | Term]:
        if node.is_call("offset"):
            if len(node.children) != 1 or node.keywords:
                raise node.token.error("offset() takes one column, and nothing else.")
            variable = self._columns.variable(node.children[0])
            self._numbers.append((variable, "an offset needs numbers."))
            return [Offset(self._columns.feature(variable))]
        if node.kind == "chain":
            return self._random_effects(node)
        smooth = Smooth(node, self._columns)
        for variable in smooth.groups():
            self._columns.seen.remove(variable)
            self._columns.note(replace(variable, is_factor=True))
        return [smooth]

    def _random_effects(self, node: Node) -> list[RandomEffect]:
        bar, (left, right, *more) = node.operators[0], node.children
        if more:
            raise node.operators[1].error("put each random effect in brackets, as in (1 | g).")
        products, remover = self._expander.with_intercept(left)
        slopes: list[int | str] = []
        n_seen = len(self._columns.seen)
        for first, *others in products.values():
            if others or isinstance(first, Special):
                raise bar.error(
                    "a random slope is one column, and the whole needs brackets, as in "
                    "(1 + x | g). For a product, add it to X."
                )
            slopes.append(self._columns.multiplier(self._columns.note(first)))
        if remover and not slopes:
            raise bar.error("this has neither an intercept nor a slope.")
        # Each of these is the arguments of one term, besides the group.
        parts: list[dict[str, Any]] = [{}] * (not remover) + [{"slope": x} for x in slopes]
        if len(parts) > 1 and bar.kind == "|":
            parts = [{"slope": slopes if slopes[1:] else slopes[0], "correlated": True}]
            parts[0] |= {"intercept": False} if remover else {}
        terms: list[RandomEffect] = []
        group: list[int | str] = []
        for level in right.children if right.is_chain("/") else [right]:
            for each in level.children if level.is_chain(":") else [level]:
                group.append(
                    self._columns.feature(self._columns.variable(each, is_factor=True))
                )
            group = list(dict.fromkeys(group))
            if len(terms) + len(parts) > MOST_TERMS:
                raise bar.error(f"this makes more than {MOST_TERMS:,} terms.")
            terms += [RandomEffect(group if group[1:] else group[0], **own) for own in parts]
        if bar.kind == "|" and remover and len(slopes) == 1:
            self._lone_slopes.update(dict.fromkeys(terms, self._columns.seen[n_seen]))
        return terms

    def terms(
        self, encoder: Encoder, declared: Collection[int], range_of: Callable[[int], float]
    ) -> list[Term]:
        """``declared`` are the columns that the estimator's parameter makes categorical."""
        for variable in self._columns.seen:
            is_numeric = encoder.kinds[variable.column] not in ("text", "category")
            if encoder.levels[variable.column] is None or variable.is_factor:
                continue
            if variable.scale:
                raise variable.token.error(
                    "this column is categorical, so it has no such scale."
                )
            if is_numeric and variable.column not in declared:
                name = encoder.names[variable.column]
                raise variable.token.error(
                    f"{name} is numbers here, but levels elsewhere. For both, put a copy of "
                    f"the column in X. Or write factor({name}), or for a dot . - {name}."
                )

        def is_categorical(variable: Variable) -> bool:
            return encoder.levels[variable.column] is not None

        for variable, reason in self._numbers:
            if is_categorical(variable):
                raise variable.token.error(f"this column is categorical, and {reason}")
        reader = Reader(self._columns, is_categorical, range_of)
        products = {frozenset(part) for part in self._parts if isinstance(part, tuple)}
        # A factor's levels are several effects, which one bar correlates.
        by_level: dict[Term, Term] = {
            term: replace(term, correlated=True, intercept=False)
            for term, slope in self._lone_slopes.items()
            if is_categorical(slope)
        }
        pairs = [
            part.terms(reader)
            if isinstance(part, Smooth)
            else self._parametric(part, products, is_categorical)
            if isinstance(part, tuple)
            else ([], [by_level.get(part, part)])
            for part in self._parts
        ]
        return _without_repeats(pairs)

    def _parametric(
        self,
        product: tuple[Variable, ...],
        products: Collection[frozenset[Variable]],
        is_categorical: Callable[[Variable], bool],
    ) -> tuple[list[Term], list[Term]]:
        """Return the lower terms that a product implies, and its own.

        Ours are centred, so they span what R's do only beside all their lower terms.
        """
        if 2 ** len(product) > MOST_TERMS:
            raise product[-1].token.error("this product has too many columns.")
        subsets = [
            each
            for size in range(1, len(product) + 1)
            for each in itertools.combinations(product, size)
        ]
        numbers = [each for each in product if not is_categorical(each)]
        if numbers and not all(frozenset(each) in products for each in subsets):
            by = [self._columns.multiplier(each) for each in product if each != numbers[0]]
            return [], [Linear(self._columns.feature(numbers[0]), by=by if by[1:] else by[0])]

        def term(variables: Sequence[Variable]) -> Term:
            margins = [
                Factor(feature, penalized=False) if is_categorical(each) else Linear(feature)
                for each, feature in zip(
                    variables, map(self._columns.feature, variables), strict=True
                )
            ]
            return Interaction(*margins) if margins[1:] else margins[0]

        implied = [term(each) for each in subsets if frozenset(each) not in products]
        return implied, [term(product)]


def _check_response(left: Token, response: str | None, names: FeatureNames) -> None:
    if left.text != response:
        raise left.error("the response is named in terms. Leave the left side out here.")
    alike = [name for name in names.names if name.casefold() == left.text.casefold()]
    if alike and response not in alike:  # A dot would make the response its own predictor.
        raise left.error(f"X has no column {response!r}. Did you mean {alike[0]}?")


def _split(tree: Node) -> tuple[Token | None, Node]:
    """Return the name of the response, and the right side."""
    if not tree.is_chain("~"):
        return None, tree
    left, right, *more = tree.children
    if more:
        raise tree.operators[1].error("a formula has only one ~.")
    if left.kind not in ("name", "quoted"):
        hint = _RESPONSES.get(left.token.text, "Transform y before fit.")
        raise left.token.error(f"the left side is only a name, which labels y. {hint}")
    return left.token, right


def _without_repeats(pairs: Sequence[tuple[list[Term], list[Term]]]) -> list[Term]:
    """An implied term gives way to one of its kind in the same columns, as te's to an s."""

    def kind(term: Term) -> object:
        margins = term._option("terms")
        if margins is not None:
            return frozenset(map(kind, margins))
        return type(term), term._is_penalized, frozenset(term._references())

    known, terms = {kind(term) for _, own in pairs for term in own}, []
    for implied, own in pairs:
        for term in implied:
            if kind(term) not in known:
                known.add(kind(term))
                terms.append(term)
        terms += own
    return list(dict.fromkeys(terms))
