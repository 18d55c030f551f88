"""Terms that span some of the same functions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import PenalizedGLMRegressor, SplineANOVARegressor, inspection
from sklearn_splines.exceptions import ExtrapolationWarning
from sklearn_splines.terms import Factor, Linear, RandomEffect, Spline
from tests.support.real_data import r_data


def gml(terms, X, y):
    return SplineANOVARegressor(terms=terms, lambda_selection="gml").fit(X, y)


def coefficients(model):
    return pd.DataFrame(model.summary().coefficients).set_index("name")


@pytest.fixture
def curves_by_level():
    rng = np.random.default_rng(0)
    k = rng.integers(0, 3, 300)
    X = pd.DataFrame({"x": rng.random(300), "g": np.array(list("abc"))[k]})
    return X, k + np.sin((2 + 2 * k) * X.x) + rng.normal(0, 0.3, 300)


@pytest.mark.parametrize("step", [1, -1])
def test_a_factor_keeps_its_levels_beside_curves_by_level(step, curves_by_level):
    terms = [Factor("g", penalized=False), Spline("x", by="g")][::step]
    table = coefficients(gml(terms, *curves_by_level)).loc[["g: b vs a", "g: c vs a"]]
    # From mgcv 1.8-41: gam(y ~ g + s(x, by=g), method="REML").
    assert_allclose(table.estimate, [0.6669, 1.1846], atol=0.01)
    assert_allclose(table["std"], [0.0435, 0.0412], rtol=0.03)


@pytest.mark.parametrize("levels", [[Factor("g")], [RandomEffect("g")], []], ids=str)
def test_large_levels_give_one_fit_whoever_models_them(levels, curves_by_level):
    X, y = curves_by_level
    free, other = gml("g + s(x, by=g)", X, y), gml([*levels, Spline("x", by="g")], X, y)
    assert other.aic_ == pytest.approx(free.aic_, abs=0.3)
    assert_allclose(other.predict_interval(X), free.predict_interval(X), atol=0.005)


@pytest.mark.integration
def test_a_random_effect_keeps_its_variance_beside_curves_by_level():
    rats = r_data("nlme", "BodyWeight")
    model = gml("s(Time, by=factor(Rat)) + (1 | Rat)", rats, rats.weight)
    # From mgcv: gam(weight ~ s(Time, by=Rat, k=5) + s(Rat, bs="re"), method="REML").
    assert model.variance_components_[-1] ** 0.5 == pytest.approx(130.18, rel=0.01)
    assert coefficients(model)["std"].iloc[0] == pytest.approx(32.54, rel=0.01)


@pytest.mark.parametrize("extra", [Factor("h"), RandomEffect("h"), Spline("copy")], ids=str)
def test_a_term_that_others_make_redundant_is_absent(extra, rng):
    X = pd.DataFrame({"a": rng.random(300), "code": rng.integers(0, 2, 300) * 1.0})
    X = X.assign(h=np.where(X.code, "yes", "no"), copy=3 - 2 * X.a)
    y = rng.poisson(np.exp(1 + np.sin(5 * X.a) + X.code / 2))
    plain, twice = (
        PenalizedGLMRegressor(terms=[Spline("a"), Linear("code"), *more]).fit(X, y)
        for more in ([], [extra])
    )
    assert twice.aic_ == pytest.approx(plain.aic_, abs=1e-3)
    assert_allclose(twice.predict_interval(X), plain.predict_interval(X), rtol=1e-4)
    summary = twice.summary()
    assert summary.terms["edf"][-1] == 0 and np.isnan(summary.terms["p_value"][-1])
    assert any(twice.term_names_[-1] in note for note in summary.notes)


def test_an_empty_cell_is_not_estimable(rng):
    i, j = rng.integers(0, 3, (2, 200))
    X = pd.DataFrame({"a": np.array(list("pqr"))[i], "b": np.array(list("xyz"))[j]})[i + j < 4]
    y = pd.Series(rng.normal(size=len(X)), X.index)
    model, means = gml("a * b", X, y), y.groupby([X.a, X.b]).mean()
    table = coefficients(model)
    assert table.index[table.estimate.isna()].tolist() == ["a: r vs p x b: z vs x"]
    assert table.estimate["a: q vs p x b: y vs x"] == pytest.approx(
        means["q", "y"] - means["q", "x"] - means["p", "y"] + means["p", "x"]
    )
    assert "not estimable" in repr(model.summary()) and model.edf_ == pytest.approx(8)

    rows = pd.DataFrame({"a": ["p", "r"], "b": "z"})
    with pytest.warns(ExtrapolationWarning, match="row 1, are not estimable"):
        bounds = model.predict_interval(rows)
    assert np.isnan(bounds).tolist() == [[False, False], [True, True]]
    with pytest.warns(ExtrapolationWarning, match="not estimable"):
        assert np.isnan(inspection.contrast(model, rows[1:], rows[:1]).interval).all()


@pytest.mark.parametrize("formula", ["region + site", "site + region"])
def test_the_outer_factor_owns_what_nested_ones_share(formula, rng):
    site = np.arange(120) % 6
    X = pd.DataFrame({"region": np.array(list("nse"))[site // 2], "site": site.astype(str)})
    X["site"] = "site " + X.site
    y = rng.normal(site)
    model = gml(formula, X, y)
    assert dict(zip(model.term_names_, model.term_edf_.round(6), strict=True)) == {
        "region": 2,
        "site": 3,
    }
    assert_allclose(model.predict(X), (np.bincount(site, y) / 20)[site])
    assert "site overlaps with simpler terms" in repr(model.summary())
    beside_absent = coefficients(gml(f"{formula} + region:site", X, y)).dropna()
    assert_allclose(beside_absent, coefficients(model).loc[beside_absent.index], atol=1e-9)
    assert "region: s vs e" in beside_absent.index
