"""Survival curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._data import read_positions
from .._estimators import check_estimator
from .._support import rules
from .._typing import Array, TableLike
from ._axis import Axis
from ._canvas import legend, make_axes, pyplot
from ._panels import MOST_NAMED

if TYPE_CHECKING:  # Matplotlib is optional.
    from matplotlib.axes import Axes

# A curve is drawn at no more than this many times.
_MOST_TIMES = 1000


class SurvivalDisplay:
    """The survival curve of each of some rows, with pointwise limits.

    Make one with `from_estimator`.

    Parameters
    ----------
    times : ndarray of shape (n_times,)
        The times, in order.
    survival : ndarray of shape (n_curves, n_times)
        The chances of outliving them.
    limits : ndarray of shape (2, n_curves, n_times), default=None
        The lower and the upper limits.
    labels : list of str, default=None
        A name for each curve.
    has_steps : bool, default=True
        Whether the curves are level between the times.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
        The figure.
    ax_ : matplotlib.axes.Axes
        The axes.

    See Also
    --------
    sklearn_splines.CoxSplineRegressor.predict_survival : The curves as numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import CoxSplineRegressor
    >>> from sklearn_splines.plotting import SurvivalDisplay
    >>> X = np.tile([[0.0], [1.0]], (50, 1))
    >>> model = CoxSplineRegressor().fit(X, np.random.default_rng(0).exponential(1 + X[:, 0]))
    >>> SurvivalDisplay.from_estimator(model, X[:2]).labels
    ['x0 = 0', 'x0 = 1']
    """

    def __init__(
        self,
        times: Array,
        survival: Array,
        *,
        limits: Array | None = None,
        labels: Sequence[str] | None = None,
        has_steps: bool = True,
    ) -> None:
        self.times, self.survival, self.limits = times, survival, limits
        self.labels, self.has_steps = labels, has_steps

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: TableLike,
        times: ArrayLike | None = None,
        *,
        level: float | None = 0.95,
        labels: Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> SurvivalDisplay:
        """Plot a fitted estimator's survival curves.

        Parameters
        ----------
        estimator : estimator
            A fitted `CoxSplineRegressor` or `LocationScaleRegressor`.
        X : array-like or data frame of shape (n_curves, n_features)
            A row for each curve.
        times : array-like of shape (n_times,), default=None
            By default those of Cox's training rows, or up to where the rows' curves reach a
            tenth.
        level : float or None, default=0.95
            The probability of the pointwise bands. None draws none.
        labels : list of str, default=None
            A name for each curve. By default its values in the columns where the rows differ.
        ax : matplotlib axes, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : SurvivalDisplay
            The display, already drawn.
        """
        pyplot()
        check_estimator(estimator)
        if not hasattr(estimator, "predict_survival"):
            raise ValueError(
                "Survival curves need a CoxSplineRegressor or a LocationScaleRegressor."
            )
        rows, has_steps = estimator._encode(X), hasattr(estimator, "unique_times_")
        if labels is not None and (not rules.is_sequence(labels) or len(labels) != len(rows)):
            raise ValueError(f"labels needs one name for each of the {len(rows)} rows of X.")
        if times is None:
            times = (
                _every_step(estimator.unique_times_) if has_steps else _until_few(estimator, X)
            )
        times = np.sort(read_positions(times, "times", np.size(times), "duration"))
        found = estimator.predict_survival(X, times, level)
        survival, limits = (found, None) if level is None else (found[0], np.array(found[1:]))
        names = (
            _differences(estimator._model, rows) if labels is None else list(map(str, labels))
        )
        return cls(times, survival, limits=limits, labels=names, has_steps=has_steps).plot(ax)

    def plot(self, ax: Axes | None = None) -> SurvivalDisplay:
        """Draw the curves again.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            Where to draw. By default in a new figure.

        Returns
        -------
        display : SurvivalDisplay
            This object.
        """
        self.figure_, (self.ax_,) = make_axes(ax, 1, 1, (6.4, 4.2))
        is_crowd, handles = len(self.survival) > MOST_NAMED, []
        style = {"drawstyle": "steps-post" if self.has_steps else "default"}
        for k, curve in enumerate(self.survival):
            own = (
                {"color": "C0", "linewidth": 0.5, "alpha": 0.5}
                if is_crowd
                else {"color": f"C{k}"}
            )
            handles += self.ax_.plot(self.times, curve, **style, **own)
            if self.limits is not None and not is_crowd:
                step = "post" if self.has_steps else None
                self.ax_.fill_between(
                    self.times, *self.limits[:, k], step=step, alpha=0.18, linewidth=0, **own
                )
        if self.labels is not None and len(handles) > 1 and not is_crowd:
            legend(self.ax_, handles, list(self.labels))
        self.ax_.set(xlabel="Time", ylabel="Survival", ylim=(0, 1.02))
        self.ax_.spines[["top", "right"]].set_visible(False)
        return self


def _every_step(times: Array) -> Array:
    shown = times[np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int))]
    return np.r_[min(0, times[0] - np.ptp(times) / 1000), shown]


def _until_few(estimator: Any, X: Any) -> Array:
    low, high = np.asarray(estimator.predict_quantiles(X, [0.001, 0.9])).T
    return np.linspace(min(low.min(), 0), high.max(), 200)


def _differences(model: Any, rows: Array) -> list[str]:
    encoder, names = model.encoder, [[] for _ in rows]  # type: ignore[var-annotated]
    used = [k for term in model.terms for k in term.features]
    used += [k for name, k in encoder.response_features.items() if name == "stratum"]
    for k in sorted(encoder.sources(*used)):
        if len(np.unique(rows[:, k])) > 1:
            axis = Axis.of(encoder, k, rows[:, k], None)
            for own, value in zip(names, rows[:, k], strict=True):
                own.append(
                    f"{encoder.names[k]} = {'?' if np.isnan(value) else axis.text(value)}"
                )
    return [", ".join(own) or f"Row {k}" for k, own in enumerate(names)]
