"""Class labels, and the weights that are given to classes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._typing import Array
from .inputs import Input, Partition
from .training import check_some_weight
from .vectors import as_vector, is_dask, read_labels


@dataclass(frozen=True)
class Classes:
    """The sorted labels, and what each one's sample weights are multiplied by."""

    labels: Array
    factors: Array
    ranks: Array | None = None  # Each label's code, if that is not its position.

    @classmethod
    def learn(cls, given: Input, class_weight: Any) -> Classes:
        totals, empties = given.reduce(_class_totals)
        check_some_weight(sum(totals.values()))
        labels = sorted(totals)
        if len(labels) < 2:
            raise ValueError(
                f"y needs at least 2 classes, but has only 1 class: {labels[0]!r}."
            )
        factors = _factors(class_weight, labels, np.array([totals[label] for label in labels]))
        return cls(np.array(labels, np.concatenate(empties).dtype), factors)

    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        """Return each row's code, and its weight."""
        # A row of weight zero gets the first code, which never counts.
        present, codes = weight > 0, np.zeros(len(weight), np.intp)
        codes[present] = np.searchsorted(self.labels, as_vector(y).ravel()[present])
        weight = weight if (self.factors == 1).all() else weight * self.factors[codes]
        return codes if self.ranks is None else self.ranks[codes], weight

    def read_new(self, y: Any, weight: Array) -> tuple[Array, Array]:
        """Do as `read` does, for labels that the classes were not learned from."""
        labels = read_labels(y, weight)
        if unknown := set(labels[weight > 0].tolist()) - set(self.labels.tolist()):
            raise ValueError(
                f"y holds {unknown.pop()!r}, but the classes are {self.labels.tolist()}."
            )
        return self.read(labels, weight)


def category_order(y: Any) -> list[Any] | None:
    """Return the categories of an ordered categorical y, which may be lazy."""
    y = y.head(1, npartitions=-1) if is_dask(y) and hasattr(y, "head") else y
    y = y.iloc[:, 0] if nw.dependencies.is_pandas_dataframe(y) and y.shape[1] == 1 else y
    if getattr(getattr(y, "dtype", None), "ordered", False):  # One of pandas.
        return list(y.dtype.categories)
    series = nw.from_native(y, allow_series=True, pass_through=True)
    if isinstance(series, nw.DataFrame) and series.shape[1] == 1:
        series = series[series.columns[0]]
    if isinstance(series, nw.Series) and nw.is_ordered_categorical(series):
        if isinstance(series.dtype, nw.Enum):  # Older narwhals cannot ask polars 2 as below.
            return list(series.dtype.categories)
        return list(series.cat.get_categories().to_list())
    return None


def _class_totals(part: Partition) -> tuple[Counter[Any], list[Array]]:
    """Return each label's weight, and an empty array that carries the labels' dtype."""
    if not part.weight.any():
        return Counter(), []
    labels = np.unique(y := read_labels(part.y, part.weight))
    totals = np.bincount(labels.searchsorted(y), part.weight, len(labels))
    return +Counter(dict(zip(labels.tolist(), totals, strict=True))), [labels[:0]]


def _factors(class_weight: Any, labels: list[Any], totals: Array) -> Array:
    if class_weight == "balanced":
        return totals.mean() / totals
    given = class_weight or {}
    # A fold of cross-validation may lack a class that has a weight. An unknown key is
    # taken for a mistake only if some class is left without one.
    if (unknown := set(given) - set(labels)) and set(labels) - set(given):
        raise ValueError(f"class_weight has {unknown}, but the classes are {labels}.")
    return np.array([given.get(label, 1.0) for label in labels], float)
