"""Several noise models at once: a correlation, between errors that each have their variance."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._data import Dataset
from .._typing import Array
from .noise import Independent, NoiseModel
from .problem import Need


def combined_noise(parts: Sequence[NoiseModel]) -> NoiseModel:
    if len(parts) > 1:
        return Combined(tuple(parts))
    return parts[0] if parts else Independent()


@dataclass(frozen=True, repr=False)
class Combined(NoiseModel):
    """At most one of the parts ties rows together. It is saved as its parts."""

    parts: tuple[NoiseModel, ...]

    def __repr__(self) -> str:
        return repr(list(self.parts))

    def _check(self) -> None:
        for part in self.parts:
            part._check()
        if sum(Need.MIXED_ROWS in part._needs for part in self.parts) > 1:
            raise ValueError(
                f"noise={self!r} has two models of the errors' correlation. Keep one, or put "
                "both in the function of one Covariance."
            )

    @property
    def _parts(self) -> Sequence[NoiseModel]:
        return self.parts

    @property
    def _in_order(self) -> list[int]:
        """The parts' positions, with the correlation first."""
        return sorted(
            range(len(self.parts)), key=lambda k: Need.MIXED_ROWS not in self.parts[k]._needs
        )

    @property
    def _needs(self) -> Need:
        return reduce(operator.or_, (part._needs for part in self.parts))

    @property
    def _reads_table(self) -> bool:  # type: ignore[override]
        return any(part._reads_table for part in self.parts)

    def _categorical(self, names: Any) -> set[int]:
        return {k for part in self.parts for k in part._categorical(names)}

    def _unwarped(self, names: Any) -> set[int]:
        return {k for part in self.parts for k in part._unwarped(names)}

    def _resolved(self, table: Any) -> NoiseModel:
        return combined_noise([part._resolved(table) for part in self.parts])

    def _on(self, table: Any, present: Array | None) -> NoiseModel:
        return combined_noise([part._on(table, present) for part in self.parts])

    def _filled(self, fitted: NoiseModel, dispersion: float) -> list[Any]:
        pairs = zip(self.parts, fitted._parts, strict=True)
        return [part._filled(found, dispersion) for part, found in pairs]

    @property
    def _n_unknown(self) -> int:
        return sum(part._n_unknown for part in self.parts)

    @property
    def _n_serial(self) -> int:
        return sum(part._n_serial for part in self.parts)

    def _with_estimates(self, values: Array) -> NoiseModel:
        parts = list(self.parts)
        for k in self._in_order:
            if count := parts[k]._n_unknown:
                parts[k], values = parts[k]._with_estimates(values[:count]), values[count:]
        return combined_noise(parts)

    def _variances(self, X: Array) -> Array:
        return np.prod([part._variances(X) for part in self.parts], axis=0)

    def _table_variances(self, table: Any) -> Array:
        return np.prod([part._table_variances(table) for part in self.parts], axis=0)

    def _whitening(self, X: Array) -> csr_array:
        return reduce(operator.matmul, (self.parts[k]._whitening(X) for k in self._in_order))

    def _recent(self, X: Array) -> Array:
        return self.parts[self._in_order[0]]._recent(X)

    def _carried(self, recent: Array, X: Array) -> tuple[Array, Array, Array]:
        return self.parts[self._in_order[0]]._carried(recent, X)

    def _whitened(self, data: Dataset) -> Dataset:
        for k in reversed(self._in_order):
            data = self.parts[k]._whitened(data)
        return data

    def _log_determinant(self, data: Dataset) -> float:
        return math.fsum(part._log_determinant(data) for part in self.parts)

    @property
    def _facts(self) -> dict[str, float]:
        return {name: value for part in self.parts for name, value in part._facts.items()}

    @property
    def _serial_correlation(self) -> float:
        return sum(part._serial_correlation for part in self.parts)
