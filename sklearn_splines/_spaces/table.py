"""What a term may know of the table when it is resolved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._data import Encoder, FeatureNames
from .survey import Features, Survey


@dataclass(frozen=True)
class Table:
    """The columns' names and levels, and where their values lie."""

    names: FeatureNames
    encoder: Encoder
    survey: Survey

    @property
    def predictors(self) -> list[int]:
        encoder = self.encoder
        others = {encoder.offset_feature, *encoder.sources(*encoder.response_features.values())}
        return [k for k in range(len(self.names.names)) if k not in others]

    @property
    def numeric(self) -> list[int]:
        return [k for k in self.predictors if self.encoder.levels[k] is None]

    @property
    def categorical(self) -> list[int]:
        return [k for k in self.predictors if self.encoder.levels[k]]

    def name(self, features: Features) -> str:
        return ", ".join(self.encoder.names[feature] for feature in features)

    def numeric_features(self, features: Any, term: Any) -> Features:
        """Resolve a term's columns, which must hold numbers."""
        indices = self.names.indices(features, term)
        if not indices or len(set(indices)) < len(indices):
            raise ValueError(f"{term!r} needs at least one column, and each only once.")
        for index in indices:
            if index == self.encoder.offset_feature:
                raise ValueError(
                    f"{term!r} uses column {self.encoder.names[index]!r}, which is the "
                    "offset_feature. To have it as both, put a copy of it in X."
                )
            if self.encoder.levels[index] is not None:
                raise ValueError(
                    f"{term!r} needs numbers, but column {self.encoder.names[index]!r} is "
                    "categorical. Convert it to numbers, or use Factor."
                )
        return tuple(indices)
