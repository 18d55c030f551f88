"""Penalized likelihood."""

import numpy as np
import pandas as pd
import pytest
import textbook
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, logit, ndtr
from sklearn import datasets
from sklearn.linear_model import LogisticRegression, TweedieRegressor
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
)

# R 4.2, mgcv 1.8-41, on the data of `quasi_random`, for the first six rows:
#   formula <- y ~ s(a, bs = "cr", k = 40) + s(b, bs = "cr", k = 40)
#   fit <- gam(formula, family, data, method = "REML")
#   sum(fit$edf); predict(fit, data[1:6, ], se.fit = TRUE)
# with the families binomial(), poisson(), Gamma("log") and nb().
MGCV = {
    "binomial": (
        9.531,
        [-1.4092, 2.1688, -1.8675, 0.7027, 2.493, -2.2645],
        [0.3392, 0.385, 0.3723, 0.331, 0.4393, 0.3734],
    ),
    "poisson": (
        13.71,
        [0.3852, 2.4663, 0.3161, 1.2086, 2.2095, 0.0814],
        [0.1018, 0.0655, 0.1128, 0.0834, 0.0734, 0.1104],
    ),
    "gamma": (
        13.22,
        [-0.5656, 1.4325, -0.6605, 0.2304, 1.1564, -0.8663],
        [0.0804, 0.0811, 0.0825, 0.0809, 0.0878, 0.0807],
    ),
    "negative_binomial": (
        11.513,
        [0.3573, 2.4429, 0.3155, 1.1286, 2.1672, 0.084],
        [0.1319, 0.1077, 0.1414, 0.1192, 0.1225, 0.1387],
    ),
}


def quasi_random(family):
    """Return data that R can make too, without a random generator."""
    i = np.arange(1, 401)
    X = np.column_stack([i * 0.6180339887 % 1, i * 0.4142135624 % 1])
    u = i * i * 0.7320508076 % 1 * 0.998 + 0.001
    eta = np.sin(6 * X[:, 0]) + 4 * (X[:, 1] - 0.5) ** 2
    return X, {
        "binomial": 1.0 * (u < expit(2 * eta - 0.6)),
        "poisson": stats.poisson.ppf(u, np.exp(eta + 1)),
        "gamma": stats.gamma.ppf(u, 4, scale=np.exp(eta) / 4),
        "negative_binomial": stats.nbinom.ppf(u, 3, 3 / (3 + np.exp(eta + 1))),
    }[family]


@pytest.mark.parametrize("family", MGCV)
def test_additive_fits_agree_with_mgcv(family):
    X, y = quasi_random(family)
    model = PenalizedGLMRegressor(family=family, n_knots=40).fit(X, y)
    link = logit if family == "binomial" else np.log
    edf, eta, std = MGCV[family]
    assert_allclose(link(model.predict(X[:6])), eta, atol=0.005)
    assert_allclose(model.edf_, edf, rtol=0.01)
    width = np.diff(link(model.predict_interval(X[:6])))[:, 0]
    assert_allclose(width / (2 * stats.norm.ppf(0.975)), std, rtol=0.03)
    if family == "negative_binomial":  # mgcv's is a restricted estimate, and so lower.
        assert 3.3235 < model.shape_ < 1.15 * 3.3235


INVERSE_LINKS = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "sqrt": np.square,
    "inverse": np.reciprocal,
    "inverse_squared": lambda eta: eta**-0.5,
    "logit": expit,
    "probit": ndtr,
    "cloglog": lambda eta: 1 - np.exp(-np.exp(eta)),
}
LOG_DENSITIES = {
    "gaussian": lambda y, mean: stats.norm.logpdf(y, mean),
    "poisson": stats.poisson.logpmf,
    "binomial": lambda y, mean: stats.binom.logpmf(20 * y, 20, mean) / 20,
    "gamma": lambda y, mean: stats.gamma.logpdf(y, 1, scale=mean),
    "inverse_gaussian": stats.invgauss.logpdf,
}


