"""What must hold for any combination of options, on seeded random ones.

``COMBINATIONS=3000 make test-slow`` tries more of them. About one in 150 of those fails,
where a constraint, or weights on a tiny sample, give the criterion several minima that rounding
chooses between. Extend `draw` with each new option.
"""

import os
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.base import clone, is_classifier

import sklearn_splines as splines
from sklearn_splines.noise import Autoregressive, Grouped
from sklearn_splines.terms import Factor, Interaction, Linear, RandomEffect, Spline, ThinPlate
from tests.support.zoo import ESTIMATORS, output

N_CASES = int(os.environ.get("COMBINATIONS", 240))
COUNT_LINKS = ["log", "log", "sqrt", "identity"]
# Each family's links, and a draw with a given positive mean.
FAMILIES = {
    "poisson": (COUNT_LINKS, lambda rng, mean: rng.poisson(mean)),
    "quasipoisson": (COUNT_LINKS, lambda rng, mean: 2 * rng.poisson(mean / 2)),
    "negative_binomial": (
        COUNT_LINKS,
        lambda rng, mean: rng.negative_binomial(4, 4 / (4 + mean)),
    ),
    "tweedie": (["log"], lambda rng, mean: rng.gamma(rng.poisson(mean**0.5), mean**0.5)),
    "gamma": (["log", "inverse", "identity"], lambda rng, mean: rng.gamma(8, mean / 8)),
    "inverse_gaussian": (["log", "inverse"], lambda rng, mean: rng.wald(mean, 60)),
    "gaussian": (["identity", "log"], lambda rng, mean: rng.normal(mean, 0.5)),
    "binomial": (
        ["logit", "probit", "cloglog"],
        lambda rng, mean: rng.binomial(1, mean / (4 + mean)),
    ),
    "quasibinomial": (["logit"], lambda rng, mean: rng.binomial(9, mean / (4 + mean)) / 9),
}


@dataclass(frozen=True)
class Case:
    """Columns 0 and 1 are numbers, and column 2 has four values."""

    estimator: type
    options: dict
    X: np.ndarray
    y: np.ndarray
    weight: np.ndarray | None
    terms: str | None = None
    monotone: bool = False
    columns: tuple = (0, 1, 2)  # Where each of those columns now is.

    def model(self):
        a, b, group = self.columns
        options = dict(self.options)
        if self.terms:
            options["terms"] = {
                "mixed": [Spline(a), Linear(b), Factor(group)],
                "groups": [Spline(a), RandomEffect(group), RandomEffect(group, slope=b)],
                "by": [Spline(a, by=b), Spline(b, order=3)],
                "plate": [ThinPlate([a, b], scale="std"), Factor(group, penalized=False)],
                "product": [Spline(a), Spline(b), Interaction(Spline(a), Factor(group))],
            }[self.terms]
        if options.get("noise") == "grouped":
            options["noise"] = Grouped(group)
        if self.monotone:
            options["monotonic_cst"] = [int(k == a) for k in range(3)]
        return self.estimator(**options)

    def fit(self, **changes):
        return self.model().set_params(**changes).fit(self.X, self.y, sample_weight=self.weight)


