"""mgcv's ``s``, ``te`` and ``ti``, as the nearest terms of ours."""

from __future__ import annotations

import difflib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from .._spaces import Term
from ..terms import Factor, Interaction, RandomEffect, Sphere, Spline, ThinPlate
from .syntax import Node, Token
from .variables import Columns, Variable

_BASES = "tp", "cr", "ps", "cc", "re", "fs", "sos", "ad"
_OTHER_BASES = {
    **dict.fromkeys(["ts", "cs"], "Give the estimator shrinkage=True."),
    "cp": 'Write bs="cc".',
    "mrf": "List the terms, with terms.Discrete and its edges.",
    "gp": "List the terms, with terms.Kernel.",
    "sz": 'Write s(x) + s(x, by=g), or bs="fs".',
}
_RENAMED = {"k": "n_knots", "m": "order"}
_REFUSED = {
    "sp": "sp is on a scale of mgcv's own. Give lam, which is sp / (S.scale * n) for a smooth "
    "of one column fitted to n rows, with the S.scale of mgcv's smooth object.",
    "fx": "for no penalty write lam=0.",
    "id": 'to share a lambda between levels write s(x, g, bs="fs").',
    "xt": "there is no xt. The terms' own keywords take its place.",
    "pc": "terms average to zero. For differences from a point use inspection.contrast.",
}
# A tensor product has a term for each subset of its margins.
_MOST_MARGINS = 5


@dataclass(frozen=True)
class Reader:
    """What a smooth needs to know of the table."""

    columns: Columns
    is_categorical: Callable[[Variable], bool]
    range_of: Callable[[int], float]


