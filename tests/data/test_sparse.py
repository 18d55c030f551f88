"""Sparse matrices: narrow ones against the dense table, and wide ones against dense fits."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import minimize_scalar
from sklearn import linear_model
from sklearn.base import clone

import sklearn_splines as splines
from sklearn_splines import automl, inspection
from sklearn_splines.terms import Linear, Ridge
from tests.support.generators import numbers
from tests.support.zoo import every_estimator, output


@pytest.mark.may_warn
@every_estimator
def test_a_narrow_matrix_is_its_dense_table(estimator):
    X, y = numbers(estimator)
    X = X * (X > np.quantile(X, 0.2))
    dense, model = estimator().fit(X, y), estimator().fit(sparse.csc_matrix(X), y)
    assert_allclose(output(model, sparse.coo_array(X)), output(dense, X))
    assert_allclose(model.predict_interval(sparse.csr_array(X)), dense.predict_interval(X))


def in_units(X, training):
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(X * np.sqrt((training != 0).mean(axis=0) / training.var(axis=0)))


def words(n=300, seed=0):
    """Return counts, the same in the penalty's units, and a linear predictor."""
    rng = np.random.default_rng(seed)
    X = rng.poisson(8 / np.arange(10, 1210), (n, 1200)) * 1.0
    scaled = in_units(X, X)
    return sparse.csr_array(X), scaled, scaled @ rng.normal(0, 0.15, 1200)


def test_least_squares_is_ridge_regression(rng):
    X, scaled, eta = words()
    y = rng.normal(eta, 0.5)
    model = splines.SmoothingSplineRegressor(lam=0.05).fit(X, y)
    expected = linear_model.Ridge(300 * 0.05).fit(scaled, y)
    assert_allclose(model.predict(X), expected.predict(scaled), atol=1e-5)
    assert_allclose(X @ model.coef_ + model.intercept_, model.predict(X))
    assert_allclose(model.predict_terms(X)[:, 0] + model.intercept_, model.predict(X))
    assert_allclose(model.predict(X.toarray()), model.predict(X))
    values = np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False) ** 2
    assert_allclose(model.edf_, 1 + (values / (values + 15)).sum(), rtol=0.02)


@pytest.mark.parametrize("criterion", ["gml", "gcv", "cv"])
def test_lambda_is_that_of_the_dense_criterion(criterion, rng):
    X, scaled, eta = words(600)
    y = rng.normal(eta, 0.8)
    vectors, roots, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    values, z = roots[:-1] ** 2, (y @ vectors)[:-1]

    def dense(log_lam):
        left = 1 / (1 + values / (600 * np.exp(log_lam)))
        if criterion == "gml":
            return np.log(z**2 @ left) - np.log(left).mean()
        return z**2 @ left**2 / left.sum() ** 2

    model = splines.SmoothingSplineRegressor(lambda_selection=criterion).fit(X, y)
    assert_allclose(np.log(model.lambda_), minimize_scalar(dense, bounds=(-9, 3)).x, atol=0.25)


@pytest.mark.may_warn
@pytest.mark.filterwarnings("ignore:'C' was deprecated")
@pytest.mark.parametrize("n_classes", [2, 4])
def test_classes_are_penalized_logistic_regression(n_classes, rng):
    X, scaled, eta = words()
    y = np.digitize(
        rng.logistic(2 * eta), np.quantile(eta, np.arange(1, n_classes) / n_classes)
    )
    model = automl.make_classifier("all")
    weight = np.arange(300) % 3 + 1.0
    model.fit(X, y, weight)
    scaled = in_units(X.toarray(), np.repeat(X.toarray(), weight.astype(int), axis=0))
    peer = linear_model.LogisticRegression(
        C=1 / (model.lambda_ * weight.sum()), tol=1e-10, max_iter=999
    )
    assert_allclose(
        model.predict_proba(X), peer.fit(scaled, y, weight).predict_proba(scaled), atol=1e-5
    )
    assert model.terms_ == [Ridge()] and model.coef_.shape[-1] == 1200
    copy = pickle.loads(pickle.dumps(model))
    assert_allclose(copy.predict_proba(X), model.predict_proba(X))
    assert "ridge-penalized" in str(copy.summary())
    assert_allclose(model.feature_importances_.sum(), 1)


def test_copies_are_weights(rng):
    X, _, eta = words()
    y, drawn, model = rng.normal(eta), rng.integers(0, 300, 300), automl.make_regressor()
    weighted = clone(model).fit(X, y, np.bincount(drawn, minlength=300))
    assert_allclose(model.fit(X[drawn], y[drawn]).predict(X), weighted.predict(X), atol=1e-5)


def test_counts_take_an_offset_and_folds(rng):
    X, scaled, eta = words()
    exposure = rng.uniform(1, 3, 300)
    y = rng.poisson(exposure * np.exp(eta / 2))
    model = splines.PenalizedGLMRegressor(lambda_selection="cv", cv=3)
    model.fit(X, y, offset=np.log(exposure))
    peer = linear_model.PoissonRegressor(
        alpha=model.lambda_ * 300 / exposure.sum(), tol=1e-10, max_iter=999
    )
    peer.fit(scaled, y / exposure, exposure)
    assert_allclose(model.predict(X, offset=0), peer.predict(scaled), rtol=1e-4)


@given(st.integers(0, 10_000), st.sampled_from(["coo", "csc", "lil"]))
def test_units_shifts_and_the_order_of_rows_do_not_matter(seed, form):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.normal(size=(40, 2)), rng.poisson(0.3, (40, 30)), np.ones(40)]
    y, order = rng.normal(X[:, :9].sum(axis=1)), rng.permutation(40)
    other = (X + 1e4 * np.eye(33)[0]) * 10.0 ** rng.integers(-6, 6, 33)
    model = splines.SplineANOVARegressor(terms=[Ridge()], lam=0.1)
    found = clone(model).fit(sparse.csr_array(other[order]).asformat(form), y[order])
    assert_allclose(found.predict(other), model.fit(X, y).predict(X), atol=1e-4)


def test_what_a_ridge_term_cannot_do_is_refused_by_name():
    X, _, y = words()
    model = splines.SplineANOVARegressor(lam=0.1).fit(X, y)
    for call in (
        lambda: model.predict(X, return_std=True),
        lambda: model.predict_interval(X),
        lambda: model.predict_derivative(X, feature=0),
        lambda: model.sample_y(X),
        lambda: inspection.linearity_test(model, X, y),
        lambda: inspection.contrast(model, X, X[:1]),
    ):
        with pytest.raises(ValueError, match="only predictions"):
            call()
    assert np.isnan(
        inspection.compare(model, clone(model).set_params(lam=1).fit(X, y)).p_value[1]
    )
    for options, name in (
        ({"terms": [Ridge(), Linear(0)]}, "other terms"),
        ({"autocorrelation": 0.5}, "noise model"),
        ({"interactions": [(0, 1)]}, "list of interactions"),
        ({"monotonic_cst": {0: 1}}, "monotonic_cst"),
    ):
        with pytest.raises(ValueError, match=name):
            (model if "terms" in options else automl.make_regressor()).set_params(
                **options
            ).fit(X, y)
    X.data[5], model = np.nan, automl.make_regressor()
    with pytest.raises(ValueError, match="contains nan in column"):
        model.fit(X, y)
