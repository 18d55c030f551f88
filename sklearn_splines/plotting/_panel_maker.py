"""Evaluate a model's terms where they are to be shown."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from sklearn.base import is_classifier

from .._data import level_name, read_numbers
from .._pls import Query
from .._typing import Array
from ._panels import Axis, LinePanel, MapPanel, Series

# More points than this only blacken a panel.
_MAX_POINTS = 2000
# The points along a curve, and along each side of a map.
_CURVE_POINTS, _MAP_POINTS = 300, 120
_NEAR = 0.1  # Contours reach this share of the axes beyond the nearest site.


class PanelMaker:
    """Makes each term's panel from its description."""

    def __init__(
        self, estimator: Any, X: Any, y: Any, offset: Any, level: float, target: Any
    ) -> None:
        self.estimator, self.model = estimator, estimator._model
        self.X = estimator._encode(X)
        self.width = estimator._predictor.width(level)
        self.shown = slice(None, None, -(-len(self.X) // _MAX_POINTS))
        self.classes: list[int] = []
        if self.model.loss.readout.ndim == 2:
            labels = estimator.classes_.tolist()
            if target is not None and target not in labels:
                raise ValueError(f"target must be one of {labels}; got {target!r}.")
            self.classes = (
                list(range(len(labels))) if target is None else [labels.index(target)]
            )
        elif target is not None:
            raise ValueError("target is only for a classifier with more than two classes.")
        self.residuals = None
        if y is not None and not is_classifier(estimator):
            y, eta = read_numbers(y, "y", len(self.X)), estimator._predictor.eta(self.X, offset)
            self.residuals = self.model.loss.working_residuals(y, eta)

    def _axis(self, feature: int) -> Axis:
        encoder = self.model.encoder
        levels = encoder.levels[feature]
        names = None if levels is None else [level_name(level) for level in levels]
        return Axis(encoder.names[feature], encoder.kinds[feature], names)

    def _values(self, feature: int) -> Array:
        values = self.X[:, feature]
        values = values[~np.isnan(values)]
        return values if len(values) else np.zeros(1)

    def _grid(self, feature: int, count: int, pad: float = 0.0) -> Array:
        if (levels := self.model.encoder.levels[feature]) is not None:
            return np.arange(len(levels), dtype=float)
        low, high = np.quantile(self._values(feature), [0, 1])
        reach = pad * (high - low) if high > low else 0.5
        grid = np.linspace(low - reach, high + reach, count)
        return grid.clip(-90, 90) if feature in self.model.latitudes else grid

    def _rows(self, settings: dict[int, Any]) -> Array:
        rows = np.zeros((max(map(np.size, settings.values())), self.X.shape[1]))
        for feature, values in settings.items():
            rows[:, feature] = values
        return rows

    def _series(self, term: int, settings: dict[int, Any]) -> list[Series]:
        effect, std = self.estimator._linear(self._rows(settings), Query(term), True)
        if not self.classes:
            return [Series(effect, self.width * std)]
        labels = self.estimator.classes_
        return [
            Series(effect[:, k], self.width * std[:, k], str(labels[k])) for k in self.classes
        ]

    def _label(self, term: int, one_class: bool = False) -> str:
        label = f"Effect (edf {max(self.estimator.term_edf_[term], 0):.1f})"
        if self.classes and (one_class or len(self.classes) == 1):
            return f"{label} on {self.estimator.classes_[self.classes[-1]]}"
        return label

    def panel(self, term: int) -> LinePanel | MapPanel:
        fitted = self.model.terms[term]
        if fitted.grid is not None:
            order, (values, std) = np.argsort(fitted.grid), self.model.recovered_function(term)
            series = Series(values[order], self.width * std[order])
            return LinePanel(Axis("Grid"), fitted.grid[order], [series], "Recovered function")
        factors = [k for k in fitted.features if self.model.encoder.levels[k] is not None]
        numeric = [k for k in fitted.features if k not in factors]
        if len(fitted.features) == 1:
            return self._profile(term, fitted.features[0])
        if fitted.is_multiplied and len(numeric) == len(fitted.features) == 2:
            return self._coefficient(term, *numeric)
        if len(numeric) == len(factors) == 1:
            return self._curve_for_each_level(term, numeric[0], factors[0])
        across, up = numeric[-2:] if len(numeric) > 1 else factors[-2:]
        if not fitted.is_pure_product and len(numeric) > 1:
            across, up = numeric[:2]
        if across in self.model.latitudes:
            across, up = up, across
        return self._map(term, across, up)

    def _profile(self, term: int, feature: int) -> LinePanel:
        x, rows = self._grid(feature, _CURVE_POINTS), self.X[self.shown]
        present = ~np.isnan(rows[:, feature])
        residuals = None
        if self.residuals is not None:
            own = self.estimator._linear(rows, Query(term), False)
            residuals = (own + self.residuals[self.shown])[present]
        series, label = self._series(term, {feature: x}), self._label(term)
        return LinePanel(
            self._axis(feature), x, series, label, rows[present, feature], residuals
        )

    def _coefficient(self, term: int, feature: int, by: int) -> LinePanel:
        x = self._grid(feature, _CURVE_POINTS)
        at_one, at_zero = (self._series(term, {feature: x, by: z}) for z in (1, 0))
        pairs = zip(at_one, at_zero, strict=True)
        series = [
            Series(one.effect - zero.effect, one.margin, one.label) for one, zero in pairs
        ]
        label = f"Coefficient of {self._axis(by).name}"
        return LinePanel(
            self._axis(feature), x, series, label, self._values(feature)[self.shown]
        )

    def _curve_for_each_level(self, term: int, feature: int, factor: int) -> LinePanel:
        x, by = self._grid(feature, _CURVE_POINTS), self._axis(factor)
        series = []
        for code, name in enumerate(by.levels or []):
            last = self._series(term, {feature: x, factor: code})[-1]
            series.append(Series(last.effect, last.margin, name))
        rug, label = self._values(feature)[self.shown], self._label(term, one_class=True)
        return LinePanel(self._axis(feature), x, series, label, rug, legend_title=by.name)

    def _map(self, term: int, across: int, up: int) -> MapPanel:
        fitted = self.model.terms[term]
        # A product is about zero where one of its columns is average, so it is shown
        # with the other columns held high.
        share = 0.9 if fitted.is_pure_product or fitted.is_multiplied else 0.5
        held = {
            k: np.quantile(self._values(k), share, method="nearest")
            for k in fitted.features
            if k not in (across, up)
        }
        x, y = (self._grid(k, _MAP_POINTS, pad=0.03) for k in (across, up))
        mesh = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
        rows = self._rows({across: mesh[:, 0], up: mesh[:, 1], **held})
        effect = self.estimator._linear(rows, Query(term), False)
        if self.classes:
            effect = effect[:, self.classes[-1]]

        sites = self.X[:, [across, up]]
        sites = sites[~np.isnan(sites).any(axis=1)]
        span = np.array([np.ptp(x) or 1, np.ptp(y) or 1])
        near = _NEAR if self._axis(across).levels is None else 1e-9
        is_far = KDTree(sites / span).query(mesh / span, distance_upper_bound=near)[0] > near
        return MapPanel(
            self._axis(across),
            self._axis(up),
            x,
            y,
            effect.reshape(len(y), len(x)),
            is_far.reshape(len(y), len(x)),
            sites[self.shown],
            self._label(term, one_class=True),
            self._slice_title(held),
        )

    def _slice_title(self, held: dict[int, Any]) -> str:
        if len(held) > 3:
            return f"with {len(held)} other columns held fixed"
        settings = []
        for feature, value in held.items():
            axis = self._axis(feature)
            shown = axis.levels[int(value)] if axis.levels else f"{value:.3g}"
            if axis.kind == "date" and not axis.levels:
                shown = str(axis.shown(np.array([value]))[0].astype("datetime64[D]"))
            settings.append(f"{axis.name} = {shown}")
        return f"at {', '.join(settings)}" if settings else ""
