"""Vector fields on the sphere."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import sph_harm_y
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils import column_or_1d
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_splines import VectorSplineRegressor
from tests.support.contracts import reopened, slopes


def sites(rng, n):
    return np.c_[np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(-180, 180, n)]


def winds(rng, X):
    latitude, longitude = np.radians(X).T
    return np.cos(latitude)[:, None] * np.c_[
        np.sin(2 * longitude) + 1, np.cos(3 * latitude)
    ] + rng.normal(0, 0.1, X.shape)


@pytest.mark.parametrize("order", [3, 4])
def test_solid_rotation(order, rng):
    X, new = sites(rng, 100), np.r_[sites(rng, 50), [[90, 0]]]
    model = VectorSplineRegressor(order=order, radius=6.4).fit(
        X, np.cos(np.radians(X[:, :1])) * [1, 0]
    )
    assert_allclose(model.predict_divergence(new), 0, atol=1e-4)
    assert_allclose(
        model.predict_vorticity(new), 2 * np.sin(np.radians(new[:, 0])) / 6.4, atol=0.01
    )


def test_a_quarter_turn_swaps_the_parts(rng):
    y = winds(rng, X := sites(rng, 60))
    model, turned = (
        VectorSplineRegressor().fit(X, each) for each in (y, y @ [[0, 1], [-1, 0]])
    )
    assert_allclose(turned.lambda_, model.lambda_[::-1], rtol=1e-4)
    assert_allclose(
        turned.predict_vorticity(X, True), model.predict_divergence(X, True), atol=1e-4
    )
    assert_allclose(turned.predict_divergence(X), -model.predict_vorticity(X), atol=1e-4)


def test_divergence_and_vorticity_are_those_of_the_field(rng):
    X, new = sites(rng, 50), sites(rng, 9) * 0.8
    model = reopened(VectorSplineRegressor(radius=2.0).fit(X, winds(rng, X)))
    cosine = np.cos(np.radians(new[:, 0]))
    plain = np.degrees(slopes(model.predict, new, 1e-3))
    scaled = np.degrees(
        slopes(lambda at: model.predict(at) * np.cos(np.radians(at[:, :1])), new, 1e-3)
    )
    assert_allclose(
        model.predict_divergence(new),
        (plain[:, 0, 1] + scaled[:, 1, 0]) / cosine / 2,
        atol=1e-5,
    )
    assert_allclose(
        model.predict_vorticity(new), (plain[:, 1, 1] - scaled[:, 0, 0]) / cosine / 2, atol=1e-5
    )
    assert_allclose(
        model.predict_terms(new).sum(axis=1), model.predict_interval(new).mean(axis=1)
    )


def test_it_is_the_fit_by_spherical_harmonics(rng):
    y = winds(rng, X := sites(rng, 20))
    degree, order = np.array([(k, m) for k in range(1, 100) for m in range(-k, k + 1)]).T
    colatitude, longitude = np.radians([90 - X[:, :1], X[:, 1:]])
    gradient = (
        sph_harm_y(degree, order, colatitude, longitude, diff_n=1)[1]
        / (degree * (degree + 1.0))[:, None] ** 2
    )
    east, north = gradient[..., 1] / np.sin(colatitude), -gradient[..., 0]
    stream, potential = np.vstack([-north, east]), np.vstack([east, north])
    # On a sphere of radius 2, the penalty of order 4 is a sixteenth for the same winds.
    prior = (
        16 / 20 * (stream @ stream.conj().T / 1e-4 + potential @ potential.conj().T / 1e-3).real
    )
    expected = prior @ np.linalg.solve(prior + np.eye(40), y.T.ravel())
    model = VectorSplineRegressor(order=4, radius=2, lam=[1e-4, 1e-3]).fit(X, y)
    assert_allclose(model.predict(X).T.ravel(), expected, atol=1e-6)


def test_named_columns_folds_and_a_search(rng):
    y = winds(rng, X := sites(rng, 60))
    table = pd.DataFrame({"name": "station", "lon": X[:, 1], "lat": X[:, 0]})
    model = VectorSplineRegressor(
        latitude="lat", longitude="lon", lambda_selection="cv", n_knots=25
    )
    search = GridSearchCV(model, {"cv": [3, KFold(3)]}, cv=2, error_score="raise").fit(table, y)
    assert search.best_score_ > 0.8 and "stream function" in repr(
        search.best_estimator_.summary()
    )
    with pytest.raises(ValueError, match="an east and a north component"):
        model.fit(table, y[:, 0])


NOT_FOR_ITS_INPUT = dict.fromkeys(
    ["check_fit_idempotent", "check_fit_check_is_fitted", "check_n_features_in"],
    "Its latitudes are near 100.",
)


class OnAnyTable(VectorSplineRegressor):
    """Takes the one target of scikit-learn's checks for the eastward component."""

    def fit(self, X, y, sample_weight=None):
        y = y if y is None else np.pad(column_or_1d(y, warn=True)[:, None], ((0, 0), (0, 1)))
        return super().fit(X, y, sample_weight)

    def predict(self, X):
        return super().predict(X)[:, 0]

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = False, True
        tags.regressor_tags.poor_score = True  # It reads only two of the columns.
        return tags


@pytest.mark.may_warn
@parametrize_with_checks(
    [OnAnyTable(n_knots=8)], expected_failed_checks=lambda _: NOT_FOR_ITS_INPUT
)
def test_check(estimator, check):
    check(estimator)


def test_a_region_too_small_for_the_order(rng):
    X = 10 + rng.random((40, 2))
    with pytest.warns(UserWarning, match="Use order=3"):
        VectorSplineRegressor(order=4).fit(X, winds(rng, X))
