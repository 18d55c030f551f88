"""The column that says which group each row is in. It may hold numbers or levels."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._spaces import Table
from .._typing import Array


def group_column(feature: Any, model: Any, table: Table) -> int:
    index = table.names.index(feature, repr(model))
    if table.encoder.levels[index] is not None and table.survey[(index,)].missing:
        raise ValueError(
            f"{model!r} needs every level of column {table.names.names[index]!r}, but it has "
            "too many to keep. Give the groups as integers, and give terms that leave them out."
        )
    return index


def group_keys(column: Array) -> Array:
    """Return numbers that are equal within a group. Missing values form one group."""
    return np.where(np.isnan(column), np.inf, column)
