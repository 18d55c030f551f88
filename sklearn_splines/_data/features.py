"""Find the columns that parameters refer to, by index or by name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.utils.validation import validate_data

from .._support import rules
from .._typing import Array
from .derived import SCALES, Derived
from .tables import column_names

_CALL = re.compile(rf"({'|'.join(SCALES)}|factor)\((.+)\)", re.DOTALL)


@dataclass(frozen=True)
class FeatureNames:
    """The columns' names, which are made up if the table has none.

    The ``parameter`` of a lookup is the name or the term that an error is to blame.
    ``aliases`` are the other ways in which terms refer to columns, some of which are
    ``derived``.
    """

    names: list[str]
    are_given: bool
    aliases: Mapping[Any, int] = field(default_factory=dict)
    derived: tuple[Derived, ...] = ()

    @classmethod
    def of(cls, estimator: Any) -> FeatureNames:
        """Read the names that scikit-learn's validation has left on an estimator."""
        if hasattr(estimator, "feature_names_in_"):
            return cls([str(name) for name in estimator.feature_names_in_], True)
        return cls([f"x{k}" for k in range(estimator.n_features_in_)], False)

    def including(self, references: Iterable[Any], parameter: object) -> FeatureNames:
        """Make aliases of those like "log(x)" or "factor(x)", and of tuples of columns."""
        aliases, derived = dict(self.aliases), list(self.derived)
        for reference in references:
            call = _CALL.fullmatch(reference) if isinstance(reference, str) else None
            if isinstance(reference, tuple):
                new = Derived("combination", tuple(self.indices(reference, parameter)))
            elif call and reference not in self.names and call[2] in self.names:
                new = Derived(call[1], (self.names.index(call[2]),))
            else:
                continue
            if new.operation == "factor":
                aliases[reference] = new.sources[0]
            else:
                derived += [new] * (new not in derived)
                aliases[reference] = len(self.names) + derived.index(new)
        return replace(self, aliases=aliases, derived=tuple(derived))

    @property
    def factors(self) -> set[int]:
        """The columns that an alias declares to be categorical."""
        return {index for index in self.aliases.values() if index < len(self.names)}

    def as_given(self, index: int) -> int | str:
        """Return a column's name, or its index if the table has no names."""
        return self.names[index] if self.are_given else index

    def index(self, feature: Any, parameter: object) -> int:
        n = len(self.names)
        if isinstance(feature, str | tuple) and feature in self.aliases:
            return self.aliases[feature]
        if isinstance(feature, str):
            if not self.are_given:
                raise ValueError(
                    f"{parameter} names the column {feature!r}, but X has no column names. "
                    "Pass a data frame, or use column indices. In a Pipeline, "
                    'set_output(transform="pandas") keeps the names.'
                )
            if feature not in self.names:
                shown = ", ".join(map(repr, self.names[:20])) + ", ..." * (n > 20)
                raise ValueError(
                    f"{parameter} names the column {feature!r}, but X has only {shown}."
                )
            return self.names.index(feature)
        if rules.is_integer(feature) and -n <= feature < n:
            return int(feature) % n
        raise ValueError(
            f"{parameter} refers to column {feature!r}, but X has {n} feature(s). A column "
            f"is a name or an index from 0 to {n - 1}."
        )

    def indices(self, features: Any, parameter: object) -> list[int]:
        """Resolve one feature, a sequence of them, or a boolean mask."""
        if isinstance(features, str) or not np.iterable(features):
            return [self.index(features, parameter)]
        features = list(features)
        if features and all(isinstance(flag, (bool, np.bool_)) for flag in features):
            return np.flatnonzero(self._one_each(features, parameter)).tolist()
        return [self.index(feature, parameter) for feature in features]

    def mapping(self, values: Any, parameter: object) -> dict[int, Any]:
        """Resolve a dict by feature, or a sequence with one entry for each column."""
        if isinstance(values, Mapping):
            return {self.index(key, parameter): value for key, value in values.items()}
        return dict(enumerate(self._one_each(list(values), parameter)))

    def _one_each(self, values: list[Any], parameter: object) -> list[Any]:
        if len(values) != len(self.names):
            raise ValueError(
                f"{parameter} needs one entry for each of the {len(self.names)} columns of "
                f"X, got {len(values)}."
            )
        return values


def check_columns(estimator: Any, table: Any, reset: bool) -> None:
    """Record a table's width and column names on the estimator, or compare with those."""
    fitted_names = getattr(estimator, "feature_names_in_", None)
    if type(table) is np.ndarray and fitted_names is None:
        # scikit-learn's search for names would be a tenth of a small fit's time.
        if reset:
            estimator.n_features_in_ = table.shape[1]
        if table.shape[1] == estimator.n_features_in_:
            return
    elif not reset and nw.dependencies.is_pandas_dataframe(table) and fitted_names is not None:
        if table.columns.tolist() == fitted_names.tolist():
            return
    elif (
        (reset or fitted_names is not None)
        and nw.dependencies.is_into_dataframe(table)
        and not nw.dependencies.is_pandas_dataframe(table)
    ):
        # Older scikit-learn does not see the names in newer polars.
        names = column_names(table)
        if reset:
            estimator.n_features_in_ = len(names)
            estimator.feature_names_in_ = np.array(names, object)
        elif names != list(estimator.feature_names_in_):
            raise ValueError(
                "The feature names should match those that were passed during fit, in the "
                f"same order: {list(estimator.feature_names_in_)}; got {names}."
            )
        return
    validate_data(estimator, table, skip_check_array=True, reset=reset)


def check_latitudes(values: Array, name: str) -> None:
    if (outside := abs(values) > 90).any():
        raise ValueError(
            f"Column {name!r} is a latitude, in degrees from -90 to 90, but holds "
            f"{values[outside][0]:g}. Are latitude and longitude swapped?"
        )
