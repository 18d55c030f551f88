"""With few groups, a test of what differs between them is the nested F test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import LocationScaleRegressor, SplineANOVARegressor
from sklearn_splines.inspection import compare
from sklearn_splines.terms import Factor, Linear, RandomEffect


def cages(count, rows, n_diets, effect, spread):
    rng = np.random.default_rng(count)
    cage = np.repeat(np.arange(count), rows)
    y = (
        effect * (cage % n_diets)
        + rng.normal(0, spread, count)[cage]
        + rng.normal(size=len(cage))
    )
    means = y.reshape(count, rows).mean(axis=1)
    exact = stats.f_oneway(*(means[k::n_diets] for k in range(n_diets))).pvalue
    return np.c_[cage % n_diets, cage], y, exact


@pytest.mark.parametrize("criterion", ["gml", "gcv"])
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize(
    ("count", "rows", "effect"),
    [(4, 30, 0.3), (4, 2, 8), (6, 20, 6), (10, 3, 20), (60, 4, 0.5)],
)
def test_two_diets(count, rows, effect, spread, criterion):
    X, y, exact = cages(count, rows, 2, effect, spread)
    terms = [Factor(0, penalized=False), RandomEffect(1)]
    summary = SplineANOVARegressor(terms=terms, lambda_selection=criterion).fit(X, y).summary()
    assert_allclose(
        [summary.terms["p_value"][0], summary.coefficients["p_value"][1]], exact, 0.01
    )


@pytest.mark.parametrize("effect", [0.5, 5])
def test_three_diets(effect):
    X, y, exact = cages(9, 5, 3, effect, 1)
    alone, both = (
        SplineANOVARegressor(terms=[*terms, RandomEffect(1)]).fit(X, y)
        for terms in ([], [Factor(0, penalized=False)])
    )
    assert_allclose(
        [both.summary().terms["p_value"][0], compare(alone, both).p_value[1]], exact, 0.01
    )


def test_a_variance_between_schools_is_tested_against_that_between_classes():
    X, y, exact = cages(12, 5, 4, 1.5, 1)
    model = SplineANOVARegressor(
        terms=[RandomEffect(0), RandomEffect(1)], lambda_selection="gml"
    )
    assert_allclose(model.fit(X, y).summary().terms["p_value"][0], exact, 0.01)


def test_what_differs_within_groups_keeps_its_degrees_of_freedom():
    X, y, _ = cages(4, 10, 2, 0, 2)
    dose = np.tile(np.arange(10.0), 4)
    X, y = np.c_[dose, X[:, 1]], y + 0.2 * dose
    p_values = (
        SplineANOVARegressor(terms=[Linear(0), groups], lambda_selection="gml")
        .fit(X, y)
        .summary()
        .terms["p_value"][0]
        for groups in (RandomEffect(1), Factor(1, penalized=False))
    )
    assert_allclose(*p_values, rtol=0.2)


def test_a_constant_scale_is_as_uncertain_as_the_noise_of_least_squares():
    X, y, _ = cages(4, 3, 2, 0, 1)
    X[:, 0] = np.arange(12) % 3
    terms = [Factor(0, penalized=False), RandomEffect(1)]
    found, expected = (
        model.fit(X, y + X[:, 0]).summary().terms["p_value"]
        for model in (
            LocationScaleRegressor(terms=terms, scale_terms=[]),
            SplineANOVARegressor(terms=terms, lambda_selection="gml"),
        )
    )
    assert_allclose(found, expected, rtol=0.02)
