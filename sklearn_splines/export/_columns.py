"""From a graph's inputs to the columns that the solution reads, as `Encoder` and `Warp` do."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._data import Encoder, level_name
from .._model import FittedModel
from ._graph import DOUBLE, Tensor


def has_text(encoder: Encoder, feature: int) -> bool:
    return any(isinstance(level, str) for level in encoder.levels[feature] or ())


def with_gaps_as_nan(text: Tensor) -> Tensor:
    """Replace each empty string by one that can be cast to a number."""
    look_up = partial(text.graph.node, "LabelEncoder", domain="ai.onnx.ml")
    is_gap = look_up(text, keys_strings=[""], values_int64s=[1], default_int64=0)
    nan = look_up(is_gap, keys_int64s=[1], values_strings=["nan"])
    return (is_gap.cast(DOUBLE) > 0).choose(nan, text)


def encoded(encoder: Encoder, given: Sequence[Tensor]) -> list[Tensor]:
    """Take strings for the columns that have text, and doubles for the others."""
    columns = [_codes(encoder, k, column) for k, column in enumerate(given)]
    for derived in encoder.derived:
        first, *others = sources = [columns[k] for k in derived.sources]
        if derived.operation == "combination":
            for count, source in zip(derived.shape(encoder.levels)[1:], others, strict=True):
                first = first * count + source
            columns.append(
                first.matched(np.array(derived.cells), np.arange(len(derived.cells)))
            )
        elif derived.operation == "sum":
            columns.append(sum(sources[1:], first))
        else:
            columns.append(first(derived.operation.capitalize()))
    return columns


def _codes(encoder: Encoder, feature: int, column: Tensor) -> Tensor:
    if (levels := encoder.levels[feature]) is None:
        return column + np.nan if encoder.kinds[feature] == "empty" else column
    known = {level: k for k, level in enumerate(levels) if level is not None}
    if has_text(encoder, feature):
        if "" in known and None in levels:
            raise ValueError(
                f"Column {encoder.names[feature]!r} has both missing values and empty strings, "
                "which are the same to ONNX. Fill in one of them."
            )
        names = {"": levels.index(None)} if None in levels else {}
        names |= {level_name(level): k for level, k in known.items()}
        codes = column(
            "LabelEncoder",
            domain="ai.onnx.ml",
            keys_strings=list(names),
            values_int64s=list(names.values()),
            default_int64=-1,
        ).cast(DOUBLE)
        return (codes < 0).choose(np.nan, codes)
    keys = np.array(list(known), float)
    if len(np.unique(keys)) < len(keys):
        raise ValueError(
            f"The levels of column {encoder.names[feature]!r} are too large for ONNX's doubles "
            "to tell apart. Make them text."
        )
    # A fraction is matched in single precision too, since pipelines often pass that.
    single = keys.astype(np.float32).astype(float)
    is_new = (keys % 1 != 0) & ~np.isin(single, keys)
    places = np.array(list(known.values()))
    found = column.matched(np.r_[keys, single[is_new]], np.r_[places, places[is_new]])
    return column("IsNaN").choose(levels.index(None), found) if None in levels else found


def inside(model: FittedModel, columns: list[Tensor]) -> list[Tensor]:
    columns, warp = list(columns), model.warp
    for k, feature in enumerate(warp.features if warp else ()):
        assert warp is not None
        u = (columns[feature] - warp.centre[k]) / warp.width[k]
        # Runtimes have arcsinh only in single precision.
        size = (u("Abs") + (u * u + 1)("Sqrt"))("Log")
        columns[feature] = (u < 0).choose(0 - size, size)
    return [each.clipped(*ends) for each, ends in zip(columns, model.limits.T, strict=True)]
