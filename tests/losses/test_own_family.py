"""A user's own family, against the built-in one that it imitates."""

import pickle

import numpy as np
import pytest
import skops.io
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from sklearn_splines import PenalizedGLMRegressor
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.families import Family
from sklearn_splines.inspection import compare, quantile_residuals
from tests.support.own_families import Normal, Poisson, QuasiBinomial, QuasiPoisson


class Power(Family):
    def __init__(self, power):
        self.power = power

    def variance(self, mean):
        return mean**self.power

    def unit_deviance(self, y, mean):
        a, b = 1 - self.power, 2 - self.power
        return 2 * (y**b / (a * b) - y * mean**a / a + mean**b / b)


def sample(name, rng, n=200):
    X = rng.random((n, 1))
    eta = np.sin(5 * X[:, 0])
    if name == "gaussian":
        return X, rng.normal(eta, 0.3)
    if name == "quasibinomial":
        return X, rng.binomial(5, special.expit(2 * eta)) / 5
    return X, rng.poisson(np.exp(eta)) * 1.0


@pytest.mark.parametrize(
    "own, name",
    [
        (QuasiPoisson(), "quasipoisson"),
        (Poisson(), "poisson"),
        (QuasiBinomial(), "quasibinomial"),
        (Normal(), "gaussian"),
    ],
)
def test_it_gives_the_fit_of_the_built_in_family(own, name, rng):
    (X, y), weight = sample(name, rng), rng.choice([1, 1, 1, 2], 200)
    ours, theirs = (PenalizedGLMRegressor(family=f).fit(X, y, weight) for f in (own, name))
    assert_allclose(ours.predict(X, True), theirs.predict(X, True), rtol=1e-4, atol=1e-5)
    assert_allclose(ours.aic_, theirs.aic_, rtol=1e-5)
    assert repr(own) in str(ours.summary())
    if name.startswith("quasi"):
        with pytest.raises(ValueError, match="no distribution"):
            ours.predict_interval(X, kind="prediction")
        return
    for result in (
        lambda model: model.predict_interval(X[:9], kind="prediction"),
        lambda model: quantile_residuals(model, X, y, random_state=0),
    ):
        assert_allclose(result(ours), result(theirs), atol=1e-4)


def test_it_is_cloned_saved_and_kept_apart_from_the_callers_instance(rng):
    X, y = sample("poisson", rng)
    model = PenalizedGLMRegressor(family=Power(1.3)).fit(X, y)
    assert clone(model).family == Power(1.3) != Power(1.4)
    expected = model.predict(X, return_std=True)
    data = skops.io.dumps(model)
    for copy in (
        pickle.loads(pickle.dumps(model)),
        skops.io.loads(data, trusted=skops.io.get_untrusted_types(data=data)),
    ):
        assert_allclose(copy.predict(X, return_std=True), expected)
    assert b"sklearn_splines._" not in pickle.dumps(model)
    model.family.power = 1.9
    assert "Power(power=1.3)" in str(model.summary())


@pytest.mark.slow
def test_it_works_in_a_search_over_processes(rng):
    X, y = sample("poisson", rng)
    grid = {"family": [Power(1.2), Poisson(), "poisson"]}
    search = GridSearchCV(PenalizedGLMRegressor(), grid, n_jobs=2, error_score="raise").fit(
        X, y
    )
    _, own, built_in = search.cv_results_["mean_test_score"]
    assert own == pytest.approx(built_in, rel=1e-5)


def changed(base, **members):
    return type("Mine", (base,), members)()


