"""The picture of a whole model, a panel for each term."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from sklearn.base import is_classifier

from .._estimators.effects import level_name
from .._estimators.workings import check_estimator
from .._input import parameters as rules
from .._input.vectors import read_numbers
from .._pls.problem import Query
from .._typing import Array
from ._canvas import make_axes, pyplot
from ._panels import Axis, Map, Profile, Series

_MAX_POINTS = 2000
_CURVE_POINTS = 300
_MAP_POINTS = 120
_NEAR = 0.1  # Contours reach this share of the axes beyond the nearest site.


class TermDisplay:
    """Each term of a fitted model, on the link scale. Make one with `from_estimator`.

    Curves come with a band and a rug or partial residuals, factors as points with bars,
    and surfaces as contours that are hidden away from the data. A term in more than two
    columns is shown as a slice, which its title describes.

    Parameters
    ----------
    panels : list
        What `from_estimator` computed for each term.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure.
    axes_ : ndarray of matplotlib.axes.Axes
        One for each term.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.plotting import TermDisplay
    >>> X, y = datasets.load_motorcycle(return_X_y=True, as_frame=True)
    >>> display = TermDisplay.from_estimator(SmoothingSplineRegressor().fit(X, y), X, y)
    >>> display.axes_[0].get_xlabel()
    'times'
    """

    def __init__(self, panels: Sequence[Any]) -> None:
        self.panels = panels

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        terms: Sequence[int | str] | None = None,
        level: float = 0.95,
        target: Any = None,
        offset: Any = None,
        ax: Any = None,
        n_cols: int = 3,
    ) -> TermDisplay:
        """Plot a fitted estimator.

        Parameters
        ----------
        estimator : estimator
            A fitted estimator of this package.
        X : array-like or data frame of shape (n_samples, n_features)
            The rows whose range is shown, usually the training rows.
        y : array-like of shape (n_samples,), default=None
            Their targets. With them a regressor's partial residuals replace the rug.
        terms : list of int or str, default=None
            The terms to show, by position or name in ``term_names_``. By default all.
        level : float, default=0.95
            The probability of the pointwise bands and bars.
        target : label, default=None
            For a multiclass fit, the one class to show. By default curves are shown for
            every class, and anything more complex for the last.
        offset : array-like of shape (n_samples,), default=None
            The offset of ``y``, for the partial residuals.
        ax : matplotlib axes, or one for each term, default=None
            Where to draw. By default in a new figure.
        n_cols : int, default=3
            The most panels in a row.

        Returns
        -------
        display : TermDisplay
            The display, already drawn.
        """
        pyplot()
        check_estimator(estimator)
        rules.FRACTION.check("level", level)
        names = estimator.term_names_
        for term in [] if terms is None else terms:
            (rules.one_of(*names) | rules.integer(0, len(names) - 1)).check("terms", term)
        chosen = range(len(names)) if terms is None else terms
        maker = _PanelMaker(estimator, X, y, offset, level, target)
        panels = [maker.panel(names.index(k) if isinstance(k, str) else k) for k in chosen]
        return cls(panels).plot(ax, n_cols=n_cols)

    def plot(self, ax: Any = None, *, n_cols: int = 3) -> TermDisplay:
        """Draw the panels again.

        Parameters
        ----------
        ax : matplotlib axes, or one for each term, default=None
            Where to draw. By default in a new figure.
        n_cols : int, default=3
            The most panels in a row.

        Returns
        -------
        display : TermDisplay
            This object.
        """
        rules.integer(1).check("n_cols", n_cols)
        size = (5.6, 4.0) if len(self.panels) == 1 else (4.0, 3.1)
        self.figure_, self.axes_ = make_axes(ax, len(self.panels), n_cols, size)
        for panel, axes in zip(self.panels, self.axes_, strict=True):
            panel.draw(axes)
        # Without residuals to set the scale, a term that vanished would look large.
        profiles = [
            axes
            for panel, axes in zip(self.panels, self.axes_, strict=True)
            if isinstance(panel, Profile) and panel.y_label.startswith("Effect")
        ]
        if profiles:
            least = np.median([np.ptp(axes.get_ylim()) for axes in profiles]) / 4
            for axes in profiles:
                low, high = axes.get_ylim()
                axes.set_ylim(min(low, -least), max(high, least))
        return self


class _PanelMaker:
    """Evaluates a model's terms where they are to be shown."""

    def __init__(
        self, estimator: Any, X: Any, y: Any, offset: Any, level: float, target: Any
    ) -> None:
        self.estimator, self.model = estimator, estimator._model
        self.X = estimator._encode(X)
        self.width = estimator._width(level)
        self.shown = slice(None, None, -(-len(self.X) // _MAX_POINTS))
        self.classes: list[int] = []
        if estimator._readout().ndim == 2:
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
            self.residuals = self._residuals(read_numbers(y, "y", len(self.X)), offset)

    def _residuals(self, y: Array, offset: Any) -> Array:
        """Return working residuals, which are on the link scale."""
        eta, likelihood = self.estimator._eta(self.X, offset), self.model.likelihood
        if likelihood is None:
            return y - eta[:, 0]
        if likelihood.n_outputs > 1:
            return np.log(y) - eta[:, 0]
        return likelihood.score(y, eta)[:, 0] / likelihood.information(y, eta)[:, 0, 0]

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

    def panel(self, term: int) -> Profile | Map:
        fitted = self.model.terms[term]
        if fitted.kind == "functional":
            order = np.argsort(self.estimator.grid_)
            series = Series(
                self.estimator.coef_[order], self.width * self.estimator.coef_std_[order]
            )
            return Profile(
                Axis("Grid"), self.estimator.grid_[order], [series], "Recovered function"
            )
        factors = [k for k in fitted.features if self.model.encoder.levels[k] is not None]
        numeric = [k for k in fitted.features if k not in factors]
        if len(fitted.features) == 1:
            return self._profile(term, fitted.features[0])
        if fitted.kind == "varying" and len(numeric) == len(fitted.features) == 2:
            return self._coefficient(term, *numeric)
        if len(numeric) == len(factors) == 1:
            return self._curve_for_each_level(term, numeric[0], factors[0])
        across, up = numeric[-2:] if len(numeric) > 1 else factors[-2:]
        if fitted.kind != "product" and len(numeric) > 1:
            across, up = numeric[:2]
        if across in self.model.latitudes:
            across, up = up, across
        return self._map(term, across, up)

    def _profile(self, term: int, feature: int) -> Profile:
        x, rows = self._grid(feature, _CURVE_POINTS), self.X[self.shown]
        present = ~np.isnan(rows[:, feature])
        residuals = None
        if self.residuals is not None:
            own = self.estimator._linear(rows, Query(term), False)
            residuals = (own + self.residuals[self.shown])[present]
        series, label = self._series(term, {feature: x}), self._label(term)
        return Profile(self._axis(feature), x, series, label, rows[present, feature], residuals)

    def _coefficient(self, term: int, feature: int, by: int) -> Profile:
        x = self._grid(feature, _CURVE_POINTS)
        at_one, at_zero = (self._series(term, {feature: x, by: z}) for z in (1, 0))
        pairs = zip(at_one, at_zero, strict=True)
        series = [
            Series(one.effect - zero.effect, one.margin, one.label) for one, zero in pairs
        ]
        label = f"Coefficient of {self._axis(by).name}"
        return Profile(self._axis(feature), x, series, label, self._values(feature)[self.shown])

    def _curve_for_each_level(self, term: int, feature: int, factor: int) -> Profile:
        x, by = self._grid(feature, _CURVE_POINTS), self._axis(factor)
        series = []
        for code, name in enumerate(by.levels or []):
            last = self._series(term, {feature: x, factor: code})[-1]
            series.append(Series(last.effect, last.margin, name))
        rug, label = self._values(feature)[self.shown], self._label(term, one_class=True)
        return Profile(self._axis(feature), x, series, label, rug, legend_title=by.name)

    def _map(self, term: int, across: int, up: int) -> Map:
        fitted = self.model.terms[term]
        # An interaction is about zero where one of its columns is average.
        share = 0.5 if fitted.kind == "surface" else 0.9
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
        return Map(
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
