"""Truths drawn from a model's own prior, of which a correct interval covers just its level.

The first column runs from 0 to 1 but for a gap in its middle quarter. The second is uniform.
The third has no effect, and the fourth holds groups.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.base import clone

from sklearn_splines import LocationScaleRegressor, PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines.inspection import compare, contrast
from sklearn_splines.noise import Autoregressive, Grouped
from sklearn_splines.terms import Factor, Interaction, Linear, RandomEffect, Spline, ThinPlate

REGIONS = {"data": (0, 0.375), "gap": (0.375, 0.625), "beyond": (1, 1.25)}
N_NEW = 20  # The rows at which each region is judged.


def curve(rng, X, column):
    """An integrated Wiener process of unit intensity, less its line through the rows."""
    grid = np.linspace(-0.01, 1.26, 5000)
    values = np.cumsum(np.cumsum(rng.normal(0, (grid[1] - grid[0]) ** 1.5, len(grid))))
    line = np.polyfit(X[:, column], np.interp(X[:, column], grid, values), 1)
    values -= np.polyval(line, grid)
    return lambda X: np.interp(X[:, column], grid, values)


def surface(rng, X):
    """A thin plate's prior, as waves whose spectral density is the inverse fourth power."""
    logs, step = np.linspace(np.log(0.1), np.log(300), 600, retstep=True)
    angle, phase = rng.uniform(0, 2 * np.pi, (2, len(logs)))
    waves = np.exp(logs) * [np.cos(angle), np.sin(angle)]
    heights = rng.rayleigh(size=len(logs)) * np.sqrt(step / (2 * np.pi)) / np.exp(logs)

    def values(X):
        return np.cos(X[:, :2] @ waves + phase) @ heights

    plane = np.linalg.lstsq(np.c_[X[:, :2], np.ones(len(X))], values(X), rcond=None)[0]
    return lambda X: values(X) - X[:, :2] @ plane[:2] - plane[2]


def product(rng, X):
    """Curves times lines, and a sum of so many products of curves that it is normal."""
    first, second = ([curve(rng, X, k) for _ in range(21)] for k in (0, 1))
    mean, std = X[:, :2].mean(axis=0), X[:, :2].std(axis=0)

    def values(X):
        lines = ((X[:, :2] - mean) / std).T
        both = sum(a(X) * b(X) for a, b in zip(first[1:], second[1:], strict=True))
        return first[0](X) * lines[1] + second[0](X) * lines[0] + both * np.sqrt(100 / 20)

    return values


# For each structure: its terms, the first of which is judged, and how to draw them.
STRUCTURES = {
    "curve": ([Spline(0)], lambda rng, X: [curve(rng, X, 0)]),
    "curves": ([Spline(0), Spline(1)], lambda rng, X: [curve(rng, X, k) for k in (0, 1)]),
    "surface": ([ThinPlate([0, 1])], lambda rng, X: [surface(rng, X)]),
    "product": (
        [Interaction(Spline(0), Spline(1)), Spline(0), Spline(1)],
        lambda rng, X: [product(rng, X), curve(rng, X, 0), curve(rng, X, 1)],
    ),
}


def normal(rng, eta, X):
    return rng.normal(eta)


def weibull(rng, eta, X):
    return np.exp(eta) * rng.weibull(2, len(eta))


@dataclass(frozen=True)
class Case:
    """``signal`` is the prior's intensity. With a ``dispersion``, the true lambda is known."""

    structure: str
    n_rows: int
    signal: float
    estimator: object = field(default_factory=SplineANOVARegressor)
    respond: object = normal
    mean: object = np.positive  # What ``predict`` gives, from the linear predictor.
    dispersion: float | None = None
    n_groups: int = 0  # Of a random effect with a variance of one.
    is_censored: bool = False  # At the median time.
    has_prediction: bool = True  # A count's interval must err on the wide side.


def glm(family, signal, respond, mean, **options):
    estimator = PenalizedGLMRegressor(family=family)
    return Case("curves", 600, signal, estimator, respond, mean, **options)


ON_CENTRES = SplineANOVARegressor(n_knots=80)
CASES = {
    "curve, exact": Case("curve", 200, 500, dispersion=1),
    "curves, exact": Case("curves", 100, 1000, dispersion=1),
    "curves, basis": Case("curves", 600, 200, dispersion=1),
    "curves, GML": Case("curves", 600, 200, SplineANOVARegressor(lambda_selection="gml")),
    "product, basis": Case("product", 600, 100),
    "surface, exact": Case("surface", 200, 100, dispersion=1),
    "surface, centres": Case("surface", 600, 40, ON_CENTRES, dispersion=1),
    "surface, mesh": Case("surface", 2500, 400),
    "binomial": glm(
        "binomial", 400, lambda r, e, X: 1.0 * (r.logistic(e) > 0), expit, dispersion=1,
        has_prediction=False,
    ),
    "poisson": glm(
        "poisson", 40, lambda r, e, X: r.poisson(np.exp(e + 1.5)), lambda e: np.exp(e + 1.5),
        dispersion=1, has_prediction=False,
    ),
    "gamma": glm("gamma", 60, lambda r, e, X: r.gamma(3, np.exp(e) / 3), np.exp),
    "Weibull, half censored": Case(
        "curves", 600, 60, LocationScaleRegressor(distribution="weibull", scale_terms=[]),
        weibull, lambda e: np.exp(e) * np.log(2) ** 0.5, is_censored=True,
    ),
    "AR(1) errors": Case(
        "curves", 600, 600, SplineANOVARegressor(noise=Autoregressive(1)),
        lambda r, e, X: e + lfilter([1], [1, -0.6], r.normal(size=len(e) + 50))[50:],
    ),
    "two noise levels": Case(
        "curves", 600, 200, SplineANOVARegressor(noise=Grouped(4)),
        lambda r, e, X: r.normal(e, 0.6 + X[:, 4]),
    ),
    "8 random effects": Case("curves", 600, 200, n_groups=8),
    "1,200 random effects": Case("curves", 3600, 60, n_groups=1200),
}  # fmt: skip


