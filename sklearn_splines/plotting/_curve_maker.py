"""Evaluate a model's prediction along one column."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._data import FeatureNames, with_offset
from .._pls import Need
from .._typing import Array
from ._axis import Axis, held_title
from ._canvas import shown_rows
from ._panel_maker import CURVE_POINTS, quantile_of
from ._panels import LinePanel, Series, run_means

# A numeric ``by`` with more values than this is shown at its quartiles.
_MOST_GROUPS = 8
# Labels are averaged over runs of at least so many rows, in at most so many runs.
_FEWEST_LABELS, _MOST_RUNS = 15, 25


class CurveMaker:
    """Makes the panel of a `CurveDisplay`."""

    def __init__(
        self, estimator: Any, X: Any, y: Any, weight: Any, offset: Any, feature: Any
    ) -> None:
        self.estimator = estimator
        self.model = estimator._model
        self.predictor = estimator._predictor
        self.X, encoder = estimator._encode(X), self.model.encoder
        self.is_weighted = weight is not None
        self.weight = np.asarray(estimator._open(X, None, weight).whole().weight, float)
        self.feature = self._index(feature, "feature")
        self.axis = self._axis(self.feature)
        self.y: Array | None
        self.is_bound: Array | None
        self.is_hazard = (
            Need.COUPLED_ROWS in self.model.loss.needs
        )  # It has no times on its axis.
        self.y, self.is_bound = (
            (None, None) if y is None or self.is_hazard else self._responses(X, y, offset)
        )
        self.held = np.array(
            [
                np.nan if levels else quantile_of(column, 0.5)
                for levels, column in zip(encoder.levels, self.X.T, strict=True)
            ]
        )

    @property
    def _used(self) -> set[int]:
        return self.model.encoder.sources(
            *(k for term in self.model.terms for k in term.features)
        )

    def _index(self, feature: Any, parameter: str) -> int:
        index = FeatureNames.of(self.estimator).index(feature, parameter)
        if index not in self._used:
            raise ValueError(
                f"{parameter} is the column {feature!r}, which is in no term of this model."
            )
        return index

    def _axis(self, feature: int) -> Axis:
        periods = {
            dict(t.cycles).get(feature) for t in self.model.terms if feature in t.features
        }
        period = periods.pop() if len(periods) == 1 else None
        return Axis.of(self.model.encoder, feature, self.X[:, feature], period)

    def _responses(self, X: Any, y: Any, offset: Any) -> tuple[Array, Array | None]:
        rows = self.estimator._observed(X, y, None, offset)
        if is_classifier(self.estimator):
            return np.argsort(self.estimator._ranks)[rows.y.astype(int)], None
        if rows.offset is None:
            return self.model.loss.response.values(rows.y)
        if self.model.loss.predictive.facts["Link"] == "identity":
            return rows.y - rows.offset, None
        eta, mean = self.predictor.eta(self.X, offset), self.predictor.response
        return rows.y * mean(with_offset(eta.copy(), -rows.offset)) / mean(eta), None

    def _rows(self, among: Array, *settings: tuple[int, float]) -> tuple[Array, Array]:
        """Return rows over the range of some of the data, and where they are shown."""
        grid = self.axis.grid(self.X[among, self.feature], CURVE_POINTS)
        rows = np.tile(self.held, (len(grid), 1))
        for feature, values in (self.feature, grid), *settings:
            rows[:, feature] = values
        self.model.encoder.completed(rows)
        if (offset := self.model.encoder.offset_feature) is not None:
            rows[:, offset] = 0
        return rows, self.axis.position(grid)

    def _points(
        self, among: Array, label: int | None = None, are_bounds: bool = False
    ) -> tuple[Array, Array] | None:
        if self.y is None:
            return None
        among = among & ~np.isnan(self.X[:, self.feature]) & (self.weight > 0)
        if self.is_bound is not None:
            among &= self.is_bound == are_bounds
        x, y = self.axis.position(self.X[among, self.feature]), self.y[among]
        if label is None or not len(x):
            shown = shown_rows(len(x))
            return x[shown], y[shown]
        count = int(np.clip(self.weight[among].sum() // _FEWEST_LABELS, 1, _MOST_RUNS))
        return run_means(
            x, y == label, self.weight[among], len(x) if self.axis.levels else count
        )

    def _groups(self, by: int) -> Iterator[tuple[float, Array]]:
        """Yield the value of each group, and the rows that are nearest to it."""
        column = self.X[:, by]
        values = np.unique(column[~np.isnan(column)])
        if self.model.encoder.levels[by] is None and len(values) > _MOST_GROUPS:
            values = np.unique([quantile_of(column, share) for share in (0.25, 0.5, 0.75)])
        nearest = ((values[1:] + values[:-1]) / 2).searchsorted(column)
        for k, value in enumerate(values):
            yield value, (nearest == k) & ~np.isnan(column)

    def _mean(self, rows: Array, level: float) -> tuple[Array, Array]:
        bounds = self.predictor.interval(rows, None, level, "confidence", is_average=True)
        return self.predictor.response(self.predictor.eta(rows)), bounds

    def means(self, by: Any, level: float) -> LinePanel:
        classes = self.estimator.classes_ if is_classifier(self.estimator) else []
        label, every = 1 if len(classes) else None, np.ones(len(self.X), bool)
        if by is not None:
            if len(classes) > 2 or (index := self._index(by, "by")) == self.feature:
                raise ValueError(
                    "by must be another column than feature, and needs at most two classes."
                )
            series, axis = [], self._axis(index)
            for value, among in self._groups(index):
                rows, x = self._rows(among, (index, value))
                series.append(
                    Series(
                        x,
                        *self._mean(rows, level),
                        axis.text(value),
                        self._points(among, label),
                    )
                )
            return replace(self._panel(series, index), legend_title=axis.name)
        rows, x = self._rows(every)
        mean, bounds = self._mean(rows, level)
        if len(classes) > 2:
            each = enumerate(map(str, classes))
            return self._panel(
                [
                    Series(x, mean[:, k], bounds[..., k], name, self._points(every, k))
                    for k, name in each
                ]
            )
        return self._with_points(
            self._panel([Series(x, mean, bounds)]), self._points(every, label)
        )

    def centiles(self, quantiles: Array) -> LinePanel:
        if self.model.noise._reads_table:
            raise ValueError("Under a Covariance, centiles need rows: use predict_interval.")
        every = np.ones(len(self.X), bool)
        (rows, x), series = self._rows(every), []
        typical = np.full(len(rows), quantile_of(self.weight[self.weight > 0], 0.5))
        weight = typical if self.is_weighted else None
        for share in quantiles:
            bounds = self.predictor.interval(
                rows, None, abs(2 * share - 1), "prediction", weight
            )
            series.append(Series(x, bounds[:, int(share > 0.5)], label=f"{100 * share:g}%"))
        return self._with_points(
            replace(self._panel(series), legend_title="Centile"), self._points(every)
        )

    def _with_points(self, panel: LinePanel, points: tuple[Array, Array] | None) -> LinePanel:
        if points is not None:
            return replace(panel, rug=points[0], residuals=points[1])
        column = self.X[shown_rows(len(self.X)), self.feature]
        return replace(panel, rug=self.axis.position(column[~np.isnan(column)]))

    def _panel(self, series: list[Series], by: int | None = None) -> LinePanel:
        used = self._used - {self.feature, by}
        held = {
            self.model.encoder.names[k]: self._axis(k).text(self.held[k])
            for k in sorted(used)
            if not np.isnan(self.held[k])
        }
        label = self.model.response_name or "y"
        if is_classifier(self.estimator):
            classes = self.estimator.classes_
            label = "Probability" + f" of {classes[1]}" * (len(classes) == 2)
        elif self.is_hazard:
            label = "Log relative hazard"
        elif self.model.was_given_offset or self.model.encoder.offset_feature is not None:
            label = "Mean at an offset of zero"
        every = np.ones(len(self.X), bool)
        bounds = None if self.is_bound is None else self._points(every, are_bounds=True)
        return LinePanel(
            self.axis, series, label, title=held_title(held), is_centred=False, censored=bounds
        )
