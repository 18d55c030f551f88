"""Random models, each with data that are drawn from it. Add every new feature here.

A `Design` names a model's parts, and all else follows from its seed. So a design that fails can
be cut down to a smaller one on the same columns. tests/estimators/test_random_models.py checks
their invariances, and benchmarks/conformance.py compares them with R.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.signal import lfilter
from scipy.special import expit, logit, softmax
from sklearn.metrics.pairwise import rbf_kernel

import sklearn_splines as splines
from sklearn_splines import noise, terms
from sklearn_splines.terms import Factor, Interaction, Linear, Offset, RandomEffect, Spline

LAGS = [f"lag{k}" for k in range(6)]
ENTRY = np.arange(5000) % 7 / 2
CLOCK = np.cumsum(1 + np.sin(np.arange(5000) ** 2))
WAVES = np.arange(7)
FACTORS = ["g", "h", "site", "subject", "arm"]
FACTORS += [f"{name}_copy" for name in FACTORS]


def fixed(column):
    return Factor(column, penalized=False)


def decay(values, theta):
    return theta[0] * np.exp(-theta[1] * values[:, 0])


def cosines(values):
    return np.cos(np.pi * WAVES * values)


@dataclass(frozen=True)
class Part:
    """Some terms, and their true effect. ``formula`` says the same to us and to R.

    Two parts of one model have no column of ``owns`` in common. Each of ``redundant`` adds
    nothing to the terms.
    """

    owns: str
    formula: str | None
    terms: list
    truth: Callable
    redundant: list = field(default_factory=list)
    is_for_several_predictors: bool = True


class Effects:
    """Draws true effects on a table."""

    def __init__(self, table, rng):
        self.table, self.rng = table, rng

    def unit(self, column):
        values = self.table[column].to_numpy(float)
        return (values - values.min()) / np.ptp(values)

    def curve(self, column):
        x = self.unit(column) if isinstance(column, str) else column
        return self.rng.uniform(0.4, 1) * np.sin(
            self.rng.uniform(2, 7) * x + self.rng.uniform(0, 6)
        )

    def line(self, column):
        return self.rng.normal(0, 1) * (self.unit(column) - 0.5)

    def levels(self, *columns, spread=0.5):
        codes = self.table.groupby(list(columns)).ngroup().to_numpy()
        return self.rng.normal(0, spread, codes.max() + 1)[codes]

    def curves(self, column, by):
        x = self.unit(column)
        return np.sin((4 + self.levels(by, spread=1)) * x + self.levels(by))

    def surface(self):
        return self.curve("x") * self.curve("z") * 1.5


X_BY_G, X_Z = Spline("x", by="g"), Interaction(Spline("x"), Spline("z"))
SUBJECT, SLOPES = RandomEffect("subject"), RandomEffect("subject", "w")
COPIES_OF_G = [Factor("g_copy"), RandomEffect("g_copy"), fixed("g_copy")]
PARTS = {
    "curve": Part("x", "s(x)", [Spline("x")], lambda e: e.curve("x"), [Spline("x_copy")]),
    "second curve": Part("z", "s(z)", [Spline("z")], lambda e: e.curve("z"), [Spline("z")]),
    "useless curve": Part("t", "s(t)", [Spline("t")], lambda e: 0),
    "adaptive curve": Part(
        "t",
        's(t, bs="ad")',
        [Spline("t", adaptive=True)],
        lambda e: e.curve("t") + 1.5 * np.exp(-300 * (e.table.t - 0.3) ** 2),
    ),
    "line": Part("w", "w", [Linear("w")], lambda e: e.line("w"), [Linear("w_copy")]),
    "line and curve": Part("z", "z + s(z)", [Linear("z"), Spline("z")], lambda e: e.curve("z")),
    "log": Part("u", "log(u)", [Linear("log(u)")], lambda e: 0.4 * np.log(e.table.u)),
    "two scales": Part(
        "u",
        "u + sqrt(u)",
        [Linear("u"), Linear("sqrt(u)")],
        lambda e: e.line("u") + 0.3 * e.table.u**0.5,
    ),
    "curve in log": Part(
        "u", "s(log(u))", [Spline("log(u)")], lambda e: np.sin(np.log(e.table.u))
    ),
    "cycle": Part(
        "hour",
        's(hour, bs="cc")',
        [Spline("hour", period=24)],
        lambda e: 0.6 * np.sin(e.table.hour * np.pi / 12 + e.rng.uniform(0, 6)),
    ),
    "factor": Part("g", "g", [fixed("g")], lambda e: e.levels("g"), COPIES_OF_G),
    "code": Part(
        "h", "code", [Linear("code")], lambda e: e.line("code"), [Factor("h"), fixed("h")]
    ),
    "factor and code": Part(
        "h", "h + code", [fixed("h"), Linear("code")], lambda e: e.levels("h")
    ),
    "nested factors": Part(
        "g site", "g + site", [fixed("g"), fixed("site")], lambda e: e.levels("site")
    ),
    "crossed factors": Part(
        "g h",
        "g * h",
        [fixed("g"), fixed("h"), Interaction(fixed("g"), fixed("h"))],
        lambda e: e.levels("g", "h"),
        COPIES_OF_G,
    ),
    "lines by level": Part(
        "w h",
        "w * h",
        [Linear("w"), fixed("h"), Interaction(Linear("w"), fixed("h"))],
        lambda e: e.levels("h") + e.levels("h") * e.table.w,
    ),
    "slopes alone": Part(
        "w", "w:h", [Linear("w", by="h")], lambda e: e.levels("h") * e.table.w
    ),
    "curves by level": Part(
        "x g",
        "g + s(x, by=g)",
        [fixed("g"), X_BY_G],
        lambda e: e.levels("g") + e.curves("x", "g"),
        COPIES_OF_G,
    ),
    "common curve and by": Part(
        "x h",
        "h + s(x) + s(x, by=h)",
        [fixed("h"), Spline("x"), Spline("x", by="h")],
        lambda e: e.levels("h") + e.curves("x", "h"),
    ),
    "varying slope": Part(
        "z w", "s(z, by=w)", [Spline("z", by="w")], lambda e: e.curve("z") * e.table.w / 2
    ),
    "surface": Part("x z", "s(x, z)", [terms.ThinPlate(["x", "z"])], Effects.surface),
    "tensor": Part("x z", "te(x, z)", [Spline("x"), Spline("z"), X_Z], Effects.surface, [X_Z]),
    "groups": Part(
        "subject",
        "(1 | subject)",
        [SUBJECT],
        lambda e: e.levels("subject"),
        [RandomEffect("subject_copy")],
    ),
    "random slopes": Part(
        "subject w",
        "w + (1 | subject) + (0 + w | subject)",
        [Linear("w"), SUBJECT, SLOPES],
        lambda e: e.levels("subject") + (0.3 + e.levels("subject", spread=0.3)) * e.table.w,
    ),
    "correlated slopes": Part(
        "subject w",
        "w + (1 + w | subject)",
        [Linear("w"), RandomEffect("subject", "w", correlated=True)],
        lambda e: (
            e.levels("subject") * (1 + e.table.w / 2) + e.levels("subject") * e.table.w / 2
        ),
        is_for_several_predictors=False,
    ),
    "correlated levels": Part(
        "subject h",
        "h + (0 + h | subject)",
        [fixed("h"), RandomEffect("subject", "h", correlated=True, intercept=False)],
        lambda e: e.levels("subject") + e.levels("subject", "h"),
        is_for_several_predictors=False,
    ),
    "groups in arms": Part(
        "subject arm",
        "arm + (1 | subject)",
        [fixed("arm"), SUBJECT],
        lambda e: e.levels("arm") + e.levels("subject"),
        [RandomEffect("arm_copy")],
    ),
    "nested groups": Part(
        "subject h",
        "(1 | subject) + (1 | subject:h)",
        [SUBJECT, RandomEffect(["subject", "h"])],
        lambda e: e.levels("subject") + e.levels("subject", "h", spread=0.3),
    ),
    "curves by subject": Part(
        "x subject",
        's(x) + s(x, subject, bs="fs")',
        [Spline("x"), SUBJECT, Interaction(Spline("x"), SUBJECT)],
        lambda e: e.levels("subject") + e.curves("x", "subject"),
        is_for_several_predictors=False,
    ),
    # R cannot say the rest in the same words.
    "shrunk factor": Part(
        "g", None, [Factor("g")], lambda e: e.levels("g"), [Factor("g_copy")]
    ),
    "shrunk factor and by": Part(
        "x g", None, [Factor("g"), X_BY_G], lambda e: e.levels("g") + e.curves("x", "g")
    ),
    "groups and by": Part(
        "x g", None, [RandomEffect("g"), X_BY_G], lambda e: e.levels("g") + e.curves("x", "g")
    ),
    "by alone": Part("x g", None, [X_BY_G], lambda e: e.levels("g") + e.curves("x", "g")),
    "shrunk product": Part(
        "z h",
        None,
        [Spline("z"), Factor("h"), Interaction(Spline("z"), Factor("h"))],
        lambda e: e.curves("z", "h"),
    ),
    "steps": Part("step", None, [terms.Discrete("step")], lambda e: e.curve("step")),
    "break": Part(
        "t",
        None,
        [Spline("t"), terms.Break("t", 0.5)],
        lambda e: e.curve("t") + (e.table.t > 0.5),
    ),
    "operator": Part("t", None, [Spline("t", operator=(0, 36, 0, 1))], lambda e: e.curve("t")),
    "branches": Part(
        "t phase",
        None,
        [terms.Branching("t", "phase", {"late": 0.4})],
        lambda e: e.curve("t") + (e.table.phase == "late") * (e.table.t - 0.4).clip(0),
    ),
    "sphere": Part(
        "lat", None, [terms.Sphere("lat", "lon")], lambda e: np.sin(e.table.lat / 40)
    ),
    "kernel": Part(
        "lag", None, [terms.Kernel(LAGS[:2], rbf_kernel)], lambda e: e.curve("lag0")
    ),
    "functional": Part(
        "lag",
        None,
        [terms.Functional(LAGS)],
        lambda e: e.table[LAGS] @ np.sin(np.arange(6) / 2) / 4,
    ),
    "own basis": Part(
        "t", None, [terms.Basis("t", cosines, np.diag(WAVES**4))], lambda e: e.curve("t")
    ),
    "own penalties": Part(
        "t",
        None,
        [terms.Basis("t", cosines, [np.diag(WAVES**2), np.diag((WAVES > 1) * WAVES**6)])],
        lambda e: e.curve("t"),
    ),
    "monotone": Part(
        "t",
        None,
        [Spline("t", constraint="increasing")],
        lambda e: np.tanh(4 * e.table.t - 2),
        [],
        False,
    ),
    "index": Part(
        "lag",
        None,
        [terms.SingleIndex(LAGS[:2])],
        lambda e: np.tanh(e.table.lag0 + e.table.lag1 / 2),
        [],
        False,
    ),
    "decay": Part(
        "t",
        None,
        [terms.Parametric(["t"], decay, [2, 4])],
        lambda e: 2.5 * np.exp(-5 * e.table.t) - 0.5,
        [],
        False,
    ),
}


def draw_table(rng, n):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def numbers():
        x = rng.random(n)
        with_gap = np.where(x < 0.5, 0.7 * x, 0.3 + 0.7 * x)
        return pick(x, x, rng.beta(1.5, 4, n), x.round(1) + x.round(2) % 0.02, with_gap)

    def codes(count, tiny=0.0):
        """Some are unbalanced, and in some the last level has only a row or two."""
        shares = pick(np.ones(count), rng.uniform(0.3, 2, count))
        values = rng.choice(count, n, p=shares / shares.sum())
        values[:count] = np.arange(count)
        if rng.random() < tiny:
            values[-pick(1, 2, 3) :] = count
        return rng.permutation(values)

    g, h, subject = codes(pick(2, 3, 4), tiny=0.15), codes(2), codes(pick(6, 12, 25), tiny=0.3)
    table = pd.DataFrame(
        {
            **{name: numbers() for name in "xz"},
            "t": rng.random(n),
            "w": rng.normal(pick(0, 1), 1, n),
            "u": rng.lognormal(0, 0.8, n),
            "hour": rng.permutation(np.r_[0, 24, rng.uniform(0, 24, n - 2)]),
            "step": rng.permutation(np.arange(n) % 12),
            "lat": rng.uniform(-70, 70, n),
            "lon": rng.uniform(-180, 180, n),
            **{name: rng.normal(size=n) for name in LAGS},
            "exposure": rng.uniform(0.5, 2, n),
            "code": h * 1.0,
            "phase": rng.choice(["control", "late"], n),
        }
    )
    levels = {"g": g, "h": h, "site": 2 * g + codes(2), "subject": subject, "arm": subject % 2}
    for name, values in levels.items():
        table[name] = [f"{name}{k}" for k in values]
        table[f"{name}_copy"] = [f"copy{99 - k}" for k in values]
    table = table.assign(entry=ENTRY[:n], ward=np.arange(n) % 3, season=np.arange(n) % 2)
    return table.assign(clock=CLOCK[:n], x_copy=1.8 * table.x + 32, w_copy=-table.w)


@dataclass(frozen=True)
class Outcome:
    """``draw`` takes a generator, the linear predictor and weights.

    ``in_r`` is its family in R, and ``link`` takes a prediction to the linear predictor.
    """

    estimator: object
    draw: Callable
    in_r: str | None = None
    link: Callable = np.log
    takes_weights: bool = False
    has_one_predictor: bool = True
    has_likelihood: bool = True


def glm(family, draw, in_r, **options):
    return Outcome(splines.PenalizedGLMRegressor(family=family), draw, in_r, **options)


def _counts(rng, eta, weight):
    return rng.poisson(np.exp(eta + 1))


def _censored(errors):
    def draw(rng, eta, weight):
        times, limits = np.exp(eta + 1 + errors(rng, len(eta))), rng.exponential(15, len(eta))
        return np.c_[np.minimum(times, limits), np.where(times > limits, np.inf, times)]

    return draw


def _hazards(is_late):
    """The times are rounded up, so they have ties. A late row has lasted until its entry."""

    def draw(rng, eta, weight):
        start = ENTRY[: len(eta)] * is_late
        times = start + np.ceil(rng.exponential(20 * np.exp(-eta - 1)))
        limits = start + rng.integers(1, 40, len(eta))
        return np.c_[np.minimum(times, limits), np.where(times > limits, np.inf, times)]

    return draw


def _late_weibull(rng, eta, weight):
    scale, entry = np.exp(eta + 1) / np.sqrt(np.log(2)), ENTRY[: len(eta)]
    return scale * np.sqrt((entry / scale) ** 2 + rng.exponential(size=len(eta)))


def _excess_zeros(family, draw, zero_terms):
    estimator = splines.PenalizedGLMRegressor(family=family, zero_terms=zero_terms)
    return Outcome(
        estimator,
        lambda rng, eta, w: draw(rng, eta - np.log(0.7), w) * (rng.random(len(eta)) < 0.7),
        has_one_predictor=False,
    )


def _spread_counts(rng, eta, weight):
    return rng.poisson(rng.gamma(4, np.exp(eta + 1) / 4))


def _normal(rng, eta, weight):
    return rng.normal(eta + 1, 0.4 / np.sqrt(weight))


def _timed(rng, eta, weight):
    """Rows three apart are in one ward."""
    errors = rng.normal(0, 0.4, len(eta))
    for k in range(3, len(eta)):
        kept = 0.8 ** (CLOCK[k] - CLOCK[k - 3])
        errors[k] = kept * errors[k - 3] + np.sqrt(1 - kept**2) * errors[k]
    return eta + 1 + errors / np.sqrt(weight)


def _classes(rng, eta, weight):
    chances = softmax(np.c_[eta, 0 * eta, -eta], axis=1).cumsum(axis=1)
    return (rng.random((len(eta), 1)) > chances).sum(axis=1)


def least_squares(errors, draw, in_r=None, **options):
    estimator = splines.SplineANOVARegressor(noise=errors)
    return Outcome(estimator, draw, in_r, link=lambda mean: mean, **options)


def spread(distribution, draw, in_r=None, scale_terms=(), link=np.log):
    estimator = splines.LocationScaleRegressor(
        distribution=distribution, scale_terms=scale_terms
    )
    return Outcome(estimator, draw, in_r, link, has_one_predictor=False)


def _log_odds(chances):
    return logit(chances) + 1


# Under each link, the true prediction is the linear predictor plus one.
OUTCOMES = {
    "normal": least_squares(None, _normal, "gaussian", takes_weights=True),
    "autoregressive": least_squares(
        noise.Autoregressive(),
        lambda rng, eta, _: eta + 1 + lfilter([1], [1, -0.5], rng.normal(0, 0.3, len(eta))),
        "corAR1",
    ),
    "timed noise": least_squares(
        noise.Autoregressive(time="clock", by="ward"), _timed, takes_weights=True
    ),
    "grouped noise": least_squares(noise.Grouped("phase"), _normal),
    "known covariance": least_squares(
        noise.Covariance(lambda rows: np.diag(rows.exposure)), _normal
    ),
    "poisson": glm("poisson", _counts, "poisson"),
    "quasipoisson": glm(
        "quasipoisson", lambda rng, eta, w: 2 * _counts(rng, eta - np.log(2), w), "quasipoisson"
    ),
    "negative binomial": glm(
        "negative_binomial",
        _spread_counts,
        "nb",
    ),
    "gamma": glm(
        "gamma",
        lambda rng, eta, w: rng.gamma(6 * w, np.exp(eta + 1) / (6 * w)),
        "Gamma",
        takes_weights=True,
    ),
    "inverse gaussian": glm(
        "inverse_gaussian",
        lambda rng, eta, _: rng.wald(np.exp(eta + 1), 60),
        "inverse.gaussian",
    ),
    "tweedie": glm(
        "tweedie",
        lambda rng, eta, _: rng.gamma(
            rng.poisson(2 * np.exp((eta + 1) / 2)), np.exp((eta + 1) / 2) / 2
        ),
        "Tweedie",
    ),
    "log-normal mean": Outcome(
        splines.PenalizedGLMRegressor(family="gaussian", link="log"),
        lambda rng, eta, _: rng.normal(np.exp(eta + 1), 0.4),
    ),
    **{
        family: glm(
            family,
            lambda rng, eta, w: rng.binomial(w.astype(int), expit(eta)) / w,
            family,
            link=_log_odds,
        )
        for family in ("binomial", "quasibinomial")
    },
    "labels": Outcome(
        splines.PenalizedGLMClassifier(),
        lambda rng, eta, _: rng.binomial(1, expit(eta)),
        "binomial",
        _log_odds,
    ),
    "classes": Outcome(splines.PenalizedGLMClassifier(), _classes, has_one_predictor=False),
    "location and scale": spread("normal", _normal, scale_terms=None, link=lambda mean: mean),
    "student": spread(
        "student_t",
        lambda rng, eta, _: eta + 1 + 0.3 * rng.standard_t(4, len(eta)),
        link=lambda mean: mean,
    ),
    "lognormal times": spread(
        "lognormal", _censored(lambda rng, n: rng.normal(0, 0.5, n)), "lognormal"
    ),
    "weibull times": spread(
        "weibull",
        _censored(lambda rng, n: 0.5 * np.log(rng.exponential(1 / np.log(2), n))),
        "weibull",
    ),
    "late weibull times": Outcome(
        splines.LocationScaleRegressor(
            distribution="weibull", scale_terms=(), entry_feature="entry"
        ),
        _late_weibull,
        has_one_predictor=False,
    ),
    "hazards": Outcome(splines.CoxSplineRegressor(), _hazards(False), link=lambda eta: eta + 1),
    "late hazards in strata": Outcome(
        splines.CoxSplineRegressor(
            strata=["ward", "season"], entry_feature="entry", ties="breslow"
        ),
        _hazards(True),
        link=lambda eta: eta + 1,
    ),
    "ordered classes": Outcome(
        splines.OrdinalSplineClassifier(),
        lambda rng, eta, _: np.digitize(rng.logistic(eta), [-1, 0, 1.5]),
        link=lambda chances: logit(chances) + 2.5,
    ),
    "quantile": Outcome(
        splines.QuantileSplineRegressor(quantile=0.75),
        lambda rng, eta, _: eta + 1 + 0.3 * (rng.logistic(size=len(eta)) - np.log(3)),
        link=lambda mean: mean,
        takes_weights=True,
        has_likelihood=False,
    ),
    "beta": glm(
        "beta",
        lambda rng, eta, _: rng.beta(20 * expit(eta), 20 * expit(-eta)).clip(1e-9, 1 - 1e-9),
        None,
        link=_log_odds,
    ),
    "zero-inflated poisson": _excess_zeros("poisson", _counts, "s(exposure)"),
    "zero-inflated negative binomial": _excess_zeros("negative_binomial", _spread_counts, ()),
    "centiles": Outcome(
        splines.LMSQuantileRegressor(),
        lambda rng, eta, _: np.exp(rng.normal(eta + 1, 0.3)),
        has_one_predictor=False,
    ),
}


@dataclass(frozen=True)
class Design:
    """A model, and the means to draw its data."""

    seed: int
    n_rows: int
    outcome: str
    parts: tuple[str, ...]
    criterion: str = "gml"
    has_weights: bool = False
    has_offset: bool = False
    has_missing: bool = False
    shrinkage: str = "auto"

    def _rng(self, purpose):
        return np.random.default_rng([self.seed, *purpose.encode()])

    @cached_property
    def _complete(self):
        return draw_table(self._rng("table"), self.n_rows)

    @cached_property
    def truth(self):
        """The linear predictor."""
        table, eta = self._complete, np.zeros(self.n_rows)
        for name in self.parts:
            eta += np.asarray(PARTS[name].truth(Effects(table, self._rng(name))), float)
        return eta - eta.mean() + np.log(table.exposure.to_numpy()) * self.has_offset

    @cached_property
    def X(self):
        table = self._complete.copy()
        if self.has_missing:
            table.loc[self._rng("missing").random(self.n_rows) < 0.08, ["x", "x_copy"]] = np.nan
        return table

    @cached_property
    def weight(self):
        if "binomial" in self.outcome.split("negative")[0]:
            return self._rng("weight").integers(3, 15, self.n_rows) * 1.0
        return self._rng("weight").uniform(0.3, 3, self.n_rows) if self.has_weights else None

    @cached_property
    def y(self):
        weight = np.ones(self.n_rows) if self.weight is None else self.weight
        if self.outcome in ("grouped noise", "known covariance"):
            table = self._complete
            weight = (
                1 / table.exposure
                if "known" in self.outcome
                else 1 + 2 * (table.phase == "late")
            )
        return OUTCOMES[self.outcome].draw(self._rng("y"), self.truth, np.asarray(weight))

    @property
    def terms(self):
        own = [term for name in self.parts for term in PARTS[name].terms]
        return own + [Offset("log(exposure)")] * self.has_offset

    @property
    def formula(self):
        """The same terms, or None if they have no formula."""
        texts = [PARTS[name].formula for name in self.parts]
        texts += ["offset(log(exposure))"] * self.has_offset
        return None if None in texts else "y ~ " + " + ".join(texts)

    def estimator(self, terms=None):
        model = OUTCOMES[self.outcome].estimator
        options = {
            "terms": terms or self.terms,
            "lambda_selection": self.criterion,
            "shrinkage": self.shrinkage,
        }
        return type(model)(**{**model.get_params(), **options})

    def smaller(self):
        """Yield the designs that have one thing less."""
        for name in self.parts if len(self.parts) > 1 else ():
            yield replace(self, parts=tuple(each for each in self.parts if each != name))
        for name in "has_weights", "has_offset", "has_missing":
            if getattr(self, name):
                yield replace(self, **{name: False})


def draw_design(seed, for_r=False):
    """With ``for_r``, it is one that R can fit from the same formula."""
    rng = np.random.default_rng(seed)
    outcomes = [name for name, each in OUTCOMES.items() if each.in_r or not for_r]
    name = str(rng.choice([*outcomes, *["normal"] * 4, "poisson", "labels"]))
    outcome, count, parts, owned = OUTCOMES[name], rng.integers(1, 5), [], set()
    for candidate in rng.permutation(list(PARTS)).tolist():
        part = PARTS[candidate]
        if for_r and not _suits_r(part.formula, outcome.in_r):
            continue
        is_allowed = outcome.has_one_predictor or part.is_for_several_predictors
        if is_allowed and len(parts) < count and owned.isdisjoint(part.owns.split()):
            parts.append(candidate)
            owned.update(part.owns.split())
    return Design(
        seed,
        int(rng.choice([80, 200, 500] if outcome.has_one_predictor else [200, 500])),
        name,
        tuple(parts),
        "gml" if for_r else str(rng.choice(["gml", "gml", "gml", "gcv", "cv"])),
        outcome.takes_weights and rng.random() < 0.3,
        outcome.has_one_predictor and rng.random() < 0.2,
        not for_r and rng.random() < 0.15,
    )


def draw_large_design(seed):
    """It is pooled and long enough for the short cuts, where its terms allow them."""
    outcomes = "normal", "poisson", "quasipoisson", "gamma", "binomial", "labels", "classes"
    while (design := draw_design(seed)).outcome not in outcomes:
        seed += 100_000
    return replace(design, n_rows=5000, criterion="gml", shrinkage="pooled")


class SparseDesign(Design):
    """Its table is a sparse matrix. Its only part is "ridge", or else it has default terms."""

    @cached_property
    def X(self):
        rng, n_columns = self._rng("table"), 60 if self.parts else 3
        values = rng.lognormal(0, 0.5, (self.n_rows, n_columns)).round(rng.choice([0, 6]))
        is_present = rng.random(values.shape) < rng.uniform(0.1, 0.6, n_columns)
        return sparse.csr_array(values * is_present)

    @cached_property
    def truth(self):
        eta = self.X @ self._rng("slopes").normal(
            0, 0.7 / self.X.shape[1] ** 0.5, self.X.shape[1]
        )
        return eta - eta.mean()

    @property
    def terms(self):
        return [terms.Ridge()] if self.parts else None


def draw_sparse_design(seed):
    """With an even seed it has a ridge term."""
    outcomes = "normal", "poisson", "quasipoisson", "gamma", "binomial", "labels", "classes"
    is_ridge = seed % 2 == 0
    while True:
        design = draw_design(seed := seed + 100_000)
        is_named = any(
            w in design.outcome
            for w in ("grouped", "known", "timed", "late", "inflated poisson")
        )
        if design.outcome in outcomes or not (is_ridge or is_named):
            return SparseDesign(
                design.seed,
                200,
                design.outcome,
                ("ridge",) * is_ridge,
                design.criterion,
                design.has_weights,
            )


def draw_derivative_model(seed):
    """Return a curve's estimator, with a table of its values and derivatives, y and weights."""
    rng = np.random.default_rng(seed)
    n, order = rng.choice([50, 80]), int(rng.choice([2, 2, 3]))
    x, kind = rng.random(n).round(rng.choice([1, 2, 2])), rng.permutation(np.arange(n) % order)
    truth = (2 * np.pi) ** kind * np.sin(2 * np.pi * x + kind * np.pi / 2)
    model = splines.SmoothingSplineRegressor(
        derivative_feature="kind",
        order=order,
        period=rng.choice([None, None, 1.0]),
        noise=rng.choice([None, noise.Grouped("kind")]),
        lambda_selection=str(rng.choice(["gcv", "gml", "cv"])),
        n_knots="all",
    )
    X = pd.DataFrame({"x": x, "kind": kind})[rng.permutation(["x", "kind"])]
    weight = rng.uniform(0.3, 3, n) if rng.random() < 0.5 else None
    return model, X, rng.normal(truth, 0.2 * 2.0**kind), weight


def _suits_r(formula, family):
    """survreg takes no penalized term, and gls no random one."""
    if formula is None or family not in ("lognormal", "weibull", "corAR1"):
        return formula is not None
    return not any(sign in formula for sign in ("s(", "te(", "|"))


def smallest(design, fails):
    """Cut a design down for as long as it still fails."""
    return next((smallest(each, fails) for each in design.smaller() if fails(each)), design)
