"""A large fit as a least-squares problem, on which further terms are tried without a refit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data import hash_rows, in_blocks
from .._fitting import SelectedFit, predictors
from .._losses import shared_information
from .._pls import Candidate, ForwardSelection, Query, Span, evaluate_all
from .._typing import Array
from .tuning import WORKING_NUMBERS, WORKING_ROWS


@dataclass(frozen=True)
class WorkingFit:
    """Its predictors are the directions of `shared_information`, the best known first."""

    X: Array
    selection: ForwardSelection

    @classmethod
    def of(cls, selected: SelectedFit) -> WorkingFit:
        """Any sparse terms are held as they are."""
        plan, solution = selected.plan, selected.solution
        parts, kept, alphas = selected.dense_columns
        count = min(WORKING_ROWS, int(WORKING_NUMBERS / len(kept)))
        rows = plan.data.on_sample(lambda rows: rows, count)
        if len(rows.y) < min(count, plan.data.n_rows) / 2:  # There are only a few sites.
            rows = plan.data.sample(count)
        eta = predictors(solution, rows)
        with np.errstate(all="ignore"):
            scores = np.nan_to_num(plan.loss.score(rows.y, eta)) * rows.weight[:, None]
            weight, total = shared_information(plan.loss, rows.y, eta, rows.weight)
        sizes, directions = np.linalg.eigh(-total / total.trace())

        # The rows at one site count as one. The hashes shuffle the sites, whatever their order.
        _, first, site = np.unique(hash_rows(rows.X), return_index=True, return_inverse=True)
        X, weight = rows.X[first], np.bincount(site, weight)
        selection = ForwardSelection(
            in_blocks(lambda X: evaluate_all(parts, X, Query())[:, kept], X, 50),
            alphas,
            selected.dense_coefficients[kept] @ directions,
            np.column_stack([np.bincount(site, each) for each in (scores @ directions).T]),
            np.maximum(weight, 1e-12 * weight.mean()),
            np.maximum(-sizes, 1e-12),
            selected.dispersion + 1e-300,
        )
        return cls(X, selection)

    @property
    def standardized_scores(self) -> Array:
        selection = self.selection
        return selection.residuals * selection.root_weight[:, None] / np.sqrt(selection.sizes)

    def trial(self, spans: Sequence[Span]) -> Candidate:
        """Try some functions, with a penalty for each span of them."""
        width = max(span.width for span in spans) // 4
        columns = in_blocks(
            lambda X: np.hstack([span.evaluate(X) for span in spans]), self.X, width
        )
        penalties = np.repeat(np.arange(len(spans)), [span.size for span in spans])
        return self.selection.trial(columns, penalties)
