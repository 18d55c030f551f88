"""What every loss, term and noise model must do. The recipes are held to the same."""

import pickle
from dataclasses import MISSING, fields

import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from sklearn.base import clone
from sklearn.gaussian_process.kernels import Matern

from sklearn_splines import PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines._losses import (
    DISTRIBUTIONS,
    FAMILIES,
    LOSSES,
    LocationScale,
    Ordinal,
    Quantile,
    SquaredError,
    glm_loss,
    label_loss,
    read_loss,
    write_loss,
)
from sklearn_splines._losses.glm.beta import BetaLoss
from sklearn_splines._losses.tuning import SECANT_SHARE
from sklearn_splines._spaces import SimpleTerm
from sklearn_splines.inspection import influence
from sklearn_splines.plotting import TermDisplay
from sklearn_splines.terms import Branching, Interaction, Linear, Parametric, Spline
from tests.support import textbook


def wave(values, theta):
    return theta[0] * np.sin(values[:, 0] * theta[1]) + values[:, -1] / 10


# What a required field is given, by its name.
ARGUMENTS = {
    "feature": 0,
    "features": (0, 1),
    "latitude": 0,
    "longitude": 1,
    "group": 0,
    "grid": (0.0, 1.0),
    "order": 1,
    "positive": False,
    "n_classes": 4,
    "at": 5.2,
    "starts": {3: 2.0, 7: 4.5},
    "kernel": Matern(3, nu=2.5),
    "function": wave,
    "initial": (1, 0.3),
    "basis": np.sin,
}


def example(cls, **options):
    """Return an instance of a dataclass, with its required fields filled in."""
    if cls is Interaction:
        return Interaction(Spline(0), Spline(1))
    if cls is Branching:
        return Branching(1, 0, ARGUMENTS["starts"])
    required = [f.name for f in fields(cls) if f.default is MISSING and f.name not in options]
    return cls(**{name: ARGUMENTS[name] for name in required}, **options)


def slopes(function, point, step=1e-5):
    """Return central differences in each entry of the last axis, along a new last axis."""
    moves = step * np.eye(point.shape[-1])
    changes = [np.subtract(function(point + h), function(point - h)) for h in moves]
    return np.stack(changes, axis=-1) / (2 * step)


def reopened(model):
    return pickle.loads(pickle.dumps(model))


# Losses


def all_losses():
    """Return each kind of loss, under each of its links."""
    losses = [label_loss(2, link) for link in FAMILIES["bernoulli"]().links]
    for name in set(FAMILIES) - {"bernoulli"}:
        losses += [glm_loss(name, link) for link in FAMILIES[name]().links]
    losses += [LocationScale(name) for name in DISTRIBUTIONS]
    losses += [Ordinal(4, link) for link in ("probit", "cloglog")]
    losses += [glm_loss("negative_binomial", has_zero_terms=True)]
    losses += [Quantile(0.7, 0.65, 0.2, 0.4, 0.2)]
    # Cox's loss is no sum over rows, so test_cox.py has its contract.
    done = "glm", "location_scale", "beta", "cox", "quantile"
    others = [cls for name, cls in LOSSES.items() if name not in done]
    return sorted([*losses, *map(example, others)], key=repr)


def _log_density(loss, y, eta, dispersion):
    is_least_squares = isinstance(loss, SquaredError)
    deviance = (y - eta[:, 0]) ** 2 if is_least_squares else loss.deviance(y, eta)
    return loss.predictive.saturated(y, dispersion) - deviance / (2 * dispersion)


def _read(loss, y):
    return loss.response.read(y, np.ones(len(y)))[0]


