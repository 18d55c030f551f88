"""Terms and functionals that are fitted by Gauss-Newton steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from sklearn.exceptions import ConvergenceWarning

from sklearn_splines import (
    FunctionalSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.noise import Autoregressive
from sklearn_splines.plotting import TermDisplay
from sklearn_splines.terms import Interaction, Linear, Parametric, SingleIndex, Spline
from tests.support.contracts import reopened
from tests.support.real_data import r_data


def halving(values, theta):
    return theta[0] + theta[1] * 2 ** (-values[:, 0] / theta[2])


def saturation(values, theta):
    return theta[0] * values[:, 0] / (theta[1] + values[:, 0])


@pytest.mark.integration
@pytest.mark.parametrize("initial", [(90, 95, 120), (0, 0, 30)])
def test_weight_loss_equals_nls(initial):
    # R 4.2: nls(Weight ~ b0 + b1 * 2^(-Days / th), MASS::wtloss, list(b0 = 90, b1 = 95, th =
    # 120))
    table = r_data("MASS", "wtloss")
    model = SplineANOVARegressor(terms=[Parametric(["Days"], halving, initial)]).fit(
        table[["Days"]], table.Weight
    )
    assert_allclose(model.theta_, [81.373816, 102.684116, 141.910363], rtol=1e-6)
    assert_allclose(model.theta_std_, [2.269007, 2.082762, 5.294521], rtol=1e-5)
    assert_allclose([model.noise_variance_**0.5, model.aic_], [0.894937, 140.93539], rtol=1e-5)
    assert model.summary().coefficients["name"][0] == "Days: theta[0]"


def test_a_lone_formula_gets_no_intercept_in_a_glm_either(rng):
    x = rng.uniform(0.1, 9, (200, 1))
    y = rng.poisson(np.exp(saturation(x, [3, 2])))
    model = PenalizedGLMRegressor(terms=[Parametric([0], saturation, [1, 1])]).fit(x, y)

    def score(theta):
        share = x[:, 0] / (theta[1] + x[:, 0])
        return (y - np.exp(saturation(x, theta))) @ np.c_[share, share / (theta[1] + x[:, 0])]

    assert_allclose(model.theta_, least_squares(score, [3, 2], xtol=1e-14).x, rtol=1e-5)
    assert_allclose(np.log(model.predict(x)), saturation(x, model.theta_), atol=1e-6)


@pytest.mark.parametrize("noise", [None, Autoregressive()])
def test_a_formula_beside_a_curve(noise, rng):
    X = rng.uniform(0, 9, (400, 2))
    y = halving(X, [5, 4, 2]) + np.sin(X[:, 1]) + rng.normal(0, 0.2, 400)
    model = SplineANOVARegressor(
        terms=[Spline(1), Parametric([0], halving, [1, 1, 1])], noise=noise
    ).fit(X, y)
    truth = [5 + np.sin(X[:, 1]).mean(), 4, 2]
    assert (
        abs(model.theta_ - truth) < 3 * model.theta_std_
    ).all() and model.theta_std_.max() < 0.1


def index_data(rng, link, n=600):
    X = rng.normal(size=(n, 4)) @ np.triu(np.ones((4, 4))) * [1, 10, 0.1, 1] + 5
    direction = np.array([2, -0.1, 0, 0.3])
    direction /= np.std(X @ direction)
    return X, direction, link((X - X.mean(axis=0)) @ direction)


def test_a_straight_index_is_the_glm(rng):
    X, _, logit = index_data(rng, np.negative)
    y = rng.logistic(logit) > 0
    index = PenalizedGLMClassifier(terms=[SingleIndex(range(4), lam=np.inf)]).fit(X, y)
    plain = PenalizedGLMClassifier(terms=list(map(Linear, range(4)))).fit(X, y)
    assert_allclose(index.predict_interval(X), plain.predict_interval(X), atol=1e-5)
    assert_allclose(
        [index.edf_, index.aic_, np.std(X @ index.index_coef_)], [5, plain.aic_, 1], rtol=1e-6
    )


@pytest.mark.parametrize("link", [np.square, np.cos, lambda u: np.sin(2 * u)])
@pytest.mark.parametrize("estimator", [SplineANOVARegressor, PenalizedGLMRegressor])
def test_the_direction_is_found_under_a_link_that_is_not_monotone(estimator, link, rng):
    X, direction, signal = index_data(rng, link)
    y = (
        rng.normal(signal, 0.3)
        if estimator is SplineANOVARegressor
        else rng.poisson(9 * np.exp(signal / signal.std() / 2))
    )
    model = estimator(terms=[SingleIndex(range(4))]).fit(X, y)
    assert np.corrcoef(X @ model.index_coef_, X @ direction)[0, 1] > 0.998
    assert (
        abs(model.index_coef_ - direction) < 4 * model.summary().coefficients["std"][1:]
    ).all()


GRID = np.linspace(0, 1, 30)


def sums(X, f):
    return X @ f


def attenuation(X, f):
    return np.exp(-X @ f)


def attenuation_slopes(X, f):
    return -attenuation(X, f)[:, None] * X


def paths(rng):
    ends = np.sort(rng.random((80, 2)), axis=1)
    return ((ends[:, :1] - 0.02 < GRID) & (GRID < ends[:, 1:] + 0.02)) / 30, 3 * np.sin(
        7 * GRID
    ).clip(0)


@pytest.mark.parametrize(
    "options", [{}, {"positive": True}, {"fit_intercept": False, "lambda_selection": "gml"}]
)
def test_a_linear_forward_is_the_linear_fit(options, rng):
    X, f = paths(rng)
    y = rng.normal(X @ f, 0.03)
    plain, mapped = (
        FunctionalSplineRegressor(forward=each, **options).fit(X, y) for each in (None, sums)
    )
    for name in "coef_", "coef_std_", "lambda_", "edf_", "criterion_value_":
        assert_allclose(
            getattr(mapped, name), getattr(plain, name), rtol=1e-4, atol=1e-6, err_msg=name
        )
    assert_allclose(reopened(mapped).predict_interval(X), plain.predict_interval(X), atol=1e-5)


@pytest.mark.parametrize("jacobian", [None, attenuation_slopes])
def test_a_nonlinear_fit_is_the_minimum_and_its_lambda_is_that_of_its_linearization(
    jacobian, rng
):
    X, f = paths(rng)
    y = rng.normal(attenuation(X, f), 0.01)
    options = {"order": 1, "fit_intercept": False}
    model = FunctionalSplineRegressor(forward=attenuation, jacobian=jacobian, **options).fit(
        X, y
    )

    def residuals(f):
        return np.r_[y - attenuation(X, f), np.diff(f) * (80 * model.lambda_ * 29) ** 0.5]

    assert_allclose(model.coef_, least_squares(residuals, 0 * f, xtol=1e-13).x, atol=1e-4)
    slopes = attenuation_slopes(X, model.coef_)
    linear = FunctionalSplineRegressor(**options).fit(
        slopes, y - model.predict(X) + slopes @ model.coef_
    )
    assert_allclose(
        [model.lambda_, *model.coef_std_], [linear.lambda_, *linear.coef_std_], rtol=1e-3
    )
    assert TermDisplay.from_estimator(model, X).axes_[0].has_data()


@pytest.mark.slow
def test_a_positive_function_under_a_map_that_needs_it(rng):
    X, f = paths(rng)
    model = FunctionalSplineRegressor(
        forward=lambda X, f: X @ f**1.5, positive=True, fit_intercept=False
    )
    found = model.fit(X, rng.normal(X @ f**1.5, 0.01)).coef_
    assert found.min() >= 0 and np.std(found - f) < 0.25


@pytest.mark.parametrize(
    "function, message",
    [
        (lambda X, f: 1 / 0, "raised ZeroDivisionError"),
        (lambda X, f: f, r"must return an array of shape \(20,\)"),
        (lambda X, f: np.log(X[:, 0] - 0.5), "gave NaN or infinity for the row"),
    ],
)
def test_a_faulty_function_is_named(function, message, rng):
    X, y = rng.random((20, 3)), rng.random(20)
    with pytest.raises(ValueError, match=f"forward {message}"):
        FunctionalSplineRegressor(forward=function).fit(X, y)
    with pytest.raises(ValueError, match=f"function of Parametric {message}"):
        SplineANOVARegressor(terms=[Parametric([0], function, [1])]).fit(X, y)


@pytest.mark.may_warn
def test_an_iteration_that_fails_says_why(rng):
    X, f = paths(rng)
    y = rng.normal(attenuation(X, f), 0.01)
    with pytest.warns(ConvergenceWarning, match="still moving after max_iter=2"):
        FunctionalSplineRegressor(forward=attenuation, max_iter=2).fit(X, y)
    with pytest.warns(ConvergenceWarning, match=r"no step .* any jacobian is right"):
        FunctionalSplineRegressor(forward=attenuation, jacobian=lambda X, f: X).fit(X, y)


@pytest.mark.parametrize(
    "terms, message",
    [
        (
            [Parametric([0], lambda v, t: t[0] * t[1] * v[:, 0], [1, 1])],
            r"cannot tell theta\[1\]",
        ),
        ([Parametric([0], saturation, [1, 1])] * 2, "only one Parametric"),
        (
            [Interaction(SingleIndex([0, 1]), Spline(2))],
            "SingleIndex cannot be in an interaction",
        ),
        ([SingleIndex([0])], "two or more columns"),
    ],
)
def test_refusals(terms, message, rng):
    with pytest.raises(ValueError, match=message):
        SplineANOVARegressor(terms=terms).fit(rng.random((30, 3)), rng.random(30))


def peak(values, theta):
    return theta[0] * np.exp(-(((values[:, 0] - theta[1]) / theta[2]) ** 2) / 2)


@pytest.mark.parametrize("origin", [2e4, 1.7e9])
def test_a_location_far_from_zero(origin, rng):
    x = np.linspace(-3, 3, 80)[:, None]
    y = rng.normal(peak(x, [5, 0.1, 0.4]), 0.2)
    near, far = (
        SplineANOVARegressor(terms=[Parametric([0], peak, [4, at, 0.5])]).fit(x + at, y)
        for at in (0, origin)
    )
    assert_allclose(far.theta_ - [0, origin, 0], near.theta_, atol=1e-5)
    assert_allclose(far.theta_std_, near.theta_std_, rtol=1e-3)


@pytest.mark.parametrize("limits", [(0, 1000), (-1e6, 1e7), (1000, 0)])
def test_the_integral_of_a_narrow_peak(limits, rng):
    x = np.linspace(0, 1000, 2000)[:, None]
    model = SplineANOVARegressor(terms=[Parametric([0], peak, [4, 333, 1.2])])
    height, _, width = model.fit(x, rng.normal(peak(x, [5, 333, 1]), 0.1)).theta_
    area, std = model.predict_integral(x[:1], *limits, return_std=True)
    assert_allclose(area, np.sign(np.diff(limits)) * height * width * np.sqrt(2 * np.pi), 1e-4)
    assert 0.1 < std[0] < 0.2


def test_a_function_with_rows_of_its_own_is_refused(rng):
    x, other = rng.random((2, 50))
    term = Parametric([0], lambda values, theta: theta[0] * values[:, 0] * other, [1])
    with pytest.raises(ValueError, match="from that row alone"):
        SplineANOVARegressor(terms=[term]).fit(x[:, None], 3 * x * other)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_wrong_jacobian_is_named(rng):
    X = rng.random((60, 8)) / 8
    model = FunctionalSplineRegressor(
        forward=lambda X, f: np.exp(X @ f), jacobian=lambda X, f: X
    )
    with pytest.warns(UserWarning, match="jacobian does not agree"):
        model.fit(X, rng.normal(np.exp(X.sum(axis=1)), 0.01))


def test_a_formula_with_a_constant_leaves_no_intercept(rng):
    X = np.c_[rng.uniform(0, 300, 60), rng.random(60)]
    y = rng.normal(halving(X, [80, 100, 100]) + 9 * X[:, 1])
    model = SplineANOVARegressor(terms=[Parametric([0], halving, [90, 95, 120]), Linear(1)])
    table = model.fit(X, y).summary().coefficients
    exact = least_squares(lambda t: halving(X, t) + t[3] * X[:, 1] - y, [80, 100, 100, 9]).x
    assert "Intercept" not in table["name"]
    assert_allclose(table["estimate"][0] + model.theta_[0], exact[0], rtol=1e-5)
