"""A smooth log density, in one column or two.

The rows are counted in narrow cells. Those counts are Poisson, with the density times the
cell's size for their mean, so the fit is a GLM's (Lindsey 1974, JRSS B 36, 418-425).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import interpn
from scipy.special import logsumexp, softmax
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils.validation import check_is_fitted

from .._data import (
    MAX_LEVELS,
    Cells,
    Dataset,
    Encoder,
    FeatureNames,
    Rows,
    check_columns,
    is_dask,
    open_input,
)
from .._pls import Query
from .._support import rules, warn
from .._typing import Array, Seed, Self, TableLike
from ..exceptions import FitWarning
from ..terms import Interaction, Spline
from .base import all_or_nothing
from .glm_regressor import PenalizedGLMRegressor
from .likelihood import PLAIN_SELECTIONS
from .methods import generator
from .parameters import RULES

# The cells along each of one or two columns, and the pieces in which the density is integrated.
_CELLS, _PIECES = {1: 600, 2: 56}, {1: 6000, 2: 300}
# The cells are placed by a sample of this many rows.
_PLACING_ROWS = 20_000
# The powers by which a scale may be stretched. A stretch must gain this much of the AIC.
_POWERS, _STRETCH_GAIN = (0.5, 1.0), 4.0
# A second column with this correlation is measured from its line on the first.
_SHEARED_FROM = 0.7
# Between the cells' centres, the log density stays this near the line that joins them, or
# below.
_UNSEEN_RISE = 1.0
# A value is a spike if it has this many times the weight of those around it.
_SPIKE_RATIO = 20

_SIDES = RULES["bounds"]
_PERIOD = rules.NONE | rules.POSITIVE
_RULES = {
    **PLAIN_SELECTIONS,
    "bounds": _SIDES | rules.sequence_of(_SIDES, "one such for each column"),
    "period": RULES["period"] | rules.sequence_of(_PERIOD, "one for each column"),
    "lam": RULES["lam"],
    "n_knots": RULES["n_knots"],
}


class SplineDensity(DensityMixin, BaseEstimator):
    r"""A density in one column or two, whose log is a spline.

    It minimises

    .. math::

        -\frac{2}{\sum_i w_i} \sum_i w_i \log p(x_i) + \sum_j \lambda_j J_j(\log p)

    over densities :math:`p`. In two columns, the log is a curve in each plus their interaction.

    Parameters
    ----------
    bounds : (lower, upper) or list of those, default=None
        One pair for each column, in which None is an open side. The density is positive
        throughout the bounds, and zero outside.
    period : float, list or dict, default=None
        The period of all columns, or of each. Draws lie in the period that starts at the lower
        bound, or at zero.
    lambda_selection : {"gml", "gcv", "cv"}, default="gml"
        ``"gcv"`` takes its limit for many rows, the deviance plus ``2 * edf``. ``"cv"`` leaves
        out the rows of each narrow cell in turn.
    lam : float or array-like, default=None
        Fixes lambda: one number for all penalties, or one for each.
    n_knots : "auto", "all" or int, default="auto"
        The size of each curve's basis. ``"auto"`` grows it as needed, and ``"all"`` has a knot
        in each cell.

    Attributes
    ----------
    lambda_ : float or ndarray
        One lambda, or in two columns one for each penalty. Valid as ``lam``.
    edf_ : float
        The effective number of parameters.
    stretch_ : ndarray of shape (n_features,)
        The power by which each column's scale was stretched where the rows are dense. At zero,
        the roughness is measured along the column itself.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of str
        Their names, if they all were strings.

    See Also
    --------
    QuantileSplineRegressor : Quantiles of one column, given others.

    Notes
    -----
    One lambda cannot suit both a narrow peak and a long tail. So the spline is fitted on a
    stretched scale where that clearly lowers the AIC. Well beyond the rows, an open side falls
    as the cube of the distance. Weights count observations, and dates count in days.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 3.8.1.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SplineDensity
    >>> X = np.random.default_rng(0).exponential(size=(5000, 1))
    >>> SplineDensity(bounds=(0, None)).fit(X).score_samples([[-1], [1], [2]]).round(1)
    array([-inf,  -1.,  -2.])
    """

    def __init__(
        self,
        *,
        bounds: Sequence[Any] | None = None,
        period: float | Sequence[float | None] | Mapping[int | str, float | None] | None = None,
        lambda_selection: str = "gml",
        lam: ArrayLike | None = None,
        n_knots: int | str = "auto",
    ) -> None:
        self.bounds = bounds
        self.period = period
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.n_knots = n_knots

    def fit(self, X: TableLike, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the density.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, 1) or (n_samples, 2)
            Numbers or dates, with none missing.
        y : None
            It is there for pipelines, and is not used.
        sample_weight : array-like of shape (n_samples,), default=None
            Counts of observations. A row of weight zero is left out altogether.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        for name, rule in _RULES.items():
            rule.check(name, getattr(self, name))
        with all_or_nothing(self):
            data, names = self._training(X, sample_weight), FeatureNames.of(self)
            bounds, periods = self._bounds(names), self._periods(names)
            self._origins = np.where(np.isfinite(bounds[:, 0]), bounds[:, 0], 0)
            self._shear = 0.0
            sample = _sample(data, names.names, bounds, periods)
            if len(periods) == 2 and not any(periods) and np.isinf(bounds[1]).all():
                self._shear = _slope(sample)
                data = data.mapped(partial(_sheared_rows, self._shear))
                sample = _sample(data, names.names, bounds, periods)
            columns = [
                self._column(data, sample, k, name, bounds[k], periods[k])
                for k, name in enumerate(names.names)
            ]
            self.stretch_ = np.array([power for _, power in columns])
            self._cells = [vars(cells) for cells, _ in columns]
            self._fit_counts(data, float(np.median(sample.weight)))
        return self

    def _training(self, X: Any, sample_weight: Any) -> Dataset:
        given = open_input(X, None, sample_weight)
        check_columns(self, given.header, reset=True)
        if self.n_features_in_ > 2:
            raise ValueError(
                f"SplineDensity takes one or two columns, but X has {self.n_features_in_}. For "
                "more, use scikit-learn's KernelDensity or GaussianMixture."
            )
        encoder = given.learn_encoder(FeatureNames.of(self).names, (), False, MAX_LEVELS, {})
        for name, levels in zip(encoder.names, encoder.levels, strict=True):
            if levels is not None:
                raise ValueError(
                    f"A density needs numbers or dates, but column {name!r} has text."
                )
        self._kinds = encoder.kinds
        return given.training(encoder, _no_target, "counts", (), False, None).data

    def _bounds(self, names: FeatureNames) -> Array:
        is_shared = _SIDES.accepts(self.bounds)
        pairs = [self.bounds] * len(names.names) if is_shared else self.bounds
        sides = [
            [None] * 2 if each is None else each
            for each in names.mapping(pairs, "bounds").values()
        ]
        bounds = np.array(sides, float)
        bounds = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)
        if not (bounds[:, 0] < bounds[:, 1]).all():
            raise ValueError(
                f"bounds must have each lower end below its upper one; got {self.bounds!r}."
            )
        return bounds

    def _periods(self, names: FeatureNames) -> list[float | None]:
        is_shared = _PERIOD.accepts(self.period)
        given = names.mapping(
            [self.period] * len(names.names) if is_shared else self.period, "period"
        )
        return [given.get(k) for k in range(len(names.names))]

    def _column(
        self,
        data: Dataset,
        sample: Rows,
        k: int,
        name: str,
        bounds: Array,
        period: float | None,
    ) -> tuple[Cells, float]:
        """Return a column's cells, on the scale that suits its density, and its power."""
        x = sample.X[:, k] % period if period else sample.X[:, k]
        values, position = np.unique(x, return_inverse=True)
        if len(values) < 2 or np.ptp(values) < 1e-11 * abs(values).max():
            cause = "is a line in the other" if self._shear else "has only one value"
            raise ValueError(
                f"Column {name!r} {cause}, in {data.n_rows} sample(s), so it has no density."
            )
        weight = np.bincount(position, sample.weight)
        _warn_of_spikes(name, values, weight)
        cells = Cells.of(values, weight, bounds, period, _CELLS[sample.X.shape[1]])
        counts = _counts(data, [cells], [k])

        def aic(power: float) -> float:
            model = _poisson([cells.stretched(power)], counts)
            return float(model.deviance_ + 2 * model.edf_ + _STRETCH_GAIN * (power > 0))

        power = min((0.0, *_POWERS), key=aic)
        return cells.stretched(power), power

    def _fit_counts(self, data: Dataset, usual_weight: float) -> None:
        cells = self._axes
        counts = _counts(data, cells, range(len(cells)))
        # The GLM's loss is a mean over the cells, and ours over the rows.
        rows_per_cell = data.total_weight / len(counts)
        self._counts_model = model = _poisson(
            cells,
            counts,
            lam=None if self.lam is None else np.multiply(self.lam, rows_per_cell).tolist(),
            n_knots=self.n_knots,
            lambda_selection="ubre"
            if self.lambda_selection == "gcv"
            else self.lambda_selection,
        )
        self.lambda_, self.edf_ = model.lambda_ / rows_per_cell, model.edf_ - 1
        self._log_total = float(logsumexp(self._log_masses()))
        if usual_weight >= 2 and 4 * self.edf_ > data.n_rows > 100:
            warn(
                "The density follows single values, since by weights or repeats each counts as "
                f"{usual_weight:.3g} observations. If the weights are "
                "relative, divide sample_weight by its mean.",
                FitWarning,
            )

    @property
    def _axes(self) -> list[Cells]:
        return [Cells(**each) for each in self._cells]

    def _spline(self, X: Array) -> Array:
        """The fit sees only the cells' centres. So it may not rise far between them, unseen."""
        axes, model = self._axes, self._counts_model._model
        positions = np.column_stack(
            [cells.position(x) for cells, x in zip(axes, X.T, strict=True)]
        )
        centres = [cells.centres for cells in axes]
        at_centres = model.mean(_grid(centres), Query()).reshape(list(map(len, centres)))
        inside = positions.clip(*np.transpose([each[[0, -1]] for each in centres]))
        ceiling = interpn(centres, at_centres, inside) + _UNSEEN_RISE
        return np.minimum(model.mean(positions, Query())[:, 0], ceiling)

    def _log_masses(self) -> Array:
        """Return those of the quadrature's nodes, with an axis for each column."""
        count = _PIECES[self.n_features_in_]
        nodes, weights = zip(*(cells.quadrature(count) for cells in self._axes), strict=True)
        with np.errstate(divide="ignore"):
            logs = reduce(np.add.outer, map(np.log, weights))
        return logs + self._spline(_grid(nodes)).reshape(logs.shape)

    def score_samples(self, X: TableLike) -> Array:
        """Return the log density at each row.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        log_density : ndarray of shape (n_samples,)
            Minus infinity outside the bounds.
        """
        check_is_fitted(self)
        given = open_input(X)
        check_columns(self, given.header, reset=False)
        names = FeatureNames.of(self).names
        encoder = Encoder(names, self._kinds, [None] * len(names))
        now = object.__new__(type(self))  # A lazy result must not follow a later fit.
        now.__dict__ = dict(vars(self))
        return given.map_rows(encoder, partial(now._log_density, is_dask(X)))

    def _log_density(self, is_lazy: bool, X: Array, *_: Any) -> Array:
        if (
            is_lazy and np.isnan(X).all() and len(X) == 1
        ):  # The example that gives Dask its shape.
            return np.full(1, np.nan)
        _refuse_missing(np.isnan(X).any(axis=0), FeatureNames.of(self).names)
        X = _sheared(self._shear, X)
        decay = sum(cells.log_decay(x) for cells, x in zip(self._axes, X.T, strict=True))
        return self._spline(X) + decay - self._log_total

    def score(self, X: TableLike, y: None = None) -> float:
        """Return the total log density of the rows.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : None
            It is there for pipelines, and is not used.

        Returns
        -------
        score : float
            The sum of `score_samples`.
        """
        return float(self.score_samples(X).sum())

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw rows from the density.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows. Dates are days since 1970.
        """
        check_is_fitted(self)
        rules.integer(1).check("n_samples", n_samples)
        rng, chances = generator(random_state), softmax(self._log_masses())
        nodes = np.unravel_index(
            rng.choice(chances.size, n_samples, p=chances.ravel()), chances.shape
        )
        columns = []
        for cells, own, origin in zip(self._axes, nodes, self._origins, strict=True):
            x = cells.draw(_PIECES[self.n_features_in_], own, rng.random(n_samples))
            columns.append((x - origin) % cells.period + origin if cells.period else x)
        return _sheared(-self._shear, np.column_stack(columns))

    def __sklearn_is_fitted__(self) -> bool:
        return "lambda_" in vars(self)


def _no_target(y: Any, weight: Array) -> tuple[Array, Array]:
    return np.zeros(len(weight)), weight


def _refuse_missing(is_missing: Array, names: Sequence[str]) -> None:
    if is_missing.any():
        raise ValueError(
            f"Input X contains NaN in column {names[int(is_missing.argmax())]!r}, where a "
            "density has no value. Drop such rows."
        )


def _sample(
    data: Dataset, names: Sequence[str], bounds: Array, periods: Sequence[float | None]
) -> Rows:
    """Check all rows, and return some. Two more, of almost no weight, hold the extremes."""

    def ends(rows: Rows) -> Array:
        X = rows.X[rows.weight > 0]
        return np.array([(-X).max(axis=0, initial=-np.inf), X.max(axis=0, initial=-np.inf)])

    extremes = data.reduce(ends, np.maximum) * [[-1], [1]]
    _refuse_missing(np.isnan(extremes[0]), names)
    for name, own, sides, period in zip(names, extremes.T, bounds, periods, strict=True):
        if period and np.isfinite(sides[1]) and not math.isclose(np.ptp(sides), period):
            raise ValueError(f"The bounds of column {name!r} must be one period apart.")
        if not period and (outside := own != own.clip(*sides)).any():
            raise ValueError(
                f"Column {name!r} holds {own[outside][0]:g}, which is outside its bounds."
            )
    rows = (
        data.sample(_PLACING_ROWS)
        if data.n_rows <= _PLACING_ROWS
        else data.on_sample(lambda rows: rows, _PLACING_ROWS)
    )
    if len(rows.y) < min(data.n_rows, _PLACING_ROWS) / 2:  # There are only a few sites.
        rows = data.sample(data.n_rows)
    weight = np.r_[rows.weight, [1e-9 * rows.weight.min()] * 2]
    return Rows(np.vstack([rows.X, extremes]), 0 * weight, weight)


def _slope(sample: Rows) -> float:
    """Return that of the second column on the first, if cells are too coarse without it."""
    X = sample.X.clip(*np.quantile(sample.X, [0.02, 0.98], axis=0))
    inner = (X == sample.X).all(axis=1)
    if inner.sum() < 3:
        return 0.0
    (first, both), (_, second) = np.cov(X[inner].T, aweights=sample.weight[inner])
    return float(both / first) if both**2 > _SHEARED_FROM**2 * first * second else 0.0


def _sheared(slope: float, X: Array) -> Array:
    return X - slope * X[:, :1] * [0, 1] if slope else X


def _sheared_rows(slope: float, rows: Rows) -> Rows:
    return Rows(_sheared(slope, rows.X), rows.y, rows.weight)


def _warn_of_spikes(name: str, values: Array, weight: Array) -> None:
    beside = np.maximum(np.r_[0, weight[:-1]], np.r_[weight[1:], 0])
    is_spike = (weight > _SPIKE_RATIO * np.maximum(beside, np.median(weight))) & (
        weight > 0.01 * weight.sum()
    )
    if is_spike.any():
        k = (weight * is_spike).argmax()
        warn(
            f"Column {name!r} is exactly {values[k]:g} in {weight[k] / weight.sum():.0%} of "
            "the rows. That is no density, so the height of the peak there means nothing. Fit "
            "the other rows alone.",
            FitWarning,
        )


def _counts(data: Dataset, cells: Sequence[Cells], columns: Sequence[int]) -> Array:
    shape = [len(each.centres) for each in cells]

    def of_block(rows: Rows) -> tuple[Array]:
        places = [each.index(rows.X[:, k]) for each, k in zip(cells, columns, strict=True)]
        return (
            np.bincount(np.ravel_multi_index(places, shape), rows.weight, math.prod(shape)),
        )

    return data.reduce(of_block)[0]


def _grid(axes: Sequence[Array]) -> Array:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _poisson(cells: Sequence[Cells], counts: Array, **options: Any) -> PenalizedGLMRegressor:
    curves = [
        Spline(k, period=each.period and float(np.ptp(each.scale)))
        for k, each in enumerate(cells)
    ]
    terms = [*curves, Interaction(*curves)] if len(curves) > 1 else curves
    offset = reduce(np.add.outer, [np.log(each.exposures) for each in cells]).ravel()
    model = PenalizedGLMRegressor(terms=terms, shrinkage=False, **options)
    model._fit(_grid([each.centres for each in cells]), counts, offset=offset, warns=False)
    return model
