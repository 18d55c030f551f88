"""A sum of curves, arranged so that a few rows take few calls of NumPy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from .functions import Span
from .piecewise import Piecewise

# Each row is compared with every break of every curve, so more are better searched.
_MOST_BREAKS = 200


class PiecewiseSum:
    """Spans of `Piecewise` functions, with equally many columns, in one padded table."""

    def __init__(self, spans: Sequence[Span]) -> None:
        curves = [span.functions for span in spans if isinstance(span.functions, Piecewise)]
        n_pieces = max(len(curve.table) for curve in curves)
        n_powers = max(curve.table.shape[1] for curve in curves)
        self.features = np.array([curve.feature for curve in curves])
        self.first_piece, self.powers = np.arange(len(curves)) * n_pieces, np.arange(n_powers)
        self.breaks = np.full((len(curves), n_pieces), np.inf)
        origin, unit = np.ones((2, len(curves), n_pieces))
        table = np.zeros((len(curves), n_pieces, n_powers, spans[0].size))
        for k, (curve, span) in enumerate(zip(curves, spans, strict=True)):
            count, width = curve.table.shape[:2]
            self.breaks[k, : len(curve.breaks)] = curve.breaks
            origin[k, :count], unit[k, :count] = curve.origin, curve.unit
            table[k, :count, :width] = curve.polynomials(span.transform)
        self.origin, self.unit = origin.ravel(), unit.ravel()
        self.table = table.reshape(-1, n_powers, spans[0].size)
        self.reach = float(1e100 ** (1 / n_powers) * unit.min())

    @staticmethod
    def takes(span: Span) -> bool:
        curve = span.functions
        return (
            isinstance(curve, Piecewise)
            and curve.period is None
            and len(curve.breaks) <= _MOST_BREAKS
        )

    def __call__(self, X: Array) -> Array | None:
        """Return None if a value is missing, or so large that its powers could overflow."""
        x = X.take(self.features, axis=1)
        if not abs(x).max() < self.reach:
            return None
        piece = (x[:, :, None] < self.breaks).argmax(axis=2) + self.first_piece
        offset = (x - self.origin.take(piece)) / self.unit.take(piece)
        powers = (offset[:, :, None] ** self.powers).reshape(len(X), 1, -1)
        return (powers @ self.table.take(piece, axis=0).reshape(len(X), powers.shape[2], -1))[
            :, 0
        ]
