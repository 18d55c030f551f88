"""Designs and scales that break other spline libraries, in every class they can reach."""

import pickle
import tracemalloc

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from zoo import every_curve_fitter, every_estimator, every_smoother, output, target

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)

# One for each solver: state space, kernel, basis.
ROUTES = pytest.mark.parametrize(
    "n_columns, n_knots", [(1, "auto"), (2, "all"), (2, 15)], ids=["curve", "kernel", "basis"]
)


def sine(n=80, n_columns=1, seed=0, noise=0.2):
    rng = np.random.default_rng(seed)
    X = rng.random((n, n_columns))
    return X, np.sin(6 * X[:, 0]) + X[:, -1] ** 2 + rng.normal(0, noise, n)


@every_curve_fitter
def test_replicates_equal_weighted_group_means(estimator, rng):
    x, y = np.repeat(np.arange(10.0), 3), rng.normal(size=30)
    expected = textbook.curve(x[::3], y.reshape(10, 3).mean(axis=1), 0.05).fitted
    model = estimator(lam=0.05).fit(x[:, None], y)
    assert_allclose(model.predict(x[::3, None]), expected, atol=1e-9)


@every_estimator
@pytest.mark.parametrize("n", [60, 2500])
def test_row_order_does_not_matter(estimator, n, rng):
    X, signal = sine(n, 2, noise=0)
    X, y, order = X.round(2), target(estimator, signal), rng.permutation(n)
    model, shuffled = estimator().fit(X, y), estimator().fit(X[order], y[order])
    assert_allclose(output(shuffled, X[order]), output(model, X)[order], rtol=1e-6)
    assert_allclose(shuffled.lambda_, model.lambda_, rtol=1e-4)


@every_curve_fitter
@pytest.mark.parametrize("n_knots", ["auto", 100])
def test_near_ties_fit_like_exact_ties(estimator, n_knots, rng):
    grid = np.linspace(0, 1, 50)
    near, tied = np.r_[grid, grid + 1e-9][:, None], np.r_[grid, grid][:, None]
    y = np.sin(6 * tied[:, 0]) + rng.normal(0, 0.2, 100)
    model, exact = (estimator(n_knots=n_knots).fit(X, y) for X in (near, tied))
    assert_allclose(model.predict(tied), exact.predict(tied), atol=1e-5)
    slopes = [model.predict_derivative(grid[:, None] + h) for h in (-1e-9, 0, 5e-10, 2e-9)]
    assert np.ptp(slopes, axis=0).max() < 1e-6


@every_curve_fitter
@pytest.mark.parametrize("n_distinct", [1, 2, 3, 4])
@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
def test_very_few_distinct_values(estimator, n_distinct, repeats, criterion, rng):
    x = np.tile(np.arange(n_distinct) ** 1.5, repeats)
    y, new = rng.normal(size=len(x)), np.array([-1.0, 0.5, 9.0])
    model = estimator(lambda_selection=criterion).fit(x[:, None], y)
    if n_distinct <= 2:
        expected = np.polyval(np.polyfit(x, y, n_distinct - 1), new)
        assert_allclose(model.predict(new[:, None]), expected, atol=1e-10)
    else:
        expected = textbook.curve(x, y, model.lambda_).fitted
        assert_allclose(model.predict(x[:, None]), expected, atol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("n_knots", ["auto", 10])
def test_columns_of_few_values_get_smaller_bases(order, n_knots, rng):
    X = np.column_stack([rng.integers(0, k, 300) for k in (2, 3, 5)])
    y = rng.normal(size=(5, 3))[X, [0, 1, 2]].sum(axis=1)
    model = SmoothingSplineRegressor(order=order, n_knots=n_knots, lam=0).fit(X, y)
    assert_allclose(model.term_edf_, [1, 2, 4], atol=1e-4)
    assert_allclose(model.predict(X), y, atol=1e-6)
    assert_allclose(
        model.predict_terms([[0.5, 0, 0]])[0, 0], model.predict_terms(np.eye(2, 3))[:, 0].mean()
    )


@every_smoother
@pytest.mark.parametrize(
    "extra", [7.0, np.resize([0.1 + 0.2, 0.3], 150)], ids=["exact", "rounded"]
)
def test_a_constant_column_changes_nothing(estimator, extra):
    X, signal = sine(150, noise=0)
    y, wider = target(estimator, signal), np.column_stack([X, np.broadcast_to(extra, 150)])
    model = estimator().fit(wider, y)
    wider[:, 1] = 100
    assert_allclose(output(model, wider), output(estimator().fit(X, y), X), rtol=1e-4)


@every_smoother
def test_a_duplicated_column_gives_a_like_fit(estimator):
    X, signal = sine(300, noise=0)
    y, doubled = target(estimator, signal), X[:, [0, 0]]
    once, twice = output(estimator().fit(X, y), X), output(estimator().fit(doubled, y), doubled)
    assert np.corrcoef(once, twice)[0, 1] > 0.99


@every_estimator
def test_more_columns_than_rows(estimator, rng):
    common = rng.normal(size=230)
    X, y = common[:, None] + rng.normal(size=(230, 100)), target(estimator, common)
    model = estimator().fit(X[:30], y[:30])
    assert np.corrcoef(output(model, X[30:]), common[30:])[0, 1] > 0.7
    n_intercepts = 3 if "LMS" in estimator.__name__ else 1
    assert_allclose(model.term_edf_.sum() + n_intercepts, model.edf_, rtol=1e-6)
    assert model.edf_ < 30


@every_smoother
@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 1.7e9)])
def test_units_of_x_do_not_matter(estimator, n_columns, scale, shift):
    X, signal = sine(120, n_columns, noise=0)
    X, y = np.round(X * 4096) / 4096, target(estimator, signal)
    model, moved = estimator().fit(X, y), estimator().fit(X * scale + shift, y)
    assert_allclose(output(moved, X * scale + shift), output(model, X), rtol=1e-5)
    assert_allclose(moved.edf_, model.edf_, rtol=1e-5)


