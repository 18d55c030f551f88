"""Pictures of the residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._data import read_weights
from .._estimators import check_estimator
from .._pls import Need, Query
from .._support import rules
from .._typing import Array, TableLike
from ..inspection import influence, quantile_residuals
from ._canvas import make_axes, pyplot

if TYPE_CHECKING:  # Matplotlib is optional.
    from matplotlib.axes import Axes

_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}


class ResidualDisplay:
    """Residuals against the fit, normal quantiles and leverage, and their autocorrelation.

    Make one with `from_estimator`. Least squares shows studentized residuals, and a likelihood
    those of `sklearn_splines.inspection.quantile_residuals`. Fits with several predictors
    have no leverage, so their third panel has the row's number.

    Parameters
    ----------
    measures : sklearn.utils.Bunch
        From `sklearn_splines.inspection.influence`. A ``quantile_residual`` in it is shown in
        place of the studentized one.
    autocorrelation : bool, default=False
        Whether to add the panel of autocorrelations.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure.
    axes_ : ndarray of matplotlib.axes.Axes
        The three panels. In the last, a point's area shows its Cook's distance.
    autocorrelation_ax_ : matplotlib.axes.Axes or None
        The fourth panel, if there is one.

    See Also
    --------
    sklearn_splines.inspection.influence : Residuals and leverages as numbers.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.plotting import ResidualDisplay
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> len(ResidualDisplay.from_estimator(model, X, y).axes_)
    3
    """

    def __init__(self, measures: Bunch, *, autocorrelation: bool = False) -> None:
        self.measures, self.autocorrelation = measures, autocorrelation

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: TableLike,
        y: ArrayLike,
        *,
        ax: Axes | Sequence[Axes] | Array | None = None,
        autocorrelation: bool | str = "auto",
        **fit_params: ArrayLike | None,
    ) -> ResidualDisplay:
        """Plot a fitted estimator's residuals.

        Parameters
        ----------
        estimator : estimator
            A fitted estimator of this package.
        X : array-like or data frame of shape (n_samples, n_features)
            The training rows.
        y : array-like of shape (n_samples,)
            Their targets.
        ax : matplotlib axes, or one for each panel, default=None
            Where to draw. By default in a new figure.
        autocorrelation : bool or "auto", default="auto"
            Whether to add a fourth panel, of the autocorrelations in row order. ``"auto"``
            does so in a new figure, if there is a noise model or some column is in order.
        **fit_params : dict
            Whatever else ``fit`` was given, such as ``sample_weight``.

        Returns
        -------
        display : ResidualDisplay
            The display, already drawn.
        """
        pyplot()
        check_estimator(estimator)
        (rules.AUTO | rules.BOOLEAN).check("autocorrelation", autocorrelation)
        model, rows = estimator._model, estimator._encode(X)
        if model.loss.n_predictors == 1:
            measures = influence(estimator, X, y, **fit_params)
        else:
            fitted = model.loss.link.mean(model.mean(rows, Query()))
            measures = Bunch(fitted=fitted)
        if measures.fitted.ndim > 1:
            measures.fitted = measures.fitted.max(axis=1)
        weight, offset = fit_params.get("sample_weight"), fit_params.get("offset")
        residuals = quantile_residuals(estimator, X, y, sample_weight=weight, offset=offset)
        if Need.REWEIGHTING in model.loss.needs:
            measures.quantile_residual = residuals
        present = read_weights(weight, len(rows)) > 0
        measures.update({name: values[present] for name, values in measures.items()})
        if autocorrelation == "auto":
            is_series = Need.MIXED_ROWS in model.noise._needs or _follows_time(model, rows)
            autocorrelation = ax is None and is_series
        return cls(measures, autocorrelation=bool(autocorrelation)).plot(ax)

    def plot(self, ax: Axes | Sequence[Axes] | Array | None = None) -> ResidualDisplay:
        """Draw the panels again.

        Parameters
        ----------
        ax : matplotlib axes, or one for each panel, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : ResidualDisplay
            This object.
        """
        count = 3 + (self.autocorrelation and np.asarray(ax).size != 3)
        self.figure_, every = make_axes(ax, count, 3 if count == 3 else 2, (3.9, 3.2))
        self.axes_, self.autocorrelation_ax_ = every[:3], every[3] if count == 4 else None
        measures, name = self.measures, "Quantile residual"
        if (residual := measures.get("quantile_residual")) is None:
            residual, name = measures.studentized_residual, "Studentized residual"
        n = len(residual)
        style = {
            "alpha": np.clip(20 / n**0.5, 0.2, 0.7),
            "linewidths": 0,
            "rasterized": n > 5000,
        }
        against_fit, against_normal, third = self.axes_
        against_fit.scatter(measures.fitted, residual, 12, **style)
        against_normal.scatter(
            ndtri((np.arange(n) + 0.5) / n), np.sort(residual), 12, **style | {"alpha": 0.7}
        )
        against_normal.axline((0, 0), slope=1, **_GUIDE)
        if "leverage" in measures:
            area = 8 + 90 * measures.cooks_distance / (measures.cooks_distance.max() or 1)
            third.scatter(measures.leverage, residual, area, **style)
        else:
            third.scatter(np.arange(n), residual, 12, **style)
        for axes in against_fit, third:
            axes.axhline(0, **_GUIDE)
        last = "Leverage (area: Cook's distance)" if "leverage" in measures else "Row"
        for axes, label in zip(
            self.axes_, ("Fitted value", "Normal quantile", last), strict=True
        ):
            axes.set(xlabel=label, ylabel=name)
        if self.autocorrelation_ax_ is not None:
            _draw_autocorrelations(self.autocorrelation_ax_, residual)
        for axes in every:
            axes.spines[["top", "right"]].set_visible(False)
        return self


def _follows_time(model: Any, rows: Array) -> bool:
    """Tell whether some numeric column never falls, and seldom stands still, as time does."""
    steps = np.diff(rows[:, [levels is None for levels in model.encoder.levels]], axis=0)
    return bool(((steps >= 0).all(axis=0) & ((steps > 0).mean(axis=0) > 0.5)).any())


def _draw_autocorrelations(ax: Any, residual: Array) -> None:
    centred, n = residual - residual.mean(), len(residual)
    lags = np.arange(1, min(int(10 * np.log10(n)) + 6, n))
    correlations = [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in lags]
    ax.vlines(lags, 0, correlations)
    # Independent residuals stay within this band at 19 lags in 20.
    ax.axhspan(*ndtri([0.025, 0.975]) / n**0.5, color="0.9", zorder=0)
    ax.axhline(0, **_GUIDE)
    ax.set(xlabel="Lag, in rows", ylabel="Autocorrelation")
