"""Evaluate a model's terms where they are to be shown."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri
from sklearn.base import is_classifier

from .._model import FittedModel, Spread, Sums
from .._pls import Need, Query
from .._support import rules
from .._typing import Array
from ._axis import Axis, held_title
from ._canvas import shown_rows
from ._panels import LinePanel, MapPanel, Series, run_means

# The points along a curve, and along each side of a map.
CURVE_POINTS, _MAP_POINTS = 300, 120
# A likelihood's residuals are averaged until their noise is this share of the band's height.
_RESIDUAL_NOISE, _FEWEST_RUNS = 0.2, 8
_NEAR = 0.1  # Contours reach this share of the axes beyond the nearest site.


class PanelMaker:
    """Makes each term's panel from its description."""

    def __init__(
        self,
        estimator: Any,
        X: Any,
        y: Any,
        weight: Any,
        offset: Any,
        level: float,
        target: Any,
    ) -> None:
        self.estimator, self.model = estimator, estimator._model
        self.X = estimator._encode(X)
        self.level, self.shown = level, shown_rows(len(self.X))
        self.classes: list[int] = []
        self.target, names = target, self.model.loss.predictor_names
        if self.model.readout.ndim == 2:
            labels = estimator.classes_.tolist()
            if target is not None and target not in labels:
                raise ValueError(f"target must be one of {labels}; got {target!r}.")
            self.classes = (
                list(range(len(labels))) if target is None else [labels.index(target)]
            )
        elif names:
            (rules.NONE | rules.one_of(*names)).check("target", target)
        elif target is not None:
            raise ValueError("target is only for a fit with several classes or predictors.")
        self.residuals = None
        if y is not None and not is_classifier(estimator):
            rows = estimator._observed(X, y, weight, offset)
            eta = estimator._predictor.eta(self.X, offset)
            self.weight = rows.weight
            self.residuals = self.model.loss.predictive.working_residuals(rows.y, eta)
            self.information = self.model.loss.information(rows.y, eta)[:, 0, 0] + 1e-300

    def _axis(self, term: int, feature: int) -> Axis:
        period = dict(self.model.terms[term].cycles).get(feature)
        return Axis.of(self.model.encoder, feature, self.X[:, feature], period)

    def _rows(self, settings: dict[int, Any]) -> Array:
        rows = np.zeros((max(map(np.size, settings.values())), self.X.shape[1]))
        for feature, values in settings.items():
            rows[:, feature] = values
        return rows

    def _series(self, x: Array, sums: Sums) -> list[Series]:
        effect, bounds = Spread(self.model, sums).on_link_scale(self.level, "confidence")
        if not self.classes:
            return [Series(x, effect, bounds)]
        labels = self.estimator.classes_
        return [Series(x, effect[:, k], bounds[..., k], str(labels[k])) for k in self.classes]

    def _along(self, term: int, feature: int) -> tuple[Axis, Array, Array]:
        """Return a column's axis, the values to evaluate at, and where those are shown."""
        axis = self._axis(term, feature)
        grid = axis.grid(self.X[:, feature], CURVE_POINTS)
        return axis, grid, axis.position(grid)

    def _rug(self, axis: Axis, feature: int) -> Array:
        values = self.X[self.shown, feature]
        return axis.position(values[~np.isnan(values)])

    def _label(self, term: int, one_class: bool = False) -> str:
        label = f"Effect (edf {max(self.estimator.term_edf_[term], 0):.1f})"
        if names := self.model.loss.predictor_names:
            edf = self.model.inference.term_edf(self.model.predictor, len(self.model.terms))[
                term
            ]
            return f"Effect on {names[self.model.predictor]}" + f" (edf {edf:.1f})" * (
                not np.isnan(edf)
            )
        if self.classes and (one_class or len(self.classes) == 1):
            return f"{label} on {self.estimator.classes_[self.classes[-1]]}"
        return label

    def has(self, term: int) -> bool:
        return self._model_for(term).has_term(term)

    def _model_for(self, term: int) -> FittedModel:
        """Take the predictor that was asked for, or else the first that has the term."""
        model = self.estimator._model
        names = model.loss.predictor_names
        views = [
            model.of_predictor(k) for k, name in enumerate(names) if self.target in (None, name)
        ] or [model]
        return next((view for view in views if view.has_term(term)), views[0])

    def panel(self, term: int, with_std: bool | str) -> LinePanel | MapPanel:
        self.model = self._model_for(term)
        fitted = self.model.terms[term]
        if fitted.grid is not None:
            return self._recovered_function(term)
        if fitted.direction is not None:
            return self._along_index(term, fitted.direction)
        if fitted.is_random and not (fitted.is_smooth or fitted.is_pure_product):
            return self._ranked_groups(term)
        if len(fitted.features) == 1:
            return self._profile(term, fitted.features[0])
        factors = [k for k in fitted.features if self._axis(term, k).levels is not None]
        numeric = [k for k in fitted.features if k not in factors]
        if fitted.is_multiplied and len(numeric) == len(fitted.features) == 2:
            return self._coefficient(term, *numeric)
        if len(numeric) == len(factors) == 1:
            return self._curve_for_each_level(term, numeric[0], factors[0])
        across, up = numeric[-2:] if len(numeric) > 1 else factors[-2:]
        if not fitted.is_pure_product and len(numeric) > 1:
            across, up = numeric[:2]
        if across in self.model.latitudes:
            across, up = up, across
        has_std = not fitted.is_pure_product if with_std == "auto" else bool(with_std)
        return self._map(term, across, up, has_std)

    def _recovered_function(self, term: int) -> LinePanel:
        fitted = self.model.terms[term]
        order = np.argsort(fitted.grid)
        if fitted.estimates is None:
            unit_rows = np.eye(self.X.shape[1])[np.array(fitted.features)[order]]
            series = self._series(
                fitted.grid[order], Sums.of_differences(unit_rows, 0 * unit_rows, Query(term))
            )
        else:
            values, std = (each[order] for each in self.model.term_estimates(term))
            margin = std[:, None] * ndtri((1 + self.level * np.array([-1, 1])) / 2)
            series = [Series(fitted.grid[order], values, values[:, None] + margin)]
        return LinePanel(Axis("Grid"), series, "Recovered function", title=fitted.name)

    def _along_index(self, term: int, direction: Array) -> LinePanel:
        """Follow the line of the columns' means at each value of the index."""
        features = list(self.model.terms[term].features)
        is_complete = ~np.isnan(self.X[:, features]).any(axis=1)
        index = self.X[is_complete][:, features] @ direction
        slopes, levels = np.polyfit(index - index.mean(), self.X[is_complete][:, features], 1)
        x = np.linspace(index.min(), index.max(), CURVE_POINTS)
        rows = self._rows(
            dict(zip(features, (levels + np.outer(x - index.mean(), slopes)).T, strict=True))
        )
        series = self._series(x, Sums.of_rows(rows, Query(term)))
        shown = shown_rows(len(index))
        points = None
        if self.residuals is not None and Need.REWEIGHTING not in self.model.loss.needs:
            points = (self.model.on_link_scale(self.X, Query(term)) + self.residuals)[
                is_complete
            ][shown]
        return LinePanel(Axis("Index"), series, self._label(term), index[shown], points)

    def _ranked_groups(self, term: int) -> LinePanel:
        """Show each of the groups' coefficients, in the order of the first."""
        fitted = self.model.terms[term]
        *slope, group = fitted.features
        own = fitted.by_group or {  # Format 2 had at most one slope.
            "names": [self.model.encoder.names[k] for k in slope] or ["Intercept"],
            "rows": self._rows(dict.fromkeys(fitted.features, 1.0)),
            "weights": np.ones((1, 1)),
        }
        axis, codes, x = self._along(term, group)
        X = np.tile(own["rows"], (len(codes), 1, 1))
        X[..., group] = codes[:, None]
        every = [Sums(X, np.tile(each, (len(X), 1)), Query(term)) for each in own["weights"]]
        order = np.argsort(self.model.sum_mean(every[0])[:, -1], kind="stable")
        axis = replace(
            axis, levels=[(axis.levels or [])[k] for k in order], values=codes[order]
        )
        series = [self._series(x, sums[order]) for sums in every]
        if len(series) > 1:
            named = zip(series, own["names"], strict=True)
            last = [replace(each[-1], label=name) for each, name in named]
            return LinePanel(axis, last, self._label(term, one_class=True))
        label = self._label(term)
        if slope:
            label = f"Slope of {own['names'][0]}" + label.removeprefix("Effect")
        return LinePanel(axis, series[0], label)

    def _profile(self, term: int, feature: int) -> LinePanel:
        axis, grid, x = self._along(term, feature)
        series = self._series(x, Sums.of_rows(self._rows({feature: grid}), Query(term)))
        if self.residuals is None or self.model.predictor:
            return LinePanel(axis, series, self._label(term), self._rug(axis, feature))
        points = self._partial_residuals(term, axis, series[0])
        return LinePanel(axis, series, self._label(term), *points)

    def _partial_residuals(self, term: int, axis: Axis, series: Series) -> tuple[Array, Array]:
        model, column = self.model, self.X[:, self.model.terms[term].features[0]]
        rows = np.flatnonzero(~np.isnan(column) & (self.weight > 0))
        x = axis.position(column[rows])
        values = (
            model.on_link_scale(self.X[rows], Query(term)) + np.asarray(self.residuals)[rows]
        )
        if Need.REWEIGHTING in model.loss.needs and len(rows):
            # Single residuals of rare events can be a hundred times as large as any effect.
            weight = self.information[rows]
            precision = (
                weight.mean()
                * np.fmax(model.diagnostics.total_weight, len(rows))
                / model.dispersion
            )
            count = precision * (_RESIDUAL_NOISE * np.ptp(np.asarray(series.bounds))) ** 2
            count = len(x) if axis.levels else np.fmin(np.fmax(count, _FEWEST_RUNS), len(x))
            x, values = run_means(x, values, weight * self.weight[rows], int(count))
        shown = shown_rows(len(x))
        return x[shown], values[shown]

    def _coefficient(self, term: int, feature: int, by: int) -> LinePanel:
        axis, grid, x = self._along(term, feature)
        at_one, at_zero = (self._rows({feature: grid, by: z}) for z in (1, 0))
        series = self._series(x, Sums.of_differences(at_one, at_zero, Query(term)))
        label = f"Coefficient of {self.model.encoder.names[by]}"
        return LinePanel(axis, series, label, self._rug(axis, feature))

    def _curve_for_each_level(self, term: int, feature: int, factor: int) -> LinePanel:
        (axis, grid, x), by = self._along(term, feature), self._axis(term, factor)
        series = []
        for value in by.grid(self.X[:, factor], 0):
            sums = Sums.of_rows(self._rows({feature: grid, factor: value}), Query(term))
            series.append(replace(self._series(x, sums)[-1], label=by.text(value)))
        label = self._label(term, one_class=True)
        return LinePanel(axis, series, label, self._rug(axis, feature), legend_title=by.name)

    def _map(self, term: int, across: int, up: int, has_std: bool) -> MapPanel:
        fitted, axes = self.model.terms[term], [self._axis(term, k) for k in (across, up)]
        # A product is about zero where one of its columns is average, so it is shown
        # with the other columns held high.
        share = 0.9 if fitted.is_pure_product or fitted.is_multiplied else 0.5
        held = {
            k: quantile_of(self.X[:, k], share)
            for k in fitted.features
            if k not in (across, up)
        }
        x, y = (
            axis.grid(self.X[:, k], _MAP_POINTS, 0.03)
            for axis, k in zip(axes, (across, up), strict=True)
        )
        y = y.clip(-90, 90) if up in self.model.latitudes else y
        mesh = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
        sums = Sums.of_rows(
            self._rows({across: mesh[:, 0], up: mesh[:, 1], **held}), Query(term)
        )

        def as_map(values: Array) -> Array:
            return (values[:, self.classes[-1]] if self.classes else values).reshape(
                len(y), len(x)
            )

        def placed(points: Array) -> Array:
            return np.column_stack(
                [axis.position(each) for axis, each in zip(axes, points.T, strict=True)]
            )

        sites = self.X[:, [across, up]]
        sites = placed(sites[~np.isnan(sites).any(axis=1)])
        span = np.ptp(placed(mesh), axis=0) + 1e-300
        near = _NEAR if axes[0].levels is None else 1e-9
        distance = KDTree(sites / span).query(placed(mesh) / span, distance_upper_bound=near)[0]
        return MapPanel(
            axes[0],
            axes[1],
            axes[0].position(x),
            axes[1].position(y),
            as_map(self.model.sum_mean(sums) @ self.model.readout),
            (distance > near).reshape(len(y), len(x)),
            sites[shown_rows(len(sites))],
            self._label(term, one_class=True),
            held_title(
                {self._axis(term, k).name: self._axis(term, k).text(v) for k, v in held.items()}
            ),
            as_map(self.model.link_std(Spread(self.model, sums).variance)) if has_std else None,
        )


def quantile_of(column: Array, share: float) -> float:
    """Return one of a column's values, or zero if it has none."""
    values = column[~np.isnan(column)]
    return float(np.quantile(values, share, method="nearest")) if len(values) else 0.0
