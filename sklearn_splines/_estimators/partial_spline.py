"""The partial spline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..terms import Linear, Spline, ThinPlate
from .base import Run
from .docstrings import documented
from .effects import Table
from .fitting import Task
from .least_squares import LeastSquaresRegressor
from .screening import choose_curve
from .summary import line_slopes


@documented
class PartialSplineRegressor(LeastSquaresRegressor):
    """A spline in some columns, plus a straight line in each of the others.

    Solved directly, and for one smooth column in time proportional to the rows (Wahba
    1990, chapter 6; Green and Silverman 1994, chapter 4). Categorical columns add a
    shrunken effect for each level.

    Parameters
    ----------
    spline_features : "auto", feature or list of features, default="auto"
        The smooth columns; several form one thin plate. ``"auto"`` takes the one column
        whose curve improves the criterion most.
    method : {"penalized", "speckman"}, default="penalized"
        Speckman's coefficients are less biased when the linear columns vary smoothly
        with the smooth ones (Green and Silverman 1994, section 4.9).
    {parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (n_linear_features,)
        The slopes. That of a column which the others determine is zero.
    coef_std_ : ndarray of shape (n_linear_features,)
        Their standard errors.
    coef_names_ : list of str
        Their columns.
    spline_features_ : list
        The smooth columns: names if ``X`` had names, and otherwise indices.
    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import PartialSplineRegressor
    >>> x = np.linspace(0, 1, 101)
    >>> X = np.column_stack([x, x > 0.5])
    >>> y = np.sin(6 * x) + 2 * (x > 0.5)
    >>> PartialSplineRegressor(spline_features=[0]).fit(X, y).coef_.round(2)
    array([2.])
    """

    def __init__(
        self,
        *,
        spline_features: Any = "auto",
        order: int = 2,
        method: str = "penalized",
        lambda_selection: str = "gcv",
        lam: Any = None,
        df: float | None = None,
        cv: Any = None,
        df_cost: float = 1.0,
        noise_variance: float | None = None,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        extrapolation: str = "natural",
        categorical_features: Any = "from_dtype",
        monotonic_cst: Any = None,
        autocorrelation: float | str | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.spline_features = spline_features
        self.order = order
        self.method = method
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.noise_variance = noise_variance
        self.n_knots = n_knots
        self.shrinkage = shrinkage
        self.extrapolation = extrapolation
        self.categorical_features = categorical_features
        self.monotonic_cst = monotonic_cst
        self.autocorrelation = autocorrelation
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _terms_with(self, table: Table, smooth: Sequence[int]) -> list[Any]:
        terms: list[Any] = [Linear(k) for k in table.numeric if k not in smooth]
        if len(smooth) == 1:
            terms.insert(0, Spline(smooth[0], order=self.order))
        elif smooth:
            terms.insert(0, ThinPlate(smooth, order=self.order))
        return terms + table.factors

    def _terms(self, table: Table, task: Task) -> list[Any]:
        def task_with_curve(feature: int | None) -> Task:
            terms = self._terms_with(table, [] if feature is None else [feature])
            return self._with_effects(task, self._effects(table, terms))

        if isinstance(self.spline_features, str) and self.spline_features == "auto":
            smooth = [choose_curve(task_with_curve, table)] if table.numeric else []
        else:
            smooth = table.names.indices(self.spline_features, "spline_features")
        self.spline_features_ = [
            table.names.names[k] if table.names.are_given else k for k in smooth
        ]
        return self._terms_with(table, smooth)

    def _complete(self, task: Task) -> Task:
        if self.method == "penalized":
            return super()._complete(task)
        unsupported = {
            "autocorrelation": self.autocorrelation,
            "monotonic_cst": any(effect.needs_basis for effect in task.effects),
            "fold-wise cv": task.folds,
            "shrinkage, or with so many columns that they need it": task.shrinkage != "none",
        }
        for name, is_used in unsupported.items():
            if is_used:
                raise ValueError(f'method="speckman" cannot be combined with {name}.')
        lines = [k for k, effect in enumerate(task.effects) if effect.kinds[0].shape == "line"]
        return replace(task, speckman_terms=lines)

    def _describe(self, run: Run) -> None:
        super()._describe(run)
        self.coef_names_, self.coef_, self.coef_std_ = line_slopes(self)
