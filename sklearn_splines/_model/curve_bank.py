"""The fitted values of many curves on the same x."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._pls import Locator, horner
from .._typing import Array


@dataclass(frozen=True)
class CurveBank:
    """``pieces`` has the axes (knot, power, curve), in ``x / unit``, about ``levels``."""

    knots: Array
    unit: float
    pieces: Array
    levels: Array

    def predict(self, x: Array) -> Array:
        is_absent = np.isnan(x)
        x = np.where(is_absent, self.knots[0], x / self.unit)
        piece = np.maximum(Locator(self.knots)(x), 1) - 1
        offset = x - self.knots[piece]
        curves = horner(self.pieces, piece, offset)
        if (left := offset < 0).any():  # There the spline is a polynomial of lower degree.
            curves[left] = horner(
                self.pieces[:1, : self.pieces.shape[1] // 2], piece[left], offset[left]
            )
        curves[is_absent] = 0
        curves += self.levels
        return curves