class Sample:
    """One truth and its data."""

    def __init__(self, case, seed):
        self.case, self.rng, n = case, (rng := np.random.default_rng(seed)), case.n_rows
        groups = np.arange(n) % max(case.n_groups, 1)
        self.X = X = np.c_[rng.random((n, 3)), groups, rng.integers(0, 2, n)]
        X[:, 0] = np.sort(0.75 * X[:, 0] + 0.25 * (X[:, 0] > 0.5))
        self.terms, draw = STRUCTURES[case.structure]
        self.functions, self.effects = draw(rng, X), np.zeros(1)
        if case.n_groups:
            self.terms, self.effects = (
                [*self.terms, RandomEffect(3)],
                rng.normal(size=case.n_groups),
            )
        self.y = case.respond(rng, self.eta(X), X)
        if case.is_censored:
            end = np.median(self.y)
            self.y = np.c_[self.y.clip(None, end), np.where(self.y < end, self.y, np.inf)]

    def eta(self, X):
        smooth = np.sqrt(self.case.signal) * sum(function(X) for function in self.functions)
        return smooth + self.effects[X[:, 3].astype(int)]

    def fit(self, useless=Linear, knows_lambda=False):
        case = self.case
        model = clone(case.estimator).set_params(terms=[*self.terms, useless(2)])
        if knows_lambda:
            model.set_params(lam=case.dispersion / case.n_rows / case.signal)
        return model.fit(self.X, self.y)

    def hits(self, model, region):
        """Return the share of the truth that each kind of 95% interval holds."""
        case, (low, high), rng = self.case, REGIONS[region], self.rng
        new = self.X[rng.choice(len(self.X), N_NEW, replace=False)]
        if region != "data":
            new[:, 0] = np.linspace(low, high, N_NEW + 1)[1:]
        eta, first, found = self.eta(new), self.functions[0], {}

        def inside(bounds, truth):
            return (bounds[:, 0] <= truth) & (truth <= bounds[:, 1])

        def judge(name, truth, interval):
            found[name] = inside(interval(kind="confidence"), truth).mean()
            found[f"{name} band"] = inside(interval(kind="simultaneous"), truth).all()

        def interval(**options):
            return lambda kind: model.predict_interval(new, kind=kind, **options)

        judge("mean", case.mean(eta), interval())
        term = np.sqrt(case.signal) * (first(new) - first(self.X).mean())
        judge("term", term, interval(term=0))
        reference = np.c_[np.full(N_NEW, 0.2), new[:, 1:]]
        difference = eta - self.eta(reference)
        judge(
            "contrast",
            difference,
            lambda kind: contrast(model, new, reference, kind=kind).interval,
        )
        if case.structure != "surface":  # A thin plate's prior has no gradient.
            step = 1e-6 * np.eye(5)[0]
            slope = (self.eta(new + step) - self.eta(new - step)) / 2e-6
            judge("derivative", slope, interval(derivative=(0, 1)))
        if case.has_prediction:
            found["prediction"] = inside(
                interval()("prediction"), case.respond(rng, eta, new)
            ).mean()

        # These two hold lambda at its estimate.
        draws = np.quantile(model.sample_y(new, 1000, random_state=rng), [0.025, 0.975], axis=1)
        found["draws"] = inside(draws.T, case.mean(eta)).mean()
        if case.mean is np.positive:
            nodes = np.c_[
                low + (high - low) * (np.arange(100) + 0.5) / 100, np.tile(new[0, 1:], (100, 1))
            ]
            area, std = model.predict_integral(new[:1], low, high, return_std=True)
            found["integral"] = (
                abs(area[0] - (high - low) * self.eta(nodes).mean()) < 1.96 * std[0]
            )
        return found


def coverage(name, seed, knows_lambda=False):
    """Return the hits by region and kind, and with a chosen lambda the tests' rejections."""
    sample = Sample(CASES[name], seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = sample.fit(knows_lambda=knows_lambda)
        found = {(r, kind): hit for r in REGIONS for kind, hit in sample.hits(model, r).items()}
        if not knows_lambda:
            larger = sample.fit(Spline)
            found["test", "coefficient"] = model.summary().coefficients["p_value"][1] < 0.05
            found["test", "term"] = larger.summary().terms["p_value"][-1] < 0.05
            found["test", "comparison"] = compare(model, larger).p_value[1] < 0.05
    return found


def between_groups(sizes, spread, seed, family="gaussian"):
    """Give whole groups a useless treatment. Tell if its tests and interval find an effect."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(sizes)), rng.permutation(sizes))
    X = np.c_[group % 2, group, rng.random(len(group))]
    eta = rng.normal(0, spread, len(sizes))[group] + X[:, 2]
    terms = [Factor(0, penalized=False), RandomEffect(1), Linear(2)]
    model, y = SplineANOVARegressor(terms=terms), rng.normal(eta)
    if family == "poisson":
        model, y = (
            PenalizedGLMRegressor(family=family, terms=terms),
            rng.poisson(4 * np.exp(eta / 2)),
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        summary = model.fit(X, y).summary()
        low, high = contrast(model, [[1, 0, 0.5]], [[0, 0, 0.5]]).interval[0]
    return {
        "term": summary.terms["p_value"][0] < 0.05,
        "coefficient": summary.coefficients["p_value"][1] < 0.05,
        "interval": not low < 0 < high,
    }
