"""Influence, criterion curves, ANOVA diagnostics and the noise level."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_splines import SmoothingSplineRegressor, inspection
from tests.support.generators import smooth_sample
from tests.support.reference import REFERENCE, lake, lake_anova
from tests.support.zoo import every_estimator


@pytest.mark.parametrize("n_columns, n_knots", [(1, "auto"), (2, "all"), (2, 50)])
def test_influence_against_refits(n_columns, n_knots, rng):
    X, y = smooth_sample(SmoothingSplineRegressor, 40, n_columns)
    weight = np.r_[0, rng.uniform(1, 2, 39)]
    model = SmoothingSplineRegressor(lam=1e-4, n_knots=n_knots).fit(X, y, sample_weight=weight)
    measures = inspection.influence(model, X, y, sample_weight=weight)
    assert_allclose(measures.leverage.sum(), model.edf_)
    for row in 0, 5, 17:
        others = weight * (np.arange(40) != row)
        refit = (
            clone(model).set_params(lam=1e-4 * weight.sum() / others.sum()).fit(X, y, others)
        )
        assert_allclose(
            measures.loo_residual[row], y[row] - refit.predict(X[[row]])[0], rtol=1e-6
        )
    with pytest.raises(ValueError, match="not the data that the estimator was fitted to"):
        inspection.influence(model, X[:20], y[:20])


def test_influence_of_a_line_is_the_classical_one(rng):
    X, y = rng.random((30, 1)), rng.normal(size=30)
    model = SmoothingSplineRegressor(lam=np.inf).fit(X, y)
    measures = inspection.influence(model, X, y)
    without = np.polyval(np.polyfit(X[1:, 0], y[1:], 1), X[:, 0])
    cook = ((without - measures.fitted) ** 2).sum() / (2 * model.noise_variance_)
    assert_allclose(measures.cooks_distance[0], cook)
    error = np.sqrt(model.noise_variance_ * (1 - measures.leverage))
    assert_allclose(measures.studentized_residual, measures.residual / error)


@every_estimator
def test_the_criterion_curve_passes_through_refits(estimator):
    X, y = smooth_sample(estimator)
    model = estimator().fit(X, y)
    curve = inspection.criterion_curve(model, X, y, penalty=model.penalty_names_[0])
    assert curve.criterion.min() >= model.criterion_value_ * (1 - 1e-4)
    lam = np.r_[curve.lam[45], np.atleast_1d(model.lambda_)[1:]]
    refit = estimator(lam=lam).fit(X, y)
    assert_allclose(
        [curve.criterion[45], curve.edf[45]], [refit.criterion_value_, refit.edf_], rtol=1e-4
    )


def test_anova_diagnostics_reproduce_the_published_table():
    case = REFERENCE["lake_anova"]
    table = case["table 5.2 of Gu and Wahba (1990): calcium, place, interaction"]
    lam = case["at the local GCV minimum of the 1990 report"]["lam"]
    # One cosine is 0.12451 at the lambdas as listed, and 0.124 in print. The third lambda
    # is listed to two digits, and this value of it rounds to the same 0.034.
    model = lake_anova(lam=[*lam[:2], 0.0338, *lam[3:]])
    ours = inspection.anova_diagnostics(model, *lake())
    for name, value, digits in [
        ("cos with response", ours.cos_response, 3),
        ("cos with residual", ours.cos_residual, 3),
        ("norm", ours.norm, 2),
        ("residual norm", ours.residual_norm, 2),
        ("response norm", ours.response_norm, 2),
        ("r2", ours.r2, 3),
        ("squared collinearity index", ours.collinearity**2, 2),
    ]:
        assert_allclose(np.round(value, digits), table[name], atol=1e-12, err_msg=name)


@pytest.mark.parametrize("method", ["rice", "gsj"])
def test_difference_variance_is_unbiased(method, rng):
    x = rng.random(40_000).round(4)
    y = np.sin(6 * x) + rng.normal(0, 0.3, len(x))
    assert_allclose(inspection.difference_variance(x, y, method=method), 0.09, rtol=0.03)
