"""Cut X and its vectors into matching blocks of rows, as tasks of one graph.

After a merge or a shuffle, the order of the rows within a partition differs from run to run.
X and y then match only if both come from the same run of the same tasks.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute
from dask.core import get_dependencies
from dask.delayed import delayed
from dask.utils import key_split

from .._support import warn
from .._typing import Array
from .vectors import as_vector, is_dask


class CountedWhenAsked(da.Array):
    """An array whose ``len`` works with blocks of unknown length, as metrics need."""

    def __len__(self) -> int:
        return int(
            self.compute_chunk_sizes().shape[0] if np.isnan(self.shape[0]) else self.shape[0]
        )


def _joins_inputs(blocks: Sequence[Any]) -> bool:
    graph = dict(blocks[0].dask)
    return any(len(get_dependencies(graph, key)) > 1 for key in graph)


def _blocks(collection: Any, shares_tasks: bool, keeps_partitions: bool) -> list[Any]:
    if isinstance(collection, da.Array):
        whole_rows = collection.rechunk({1: -1}) if collection.ndim == 2 else collection
        # Fusing would give X and y each a copy of the tasks that they share.
        return list(whole_rows.to_delayed(optimize_graph=not shares_tasks).ravel())
    blocks = list(collection.to_delayed())
    # Dask's optimizer reads only the columns in use. But it can join partitions, and it gives
    # X and y each their own shuffle. No shuffle is there unless some task has two inputs.
    is_regrouped = keeps_partitions and len(blocks) != collection.npartitions
    if is_regrouped or (shares_tasks and _joins_inputs(blocks)):
        return list(collection.to_delayed(optimize_graph=False))
    return blocks


def _known_lengths(collection: Any, n_blocks: int) -> tuple[float, ...]:
    return collection.chunks[0] if isinstance(collection, da.Array) else (math.nan,) * n_blocks


def is_shuffled(blocks: Sequence[Any]) -> bool:
    """Tell whether the rows may come in another order each time."""
    steps = {key_split(key).lower() for key in blocks[0].dask}
    # Persisted results keep their names, but join no inputs.
    return any("shuffle" in step or "p2p" in step for step in steps) and _joins_inputs(blocks)


def warn_if_computed_apart(parts: Sequence[Any]) -> None:
    """Rows in memory have one order for good, which shuffled ones may not come in again."""
    arrays = [part for part in parts if part is not None and not np.isscalar(part)]
    lazy = list(filter(is_dask, arrays))
    if len(lazy) < len(arrays) and any(
        is_shuffled(_blocks(part, False, False)) for part in lazy
    ):
        warn(
            "Some of X, y, the weights and the offset come from a Dask merge or shuffle, and "
            "others are in memory, so their rows need not match. Call persist() on the table, "
            "and take them all from that."
        )


def matching_blocks(
    X: Any, vectors: Mapping[str, Any], is_lazy: bool
) -> tuple[list[tuple[Any, ...]], Sequence[float]]:
    """Return each partition's blocks, and its length.

    With ``is_lazy``, unknown lengths stay NaN unless a vector has to be cut to match them.
    """
    lazy = {"X": X} | {name: vector for name, vector in vectors.items() if is_dask(vector)}
    blocks = {name: _blocks(each, len(lazy) > 1, is_lazy) for name, each in lazy.items()}
    lengths = {name: _known_lengths(lazy[name], len(each)) for name, each in blocks.items()}
    unknown = [name for name in lazy if np.isnan(lengths[name]).any()]
    to_cut = [
        name
        for name, vector in vectors.items()
        if vector is not None and not np.isscalar(vector)
    ]
    n_blocks = len(blocks["X"])
    if is_lazy and all(
        "X" in unknown and name in unknown and len(blocks[name]) == n_blocks for name in to_cut
    ):
        columns = [blocks.get(name, [vector] * n_blocks) for name, vector in vectors.items()]
    else:
        counted = compute(
            *([delayed(len)(block) for block in blocks[name]] for name in unknown)
        )
        lengths |= dict(zip(unknown, counted, strict=True))
        columns = [
            _cut_like(lengths["X"], name, *_pieces(name, vector, blocks, lengths))
            if name in to_cut
            else [vector] * n_blocks
            for name, vector in vectors.items()
        ]
    return list(zip(blocks["X"], *columns, strict=True)), lengths["X"]


def _pieces(
    name: str, vector: Any, blocks: Mapping[str, Any], lengths: Mapping[str, Any]
) -> Any:
    """Return a vector's blocks and their lengths. One in memory is a single block."""
    if name in blocks:
        return blocks[name], lengths[name]
    return [whole := as_vector(vector)], (len(whole),)


def _cut_like(
    lengths: Sequence[float], name: str, blocks: Sequence[Any], own: Sequence[float]
) -> list[Any]:
    """Cut a vector's blocks where X is cut."""
    if sum(own) != sum(lengths):
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has "
            f"{sum(lengths)} rows, but {name} has {sum(own)}."
        )
    if tuple(own) == tuple(lengths) and is_dask(blocks[0]):
        return list(blocks)
    starts, stops = np.cumsum([0, *own[:-1]]), np.cumsum(lengths)
    pieces = []
    for first, last in zip(stops - lengths, stops, strict=True):
        overlap = [
            (delayed(_cut) if is_dask(block) else _cut)(
                block, max(first - start, 0), last - start
            )
            for block, start, length in zip(blocks, starts, own, strict=True)
            if max(start, first) < min(start + length, last)
        ]
        pieces.append(delayed(np.concatenate)(overlap) if overlap else None)
    return pieces


def _cut(block: Any, start: int, stop: int) -> Array:
    return as_vector(block)[start:stop]
