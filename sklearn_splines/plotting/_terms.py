"""The picture of a whole model, a panel for each term."""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Sized
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._estimators import check_estimator
from .._support import rules
from .._typing import Array, TableLike
from ._canvas import make_axes, pyplot
from ._panel_maker import PanelMaker
from ._panels import LinePanel, MapPanel

if TYPE_CHECKING:  # Matplotlib is optional.
    from matplotlib.axes import Axes


class TermDisplay:
    """Each term of a fitted model, on the link scale. Make one with `from_estimator`.

    Curves come with a band and a rug or partial residuals, and periodic ones over one cycle.
    Factors and binary columns are points with bars, and random effects are ranked. Surfaces
    are contours that are hidden away from the data. A term in more than two columns is shown
    as a slice, which its title describes. A GLM's residuals are averaged over runs of rows.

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
    std_axes_ : ndarray of matplotlib.axes.Axes
        One for each map of standard errors.

    See Also
    --------
    CurveDisplay : The prediction, on the scale of y.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets
    >>> from sklearn_splines.plotting import TermDisplay
    >>> X, y = datasets.load_motorcycle(return_X_y=True, as_frame=True)
    >>> display = TermDisplay.from_estimator(SmoothingSplineRegressor().fit(X, y), X, y)
    >>> display.axes_[0].get_xlabel()
    'times'
    """

    def __init__(self, panels: Sequence[LinePanel | MapPanel]) -> None:
        self.panels = panels

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: TableLike,
        y: ArrayLike | None = None,
        *,
        terms: Sequence[int | str] | None = None,
        level: float = 0.95,
        target: Hashable | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        show_std: bool | str = "auto",
        ax: Axes | Sequence[Axes] | Array | None = None,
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
            Their targets. With them a regressor's partial residuals replace the rug. A GLM's
            are averaged over runs of rows.
        terms : list of int or str, default=None
            The terms to show, by position or name in ``term_names_``. By default all.
        level : float, default=0.95
            The probability of the pointwise bands and bars.
        target : label, default=None
            For a multiclass fit, the one class to show. By default curves are shown for
            every class, and anything more complex for the last. For a fit with several
            predictors, the one to show, such as ``"scale"``. By default the first that has
            the term.
        sample_weight : array-like of shape (n_samples,), default=None
            The rows' weights, by which residuals are averaged.
        offset : array-like of shape (n_samples,), default=None
            The offset of ``y``, for the partial residuals.
        show_std : bool or "auto", default="auto"
            Whether each map is followed by one of its standard errors. ``"auto"`` does that
            for surfaces but not for interactions, and only in a new figure.
        ax : matplotlib axes, or one for each panel, default=None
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
        (rules.AUTO | rules.BOOLEAN).check("show_std", show_std)
        maker = PanelMaker(estimator, X, y, sample_weight, offset, level, target)
        every = [k for k in range(len(estimator.term_names_)) if maker.has(k)]
        if not (
            chosen := every
            if terms is None
            else np.atleast_1d(np.array(terms, object)).tolist()
        ):
            raise ValueError("There is no term to show.")
        with_std = False if show_std == "auto" and ax is not None else show_std
        panels = [maker.panel(estimator._term(term, "terms"), with_std) for term in chosen]
        return cls(panels).plot(ax, n_cols=n_cols)

    def plot(
        self, ax: Axes | Sequence[Axes] | Array | None = None, *, n_cols: int = 3
    ) -> TermDisplay:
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
        maps = [panel for panel in self.panels if isinstance(panel, MapPanel)]
        # Whoever gives one axes for each term has left no room for standard errors.
        has_room = not isinstance(ax, Sized) or np.asarray(ax).size != len(self.panels)
        steps = []
        for panel in self.panels:
            steps.append((panel.draw, False))
            if has_room and isinstance(panel, MapPanel) and panel.std is not None:
                steps.append((panel.draw_std, True))
        size = (5.6, 4.2) if len(steps) == 1 else (5.2, 4.2) if maps else (4.2, 3.2)
        n_cols = -(-len(steps) // -(-len(steps) // n_cols))  # The rows are made even.
        self.figure_, every = make_axes(ax, len(steps), n_cols, size)
        for (draw, _), axes in zip(steps, every, strict=True):
            draw(axes)
        is_std = np.array([flag for _, flag in steps])
        self.axes_, self.std_axes_ = every[~is_std], every[is_std]
        # Without residuals to set the scale, a term that vanished would look large.
        profiles = [
            axes
            for panel, axes in zip(self.panels, self.axes_, strict=True)
            if isinstance(panel, LinePanel) and panel.y_label.startswith("Effect")
        ]
        if profiles:
            least = np.median([np.ptp(axes.get_ylim()) for axes in profiles]) / 4
            for axes in profiles:
                low, high = axes.get_ylim()
                axes.set_ylim(min(low, -least), max(high, least))
        return self
