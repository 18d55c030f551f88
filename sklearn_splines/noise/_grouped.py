"""A variance for each group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_array, diags_array

from .._data import Dataset, FeatureNames, Rows, level_name
from .._pls import NOISE_MODELS, Need, NoiseModel
from .._spaces import Table
from .._support import rules
from .._typing import Array
from ._groups import group_column, group_keys

# Each estimated variance takes two more fits in every step of the search.
_MOST_GROUPS = 100
# The search's numbers are within 3.75 of zero, so variances may differ 77,000-fold.
_LOG_STEP, _REACH = 3, 3.75
# Groups may be in different units. So the search starts from the log ratios of the variances of
# y itself, cut down to multiples of this, and reaches that much further.
_LOG_UNIT = 6
_MOST_FACTS = 12


@dataclass(frozen=True, repr=False)
class Grouped(NoiseModel):
    """Independent errors with a variance for each level of a column, such as each instrument.

    The estimator's ``noise_variance_`` is then that of a row of mean precision, and
    ``noise_.variances`` has each level's own. A level that is new at ``predict`` gets the
    average.

    Parameters
    ----------
    feature : int or str
        The column. Without ``terms`` it is read as categorical, and so also gets a factor.
    variances : dict or sequence of float, default=None
        Known variances by level, or in the levels' sorted order. Only their ratios count. By
        default they are estimated, for at most 100 levels.

    See Also
    --------
    sklearn_splines.LocationScaleRegressor : A variance that changes smoothly.

    Notes
    -----
    At most 100 variances are estimated, by restricted likelihood.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 3.5.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> from sklearn_splines.noise import Grouped
    >>> rng = np.random.default_rng(0)
    >>> x, device = rng.random(1000), rng.integers(0, 2, 1000)
    >>> y = rng.normal(np.sin(6 * x), 1 + 2 * device)
    >>> model = SmoothingSplineRegressor(noise=Grouped(1)).fit(np.c_[x, device], y)
    >>> np.sqrt(list(model.noise_.variances.values())).round()
    array([1., 3.])
    """

    feature: int | str
    variances: Mapping[str, float] | Mapping[float, float] | Sequence[float] | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "variances": rules.NONE
        | rules.dict_of(rules.POSITIVE, "a dict of positive numbers by level")
        | rules.sequence_of(rules.POSITIVE, "a list of those")
    }

    def __post_init__(self) -> None:
        if hasattr(self.variances, "to_dict"):  # A pandas series is read by its labels.
            object.__setattr__(self, "variances", dict(self.variances))  # type: ignore[arg-type]
        super().__post_init__()

    @property
    def _needs(self) -> Need:
        return Need.NOTHING

    def _whitening(self, X: Array) -> csr_array:
        raise TypeError("The groups are known only once the model is resolved against a table.")

    def _categorical(self, names: FeatureNames) -> set[int]:
        return {names.index(self.feature, self)}

    def _resolved(self, table: Table) -> NoiseModel:
        feature = group_column(self.feature, self, table)
        sites, levels = table.survey[(feature,)], table.encoder.levels[feature]
        keys = sites.points[:, 0].tolist()
        shares = (sites.weight * (1 - sites.missing)).tolist()
        labels = [levels[int(key)] for key in keys] if levels else list(keys)
        if sites.missing:
            keys, shares, labels = [*keys, np.inf], [*shares, sites.missing], [*labels, None]
        if sites.are_sampled or (self.variances is None and len(keys) > _MOST_GROUPS):
            raise ValueError(
                f"{self!r} would estimate {sites.count:,.0f} variances, and the limit is "
                f"{_MOST_GROUPS}. For noise that changes smoothly, use LocationScaleRegressor."
            )
        groups = GroupVariances(
            table.names.names[feature], feature, tuple(keys), tuple(labels), tuple(shares)
        )
        if len(keys) == 1:
            return groups.with_ratios(np.ones(1))
        if self.variances is None:
            return groups.started_from(table.survey.data)
        return groups.with_ratios(self._given(labels))

    def _given(self, labels: list[Any]) -> Array:
        given = self.variances or ()
        if not isinstance(given, Mapping):
            if len(given) != len(labels):
                raise ValueError(
                    f"{self!r} needs one variance for each of the levels {labels}."
                )
            return np.array(given, float)
        if absent := [label for label in labels if label not in given]:
            raise ValueError(f"{self!r} has no variance for the level {absent[0]!r}.")
        return np.array([given[label] for label in labels], float)

    def _filled(self, fitted: NoiseModel, dispersion: float) -> NoiseModel:
        assert isinstance(fitted, GroupVariances)
        pairs = zip(fitted.labels, fitted.variances or (), strict=True)
        return replace(self, variances={label: dispersion * ratio for label, ratio in pairs})


@NOISE_MODELS.named("group_variances")
@dataclass(frozen=True, repr=False)
class GroupVariances(NoiseModel):
    """The same on an encoded column, scaled so that the training rows' mean precision is one.

    It only changes the weights, so every solver takes it, and the rows may stay in blocks.
    """

    name: str
    feature: int
    keys: tuple[float, ...]
    labels: tuple[Any, ...]
    shares: tuple[float, ...]
    variances: tuple[float, ...] | None = None
    start: tuple[float, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return f"Grouped({self.name!r})"

    @property
    def _needs(self) -> Need:
        return Need.NOTHING

    def with_ratios(self, ratios: Array) -> GroupVariances:
        return replace(self, variances=tuple((ratios * (self.shares @ (1 / ratios))).tolist()))

    def started_from(self, data: Dataset) -> GroupVariances:
        def moments(rows: Rows) -> tuple[Array, ...]:
            rows = rows[rows.weight > 0]
            group = np.searchsorted(self.keys, group_keys(rows.X[:, self.feature]))
            y = rows.responses[:, 0]
            return tuple(np.bincount(group, y**k, len(self.keys)) for k in range(3))

        count, total, squares = data.reduce(moments)
        scatter = squares - total**2 / count
        is_known = (scatter > 1e-12 * squares) & (count > 2)
        logs = np.log(np.where(is_known, scatter / count, np.nan))
        units = np.trunc(np.nan_to_num(logs - logs[np.argmax(self.shares)]) / _LOG_UNIT)
        return replace(self, start=tuple((_LOG_UNIT * units).tolist()))

    @property
    def _n_unknown(self) -> int:
        return len(self.keys) - 1 if self.variances is None else 0

    def _with_estimates(self, values: Array) -> NoiseModel:
        if self.variances is not None:
            return self
        start, values = np.array(self.start), np.insert(values, np.argmax(self.shares), 0)
        ratios = np.exp(start + (_LOG_STEP + abs(start) / _REACH) * values)
        return replace(self, start=()).with_ratios(ratios)

    def _variances(self, X: Array) -> Array:
        known, keys = np.array(self.keys), group_keys(X[:, self.feature])
        variances = np.array(self.variances or np.ones(len(known)))
        position = known.searchsorted(keys).clip(0, len(known) - 1)
        return np.where(known[position] == keys, variances[position], variances @ self.shares)

    def _whitening(self, X: Array) -> csr_array:
        return diags_array(self._variances(X) ** -0.5, format="csr")

    def _whitened(self, data: Dataset) -> Dataset:
        return data.mapped(
            lambda rows: replace(rows, weight=rows.weight / self._variances(rows.X))
        )

    def _log_determinant(self, data: Dataset) -> float:
        def total(rows: Rows) -> tuple[float]:
            return (float(np.log(self._variances(rows.X))[rows.weight > 0].sum()),)

        return data.reduce(total)[0]

    @property
    def _facts(self) -> dict[str, float]:
        pairs = zip(self.labels[:_MOST_FACTS], self.variances or (), strict=False)
        return {
            f"Relative variance, {self.name} = {level_name(label)}": v for label, v in pairs
        }
