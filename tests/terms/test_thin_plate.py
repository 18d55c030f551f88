"""The ThinPlate term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import special_ortho_group

from sklearn_splines import ThinPlateSplineRegressor
from sklearn_splines.exceptions import FitWarning
from tests.support import textbook
from tests.support.comparisons import rmse
from tests.support.generators import sine, surface


@pytest.mark.parametrize("d, order", [(2, 2), (2, 3), (3, 2), (2, 1), (6, 2)])
@pytest.mark.parametrize("n_knots", ["auto", 40])
def test_a_thin_plate_ignores_rotation_and_shift(d, order, n_knots):
    X, y, _ = surface(120, d)
    moved = X @ special_ortho_group.rvs(d, random_state=0) + 100
    model = ThinPlateSplineRegressor(order=order, n_knots=n_knots)
    expected, lam = model.fit(X, y).predict(X), model.lambda_
    assert_allclose(model.fit(moved, y).predict(moved), expected, atol=1e-6)
    assert_allclose(model.lambda_, lam, rtol=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_thin_plate_in_one_dimension_is_the_smoothing_spline(order):
    X, y, _ = surface(60)
    model = ThinPlateSplineRegressor(order=order, lam=1e-5).fit(X[:, :1], y)
    assert_allclose(
        model.predict(X[:, :1]), textbook.curve(X[:, 0], y, 1e-5, order).fitted, atol=1e-8
    )


@pytest.mark.parametrize(
    "d, order, constant", [(3, 2, -1 / (8 * np.pi)), (3, 3, 1 / (96 * np.pi))]
)
def test_lambda_is_the_textbook_one_in_three_dimensions(d, order, constant):
    X, y, _ = surface(50, d)
    X *= 7
    pairs = [X[:, i] * X[:, j] for i in range(d) for j in range(i + 1)] if order == 3 else []
    K = constant * np.linalg.norm(X[:, None] - X, axis=2) ** (2 * order - d)
    dense = textbook.Dense.weighted(np.column_stack([np.ones(50), X, *pairs]), K / 1e-3, y)
    model = ThinPlateSplineRegressor(order=order, lam=1e-3).fit(X, y)
    assert_allclose(model.predict(X), dense.fitted, atol=1e-8)


def test_a_thin_plate_works_on_thirty_columns(rng):
    X = rng.normal(size=(3000, 3)) @ rng.normal(size=(3, 30)) + rng.normal(0, 0.1, (3000, 30))
    truth = np.sin(X[:, 0] / X[:, 0].std() * 2)
    y = truth + rng.normal(0, 0.2, 3000)
    for n in 500, 2500:
        model = ThinPlateSplineRegressor().fit(X[:n], y[:n])
        assert rmse(model.predict(X[2500:]), truth[2500:]) < 0.25


@pytest.mark.slow_when(n=1000)
@pytest.mark.parametrize("n", [200, 1000])
def test_scale(n, rng):
    X = rng.random((n, 2))
    truth = np.sin(14 * X[:, 0]) * (1 + X[:, 1])
    X, y = X * [1000, 1], truth + rng.normal(0, 0.3, n)
    by_std, tuned = (ThinPlateSplineRegressor(scale=s).fit(X, y) for s in ("std", "auto"))
    assert_allclose(by_std.scale_, X.std(axis=0))
    by_hand = ThinPlateSplineRegressor(lam=by_std.lambda_).fit(X / X.std(axis=0), y)
    assert_allclose(by_std.predict(X), by_hand.predict(X / X.std(axis=0)), atol=1e-8)
    assert rmse(tuned.predict(X), truth) < 0.8 * rmse(by_std.predict(X), truth)
    for scale in "auto", tuned.scale_:
        again = ThinPlateSplineRegressor(scale=scale, lam=tuned.lambda_).fit(X, y)
        assert_allclose(again.predict(X), tuned.predict(X), atol=1e-8)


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


@pytest.mark.filterwarnings("ignore:The basis of")
@pytest.mark.parametrize("order, near, far", [(2, 1e5, 1e7), (3, 100, 1e4), (4, 20, 100)])
@pytest.mark.parametrize("n_knots", ["auto", 100])
def test_distant_clusters_are_each_fitted_or_warned_of(order, near, far, n_knots):
    X, y, truth = surface(300)
    model = ThinPlateSplineRegressor(order=order, n_knots=n_knots)
    shift = np.arange(300)[:, None] % 2
    error = rmse(model.fit(X + 5 * shift, y).predict(X + 5 * shift), truth)
    assert rmse(model.fit(X + near * shift, y).predict(X + near * shift), truth) < 1.1 * error
    with pytest.warns(FitWarning, match="rounding may hide"):
        model.fit(X + far * shift, y)


@pytest.mark.filterwarnings("ignore:.*rounding may hide")
@pytest.mark.parametrize("order, far", [(2, 1e6), (2, 1e9), (3, 1e4), (4, 200)])
def test_a_far_site_leaves_the_bulks_fit_or_is_refused(order, far):
    X, y, truth = surface(200)
    model = ThinPlateSplineRegressor(order=order)
    error = rmse(model.fit(X[1:], y[1:]).predict(X[1:]), truth[1:])
    X[0, 0] = far
    assert rmse(model.fit(X, y).predict(X[1:]), truth[1:]) < 1.2 * error
    X[0, 0] = far * 1e4
    with pytest.raises(ValueError, match="no digits to fit the bulk"):
        model.fit(X, y)
