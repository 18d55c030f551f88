"""The test that a term is zero. Its power is compared with mgcv's in the benchmarks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from sklearn_splines import (
    LocationScaleRegressor,
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines._inference import term_p_value
from sklearn_splines._inference.term_test import upper_tail
from sklearn_splines.terms import Factor, Interaction, Linear, RandomEffect, Spline, ThinPlate
from tests.support.generators import sine


@pytest.mark.parametrize("value", [0.3, 2, 2.2, 8, 40, 300])
def test_the_tail_of_a_weighted_sum_of_squares(value):
    def density(u):
        return stats.chi2.pdf(u, 4) * stats.chi2.sf(value - 0.3 * u, 1)

    exact = integrate.quad(density, 0, value / 0.3, epsabs=0)[0] + stats.chi2.sf(value / 0.3, 4)
    assert_allclose(upper_tail(np.r_[1, [0.3] * 4], value, 1e9), exact, rtol=0.15)
    nearly_equal = upper_tail(np.array([1, 1, 0.9999]), value, 12)
    assert_allclose(nearly_equal, stats.f.sf(value / 3, 3, 12), rtol=0.1)


def test_balanced_groups_get_the_analysis_of_variance(rng):
    group = np.repeat(np.arange(6), 8)
    y = rng.normal(0, 0.7, 6)[group] + rng.normal(size=48)
    expected = stats.f_oneway(*y.reshape(6, 8)).pvalue
    for term in Factor(0, penalized=False), Factor(0), RandomEffect(0):
        model = SplineANOVARegressor(terms=[term], lambda_selection="gml").fit(
            group[:, None], y
        )
        # A penalized term's estimate of the noise has a few more degrees of freedom.
        assert_allclose(
            model.summary().terms["p_value"], expected, rtol=0.25 * term._is_penalized + 1e-6
        )


def test_the_result_does_not_depend_on_the_terms_own_lambda():
    X, y = sine(noise=2)
    models = (
        SmoothingSplineRegressor(lam=lam, noise_variance=4).fit(X, y)
        for lam in (1e-6, 1e-2, 1e6)
    )
    p_values = [model.summary().terms["p_value"][0] for model in models]
    assert_allclose(p_values, p_values[0], rtol=0.01)


def test_a_term_that_others_determine_has_no_test():
    X, y = sine()
    model = SplineANOVARegressor(terms=[Linear(0), Linear(1)]).fit(np.c_[X, 2 * X], y)
    assert np.isnan(model.summary().terms["p_value"]).tolist() == [False, True]


USELESS = {
    "curve": [Spline(1)],
    "cycle": [Spline(1, period=1)],
    "surface": [ThinPlate([1, 3])],
    "groups": [RandomEffect(2)],
    "product": [Spline(1), Interaction(Spline(0), Spline(1))],
    "between groups": [RandomEffect(2), Linear(4)],
}


@pytest.mark.slow
@pytest.mark.may_warn
@pytest.mark.parametrize("kind", [*USELESS, "shrunk", "labels"])
def test_a_useless_term_is_rejected_once_in_twenty(kind, rng):
    p_values = []
    for _ in range(400):
        X = np.c_[
            rng.random((120, 2)), np.arange(120) % 12, rng.random(120), np.arange(120) % 2
        ]
        signal = np.sin(6 * X[:, 0]) + rng.normal(size=12)[np.arange(120) % 12] * (" " in kind)
        terms = [Spline(0), *USELESS.get(kind, [Spline(1)])]
        if kind == "labels":
            model = PenalizedGLMClassifier(terms=terms, n_knots=10).fit(
                X, rng.logistic(signal) > 0
            )
        else:
            model = SplineANOVARegressor(terms=terms, n_knots=10, shrinkage=kind == "shrunk")
            model.fit(X, rng.normal(signal, 0.5))
        p_values.append(term_p_value(model._model.inference, [len(terms) - 1]))
    assert 0.02 < np.mean(np.array(p_values) < 0.05) < 0.08


def test_one_early_failure_at_the_edge_is_no_evidence_of_a_curve(rng):
    X, time = np.r_[rng.random(139), 1.2][:, None], np.r_[rng.weibull(1.3, 139), 0.01]
    y = np.c_[time.clip(0, 1.5), np.where(time < 1.5, time, np.inf)]
    model = LocationScaleRegressor(distribution="weibull", scale_terms=[]).fit(X, y)
    # It has a chance of 0.0025, but one of 140 rows is that early a third of the time.
    assert model.summary().terms["p_value"][0] > 0.01
