"""Choose how to read what the caller gave."""

import sys
from typing import Any

from .inputs import Input, LocalInput
from .vectors import is_dask


def _unwrapped(value: Any) -> Any:
    """Return the array or frame inside one of xarray's objects, which all pass for Dask's."""
    xarray = sys.modules.get("xarray")
    if xarray is None or not isinstance(value, (xarray.DataArray, xarray.Dataset)):
        return value
    if isinstance(value, xarray.DataArray):
        has_names = value.ndim == 2 and value.get_index(value.dims[1]).inferred_type == "string"
        return value.to_pandas() if has_names and not value.chunks else value.data
    return (value.to_dask_dataframe() if value.chunks else value.to_dataframe())[list(value)]


def open_input(
    X: Any,
    y: Any = None,
    sample_weight: Any = None,
    offset: Any = None,
    is_sparse: bool = False,
) -> Input:
    """With ``is_sparse``, the table is held as `SparseRows`, whatever its own form."""
    parts = _unwrapped(X), _unwrapped(y), _unwrapped(sample_weight), _unwrapped(offset)
    if not any(map(is_dask, parts)):
        return LocalInput(*parts, is_sparse=is_sparse)
    if is_sparse:
        raise ValueError("A Ridge term needs all rows in memory. Call compute() first.")
    # Dask is optional.
    from .dask_blocks import warn_if_computed_apart
    from .dask_input import DaskInput

    warn_if_computed_apart(parts)
    return DaskInput(*parts) if is_dask(parts[0]) else LocalInput(*parts)
