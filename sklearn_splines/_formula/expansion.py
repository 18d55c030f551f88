"""Multiply out a formula's operators, as R does (Wilkinson and Rogers 1973)."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from .syntax import Node, Token
from .variables import Columns, Variable

MOST_TERMS = 10_000
# The terms and the pairs of terms that all the operators together may go through.
_MOST_WORK = 300_000


@dataclass(frozen=True)
class Special:
    """A smooth, a random effect or an offset. It stands alone, and is multiplied by nothing."""

    key: tuple[Any, ...]
    node: Node = field(compare=False)


Product = tuple[Variable | Special, ...]
# The terms in order. A product is the same whatever the order of its factors.
Terms = dict[frozenset[Variable | Special], Product]


@dataclass
class Expander:
    """A dot stands for all columns but those that are ``left_out``."""

    columns: Columns
    left_out: Collection[int]
    work: int = 0

    def with_intercept(self, node: Node) -> tuple[Terms, Token | None]:
        """Return the terms of a sum, and the token that removes its intercept, if one does."""
        terms: Terms = {}
        remover = None
        for is_added, summand in _summands(node):
            if summand.kind == "number" and summand.literal() in (0, 1):
                remover = None if is_added == summand.literal() else summand.token
            elif is_added:
                terms = self._joined(terms, self._terms(summand), summand.token)
            else:
                for key in self._terms(summand):
                    terms.pop(key, None)
        return terms, remover

    def _terms(self, node: Node) -> Terms:
        if node.kind == "negation" or node.is_chain("+", "-"):
            terms, remover = self.with_intercept(node)
            if remover:
                raise remover.error("the intercept cannot be removed inside brackets.")
            return terms
        if node.is_chain("|", "||") or node.is_call("s", "te", "ti", "offset"):
            return _single(Special(node.key, node))
        if node.is_chain("^", "**"):
            return self._power(node)
        if node.kind == "chain":
            return self._product(node)
        if node.kind == "name" and node.token.text == ".":
            count = len(self.columns.names.names)
            self._spend(count, node.token)
            every = (
                Variable(k, None, node.token, k in self.columns.booleans)
                for k in range(count)
                if k not in self.left_out
            )
            return {frozenset([each]): (each,) for each in every}
        return _single(self.columns.variable(node))

    def _product(self, node: Node) -> Terms:
        for operator in node.operators:
            if operator.kind == "~":
                raise operator.error("a formula has only one ~.")
            if operator.kind in ("/", "%in%"):
                raise operator.error(
                    "for b within a, write a + a:b. For a ratio, add a column to X."
                )
        terms = self._terms(node.children[0])
        for operator, child in zip(node.operators, node.children[1:], strict=True):
            right = self._terms(child)
            crossed = self._crossed(terms, right, operator)
            if operator.kind == "*":
                crossed = self._joined(self._joined(terms, right, operator), crossed, operator)
            terms = crossed
        return terms

    def _power(self, node: Node) -> Terms:
        base, exponent, *more = node.children
        operator = node.operators[0]
        if operator.kind == "**":
            raise operator.error("write ^ for all products up to an order, as in (a + b)^2.")
        if more or exponent.kind != "number" or exponent.literal() not in range(1, 100):
            raise exponent.token.error(
                "a small whole number should come here, as in (a + b)^2."
            )
        single = self._terms(base)
        if len(single) == 1 and exponent.literal() > 1:  # R would drop the power in silence.
            raise operator.error("^ multiplies different terms. For a curve write s(x).")
        terms = dict(single)
        for _ in range(min(exponent.literal(), len(single)) - 1):
            terms = self._joined(terms, self._crossed(terms, single, operator), operator)
        return terms

    def _crossed(self, left: Terms, right: Terms, operator: Token) -> Terms:
        self._spend(len(left) * len(right), operator)
        for product in *left.values(), *right.values():
            if isinstance(product[0], Special):
                raise operator.error(
                    "a smooth, a random effect or an offset cannot be multiplied. Write "
                    "s(x, by=g), ti(a, b), or (0 + x | g) in brackets."
                )
        crossed: Terms = {}
        for first in left.values():
            for second in right.values():
                product = tuple(dict.fromkeys(first + second))
                self._spend(len(product) // 4, operator)
                crossed.setdefault(frozenset(product), product)
        return self._joined({}, crossed, operator)

    def _joined(self, terms: Terms, more: Terms, token: Token) -> Terms:
        """Add to ``terms``, in place."""
        self._spend(len(more), token)
        for key, product in more.items():
            terms.setdefault(key, product)
        if len(terms) > MOST_TERMS:
            raise token.error(f"this makes more than {MOST_TERMS:,} terms.")
        return terms

    def _spend(self, count: int, token: Token) -> None:
        self.work += count
        if self.work > _MOST_WORK:
            raise token.error("this makes too many terms.")


def _single(factor: Variable | Special) -> Terms:
    return {frozenset([factor]): (factor,)}


def _summands(node: Node) -> Iterator[tuple[bool, Node]]:
    """Yield each part of a sum, and whether it is added."""
    is_sum = node.is_chain("+", "-")
    signs = ["+", *(operator.kind for operator in node.operators)] if is_sum else ["+"]
    for sign, child in zip(signs, node.children if is_sum else [node], strict=True):
        is_negated = child.kind == "negation"
        yield (sign == "+") != is_negated, child.children[0] if is_negated else child
