"""From the text of a formula to a tree, by recursive descent with R's precedence."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# These keep an enormous formula from taking long, or from exhausting Python's stack.
_MOST_CHARACTERS, _DEEPEST = 200_000, 20
# An error shows this many characters on each side of its place.
_SHOWN = 35

_TOKEN = re.compile(
    r"""(?P<space>\s+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?(?![\w.]))
    |(?P<name>(?:[^\W\d]|\.)[\w.]*)
    |`(?P<quoted>[^`]+)`
    |(?P<string>"[^"]*"|'[^']*')
    |(?P<symbol>\|\||%in%|\*\*|[-+*/:^|~=,()\[\]])""",
    re.VERBOSE,
)
# From the loosest to the tightest.
_OPERATORS = ("~",), ("|", "||"), ("+", "-"), ("*", "/"), ("%in%",), (":",), ("^", "**")
_CLOSERS = {"(": ")", "[": "]"}
_CONSTANTS = {
    **dict.fromkeys(["TRUE", "True", "T"], True),
    **dict.fromkeys(["FALSE", "False", "F"], False),
    **dict.fromkeys(["NULL", "None", "NA"]),
    **dict.fromkeys(["Inf", "inf"], float("inf")),
}


class Token(NamedTuple):
    """A piece of a formula. The kind of an operator or a bracket is its own text."""

    kind: str
    text: str
    start: int
    formula: str

    def error(self, problem: str) -> ValueError:
        first, last = max(self.start - _SHOWN, 0), self.start + _SHOWN
        before = "..." * (first > 0) + self.formula[first : self.start]
        after = self.formula[self.start : last] + "..." * (last < len(self.formula))
        shown = "".join(each if each.isprintable() else " " for each in before + after)
        return ValueError(
            f"At character {self.start + 1} of the formula: {problem}\n"
            f"    {shown}\n    {' ' * len(before)}^"
        )


@dataclass(frozen=True)
class Node:
    """A name, "quoted" name, "number", "string", "call", "list", "negation" or "chain".

    A chain is ``children`` with ``operators`` of one precedence between them.
    """

    kind: str
    token: Token  # Its first.
    children: tuple[Node, ...] = ()
    operators: tuple[Token, ...] = ()
    keywords: dict[str, tuple[Token, Node]] = field(default_factory=dict)

    def is_chain(self, *symbols: str) -> bool:
        return self.kind == "chain" and all(each.kind in symbols for each in self.operators)

    def is_call(self, *functions: str) -> bool:
        return self.kind == "call" and self.token.text in functions

    @property
    def key(self) -> tuple[Any, ...]:
        """What it says, wherever it stands and however it is spaced."""
        return (
            "" if self.kind == "chain" else self.token.text,
            tuple(child.key for child in self.children),
            tuple(each.kind for each in self.operators),
            frozenset((name, value.key) for name, (_, value) in self.keywords.items()),
        )

    def literal(self) -> Any:
        """Return the value of an argument."""
        text = self.token.text
        if self.kind == "number":
            value = float(text.removesuffix("L"))
            return int(value) if value.is_integer() and abs(value) < 2**53 else value
        if self.kind == "string":
            return text[1:-1]
        if self.kind == "name" and text in _CONSTANTS:
            return _CONSTANTS[text]
        if self.kind == "negation" and self.children[0].kind == "number":
            return -self.children[0].literal()
        if self.kind == "list" or (self.is_call("c") and not self.keywords):
            return tuple(child.literal() for child in self.children)
        raise self.token.error(
            "nothing is evaluated, so this must be a number, a string in quotes, TRUE, FALSE, "
            "or c() of those."
        )


def parse(formula: str) -> Node:
    if len(formula) > _MOST_CHARACTERS:
        raise Token("", "", _MOST_CHARACTERS, formula).error(
            f"it is longer than {_MOST_CHARACTERS:,} characters. A dot stands for all columns."
        )
    parser = _Parser(formula)
    parser.take("~")
    tree = parser.expression()
    parser.expect("end", "an operator")
    return tree


def _tokens(formula: str) -> list[Token]:
    tokens, start = [], 0
    while start < len(formula):
        if (match := _TOKEN.match(formula, start)) is None:
            problem = "this is no part of a formula. Put an unusual column name in `backticks`."
            if formula[start] in "`\"'":
                problem = "this quote is empty, or is never closed."
            raise Token("", "", start, formula).error(problem)
        if (kind := str(match.lastgroup)) != "space":
            tokens.append(
                Token(match[0] if kind == "symbol" else kind, match[kind], start, formula)
            )
        start = match.end()
    return [*tokens, Token("end", "", start, formula)]


class _Parser:
    def __init__(self, formula: str) -> None:
        self.tokens, self.position, self.depth = _tokens(formula), 0, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *kinds: str) -> Token | None:
        if (token := self.next).kind not in kinds:
            return None
        self.position += 1
        return token

    def expect(self, kind: str, wanted: str) -> None:
        if self.next.kind != kind:
            raise self._unexpected(wanted)
        self.position += 1

    def _unexpected(self, wanted: str) -> ValueError:
        if self.next.kind == "end":
            return self.next.error(f"it ends where {wanted} should follow.")
        hint = " Put a name with spaces in `backticks`." * (self.next.kind == "name")
        return self.next.error(f"{wanted} should come here.{hint}")

    def expression(self, level: int = 0) -> Node:
        if level == len(_OPERATORS):
            return self._operand()
        children, operators = [self.expression(level + 1)], []
        while operator := self.take(*_OPERATORS[level]):
            operators.append(operator)
            children.append(self.expression(level + 1))
        if not operators:
            return children[0]
        return Node("chain", children[0].token, tuple(children), tuple(operators))

    def _operand(self) -> Node:
        token = self.take("name", "quoted", "number", "string", "(", "[", "-", "+")
        if token is None:
            raise self._unexpected("a term")
        if (depth := self.depth) == _DEEPEST:
            raise token.error(f"it is nested more than {_DEEPEST} deep.")
        self.depth += 1
        if token.kind in ("-", "+"):
            node = self._operand()
            node = Node("negation", token, (node,)) if token.kind == "-" else node
        elif token.kind in _CLOSERS:
            node = self._arguments("list", token, _CLOSERS[token.kind])
            if token.kind == "(" and len(node.children) == 1:
                node = node.children[0]
        elif token.kind == "name" and self.take("("):
            node = self._arguments("call", token, ")")
        else:
            node = Node(token.kind, token)
        self.depth = depth
        return node

    def _arguments(self, kind: str, first: Token, closer: str) -> Node:
        children, keywords = [], {}
        while not self.take(closer):
            name = self.next
            if (
                kind == "call"
                and name.kind == "name"
                and self.tokens[self.position + 1].kind == "="
            ):
                if name.text in keywords:
                    raise name.error(f"{name.text} is given twice.")
                self.position += 2
                keywords[name.text] = name, self.expression()
            else:
                children.append(self.expression())
            if self.next.kind != closer:
                self.expect(",", f"an operator or {closer!r}")
        return Node(kind, first, tuple(children), keywords=keywords)