class Smooth:
    """One call. Its variables are looked up at once, and its terms are made later."""

    def __init__(self, node: Node, columns: Columns) -> None:
        self.token, self.is_tensor = node.token, not node.is_call("s")
        self.places: dict[str, Token] = {}
        self.options: dict[str, Any] = {}
        self.by: Variable | None = None
        for name, (token, value) in node.keywords.items():
            if name in _REFUSED and not (name == "fx" and value.literal() is False):
                raise token.error(_REFUSED[name])
            if (own := _RENAMED.get(name, name)) in self.places:
                raise token.error(f"{own} is given twice, under two names.")
            self.places[own] = token
            if name == "by":
                self.by = columns.variable(value)
            elif name != "fx":
                self.options[own] = value.literal()
        if not node.children:
            raise self.token.error(f"{self.token.text}() needs a column.")
        self.variables = [columns.variable(child) for child in node.children]
        if len({each.column for each in self.variables}) < len(self.variables):
            raise self.token.error("a smooth can have each column only once.")

    def _error(self, option: str, problem: str) -> ValueError:
        return self.places.get(option, self.token).error(problem)

    def groups(self) -> list[Variable]:
        """Return the variables that can only be groups, whatever their type."""
        basis = self.options.get("bs")
        if basis == "re" and len(self.variables) == 1:
            return self.variables
        return []

    def terms(self, reader: Reader) -> tuple[list[Term], list[Term]]:
        """Return the lower terms that it implies, and its own."""
        if self.is_tensor:
            margins = self._margins(reader)
            sizes = range(1, len(margins) + 1) if self.token.text == "te" else [len(margins)]
            subsets = [each for size in sizes for each in itertools.combinations(margins, size)]
            terms = [each[0] if len(each) == 1 else Interaction(*each) for each in subsets]
            return terms[:-1], terms[-1:]
        options = dict(self.options)
        if self.by is not None:
            options["by"] = reader.columns.multiplier(self.by)
        if options.get("bs") != "fs":
            return [], [self._simple(self.variables, options, reader)]
        factors = [each for each in self.variables if reader.is_categorical(each)]
        others = [each for each in self.variables if each not in factors]
        if len(factors) != 1 or not others or self.by is not None:
            raise self._error(
                "bs", 'bs="fs" takes numbers and one factor, as in s(x, factor(g), bs="fs").'
            )
        groups = RandomEffect(reader.columns.feature(factors[0]))
        return [groups], [
            Interaction(self._simple(others, {**options, "bs": "tp"}, reader), groups)
        ]

    def _margins(self, reader: Reader) -> list[Term]:
        options = dict(self.options)
        if self.by is not None:
            raise self._error("by", "a tensor product takes no by. Write s(a, b, by=g).")
        widths = options.pop("d", (1,) * len(self.variables))
        widths = widths if isinstance(widths, tuple) else (widths,)
        if not all(each in range(1, 100) for each in widths) or sum(widths) != len(
            self.variables
        ):
            raise self._error("d", "d must divide the columns among the margins.")
        if len(widths) > _MOST_MARGINS:
            raise self.token.error(f"a tensor product has at most {_MOST_MARGINS} margins.")
        for name, value in options.items():
            options[name] = value = (
                value if isinstance(value, tuple) else (value,) * len(widths)
            )
            if len(value) != len(widths):
                raise self._error(name, "give one value, or one for each margin.")
        variables = iter(self.variables)
        margins: list[Term] = []
        for k, width in enumerate(widths):
            own = {name: each[k] for name, each in options.items() if each[k] is not None}
            first, *others = itertools.islice(variables, width)
            if reader.is_categorical(first) and not others and own.get("bs") != "re":
                margins.append(Factor(reader.columns.feature(first)))
            else:
                own = own if own.get("bs") != "re" else {"bs": "re"}
                margins.append(self._simple([first, *others], own, reader))
        return margins

    def _simple(
        self, variables: Sequence[Variable], options: dict[str, Any], reader: Reader
    ) -> Any:
        basis = options.pop("bs", "tp")
        if basis not in _BASES or basis == "fs":
            ways = _OTHER_BASES.get(basis, f"The bases are {', '.join(_BASES)}.")
            raise self._error("bs", f"bs={basis!r} is not known here. {ways}")
        if options.get("n_knots") == -1:
            del options["n_knots"]
        if basis == "ps" and isinstance(order := options.get("order"), tuple) and order:
            options["order"] = order[-1]  # The first is that of the B-splines.
        if options.get("order", 1) is None or (basis == "sos" and options.get("order") == 0):
            del options["order"]
        features = [reader.columns.feature(each) for each in variables]
        is_factor = list(map(reader.is_categorical, variables))
        if basis == "re":
            groups = list(itertools.compress(features, is_factor))
            slopes = [each for each in features if each not in groups]
            if not groups or len(slopes) > 1:
                raise self._error(
                    "bs",
                    'bs="re" takes factors and at most one slope: s(x, factor(g), bs="re").',
                )
            return self._made(
                RandomEffect, [groups if groups[1:] else groups[0], *slopes], options
            )
        if any(is_factor):
            raise variables[is_factor.index(True)].token.error(
                "this column is categorical, and a curve needs numbers. For a curve in each "
                "level write s(x, by=g), and for random levels (1 | g)."
            )
        if basis == "sos":
            if len(features) != 2:
                raise self._error("bs", 'bs="sos" takes a latitude and a longitude.')
            return self._made(Sphere, features, options)
        if len(features) > 1:
            if basis != "tp":
                raise self._error("bs", f"bs={basis!r} takes one column. For more write te().")
            return self._made(ThinPlate, [features], options)
        if basis == "ad":
            if "order" in options and self.places["order"].text == "m":
                raise self._error(
                    "order", "the criterion chooses how fast lambda varies, so leave out m."
                )
            options["adaptive"] = True
        if basis == "cc" and "period" not in options:
            if variables[0].scale or not (period := reader.range_of(variables[0].column)):
                raise self._error("bs", "this cycle needs a period, as in period=24.")
            options["period"] = period
        return self._made(Spline, features, options)

    def _made(self, kind: Any, leading: Sequence[Any], options: dict[str, Any]) -> Term:
        known = [each.name for each in fields(kind) if each.kw_only or each.name == "lam"]
        for name in options:
            if name not in known:
                near = difflib.get_close_matches(name[:100], known, 1)
                hint = f"Did you mean {near[0]}?" if near else f"It takes {', '.join(known)}."
                given = self.places[name].text[:100]
                raise self._error(name, f"a {kind.__name__} takes no {given}. {hint}")
        term: Term = kind(*leading, **options)
        try:
            term._check()
        except ValueError as error:
            raise self._error(str(error).split()[0], str(error)) from None
        return term
