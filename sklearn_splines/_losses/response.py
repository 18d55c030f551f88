"""How a loss reads y, and what a row's weight means to it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._data import Dataset, Repeats, read_numbers
from .._typing import Array

# A weight of k is a precision relative to the other rows'; or the k trials of one proportion;
# or a count of k equal observations, which cross-validation leaves out one at a time.
Weights = Literal["precisions", "trials", "counts"]


@dataclass(frozen=True)
class Response:
    """The default is one number for each row."""

    weights: Weights
    has_known_dispersion: bool = True

    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        """Return some rows' responses, checked and as numbers, and their weights."""
        return read_numbers(y, "y", len(weight), weight), weight

    def values(self, y: Array) -> tuple[Array, Array | None]:
        """Return about where responses lie on y's own scale, and which are censored."""
        return y, None

    @property
    def weights_are_counts(self) -> bool:
        return self.weights == "counts"

    @property
    def repeats(self) -> Repeats:
        """What to do with repeated rows. Copies would make an estimated noise look small."""
        if not self.has_known_dispersion:
            return "copies"
        return "counts" if self.weights_are_counts else "keep"

    def copies_and_precision(self, y: Array, weight: Array) -> tuple[Array, Array]:
        """Split each weight into a number of equal observations, and the precision of each."""
        ones = np.ones(len(y))
        return (weight, ones) if self.weights_are_counts else (ones, weight)

    def observations_per_row(self, y: Array, weight: Array) -> Array:
        return np.maximum(self.copies_and_precision(y, weight)[0], 1)

    def n_observations(self, data: Dataset) -> float:
        return data.total_weight if self.weights_are_counts else data.n_rows