@pytest.mark.parametrize(
    "family, link",
    [
        *[("gaussian", link) for link in ("identity", "log", "inverse")],
        *[("poisson", link) for link in ("log", "identity", "sqrt")],
        *[("binomial", link) for link in ("logit", "probit", "cloglog", "log")],
        *[("gamma", link) for link in ("log", "inverse", "identity")],
        *[("inverse_gaussian", link) for link in ("log", "inverse_squared")],
    ],
)
def test_the_fit_maximises_the_penalized_likelihood(family, link, rng):
    X = rng.integers(0, 6, (80, 2)) / 5
    y = 1.0 + rng.poisson(6 * np.exp(np.sin(4 * X[:, 0]) / 3))
    y, weight = y.clip(max=16) / 20 if family == "binomial" else y, rng.uniform(1, 2, 80)
    model = PenalizedGLMRegressor(family=family, link=link, lam=1e-3).fit(
        X, y, sample_weight=weight
    )
    design, penalty = textbook.additive_design(X, [1e-3, 1e-3])

    def objective(values):
        density = LOG_DENSITIES[family](y, INVERSE_LINKS[link](design @ values))
        return -2 * np.average(density, weights=weight) + values @ penalty @ values

    eta = model.predict_terms(X).sum(axis=1) + model.intercept_
    assert_allclose(model.predict(X), INVERSE_LINKS[link](eta))
    values = np.linalg.lstsq(design, eta, rcond=None)[0]
    for step in 1e-5 * abs(eta).mean() * np.vstack([np.eye(11), -np.eye(11)]):
        assert objective(values + step) > objective(values) - 1e-15
    assert np.isfinite(model.set_params(lam=None).fit(X, y).criterion_value_)


@pytest.mark.parametrize(
    "options, power",
    [
        ({"family": "poisson"}, 1),
        ({"family": "quasipoisson"}, 1),
        ({"family": "gamma"}, 2),
        ({"family": "inverse_gaussian"}, 3),
        ({"family": "tweedie"}, 1.5),
        ({"family": "tweedie", "power": 1.2}, 1.2),
    ],
)
def test_at_infinity_it_is_the_ordinary_glm(options, power):
    X, y = quasi_random("gamma")
    model = PenalizedGLMRegressor(lam=np.inf, shrinkage=False, **options).fit(X, y)
    plain = TweedieRegressor(power=power, alpha=0, link="log", tol=1e-12)
    mean = plain.fit(X, y).predict(X)
    assert_allclose(model.predict(X), mean, rtol=1e-6)
    pearson = ((y - mean) ** 2 / mean**power).sum() / (400 - 3)
    assert_allclose(
        model.dispersion_, 1 if options["family"] == "poisson" else pearson, rtol=1e-5
    )


@pytest.mark.parametrize("n_classes", [2, 4])
def test_at_infinity_it_is_logistic_regression(n_classes, rng):
    X = rng.normal(size=(300, 3))
    y = (X @ rng.normal(size=(3, n_classes)) + rng.gumbel(size=(300, n_classes))).argmax(axis=1)
    model = PenalizedGLMClassifier(lam=np.inf, shrinkage=False).fit(X, y)
    plain = LogisticRegression(C=1e12, tol=1e-10, max_iter=1000).fit(X, y)
    assert_allclose(model.predict_proba(X), plain.predict_proba(X), atol=1e-6)
    assert_allclose(model.deviance_, 600 * log_loss(y, plain.predict_proba(X)))


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("n, n_columns", [(90, 1), (500, 3)])
def test_the_gaussian_family_is_least_squares(criterion, n, n_columns, rng):
    X, weight = rng.random((n, n_columns)), rng.uniform(1, 3, n)
    y = np.sin(6 * X).sum(axis=1) + rng.normal(0, 0.3, n)
    options = {"lambda_selection": criterion, "tol": 1e-8}
    glm = PenalizedGLMRegressor(family="gaussian", **options).fit(X, y, sample_weight=weight)
    plain = SmoothingSplineRegressor(**options).fit(X, y, sample_weight=weight)
    assert_allclose(
        glm.predict(X, return_std=True), plain.predict(X, return_std=True), atol=1e-4
    )
    assert_allclose([glm.edf_, glm.dispersion_], [plain.edf_, plain.noise_variance_], rtol=1e-3)


