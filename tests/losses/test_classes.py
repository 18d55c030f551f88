"""Binary and multinomial classification."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn import datasets
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_splines import PenalizedGLMClassifier
from tests.support import textbook
from tests.support.generators import quasi_random

# scikit-learn 1.10 replaces C by its inverse.
PENALTY, UNPENALIZED = (
    ("alpha", 1e-12) if hasattr(LogisticRegression(), "alpha") else ("C", 1e12)
)


@pytest.mark.parametrize("n_classes", [2, 4])
def test_at_infinity_it_is_logistic_regression(n_classes, rng):
    X = rng.normal(size=(300, 3))
    y = (X @ rng.normal(size=(3, n_classes)) + rng.gumbel(size=(300, n_classes))).argmax(axis=1)
    model = PenalizedGLMClassifier(lam=np.inf, shrinkage=False).fit(X, y)
    plain = LogisticRegression(**{PENALTY: UNPENALIZED}, tol=1e-10, max_iter=1000).fit(X, y)
    assert_allclose(model.predict_proba(X), plain.predict_proba(X), atol=1e-6)
    assert_allclose(model.deviance_, 600 * log_loss(y, plain.predict_proba(X)))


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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer"])
def test_log_loss_is_near_that_of_tuned_logistic_regression(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    grid = {PENALTY: np.logspace(-4, 4, 10)}
    tuned = GridSearchCV(LogisticRegression(max_iter=2000), grid, scoring="neg_log_loss")
    options = {
        "scoring": "neg_log_loss",
        "cv": StratifiedKFold(5, shuffle=True, random_state=0),
    }
    theirs = cross_val_score(make_pipeline(StandardScaler(), tuned), X, y, **options).mean()
    assert cross_val_score(PenalizedGLMClassifier(), X, y, **options).mean() > theirs - 0.03
