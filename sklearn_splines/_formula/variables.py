"""The columns that a formula names, and the scale on which it reads each."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from dataclasses import dataclass, field

from .._data import SCALES, FeatureNames
from .syntax import Node, Token

_CURVE = "For a curve write s(x), which chooses its own shape."
_OUR_WAY = {
    **dict.fromkeys(["poly", "ns", "bs", "rcs", "pspline", "lo", "cr"], _CURVE),
    **dict.fromkeys(["C", "as.factor", "ordered"], "Write factor(x)."),
    **dict.fromkeys(["log2", "log10", "ln", "np.log"], "Write log(x), the natural logarithm."),
    "I": f"{_CURVE} For arithmetic, add a column to X.",
    "t2": "Write te(a, b).",
    "scale": "Leave it out: a column's unit does not change the fit.",
    "strata": (
        "Give the column as CoxSplineRegressor's strata, or in LocationScaleRegressor's "
        "scale_terms."
    ),
    **dict.fromkeys(["Error", "cluster", "frailty"], "For groups write (1 | g)."),
}


@dataclass(frozen=True)
class Variable:
    """A column, and the name in `SCALES` of any function that is applied to it."""

    column: int
    scale: str | None
    token: Token = field(compare=False)
    is_factor: bool = False  # Whether it was written so, or holds booleans.


class Columns:
    """Looks up variables, and remembers them."""

    def __init__(self, names: FeatureNames, booleans: Collection[int]) -> None:
        self.names, self.booleans = names, booleans
        self._indices = {name: k for k, name in enumerate(names.names)}
        self.seen: list[Variable] = []

    def variable(self, node: Node, is_factor: bool = False) -> Variable:
        scale, inner = None, node
        if node.is_call(*SCALES, *["factor"]):
            if len(node.children) != 1 or node.keywords:
                raise node.token.error(
                    f"{node.token.text}() takes one column, and nothing else."
                )
            (inner,) = node.children
            if node.is_call("factor"):
                is_factor = True
            else:
                scale = node.token.text
        if inner.kind == "call":
            hint = _OUR_WAY.get(inner.token.text, "Add what it works out to X, as a column.")
            if inner.is_call("s", "te", "ti", "offset", "factor", *SCALES):
                hint = "It cannot be inside another call."
            raise inner.token.error(f"{inner.token.text}() is not known here. {hint}")
        if inner.kind not in ("name", "quoted"):
            raise inner.token.error(
                "a column should come here. Nothing is evaluated, so for arithmetic add a "
                "column to X."
            )
        if scale and is_factor:
            raise node.token.error("groups have no log or square root.")
        if (
            inner is not node
            and (name := f"{node.token.text}({inner.token.text})") in self._indices
        ):
            raise node.token.error(
                f"X also has a column named {name!r}. Write `{name}` for that, or rename it."
            )
        column = self._index(inner.token)
        is_factor |= column in self.booleans and not scale
        return self.note(Variable(column, scale, node.token, is_factor))

    def note(self, variable: Variable) -> Variable:
        self.seen.append(variable)
        return variable

    def _index(self, token: Token) -> int:
        if token.text in self._indices:
            return self._indices[token.text]
        names = self.names.names
        hint = f"It has {', '.join(map(repr, names[:10]))}{', ...' * (len(names) > 10)}."
        folded = {name.casefold(): name for name in names}
        if not self.names.are_given:
            hint = (
                f"Its columns have no names, so they are x0 to x{len(names) - 1}. In a "
                "Pipeline, "
                'set_output(transform="pandas") keeps the names.'
            )
        elif near := difflib.get_close_matches(token.text[:100].casefold(), folded, 1, 0.5):
            name = folded[near[0]]
            is_plain = name.replace(".", "_").isidentifier()
            hint = f"Did you mean {name if is_plain else f'`{name}`'}?"
        raise token.error(f"X has no column {token.text[:100]!r}. {hint}")

    def feature(self, variable: Variable) -> int | str:
        """Return it as a term names it."""
        if variable.scale:
            return f"{variable.scale}({self.names.names[variable.column]})"
        return self.names.as_given(variable.column)

    def multiplier(self, variable: Variable) -> int | str:
        """Return it as a term's ``by``, which by itself makes no column categorical."""
        if variable.is_factor:
            return f"factor({self.names.names[variable.column]})"
        return self.feature(variable)