def draw(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    estimator = pick(
        *ESTIMATORS[:8], splines.PenalizedGLMRegressor, splines.PenalizedGLMRegressor
    )
    # Each later option has its own generator, so that it leaves the other cases as they were.
    later = np.random.default_rng([seed, 2])
    if later.random() < 0.08:
        estimator = splines.LocationScaleRegressor
    accepts, n = estimator().get_params(), pick(40, 90, 250)
    X = np.c_[rng.random((n, 2)), rng.integers(0, 4, n)]
    if pick(False, False, True):
        X[:, 0] = X[:, 0].round(1)
    signal = np.tanh(4 * X[:, 0] - 2) + 0.5 * np.cos(4 * X[:, 1]) + 0.1 * X[:, 2]
    options = {"lambda_selection": pick("gcv", "gml", "cv")}
    y = np.exp(1 + signal / 2 + rng.normal(0, 0.15, n))
    if is_classifier(estimator()):
        y = rng.binomial(n_trials := pick(1, 1, 2), expit(1.5 * signal))
        options["link"] = pick("logit", "probit", "cloglog") if n_trials == 1 else "logit"
    elif "family" in accepts:
        links, sample = FAMILIES[family := pick(*FAMILIES)]
        y = sample(rng, 4 * np.exp(signal / 2)) * 1.0
        options.update(family=family, link=pick(*links))
        if family == "tweedie":
            options["power"] = pick(None, "auto")
    elif "noise" in accepts:
        options["noise"] = pick(
            None, None, None, Autoregressive(), Autoregressive(coefficients=[0.3, 0.1])
        )
        if options["noise"] is None and later.random() < 0.2:
            options["noise"] = "grouped"
    elif "distribution" in accepts:
        options["distribution"] = str(
            later.choice(["normal", "student_t", "loglogistic", "weibull"])
        )
        if later.random() < 0.5:
            y = np.c_[y.clip(max=4), np.where(y > 4, np.inf, y)]
    if estimator is splines.ThinPlateSplineRegressor:
        options["scale"] = "std"
    if pick(False, False, True):
        X[rng.random(n) < 0.1, 1] = np.nan
    weight = pick(None, None, rng.integers(0, 4, n), rng.uniform(0.5, 2, n))
    if "distribution" in accepts and weight is not None and n < 250:
        # Around a few rows that count several times each, the scale collapses and the fit
        # warns.
        weight = np.minimum(weight, 1)
    terms = pick(None, None, "mixed", "by", "plate", "product") if "terms" in accepts else None
    if terms and np.random.default_rng([seed, 1]).random() < 0.2:
        terms = "groups"
    can_constrain = "monotonic_cst" in accepts and not (
        is_classifier(estimator()) and y.max() > 1
    )
    monotone = can_constrain and terms in (None, "mixed") and pick(False, False, True)
    return Case(estimator, options, X, y, weight, terms, monotone), rng


@pytest.mark.may_warn
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(N_CASES))
def test_any_combination_keeps_its_invariances(seed):
    case, rng = draw(seed)
    model = case.fit()
    X, n = case.X, len(case.y)
    fitted = output(model, X)
    if case.weight is not None:
        X, fitted = X[case.weight > 0], fitted[case.weight > 0]

    def assert_same(other, rows, tolerance):
        assert_allclose(
            output(other, rows),
            fitted,
            atol=tolerance * case.y[np.isfinite(case.y)].std(),
            err_msg=repr(other),
        )

    n_predictors = model._model.loss.n_predictors
    assert 0 <= model.edf_ <= n * n_predictors and np.isfinite(fitted).all()
    family = case.options.get("family", "gaussian")
    if is_classifier(model) or "binomial" in family.split("negative_")[0]:
        assert fitted.min() >= 0 and fitted.max() <= 1
    elif family != "gaussian":
        assert fitted.min() >= 0
    assert_allclose(
        [output(model, X[[k]])[0] for k in range(3)], fitted[:3], rtol=1e-8, atol=1e-10
    )
    assert_same(
        clone(model).set_params(lam=model.lambda_).fit(case.X, case.y, case.weight), X, 1e-4
    )

    bounds, p_values = model.predict_interval(X), model.summary().terms["p_value"]
    bounds = bounds[..., -1] if bounds.ndim == 3 else bounds
    assert (bounds[:, 0] <= fitted + 1e-9).all() and (fitted <= bounds[:, 1] + 1e-9).all()
    assert ((p_values >= 0) & (p_values <= 1)).all()

    # The rest are fresh searches, which agree to their own tolerance unless the fit collapsed.
    if any("spread is at its lower limit" in note for note in model._model.diagnostics.notes):
        return
    if case.options.get("noise") in (None, "grouped"):
        order = rng.permutation(n)
        weight = None if case.weight is None else case.weight[order]
        assert_same(
            replace(case, X=case.X[order], y=case.y[order], weight=weight).fit(), X, 0.01
        )
    # The columns of a functional are the points of one curve, in order and in one unit.
    if case.estimator is not splines.FunctionalSplineRegressor:
        moved = replace(case, X=case.X[:, [2, 0, 1]], columns=(1, 2, 0))
        assert_same(moved.fit(), X[:, [2, 0, 1]], 0.01)
        units = np.array([1000, 0.001, 1])
        assert_same(replace(case, X=case.X * units).fit(), X * units, 0.01)
