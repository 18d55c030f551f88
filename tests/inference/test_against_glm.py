"""With only unpenalized terms, a summary is that of R's glm."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from sklearn_splines import PenalizedGLMClassifier, PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines.inspection import compare, contrast
from sklearn_splines.terms import Factor, Interaction, Linear

# From R 4.2: fit <- glm(y ~ u + v + g, family, weights = w), with the log link for the gamma
# and the inverse Gaussian. Each has the estimates, their errors, the p-value of v, AIC(fit),
# and the p-value of anova(update(fit, ~ . - g), fit) by "F", or by "LRT" where the dispersion
# is known.
GLM = {
    "gaussian": (
        [0.51103368, -0.073250966, 0.015865477, 0.42346636, 0.23002247],
        [0.3731542, 0.48733512, 0.41208992, 0.2891065, 0.2894226],
        0.96942841,
        173.0238707,
        0.34834263,
    ),
    "poisson": (
        [1.4846306, 0.58740516, -0.42842163, 0.36948292, 0.12268645],
        [0.11390056, 0.14228513, 0.1190532, 0.083154385, 0.088743776],
        0.00031996798,
        662.9851573,
        2.4080399e-05,
    ),
    "binomial": (
        [0.70734779, -0.251897, 0.37090691, 0.39466075, -0.29234567],
        [0.55512881, 0.74033028, 0.62352748, 0.45181099, 0.42391547],
        0.55194203,
        133.4050215,
        0.29353406,
    ),
    "gamma": (
        [0.64508996, 0.56650221, -0.46358248, 0.1426851, -0.06603527],
        [0.18490823, 0.22205942, 0.22149902, 0.15488441, 0.15476757],
        0.040981496,
        165.6161159,
        0.39043951,
    ),
    "inverse_gaussian": (
        [0.67683783, 0.56220391, -0.49432852, 0.16313397, -0.12098492],
        [0.18057125, 0.22132853, 0.22062418, 0.15933698, 0.14744779],
        0.029111182,
        164.7256704,
        0.20510415,
    ),
    "quasipoisson": (
        [1.6586806, 0.60424313, -0.5116697, 0.20133014, -0.070963796],
        [0.15781486, 0.18567919, 0.18357403, 0.12490671, 0.13480258],
        0.0072827023,
        np.nan,
        0.091699198,
    ),
}
TERMS = [Linear("u"), Linear("v"), Factor("g", penalized=False)]


def sample(family):
    i = np.arange(1, 61)
    u, v, e = np.outer([0.7548776662, 0.5698402910, 0.4142135624], i) % 1
    g, w = np.array(["a", "b", "c"])[i % 3], i % 4 + 1
    eta = 0.5 + u - 0.7 * v + 0.3 * (g == "b")
    y = {
        "gaussian": stats.norm.ppf(e, eta),
        "poisson": stats.poisson.ppf(e, np.exp(eta + 1)),
        "binomial": stats.binom.ppf(e, w, expit(eta)) / w,
    }.get(family.removeprefix("quasi"), stats.gamma.ppf(e, 4, scale=np.exp(eta) / 4))
    weight = w if family in ("gaussian", "poisson", "binomial") else None
    return pd.DataFrame({"u": u, "v": v, "g": g}), y, weight


@pytest.mark.may_warn
@pytest.mark.parametrize("family", [*GLM, "least squares"])
def test_coefficients_errors_aic_and_the_analysis_of_deviance(family):
    model = PenalizedGLMRegressor(family=family) if family in GLM else SplineANOVARegressor()
    family = family if family in GLM else "gaussian"
    smaller, larger = (
        type(model)(**model.get_params() | {"terms": terms}).fit(*sample(family))
        for terms in (TERMS[:2], TERMS)
    )
    estimate, std, p_value, aic, anova = GLM[family]
    table = pd.DataFrame(larger.summary().coefficients)
    assert table.name.tolist() == ["Intercept", "u", "v", "g: b vs a", "g: c vs a"]
    assert_allclose(table[["estimate", "std"]].T, [estimate, std], rtol=2e-5)
    assert_allclose(
        [table.p_value[2], larger.summary().terms["p_value"][1]], p_value, rtol=1e-4
    )
    assert_allclose(larger.aic_, aic, rtol=1e-8)
    assert_allclose(compare(smaller, larger).p_value, [np.nan, anova], rtol=1e-4)


def test_labels_give_the_odds_ratio_of_a_two_by_two_table():
    counts = np.array([30, 12, 18, 25])
    X, y = np.repeat([[0], [0], [1], [1]], counts, axis=0), np.repeat([0, 1, 0, 1], counts)
    model = PenalizedGLMClassifier().fit(X, y)
    expected = np.log(30 * 25 / (12 * 18)), np.sum(1 / counts) ** 0.5
    found, table = contrast(model, [[1]], [[0]]), model.summary().coefficients
    assert table["name"][1] == "x0: 1 vs 0"
    assert_allclose(
        [[found.estimate[0], found.std[0]], [table["estimate"][1], table["std"][1]]],
        [expected] * 2,
        rtol=1e-5,
    )
    assert_allclose(model.log_likelihood_, counts @ np.log(counts / [42, 42, 43, 43]))


def test_copies_of_rows_count_where_there_is_no_lambda_to_protect(rng):
    X, y = rng.random((20, 1)), rng.random(20)
    X, y = np.r_[X, X[:5]], np.r_[y, y[:5]]
    line = SplineANOVARegressor(terms=[Linear(0)]).fit(X, y)
    assert_allclose(line.summary().coefficients["std"][1], stats.linregress(X[:, 0], y).stderr)
    text = str(SplineANOVARegressor().fit(X, y).summary())
    assert " 25\n" in text and "merged into weights, which left 20" in text


def test_products_of_lines_and_factors_have_the_treatment_contrasts(rng):
    X = pd.DataFrame({"u": rng.normal(3, 1, 60), "g": rng.choice(["a", "b", "c"], 60)})
    y, levels = rng.normal(size=60), pd.get_dummies(X.g).to_numpy()[:, 1:]
    design = np.column_stack([np.ones(60), X.u, levels, levels * X[["u"]].to_numpy()])
    estimate, (rss,), *_ = np.linalg.lstsq(design, y, rcond=None)
    std = np.sqrt(np.linalg.inv(design.T @ design).diagonal() * rss / 54)
    terms = [Linear("u"), Factor("g", penalized=False)]
    found = (
        SplineANOVARegressor(terms=[*terms, Interaction(*terms)])
        .fit(X, y)
        .summary()
        .coefficients
    )
    assert found["name"][-1] == "u x g: c vs a"
    expected = estimate, std, 2 * stats.t.sf(abs(estimate / std), 54)
    assert_allclose([found["estimate"], found["std"], found["p_value"]], expected)