def check_loss(loss):
    rng, centre = np.random.default_rng(0), np.array([0.3])
    if is_iterated := not isinstance(loss, SquaredError):
        typical = np.array([0.2, 0.3, 0.5])
        if loss.n_predictors > 1 or isinstance(loss, Ordinal):
            typical = _read(loss, np.array([1, 1, 2, 3.0] + [0] * (not loss.link.has_scale)))
        centre = loss.start(loss.statistics(typical).mean(axis=0))[: loss.n_predictors]
    dispersion = np.array(loss.known_dispersion or 0.3)
    eta = centre + rng.uniform(-0.05, 0.05, (12, loss.n_predictors))
    assert read_loss(write_loss(loss)) == loss

    has_density = not np.isnan(
        _log_density(
            loss,
            _read(loss, np.full(12, 0.5 if isinstance(loss, BetaLoss) else 1)),
            eta,
            dispersion,
        )
    ).all()
    given = (
        loss.predictive.sample(eta, dispersion, rng)
        if has_density
        else rng.uniform(0.1, 0.9, 12)
    )
    assert_allclose(loss.response.values(y := _read(loss, given))[0], given)
    score = loss.score(y, eta)
    assert (np.linalg.eigvalsh(loss.information(y, eta)) > 0).all()
    if is_iterated:
        assert_allclose(
            score, slopes(lambda e: loss.deviance(y, e), eta) / -2, rtol=1e-6, atol=1e-8
        )
        observed = -slopes(lambda e: loss.score(y, e), eta)
        # The check loss's curvature is kept from zero on purpose.
        added = SECANT_SHARE * 2.5 * isinstance(loss, Quantile)
        assert_allclose(
            loss.curvature(y, eta) - added / 2, observed, rtol=1e-5, atol=1e-6 + added / 2
        )
        assert not loss.is_concave or (np.linalg.eigvalsh(observed) > -1e-8).all()
    if getattr(loss, "nuisance", ()):
        _check_nuisance(loss, y, loss.completed(y, eta))
    if has_density:
        of_density = slopes(lambda e: _log_density(loss, y, e, dispersion), eta)
        assert_allclose(of_density * dispersion, score, atol=1e-5)
        _check_draws(loss, centre, dispersion, rng)


def _check_nuisance(loss, y, eta):
    """The derivatives hold in the nuisance parameters too."""
    assert_allclose(
        loss.score(y, eta), slopes(lambda e: loss.deviance(y, e), eta) / -2, atol=1e-6
    )
    assert_allclose(loss.curvature(y, eta), -slopes(lambda e: loss.score(y, e), eta), atol=1e-6)
    assert (np.linalg.eigvalsh(loss.information(y, eta)) > -1e-10).all()


def _check_draws(loss, centre, dispersion, rng):
    """Check that the draws, the density and the information describe one distribution."""
    eta = np.tile(centre, (200_000, 1))
    y = loss.predictive.sample(eta, dispersion, rng)
    score, information = (
        loss.score(_read(loss, y), eta),
        loss.information(_read(loss, y), eta)[0],
    )
    scale = np.sqrt(information.diagonal() * dispersion)
    assert_allclose(score.mean(axis=0) / scale, 0, atol=0.02)
    # An approximate information, as that of LMS, is good to a tenth or so.
    assert_allclose(score.std(axis=0) / scale, 1, atol=0.02 if len(scale) == 1 else 0.15)

    # The density gives the frequency of each atom, and of a stretch of the other values.
    def density(values):
        return np.exp(_log_density(loss, _read(loss, values), eta[: len(values)], dispersion))

    values, counts = np.unique(y, return_counts=True)
    below, at_most = loss.predictive.probabilities(
        _read(loss, values), eta[: len(values)], np.full(len(values), dispersion)
    )
    assert_allclose(at_most, counts.cumsum() / len(y), atol=0.005)
    assert_allclose(at_most - below, counts / len(y), atol=0.005)
    is_atom = counts > 1
    assert_allclose(density(values[is_atom]), counts[is_atom] / len(y), atol=0.005)
    if (~is_atom).mean() > 0.5:
        low, high = np.quantile(values[~is_atom], [0.2, 0.8])
        middles = low + (high - low) * (np.arange(1000) + 0.5) / 1000
        share = ((low < y) & (y < high)).mean()
        assert_allclose(density(middles).mean() * (high - low), share, atol=0.005)


# Terms


def term_data(n=40):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.integers(0, 12, n), rng.random((n, 2))]) * [1, 9, 1]
    return X, np.sin(X[:, 0] / 3) + np.cos(X[:, 1] / 2) + X[:, 2] + rng.normal(0, 0.2, n)