@pytest.mark.parametrize(
    "family, message",
    [
        (Poisson, "an instance of sklearn_splines.families.Family"),
        (changed(QuasiPoisson, variance=lambda _, m: m**2), "does not agree with its variance"),
        (changed(QuasiPoisson, variance=lambda _, m: 1.0), "must return an array of shape"),
        (
            changed(QuasiPoisson, unit_deviance=lambda _, y, m: 2 * (m - y * np.log(m))),
            "zero where the mean equals y",
        ),
        (
            changed(
                QuasiPoisson, unit_deviance=lambda _, y, m: 2 * (y * np.log(y / m) - y + m)
            ),
            r"needs y > 0, but y holds 0.*xlogy",
        ),
        (changed(QuasiPoisson, mean_range=(1, 0)), "mean_range of Mine"),
        (changed(QuasiPoisson, links=("cube",)), "links of Mine"),
        (changed(QuasiPoisson, dispersion=0), "dispersion of Mine"),
        (changed(Poisson, dispersion=None), "set dispersion = 1"),
        (changed(Poisson, distribution=lambda _, m, d: stats.poisson(2 * m)), "the given mean"),
        (
            changed(Normal, distribution=lambda _, m, d: stats.laplace(m, np.sqrt(d / 2))),
            "does not agree with its unit_deviance",
        ),
    ],
)
def test_a_mistake_in_it_is_named(family, message, rng):
    with pytest.raises(ValueError, match=message):
        PenalizedGLMRegressor(family=family).fit(*sample("poisson", rng))


def test_a_weight_is_not_taken_for_an_exposure_that_the_family_cannot_describe(rng):
    X, y = sample("poisson", rng)
    model = PenalizedGLMRegressor(family=Poisson()).fit(X, y)
    with pytest.raises(ValueError, match="single observations"):
        model.predict_interval(X, kind="prediction", sample_weight=3)


class WrongAtZero(QuasiPoisson):
    def unit_deviance(self, y, mean):
        return np.where(y > 0, super().unit_deviance(y, mean), 0)


class OneLink(QuasiPoisson):
    link = "sqrt"


class OpenRange(QuasiPoisson):
    mean_range = 0, None


@pytest.mark.parametrize(
    "family, message",
    [
        (WrongAtZero(), r"for y = \[0"),
        (OneLink(), "Set links"),
        (OpenRange(), "inf for an open"),
    ],
)
def test_a_slip_in_it_is_named(family, message, rng):
    with pytest.raises(ValueError, match=message):
        PenalizedGLMRegressor(family=family).fit(*sample("poisson", rng))


def test_counts_that_do_not_suit_it_are_caught(rng):
    X, y = rng.random((300, 1)), rng.negative_binomial(1, 0.2, 300)
    with pytest.warns(FitWarning, match="overdispersed"):
        PenalizedGLMRegressor(family=Poisson()).fit(X, y)
    with pytest.raises(ValueError, match="whole numbers"):
        PenalizedGLMRegressor(family=Poisson()).fit(X, y / 7, sample_weight=7)


class HiddenPower(Family):
    def __init__(self, power):
        self._power = power
        self.links = ("log",)

    def variance(self, mean):
        return mean**self._power

    def unit_deviance(self, y, mean):
        a, b = 1 - self._power, 2 - self._power
        return 2 * (y * (y**a - mean**a) / a - (y**b - mean**b) / b)


@pytest.mark.parametrize("seed", range(4))
def test_a_variance_whose_deviance_is_not_convex(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((150, 2))
    y = rng.wald(np.exp(1 + np.sin(5 * X[:, 0]) + X[:, 1]), 10)
    own, built_in = (
        PenalizedGLMRegressor(family=each).fit(X, y)
        for each in (HiddenPower(3), "inverse_gaussian")
    )
    assert np.std(np.log(own.predict(X) / built_in.predict(X))) < 0.05


def test_families_that_only_print_alike_have_no_test(rng):
    X, y = rng.random((100, 2)), rng.gamma(5, size=100)
    models = [
        PenalizedGLMRegressor(terms=terms, family=HiddenPower(power)).fit(X, y)
        for terms, power in (("x0", 3), ("x0 + x1", 3), ("x0", 2.5))
    ]
    assert np.isnan(compare(*models).p_value).tolist() == [True, False, True]