def test_multinomial_fit_maximises_its_symmetric_likelihood(rng):
    X, y = rng.integers(0, 5, (150, 1)) / 4, rng.integers(0, 3, 150)
    design, penalty = textbook.additive_design(X, [1e-3])

    def objective(flat):
        values = flat.reshape(5, 3)
        fit = log_softmax(design @ values, axis=1)[np.arange(150), y].mean()
        return -2 * fit + np.trace(values.T @ penalty @ values)

    best = minimize(objective, np.zeros(15), tol=1e-10).x.reshape(5, 3)
    model = PenalizedGLMClassifier(lam=1e-3, shrinkage=False).fit(X, y)
    assert_allclose(model.predict_log_proba(X), log_softmax(design @ best, axis=1), atol=1e-5)
    terms = model.predict_terms(X)
    assert_allclose(
        terms.sum(axis=1) + model.intercept_, model.decision_function(X), atol=1e-10
    )
    assert_allclose(model.to_ppoly()(X[:, 0]), terms[:, 0], atol=1e-10)


def test_the_labels_names_do_not_matter():
    X, y = datasets.load_iris(return_X_y=True)
    names = np.array(["z", "a", "m"])
    model, renamed = (
        PenalizedGLMClassifier().fit(X, y),
        PenalizedGLMClassifier().fit(X, names[y]),
    )
    assert_array_equal(renamed.classes_, ["a", "m", "z"])
    assert_allclose(renamed.predict_proba(X)[:, [2, 0, 1]], model.predict_proba(X), atol=1e-5)
    assert_allclose(renamed.predict_proba(X).sum(axis=1), 1)
    assert_array_equal(renamed.predict(X), names[model.predict(X)])


@pytest.mark.parametrize(
    "dtype", [bool, "boolean", "category", "string", "Int64", object, float]
)
def test_any_label_type(dtype):
    X, y = quasi_random("binomial")
    labels = pd.Series(y > 0).astype(dtype)
    model = PenalizedGLMClassifier(lam=1e-3).fit(X, labels)
    assert_allclose(
        model.predict_proba(X), PenalizedGLMClassifier(lam=1e-3).fit(X, y).predict_proba(X)
    )
    assert (model.predict(X) == labels).mean() > 0.7


@pytest.mark.parametrize("family", ["binomial", "poisson", "gamma"])
def test_one_step_leave_one_out_tracks_real_refits(family):
    X, y = (part[:70] for part in quasi_random(family))
    X = X[:, :1].round(1)
    saturated = {
        "binomial": 0,
        "poisson": stats.poisson.logpmf(y, y),
        "gamma": -1 - np.log(y + 1e-300),
    }
    density = stats.bernoulli.logpmf if family == "binomial" else LOG_DENSITIES[family]
    for lam in 3e-4, 1e-2:
        model = PenalizedGLMRegressor(family=family, lam=lam * 70 / 69, shrinkage=False)
        means = [
            model.fit(np.delete(X, k, 0), np.delete(y, k)).predict(X[[k]])[0] for k in range(70)
        ]
        refitted = 2 * np.mean(saturated[family] - density(y, np.array(means)))
        model.set_params(lam=lam, lambda_selection="cv").fit(X, y)
        assert_allclose(model.criterion_value_, refitted, rtol=0.02)


def test_an_offset_equals_rates_weighted_by_exposure(rng):
    X, exposure = rng.random((300, 2)), rng.lognormal(2, 1.5, 300)
    y = rng.poisson(exposure * np.exp(np.sin(5 * X[:, 0])))
    counts = PenalizedGLMRegressor().fit(X, y, offset=np.log(exposure))
    rates = PenalizedGLMRegressor().fit(X, y / exposure, sample_weight=exposure)
    assert_allclose(counts.predict(X), rates.predict(X), rtol=1e-3)
    assert_allclose(counts.predict(X, offset=np.log(exposure)), exposure * counts.predict(X))
    assert counts.score(X, y, offset=np.log(exposure)) > 0.9


