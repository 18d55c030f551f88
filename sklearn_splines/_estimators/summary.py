"""A fit described in tables, as text and as HTML."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np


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


@dataclass(frozen=True, repr=False)
class Summary:
    """Tables and notes that print in a terminal and in a notebook."""

    tables: list[Section]
    notes: list[str]

    def __repr__(self) -> str:
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return "\n\n".join([table.text() for table in self.tables] + [notes] * bool(notes))

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self.notes)
        return f"<div>{''.join(table.html() for table in self.tables)}{notes}</div>"


def summarize(estimator: Any) -> Summary:
    model = estimator._model
    diagnostics = model.diagnostics
    facts = [
        ["Rows", f"{diagnostics.n_rows:,.0f}"],
        ["Effective degrees of freedom", f"{estimator.edf_:.2f}"],
        [f"Criterion ({diagnostics.criterion.upper()})", f"{estimator.criterion_value_:.6g}"],
        [model.loss.dispersion_name, f"{model.dispersion:.4g}"],
        ["Deviance explained", f"{diagnostics.deviance_explained:.1%}"],
    ]
    estimates = {name.capitalize(): value for name, value in model.loss.estimates.items()}
    facts += [
        [name, f"{value:.4g}"] for name, value in (model.noise._facts | estimates).items()
    ]
    tables = [Section([type(estimator).__name__, ""], facts), _term_table(estimator)]
    if rows := _coefficient_rows(estimator):
        tables.append(Section(["Coefficient", "Estimate", "Std. error"], rows))
    return Summary(tables, diagnostics.notes)


def _term_table(estimator: Any) -> Section:
    owners = estimator._model.diagnostics.penalty_terms
    penalties = list(
        zip(estimator.penalty_names_, np.atleast_1d(estimator.lambda_), owners, strict=True)
    )
    rows = []
    for k, (term, edf) in enumerate(
        zip(estimator.term_names_, estimator.term_edf_, strict=True)
    ):
        own = [(name, f"{lam:.4g}") for name, lam, owner in penalties if owner == k]
        first = own.pop(0)[1] if own and own[0][0] == term else ""
        rows.append([term, f"{max(edf, 0):.2f}", first])
        rows += [[f"  {name.removeprefix(f'{term}: ')}", "", lam] for name, lam in own]
    rows += [[name, "", f"{lam:.4g}"] for name, lam, owner in penalties if owner is None]
    return Section(["Term", "edf", "Lambda"], rows)


def _coefficient_rows(estimator: Any) -> list[list[str]]:
    names, slopes, stds = estimator._model.line_slopes()
    labels = [f" ({label})" for label in estimator.classes_] if slopes.ndim > 1 else [""]
    cells = zip(itertools.product(names, labels), slopes.ravel(), stds.ravel(), strict=True)
    return [[name + label, f"{slope:.4g}", f"{std:.3g}"] for (name, label), slope, std in cells]
