"""Tables that print in a terminal and in a notebook."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape

import numpy as np

# Smaller p-values are beyond what any model's assumptions can support.
_SMALLEST_P = 1e-16


@dataclass(frozen=True)
class Section:
    """Rows of text under a header. The first column is aligned left, the others right."""

    header: list[str]
    rows: list[list[str]]

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = [self.header, ["-" * width for width in widths], *self.rows]
        return "\n".join(
            "  ".join(
                [line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]
            ).rstrip()
            for line in lines
        )

    def html(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ["left"] + ["right"] * (len(cells) - 1)
            pairs = zip(cells, sides, strict=True)
            html = (
                f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
                for cell, side in pairs
            )
            return f"<tr>{''.join(html)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


def cell(value: float, style: str) -> str:
    return "" if np.isnan(value) else format(value, style)


def p_cell(value: float) -> str:
    return f"<{_SMALLEST_P:g}" if value < _SMALLEST_P else cell(value, ".3g")