@ROUTES
@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("scale, shift", [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_of_y_do_not_matter(n_columns, n_knots, criterion, scale, shift):
    X, y = sine(80, n_columns)
    model = SmoothingSplineRegressor(n_knots=n_knots, lambda_selection=criterion)
    bounds, edf = model.fit(X, y).predict_interval(X), model.edf_
    moved = model.fit(X, y * scale + shift).predict_interval(X)
    assert_allclose((moved - shift) / scale, bounds, atol=1e-5)
    assert_allclose(model.edf_, edf, rtol=1e-5)


@ROUTES
@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("slope, level", [(0, 0), (0, 3.3), (2.5, 1), (2.5, 1e6)])
def test_a_constant_or_a_line_is_reproduced(n_columns, n_knots, criterion, slope, level):
    X, _ = sine(60, n_columns)
    model = SmoothingSplineRegressor(n_knots=n_knots, lambda_selection=criterion)
    model.fit(X, level + slope * X[:, 0])
    assert_allclose(model.predict(3 * X), level + slope * 3 * X[:, 0], atol=1e-8)
    assert model.edf_ < n_columns + 1.01


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("n, n_columns", [(50, 1), (100, 2), (1000, 2)])
def test_a_noise_free_sine_is_reproduced(criterion, n, n_columns):
    X, y = sine(n, n_columns, noise=0)
    model = SmoothingSplineRegressor(lambda_selection=criterion).fit(X, y)
    assert abs(model.predict(X) - y).max() < 1e-3


@every_curve_fitter
@pytest.mark.parametrize("n_knots", ["auto", 40])
def test_lam_runs_from_the_interpolant_to_the_line(estimator, n_knots):
    X, y = sine(40)
    lams = [0, 1e-20, 1e-9, 1e-4, 1, 1e20, np.inf]
    fits = [estimator(lam=lam, n_knots=n_knots).fit(X, y) for lam in lams]
    assert_allclose(fits[0].predict(X), y, atol=1e-6)
    for fit in fits[-2:]:
        assert_allclose(
            fit.predict(X), np.polyval(np.polyfit(X[:, 0], y, 1), X[:, 0]), atol=1e-10
        )
    edfs = [fit.edf_ for fit in fits]
    assert_allclose([edfs[0], edfs[-1]], [40, 2], atol=1e-5)
    assert (np.diff(edfs) < 1e-6).all()
    assert [fit.lambda_ for fit in fits] == lams


@every_estimator
@pytest.mark.parametrize("n, frequency", [(100, 6), (1500, 45)], ids=["small", "grown"])
def test_a_refit_with_lambda_gives_the_same_predictions(estimator, n, frequency, rng):
    X = rng.random((n, 3))
    y = target(estimator, np.sin(frequency * X[:, 0]) + X[:, 1])
    model = estimator().fit(X, y)
    assert_allclose(
        output(estimator(lam=model.lambda_).fit(X, y), X), output(model, X), rtol=1e-6
    )


@every_curve_fitter
@pytest.mark.parametrize("n_knots", ["auto", 6])
def test_extrapolation_is_a_line_with_the_boundary_slope(estimator, n_knots):
    X = np.arange(1.0, 9.0)[:, None]
    model = estimator(lam=0.01, n_knots=n_knots).fit(X, np.sin(X[:, 0]))
    for edge, far in (1, -10), (8, 18), (8, 1e6):
        line = model.predict([[edge]]) + (far - edge) * model.predict_derivative([[edge]])
        assert_allclose(model.predict([[far]]), line)
    flat = estimator(lam=0.01, n_knots=n_knots, extrapolation="constant").fit(
        X, np.sin(X[:, 0])
    )
    assert_allclose(flat.predict([[-10], [18]]), model.predict([[1], [8]]))
    assert_allclose(flat.predict_derivative([[-10], [18]]), 0)


@every_curve_fitter
@pytest.mark.parametrize("n, n_columns", [(200, 1), (150, 2), (3000, 2)])
@pytest.mark.parametrize("outlier", [-1e6, 1e6])
def test_a_far_outlier_leaves_the_bulk_resolved(estimator, n, n_columns, outlier, rng):
    X = rng.random((n, n_columns))
    truth = np.sin(9 * X[:, 0])
    X[0, 0] = outlier
    model = estimator().fit(X, truth + rng.normal(0, 0.1, n))
    assert np.sqrt(np.mean((model.predict(X) - truth)[1:] ** 2)) < 0.07
    assert abs(model.predict(X[:1])[0] - truth[0]) < 0.5


@every_smoother
def test_lognormal_x_is_resolved(estimator, rng):
    X = rng.lognormal(0, 1.5, (1500, 1))
    signal = np.sin(np.log(X[:, 0]))
    fitted = output(estimator().fit(X, target(estimator, signal)), X)
    assert np.corrcoef(fitted, signal)[0, 1] > 0.9


@pytest.mark.parametrize("n, n_columns", [(200, 1), (200, 2), (3000, 1)])
@pytest.mark.parametrize(
    "options", [{}, {"lambda_selection": "cv"}, {"lambda_selection": "cv", "cv": 5}]
)
def test_a_bootstrap_sample_is_not_interpolated(n, n_columns, options, rng):
    X, y = sine(n, n_columns)
    rows = rng.integers(0, n, n)
    assert SmoothingSplineRegressor(**options).fit(X[rows], y[rows]).edf_ < 30


@ROUTES
def test_weights_are_relative_precisions(n_columns, n_knots, rng):
    X, y = sine(80, n_columns)
    weight = rng.uniform(0.5, 2, 80)
    model = SmoothingSplineRegressor(n_knots=n_knots)
    expected = model.fit(X, y, sample_weight=weight).predict(X, return_std=True)
    for factor in 1 / weight.sum(), 1e6:
        model.fit(X, y, sample_weight=weight * factor)
        assert_allclose(model.predict(X, return_std=True), expected, atol=1e-6)


@pytest.mark.parametrize("n_knots", ["auto", 60])
def test_weights_that_span_twelve_decades(n_knots, rng):
    X, y = sine(60)
    weight = 10 ** rng.uniform(-6, 6, 60)
    model = SmoothingSplineRegressor(lam=1e-6, n_knots=n_knots).fit(X, y, sample_weight=weight)
    x, n = X[:, 0], len(y)
    K = textbook.spline_kernel(x, x, 2) / 1e-6
    expected, _ = textbook.curve(x, y, 1e-6, 2, weight).posterior(np.c_[x**0, x], K, np.eye(n))
    assert_allclose(model.predict(X), expected, atol=1e-6)


@every_estimator
def test_weight_zero_is_absence_and_weight_k_is_k_copies(estimator, rng):
    X, signal = sine(150, 2, noise=0)
    X, y, weight = X.round(1), target(estimator, signal), rng.integers(0, 4, 150)
    X[weight == 0] *= 50
    weighted = estimator(lam=1e-3).fit(X, y, sample_weight=weight)
    copied = estimator(lam=1e-3).fit(X.repeat(weight, axis=0), y.repeat(weight))
    assert_allclose(output(weighted, X / 50), output(copied, X / 50), rtol=1e-6)


@pytest.mark.parametrize("n_knots", ["auto", 30])
def test_sites_on_one_line(n_knots):
    t, y = sine(100)
    X = t * [3, 4] + [1, 2]
    model = ThinPlateSplineRegressor(n_knots=n_knots).fit(X, y)
    assert np.std(model.predict(X) - np.sin(6 * t[:, 0]) - t[:, 0] ** 2) < 0.1
    assert np.isfinite(model.predict(X + np.array([1, 0]), return_std=True)).all()


@pytest.mark.parametrize("n_knots", ["auto", 40])
def test_repeated_sites_in_map_coordinates(n_knots, rng):
    sites = rng.uniform(0, 1000, (40, 2)) + np.array([5e5, 7.5e6])
    X, y = np.tile(sites, (3, 1)), rng.normal(size=120)
    model = ThinPlateSplineRegressor(lam=0, n_knots=n_knots).fit(X, y)
    assert_allclose(model.predict(sites), y.reshape(3, 40).mean(axis=0), atol=1e-7)
    assert 3 <= ThinPlateSplineRegressor(n_knots=n_knots).fit(X, y).edf_ + 1e-9 < 20


def test_many_sites_never_make_a_square_array(rng):
    X = rng.random((100_000, 2))
    y = np.sin(6 * X[:, 0]) * np.cos(5 * X[:, 1]) + rng.normal(0, 0.3, len(X))
    new = rng.random((1_000_000, 2))
    tracemalloc.start()
    model = ThinPlateSplineRegressor().fit(X, y)
    few, many = model.predict(new[:5]), model.predict(new)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(many[:5], few)
    assert peak < 200e6 and len(pickle.dumps(model)) < 10e6


@pytest.mark.parametrize(
    "estimator",
    [
        ThinPlateSplineRegressor,
        SmoothingSplineRegressor,
        PenalizedGLMRegressor,
        PenalizedGLMClassifier,
    ],
)
def test_a_model_too_large_is_refused_before_allocating(estimator, rng):
    X, y = rng.random((1_000_000, 2)), rng.integers(0, 2, 1_000_000)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r'limit.*n_knots="auto"'):
        estimator(n_knots="all").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6
