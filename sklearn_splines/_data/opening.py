"""Choose how to read what the caller gave."""

import sys
from typing import Any

from .inputs import Input, LocalInput, is_dask


def _unwrapped(value: Any) -> Any:
    """Return the array or frame inside one of xarray's objects, which all pass for Dask's."""
    xarray = sys.modules.get("xarray")
    if xarray is None or not isinstance(value, (xarray.DataArray, xarray.Dataset)):
        return value
    if isinstance(value, xarray.DataArray):
        return value.data
    return (value.to_dask_dataframe() if value.chunks else value.to_dataframe())[list(value)]


def open_input(X: Any, y: Any = None, sample_weight: Any = None, offset: Any = None) -> Input:
    X, y, sample_weight, offset = map(_unwrapped, (X, y, sample_weight, offset))
    if is_dask(X):
        from .dask_input import DaskInput  # Dask is optional.

        return DaskInput(X, y, sample_weight, offset)
    return LocalInput(X, y, sample_weight, offset)
