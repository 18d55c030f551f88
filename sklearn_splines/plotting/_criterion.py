"""The picture of the criterion."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._typing import TableLike
from ..inspection import criterion_curve
from ._canvas import PLAIN, make_axes, pyplot

if TYPE_CHECKING:  # Matplotlib is optional.
    from matplotlib.axes import Axes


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

    See Also
    --------
    sklearn_splines.inspection.criterion_curve : The numbers behind it.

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
        self,
        curve: Bunch,
        *,
        name: str = "Criterion",
        chosen: tuple[float, float] | None = None,
    ) -> None:
        self.curve, self.name, self.chosen = curve, name, chosen

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: TableLike,
        y: ArrayLike,
        *,
        ax: Axes | None = None,
        **options: object,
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
        curve = criterion_curve(estimator, X, y, **cast(dict[str, Any], options))
        lam = np.atleast_1d(estimator.lambda_)[
            estimator.penalty_names_.index(curve.penalty_name)
        ]
        name = estimator.lambda_selection.upper()
        return cls(curve, name=name, chosen=(lam, estimator.criterion_value_)).plot(ax)

    def plot(self, ax: Axes | None = None) -> CriterionDisplay:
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
