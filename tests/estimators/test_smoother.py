"""The transformer, against SciPy and the dense formulas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import minimize_scalar
from sklearn.utils import estimator_checks

from sklearn_splines import SmoothingSplineRegressor, SplineSmoother
from tests.support import textbook
from tests.support.contracts import reopened


def curves(n_rows=6, n=40, seed=0, gaps=0.0):
    rng = np.random.default_rng(seed)
    t = (np.arange(n) + rng.uniform(0, 0.8, n)) / n
    X = rng.normal(np.sin(np.outer(rng.uniform(3, 8, n_rows), t)), 0.2)
    return t, np.where(rng.random(X.shape) < gaps, np.nan, X)


@estimator_checks.parametrize_with_checks([SplineSmoother(), SplineSmoother(derivative=1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_dataframe_column_names_consistency",
    ],
)
def test_its_checks_of_names(check):
    getattr(estimator_checks, check)("SplineSmoother", SplineSmoother())


@given(
    st.integers(0, 999),
    st.integers(0, 2),
    st.sampled_from([0, 0.2]),
    st.sampled_from([1, -300]),
)
def test_each_row_is_scipys_spline(seed, derivative, gaps, unit):
    t, X = curves(11, seed=seed, gaps=gaps)
    X[:, [0, -1]] = 1  # Beyond its data SciPy's spline is not the natural one.
    shuffle = np.random.default_rng(seed).permutation(len(t))
    smoother = SplineSmoother(grid=unit * t[shuffle], derivative=derivative)
    found = smoother.fit_transform(X[:, shuffle]) * unit**derivative
    for row, own in zip(X, found, strict=True):
        known, lam = row == row, len(t) * smoother.lambda_ / abs(unit) ** 3
        expected = make_smoothing_spline(t[known], row[known], lam=lam)(t[shuffle], derivative)
        assert_allclose(own, expected, atol=1e-7 * abs(expected).max())


@pytest.mark.parametrize("criterion", ["gml", "gcv", "cv"])
@pytest.mark.parametrize("order, gaps", [(1, 0), (2, 0), (2, 0.2), (3, 0.1)])
def test_lambda_is_best_for_all_rows_together(criterion, order, gaps):
    t, X = curves(gaps=gaps)

    def value(log_lam):
        fits = [
            textbook.curve(t[k], row[k], np.exp(log_lam) * len(t) / k.sum(), order)
            for row, k in zip(X, X == X, strict=True)
        ]
        if criterion == "cv":
            return sum(fit.n * fit.cv for fit in fits)
        if criterion == "gcv":
            return sum(fit.rss for fit in fits) / sum(fit.n - fit.edf for fit in fits) ** 2
        sums, dims = np.array([(f.y @ f.P @ f.y, f.n - order) for f in fits]).T
        return np.log(sums.sum()) + dims @ np.log([f.gml for f in fits] / sums) / dims.sum()

    found = np.log(
        SplineSmoother(grid=t, order=order, lambda_selection=criterion).fit(X).lambda_
    )
    best = minimize_scalar(value, bounds=(found - 4, found + 4))
    assert_allclose(found, best.x, atol=0.01)


def test_one_row_is_the_regressors_fit():
    t, X = curves(1)
    smoother, curve = SplineSmoother(grid=t), SmoothingSplineRegressor(lambda_selection="gml")
    expected = curve.fit(t[:, None], X[0]).predict(t[:, None])
    assert_allclose(reopened(smoother.fit(X)).transform(X)[0], expected, atol=1e-6)
    assert_allclose(smoother.edf_, curve.edf_, 1e-5)
    assert_allclose(smoother.noise_variance_, curve.noise_variance_, 1e-5)


def test_the_ends_of_lambda_and_exact_rows():
    t, X = curves()
    assert_allclose(SplineSmoother(grid=t, lam=0).fit_transform(X), X, atol=1e-8)
    lines = np.polynomial.polynomial.polyfit(t, X.T, 1).T @ [t**0, t]
    assert_allclose(SplineSmoother(grid=t, lam=np.inf).fit_transform(X), lines, atol=1e-8)
    for exact in lines, 0 * X, 0 * X + 1e9:
        assert_allclose(SplineSmoother(grid=t).fit_transform(exact), exact, atol=1e-8)


def test_dates_count_in_days():
    X, days = curves()[1], pd.date_range("2024", periods=40, freq="7D")
    weekly = SplineSmoother(derivative=1).fit_transform(X)
    assert_allclose(
        7 * SplineSmoother(grid=days, derivative=1).fit_transform(X), weekly, atol=1e-6
    )


def test_a_row_with_too_few_values_has_no_curve():
    X = curves()[1]
    X[2, 1:] = np.nan
    with pytest.warns(UserWarning, match="the first is row 2"):
        found = SplineSmoother().fit_transform(X)
    assert np.isnan(found[2]).all()
    assert_allclose(np.delete(found, 2, 0), SplineSmoother().fit_transform(np.delete(X, 2, 0)))


@pytest.mark.parametrize(
    "options", [{"grid": [1, 2]}, {"grid": [0] * 40}, {"derivative": 3}, {"lam": -1}], ids=str
)
def test_bad_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SplineSmoother(**options).fit(curves()[1])


def test_a_grid_may_be_the_columns_names_and_a_gap_may_be_masked():
    smoother = SplineSmoother(grid=pd.Index(["900", "902", "904", "906", "908"]), derivative=1)
    assert_allclose(smoother.fit_transform(np.ma.masked_less([[0, 2, -999, 6, 8.0]], 0)), 1)
