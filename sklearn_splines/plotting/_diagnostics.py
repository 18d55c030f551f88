"""Pictures of the criterion and of the residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from .._data import read_weights
from ..inspection import criterion_curve, influence
from ._canvas import PLAIN, make_axes, pyplot


class CriterionDisplay:
    """The criterion against one lambda. Make one with `from_estimator`.

    Parameters
    ----------
    curve : sklearn.utils.Bunch
        From `sklearn_splines.inspection.criterion_curve`.
    name : str, default="Criterion"
        The label of the vertical axis.
    chosen : tuple of float, default=None
        The fitted lambda and the criterion there, to be marked.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure.
    ax_ : matplotlib.axes.Axes
        The axes.
    line_ : matplotlib.lines.Line2D
        The curve.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.plotting import CriterionDisplay
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> CriterionDisplay.from_estimator(model, X, y).ax_.get_ylabel()
    'GCV'
    """

    def __init__(
        self, curve: Any, *, name: str = "Criterion", chosen: tuple[float, float] | None = None
    ) -> None:
        self.curve, self.name, self.chosen = curve, name, chosen

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any, *, ax: Any = None, **options: Any
    ) -> CriterionDisplay:
        """Plot a fitted estimator's criterion.

        Parameters
        ----------
        estimator : estimator
            A fitted estimator of this package.
        X : array-like or data frame of shape (n_samples, n_features)
            The training rows.
        y : array-like of shape (n_samples,)
            Their targets.
        ax : matplotlib axes, default=None
            Where to draw. By default in a new figure.
        **options : dict
            For `sklearn_splines.inspection.criterion_curve`: ``penalty``, ``lams``, and
            whatever else ``fit`` was given.

        Returns
        -------
        display : CriterionDisplay
            The display, already drawn.
        """
        pyplot()
        curve = criterion_curve(estimator, X, y, **options)
        lam = np.atleast_1d(estimator.lambda_)[
            estimator.penalty_names_.index(curve.penalty_name)
        ]
        name = estimator.lambda_selection.upper()
        return cls(curve, name=name, chosen=(lam, estimator.criterion_value_)).plot(ax)

    def plot(self, ax: Any = None) -> CriterionDisplay:
        """Draw the curve again.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : CriterionDisplay
            This object.
        """
        self.figure_, (self.ax_,) = make_axes(ax, 1, 1, (5.6, 4.0))
        ax, curve = self.ax_, self.curve
        order = np.argsort(curve.lam)
        order = order[(curve.lam[order] > 0) & np.isfinite(curve.lam[order])]
        lam, edf = curve.lam[order], curve.edf[order]
        (self.line_,) = ax.semilogx(lam, curve.criterion[order])
        if self.chosen is not None:
            # A lambda that ran off to a bound is shown at the edge.
            position = np.clip(self.chosen[0], lam[0], lam[-1])
            ax.plot(position, self.chosen[1], "o", color="C3", label="Fitted")
            ax.legend(frameon=False)
        ax.set_xlabel(f"Lambda of {curve.penalty_name}", **PLAIN)
        ax.set_ylabel(self.name, **PLAIN)
        top, ticks = ax.secondary_xaxis("top"), np.linspace(0, len(lam) - 1, 7).astype(int)
        top.set_ticks(lam[ticks], [f"{value:.1f}" for value in edf[ticks]])
        top.minorticks_off()
        top.set_xlabel("Effective degrees of freedom")
        return self


class ResidualDisplay:
    """Studentized residuals against the fit, normal quantiles and leverage.

    Make one with `from_estimator`.

    Parameters
    ----------
    measures : sklearn.utils.Bunch
        From `sklearn_splines.inspection.influence`.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure.
    axes_ : ndarray of matplotlib.axes.Axes
        The three panels. In the last, a point's area shows its Cook's distance.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.plotting import ResidualDisplay
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> len(ResidualDisplay.from_estimator(model, X, y).axes_)
    3
    """

    def __init__(self, measures: Any) -> None:
        self.measures = measures

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any, *, ax: Any = None, **fit_params: Any
    ) -> ResidualDisplay:
        """Plot a fitted estimator's residuals.

        Parameters
        ----------
        estimator : estimator
            A fitted least-squares estimator, GLM regressor or binary classifier.
        X : array-like or data frame of shape (n_samples, n_features)
            The training rows.
        y : array-like of shape (n_samples,)
            Their targets.
        ax : matplotlib axes, or three of them, default=None
            Where to draw. By default in a new figure.
        **fit_params : dict
            Whatever else ``fit`` was given, such as ``sample_weight``.

        Returns
        -------
        display : ResidualDisplay
            The display, already drawn.
        """
        pyplot()
        measures = influence(estimator, X, y, **fit_params)
        present = read_weights(fit_params.get("sample_weight"), len(measures.fitted)) > 0
        measures.update({name: values[present] for name, values in measures.items()})
        return cls(measures).plot(ax)

    def plot(self, ax: Any = None) -> ResidualDisplay:
        """Draw the panels again.

        Parameters
        ----------
        ax : matplotlib axes, or three of them, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : ResidualDisplay
            This object.
        """
        self.figure_, self.axes_ = make_axes(ax, 3, 3, (3.8, 3.3))
        measures, residual = self.measures, self.measures.studentized_residual
        n = len(residual)
        style = {"alpha": 0.7, "linewidths": 0, "rasterized": n > 5000}
        against_fit, against_normal, against_leverage = self.axes_
        against_fit.scatter(measures.fitted, residual, 12, **style)
        against_normal.scatter(ndtri((np.arange(n) + 0.5) / n), np.sort(residual), 12, **style)
        against_normal.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
        area = 8 + 90 * measures.cooks_distance / (measures.cooks_distance.max() or 1)
        against_leverage.scatter(measures.leverage, residual, area, **style)
        for axes in against_fit, against_leverage:
            axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        labels = "Fitted value", "Normal quantile", "Leverage (area: Cook's distance)"
        for axes, label in zip(self.axes_, labels, strict=True):
            axes.set(xlabel=label, ylabel="Studentized residual")
            axes.spines[["top", "right"]].set_visible(False)
        return self