def test_the_negative_binomial_shape_is_the_likeliest(rng):
    X, y = quasi_random("negative_binomial")
    model = PenalizedGLMRegressor(family="negative_binomial").fit(X, y)
    mean, shapes = model.predict(X), model.shape_ * np.array([0.999, 1, 1.001])
    assert np.argmax([stats.nbinom.logpmf(y, k, k / (k + mean)).sum() for k in shapes]) == 1
    again = PenalizedGLMRegressor(family="negative_binomial", lam=model.lambda_).fit(X, y)
    assert_allclose(again.predict(X), mean, rtol=1e-6)
    assert model.fit(X, rng.binomial(6, 0.5, 400)).shape_ > 1e4


@pytest.mark.parametrize(
    "family, value", [("poisson", -1), ("binomial", 2), ("gamma", 0), ("tweedie", -0.5)]
)
def test_y_outside_the_range_is_named(family, value):
    with pytest.raises(ValueError, match=f"family='{family}' needs .* holds {value}"):
        PenalizedGLMRegressor(family=family).fit([[0], [1], [2]], [0.5, value, 1])


def test_class_weight_is_a_sample_weight():
    X, y = quasi_random("binomial")
    X, y = X[: 400 - 3], np.where(X[:-3, 1] > 0.5, y[:-3], 0)
    balance = len(y) / (2 * np.bincount(y.astype(int)))
    for class_weight, weight in ({1: 3}, 1 + 2 * y), ("balanced", balance[y.astype(int)]):
        model = PenalizedGLMClassifier(class_weight=class_weight).fit(X, y)
        weighted = PenalizedGLMClassifier().fit(X, y, sample_weight=weight)
        assert_allclose(model.predict_proba(X), weighted.predict_proba(X), atol=1e-7)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize("criterion", ["gml", "gcv", "cv", "ubre"])
def test_separated_classes(link, criterion):
    X = np.linspace(-1, 1, 40)[:, None]
    model = PenalizedGLMClassifier(link=link, lambda_selection=criterion).fit(X, X[:, 0] > 0)
    points = [[-1e6], [-0.5], [0.5], [1e6]]
    proba = model.predict_proba(points)[:, 1]
    assert (np.diff(proba) >= 0).all() and proba[1] < 0.1 and proba[2] > 0.9
    assert np.isfinite(model.predict_log_proba(points)).all()


@pytest.mark.parametrize("case", ["rare positives", "a class of one row", "a pure level"])
def test_thin_classes_converge(case, rng):
    n = 6000 if case == "rare positives" else 600
    X = pd.DataFrame(
        {"a": rng.normal(size=n), "b": rng.random(n), "g": rng.choice(list("pqr"), n)}
    )
    y = 1 * (rng.logistic(X.a - 6.3 * (case == "rare positives")) > 0)
    if case == "a class of one row":
        y[[0, -1]] = 2
    elif case == "a pure level":
        y[X.g == "p"] = 0
        y[np.flatnonzero(X.g == "p")[-1]] = 1
    model = PenalizedGLMClassifier().fit(X[: n // 2], y[: n // 2])
    prior = np.tile(np.bincount(y) / n, (n // 2, 1))
    assert log_loss(y[n // 2 :], model.predict_proba(X[n // 2 :])) < 1.1 * log_loss(
        y[n // 2 :], prior
    )


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer"])
def test_log_loss_is_near_that_of_tuned_logistic_regression(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    grid = {"C": np.logspace(-4, 4, 10)}
    tuned = GridSearchCV(LogisticRegression(max_iter=2000), grid, scoring="neg_log_loss")
    options = {
        "scoring": "neg_log_loss",
        "cv": StratifiedKFold(5, shuffle=True, random_state=0),
    }
    theirs = cross_val_score(make_pipeline(StandardScaler(), tuned), X, y, **options).mean()
    assert cross_val_score(PenalizedGLMClassifier(), X, y, **options).mean() > theirs - 0.03