def check_term(term):
    X, y = term_data()
    assert clone(SplineANOVARegressor(terms=[term])).terms == [term]
    assert hash(term) == hash(reopened(term))
    exact = SplineANOVARegressor(terms=[term, Linear(2)], lam=1e-2, n_knots="all").fit(X, y)
    fitted, std = exact.predict(X, return_std=True)
    assert np.isfinite(std).all() and (std > 0).all()
    assert_allclose(exact.predict_terms(X).sum(axis=1) + exact.intercept_, fitted)
    assert_allclose(influence(exact, X, y).leverage, std**2 / exact.noise_variance_, atol=1e-7)

    # A likelihood takes another solver, and a basis with every knot.
    glm = PenalizedGLMRegressor(family="gaussian", terms=exact.terms, lam=1e-2, n_knots="all")
    assert_allclose(glm.fit(X, y).predict(X), fitted, atol=1e-6)
    small = clone(exact).set_params(n_knots=6, lam=None).fit(X, y)
    assert small.penalty_names_ == exact.penalty_names_

    for model in exact, small:
        assert_allclose(reopened(model).predict(X, return_std=True), model.predict(X, True))
        assert np.isfinite(model.predict(np.full((1, 3), np.nan))).all()
        _check_derivatives(model, X)
    assert small.term_names_[0] in str(small.summary())
    p_value = small.summary().terms["p_value"][0]
    assert np.isnan(p_value) if isinstance(term, Parametric) else 0 <= p_value <= 1
    assert np.isfinite(
        small.predict_interval(np.r_[X, [[np.nan] * 3]], kind="simultaneous", term=0)
    ).all()
    assert TermDisplay.from_estimator(small, X, y).axes_[0].has_data()
    plt.close("all")

    if isinstance(term, SimpleTerm) and term._option("by") is term._option("slope") is None:
        product = clone(small).set_params(terms=[term, Linear(2), Interaction(term, Linear(2))])
        y = y + X[:, 0] * X[:, 2]
        least = 0.8 if term._is_penalized else clone(small).fit(X, y).score(X, y)
        assert product.fit(X, y).score(X, y) > least
        means = product.predict_terms(X).mean(axis=0)
        assert_allclose(
            means[[not each.is_random for each in product._model.terms]], 0, atol=1e-9
        )


def _check_derivatives(model, X):
    numeric = [k for k, levels in enumerate(model._model.encoder.levels) if levels is None]
    points = X[:8].copy()
    points[:, numeric] += 0.37

    def predict(values):
        moved = points.copy()
        moved[:, numeric] = values
        return model.predict(moved)

    exact = np.column_stack([model.predict_derivative(points, k) for k in numeric])
    assert_allclose(exact, slopes(predict, points[:, numeric], 1e-4), rtol=1e-5, atol=1e-6)


# Noise models


def check_noise(noise, covariance):
    """``covariance(noise, X)`` gives the errors' matrix for a model without unknowns."""
    X, y = term_data()
    X = np.c_[X[:, 1] / 9, X[:, 0] % 3]
    model = SplineANOVARegressor(
        terms=[Spline(0)], noise=noise, lambda_selection="gml", n_knots="all"
    )
    _, prepared = model._fit(X, y)
    found, unknown, x = model._noise_at(X, np.ones(len(X), bool)), prepared.noise, X[:, 0]
    assert type(model.noise_) is type(noise) and not found._n_unknown and model.noise == noise
    assert reopened(model).noise_ == model.noise_

    T, K = np.c_[x**0, x], textbook.spline_kernel(x, x, 2) / len(x)
    dense = textbook.Dense(T, K / model.lambda_, covariance(found, X), y)
    assert_allclose(model.predict(X), dense.fitted, atol=1e-7)
    assert_allclose(
        [model.edf_, model.criterion_value_], [dense.edf, dense.whole_gml(x**0)], rtol=1e-6
    )
    rng = np.random.default_rng(0)
    draws = [found._draw(X, rng)[:5] for _ in range(1500)]
    assert_allclose(np.cov(draws, rowvar=False), dense.N[:5, :5], atol=0.15 * dense.N.max())

    def deviance(candidate):
        Q = null_space(T.T)
        matrix = Q.T @ (K / model.lambda_ + covariance(candidate, X)) @ Q
        squares = y @ Q @ np.linalg.solve(matrix, Q.T @ y)
        return (len(y) - 2) * np.log(squares) + np.linalg.slogdet(matrix)[1]

    if unknown._n_unknown:
        others = map(unknown._with_estimates, rng.normal(0, 0.3, (60, unknown._n_unknown)))
        assert deviance(found) <= min(map(deviance, others)) + 1e-6
