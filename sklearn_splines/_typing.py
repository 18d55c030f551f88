"""Type aliases shared by every layer."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

if sys.version_info >= (3, 11):
    from typing import Self as Self
elif TYPE_CHECKING:
    from typing_extensions import Self as Self
else:
    Self = TypeVar("Self")

Array: TypeAlias = NDArray[Any]

# What users pass


class Splitter(Protocol):
    """One of scikit-learn's cross-validators."""

    def split(self, X: Any, y: Any, groups: Any) -> Iterator[tuple[Array, Array]]: ...


# Every data frame that is taken has ``__array__``, and so is an ``ArrayLike``.
TableLike: TypeAlias = ArrayLike | Sequence[Sequence[object]]
Feature: TypeAlias = int | str
Position: TypeAlias = float | str | date | timedelta | np.datetime64 | np.timedelta64
Folds: TypeAlias = int | Splitter | Iterable[tuple[ArrayLike, ArrayLike]]
Directions: TypeAlias = ArrayLike | Mapping[int, int] | Mapping[str, int]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
