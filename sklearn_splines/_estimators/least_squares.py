"""What the regressors share, and what those that use least squares share besides."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from .._data import has_several_targets, read_targets
from .._fitting import SelectedFit
from .._losses import SquaredError
from .._pls import Independent, NoiseModel, combined_noise
from .._support import rules
from .._typing import Array, Self, TableLike
from ..noise import Autoregressive
from .base import all_or_nothing
from .many_targets import SeveralFits, with_gaps_left_out
from .methods import SplineMethods
from .preparing import Prepared
from .recipe import Recipe
from .target_fitting import fit_targets


class SplineRegressor(RegressorMixin, SplineMethods):
    """Any estimator of a number."""

    @overload
    def predict(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def predict(self, X: TableLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: TableLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict the target.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        return_std : bool, default=False
            Whether to return the prediction's posterior standard deviation too. It does
            not include the noise of a new response.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The predictions.
        std : ndarray of shape (n_samples,)
            Only if ``return_std`` is true.
        """
        return self._predict(X, return_std)

    def score(
        self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the coefficient of determination of the predictions.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : array-like of shape (n_samples,)
            The true values.
        sample_weight : array-like of shape (n_samples,), default=None
            The rows' weights.

        Returns
        -------
        score : float
            R squared, or its mean over the columns of y.
        """
        y, predictions, weight = self._beside_predictions(X, y, sample_weight)
        if np.ndim(predictions) == 2 and np.shape(Y := read_targets(y)) == predictions.shape:
            Y, weights = with_gaps_left_out(Y.T, None if weight is None else np.asarray(weight))
            columns = zip(Y, predictions.T, weights, strict=True)
            return float(
                np.mean([r2_score(a, b, sample_weight=w) for a, b, w in columns if w.any()])
            )
        return float(r2_score(y, predictions, sample_weight=weight))


class LeastSquaresRegressor(SeveralFits, SplineRegressor):
    """Squared error, under any noise model."""

    _rules: ClassVar[dict[str, rules.Rule]] = {
        "lambda_selection": rules.one_of("gcv", "gml", "cv", "ubre", "discrepancy")
    }

    # A user's subclass may set only the parameters that there were when it was written.
    noise: NoiseModel | Sequence[NoiseModel] | None = None

    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Numbers, dates, text or categories. Values may be missing.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The target. Each of several columns is a fit of its own, in which NaN is a gap.
            Results then gain a last axis, and ``estimators_`` has the single fits.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights. A row of weight zero is left out altogether.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter in ``cv``.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        if not has_several_targets(y):
            return super().fit(X, y, sample_weight, groups)
        with all_or_nothing(self):
            self.__dict__.update(fit_targets(self, X, y, sample_weight, groups))
        return self

    def _predict(self, X: Any, return_std: bool, offset: Any = None) -> Any:
        if "_targets" in vars(self) and not return_std:
            return self._targets.predict(X)
        return super()._predict(X, return_std, offset)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _least_squares(self, bounds: Any = None, **options: Any) -> Recipe:
        low, high = (None, None) if bounds is None else bounds
        limits = (
            -math.inf if low is None else float(low),
            math.inf if high is None else float(high),
        )
        if not limits[0] < limits[1]:
            raise ValueError(
                f"bounds must have its lower end below its upper one; got {bounds!r}."
            )
        loss = SquaredError(
            self.noise_variance, limits if any(map(math.isfinite, limits)) else None
        )
        return Recipe(loss, noise=self._noise_model(), **options)

    @property
    def _noise_list(self) -> list[NoiseModel]:
        return [self.noise] if isinstance(self.noise, NoiseModel) else list(self.noise or ())

    def _noise_model(self) -> NoiseModel:
        if not self.autocorrelation:
            return combined_noise(self._noise_list)
        if self.noise is not None:
            raise ValueError(
                "autocorrelation is a shorthand for noise=Autoregressive(). Give only one "
                "of them."
            )
        if isinstance(self.autocorrelation, str):
            return Autoregressive()
        return Autoregressive(coefficients=[float(self.autocorrelation)])

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        self.noise_variance_ = self._model.dispersion
        self.autocorrelation_ = self._model.noise._serial_correlation
        self.noise_ = self._fitted_noise()

    def _fitted_noise(self) -> Any:
        if self._model.noise == Independent():
            return None
        filled = self._noise_model()._filled(self._model.noise, self._model.dispersion)
        is_lone_in_list = len(self._noise_list) == 1 and not isinstance(self.noise, NoiseModel)
        return [filled] if is_lone_in_list else filled

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_model" in state and "noise_" not in state:  # As in format 1.
            self.noise_ = None if self._model.noise == Independent() else self._model.noise
