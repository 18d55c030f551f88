"""The picture of a fit on the scale of y, with its data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._estimators import check_estimator
from .._support import rules
from .._typing import TableLike
from ._canvas import make_axes, pyplot
from ._curve_maker import CurveMaker
from ._panels import LinePanel

if TYPE_CHECKING:  # Matplotlib is optional.
    from matplotlib.axes import Axes


class CurveDisplay:
    """The prediction along one column, on the scale of y. Make one with `from_estimator`.

    Other numeric columns are held at their medians, and other categorical ones at their average
    effect. So a mixed model shows its population's curve. An offset is taken as zero, and the
    points are rescaled to match, which turns counts into rates.

    Parameters
    ----------
    panel : object
        What `from_estimator` computed.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure.
    ax_ : matplotlib.axes.Axes
        The axes.

    See Also
    --------
    TermDisplay : Each term by itself, on the link scale.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.plotting import CurveDisplay
    >>> X, y = datasets.load_motorcycle(return_X_y=True, as_frame=True)
    >>> CurveDisplay.from_estimator(SmoothingSplineRegressor().fit(X, y), X, y).ax_.get_ylabel()
    'accel'
    """

    def __init__(self, panel: LinePanel) -> None:
        self.panel = panel

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: TableLike,
        y: ArrayLike | None = None,
        feature: int | str = 0,
        by: int | str | None = None,
        quantiles: Sequence[float] | None = None,
        *,
        level: float = 0.95,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        ax: Axes | None = None,
    ) -> CurveDisplay:
        """Plot a fitted estimator.

        Parameters
        ----------
        estimator : estimator
            A fitted estimator of this package. A classifier shows probabilities.
        X : array-like or data frame of shape (n_samples, n_features)
            The rows whose range is shown, usually the training rows.
        y : array-like of shape (n_samples,), default=None
            Their targets, drawn as points, or as crosses where censored. Labels are drawn as
            shares of neighbouring rows. Cox's model shows its log relative hazard, with a rug.
        feature : int or str, default=0
            The column along the horizontal axis.
        by : int or str, default=None
            A column each of whose levels gets a curve. One with many numbers gets three, at
            its quartiles.
        quantiles : sequence of float, default=None
            Quantiles of a new response, to draw in place of the mean and its band.
        level : float, default=0.95
            The probability of the pointwise band.
        sample_weight : array-like of shape (n_samples,), default=None
            The rows' weights. Quantiles are then for a response of the median weight.
        offset : array-like of shape (n_samples,), default=None
            The offset of ``y``.
        ax : matplotlib axes, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : CurveDisplay
            The display, already drawn.
        """
        pyplot()
        check_estimator(estimator)
        rules.FRACTION.check("level", level)
        fractions = rules.sequence_of(rules.FRACTION, "numbers between 0 and 1")
        (rules.NONE | fractions).check("quantiles", quantiles)
        maker = CurveMaker(estimator, X, y, sample_weight, offset, feature)
        if by is None:  # Values and slopes are two curves.
            by = getattr(estimator, "derivative_feature", None)
        if quantiles is None:
            panel = maker.means(by, level)
        elif by is None and len(quantiles):
            panel = maker.centiles(np.sort(quantiles)[::-1])
        else:
            raise ValueError(
                "quantiles needs at least one number, and cannot be combined with by."
            )
        name = getattr(y, "name", None)
        if isinstance(name, str) and panel.y_label == "y":
            panel = replace(panel, y_label=name)
        return cls(panel).plot(ax)

    def plot(self, ax: Axes | None = None) -> CurveDisplay:
        """Draw the curves again.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : CurveDisplay
            This object.
        """
        self.figure_, (self.ax_,) = make_axes(ax, 1, 1, (6.4, 4.2))
        self.panel.draw(self.ax_)
        return self
