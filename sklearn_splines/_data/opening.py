"""Choose how to read what the caller gave."""

from typing import Any

from .inputs import Input, LocalInput, is_dask


def open_input(X: Any, y: Any = None, sample_weight: Any = None, offset: Any = None) -> Input:
    if is_dask(X):
        from .dask_input import DaskInput  # Dask is optional.

        return DaskInput(X, y, sample_weight, offset)
    return LocalInput(X, y, sample_weight, offset)
