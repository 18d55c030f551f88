"""Lossless compression of a large model's arrays, many of which are rounded or mostly zero."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

_FEWEST_NUMBERS = 1000
_KEY = "bytes_by_significance"


def deflated(record: Any) -> Any:
    def deflate(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.dtype != float:
            return value
        if value.size < _FEWEST_NUMBERS:
            return value
        # The numbers' first bytes go together, then their second, so that like follows like.
        planes = np.ascontiguousarray(value, "<f8").reshape(-1, 1).view(np.uint8).T
        packed = np.frombuffer(zlib.compress(planes.tobytes()), np.uint8)
        return {_KEY: packed, "shape": value.shape}

    return _mapped(deflate, record)


def inflated(record: Any) -> Any:
    def inflate(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        planes = np.frombuffer(zlib.decompress(value[_KEY].tobytes()), np.uint8).reshape(8, -1)
        return planes.T.copy().view("<f8").astype(float, copy=False).reshape(value["shape"])

    return _mapped(inflate, record)


def _mapped(function: Callable[[Any], Any], value: Any) -> Any:
    if type(value) is dict and _KEY not in value:
        return {key: _mapped(function, each) for key, each in value.items()}
    if type(value) is list:
        return [_mapped(function, each) for each in value]
    return function(value) if type(value) in (dict, np.ndarray) else value
