"""Rows of numbers: the form in which all layers see the data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._typing import Array
from .sparse_rows import as_floats, stacked


@dataclass(frozen=True)
class Rows:
    """Observations of the model at ``X``.

    A loss may read each response as several numbers, of which the first is about its value.
    ``key`` identifies a block that later passes will see again, so that they can reuse
    what was computed from its ``X``.
    """

    X: Array
    y: Array
    weight: Array
    offset: Array | None = None
    key: tuple[int, int] | None = None

    # Whether an observation combines the model's values at several rows of X.
    is_mixed: ClassVar[bool] = False

    @property
    def responses(self) -> Array:
        """``y`` with a column for each of its numbers."""
        return self.y if self.y.ndim == 2 else self.y[:, None]

    @property
    def site_weight(self) -> Array:
        """The weight of each row of ``X`` in an average of the model's values."""
        return self.weight

    def observed(self, values: Array) -> Array:
        """Return what each observation sees of a function, given its values at ``X``."""
        return values

    def __getitem__(self, index: slice | Array) -> Rows:
        return Rows(
            as_floats(self.X[index]),
            np.asarray(self.y[index], np.float64),
            np.asarray(self.weight[index], np.float64),
            None if self.offset is None else np.asarray(self.offset[index], np.float64),
        )


def join(*blocks: Rows) -> Rows:
    """Put blocks of plain rows one after another."""
    offsets = [block.offset for block in blocks if block.offset is not None]
    return Rows(
        stacked([block.X for block in blocks]),
        np.concatenate([block.y for block in blocks]),
        np.concatenate([block.weight for block in blocks]),
        np.concatenate(offsets) if offsets else None,
    )


def with_offset(eta: Array, offset: Array | None) -> Array:
    """Add any offset to the first of the linear predictors, in place."""
    if offset is not None:
        eta[:, 0] += offset
    return eta
