"""Tell which values of a model its training rows cannot determine."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._pls import Derivative, Span, flat_rows
from .._support import SEE_CHECKS, warn
from .._typing import Array
from ..exceptions import ExtrapolationWarning

# A null function's parts are of order one, and cancel to 1e-5 or better at the training rows.
_ZERO = 1e-3


@dataclass(frozen=True)
class NullFunction:
    """A sum of unpenalized functions that is zero at every training row.

    Any multiple of it could be added to the fit. ``term`` is the one that gave it up.
    """

    term: int
    spans: list[Span]

    @property
    def features(self) -> set[int]:
        return {feature for span in self.spans for feature in span.features}

    def is_within(self, terms: Collection[int], features: Collection[int]) -> bool:
        """Tell whether it bears on some terms. Otherwise the side conditions define those."""
        return self.term in terms and self.features <= set(features)

    def shows_in(self, X: Array, weights: Array, derivative: Derivative | None) -> Array:
        """Mark the weighted sums of values, as in `Sums`, that it would change."""
        rows = flat_rows(X)
        parts = np.array([span.evaluate(rows, derivative)[:, 0] for span in self.spans])
        parts = parts.reshape(len(parts), *weights.shape) * weights
        size = abs(parts).sum(axis=(0, 2))
        if derivative is None:
            size += abs(weights).sum(axis=1)
        # A missing value or a new level gets the average effect, with a variance of its own.
        is_known = ~np.isnan(X[..., sorted(self.features)]).any(axis=(1, 2))
        return is_known & (abs(parts.sum(axis=(0, 2))) > _ZERO * size)


def warn_if_not_estimable(marks: Array) -> Array:
    """Return the marks of `FittedModel.not_estimable`, with a warning if any is set."""
    if marks.any():
        warn(
            f"{marks.sum()} row(s), of which the first is row {marks.argmax()}, are not "
            "estimable: no training row combined their values, so their predictions are "
            f"arbitrary. Use penalized terms.{SEE_CHECKS}",
            ExtrapolationWarning,
        )
    return marks
