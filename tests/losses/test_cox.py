"""Cox's model, against R's survival package and the partial likelihood written out."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.model_selection import GridSearchCV

from sklearn_splines import CoxSplineRegressor, LocationScaleRegressor, inspection
from sklearn_splines._losses.cox import risk_sets
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.plotting import SurvivalDisplay
from tests.support.contracts import slopes
from tests.support.real_data import r_data


def cohort(n, seed=0, digits=1):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"a": rng.normal(size=n), "b": rng.random(n), "g": rng.integers(0, 3, n)})
    X["entry"] = rng.exponential(0.3, n).round(digits) * (rng.random(n) < 0.6)
    wait = rng.exponential(np.exp(-X.a / 2 - np.sin(4 * X.b))).round(digits) + 10.0**-digits
    return X, pd.DataFrame(
        {"time": (X.entry + wait).round(digits), "event": rng.random(n) < 0.7}
    )


def log_partial_likelihood(eta, X, y, ties):
    total, (time, event, entry, group) = (
        0.0,
        (each.to_numpy() for each in (y.time, y.event, X.entry, X.g)),
    )
    for t, g in set(zip(time[event], group[event], strict=True)):
        tied = event & (time == t) & (group == g)
        at_risk = np.exp(eta[(entry < t) & (time >= t) & (group == g)]).sum()
        gone = np.arange(tied.sum()) / tied.sum() * np.exp(eta[tied]).sum() * (ties == "efron")
        total += eta[tied].sum() - np.log(at_risk - gone).sum()
    return total


def cox(terms="a + b", **options):
    return CoxSplineRegressor(terms=terms, strata="g", entry_feature="entry", **options)


@given(st.integers(0, 1000), st.sampled_from(["efron", "breslow"]), st.sampled_from([0, 1, 3]))
def test_lines_maximise_the_partial_likelihood(seed, ties, digits):
    X, y = cohort(60, seed, digits)
    model = cox(ties=ties).fit(X, y)
    found = model.summary().coefficients

    def likelihood(beta):
        return log_partial_likelihood(X[["a", "b"]].to_numpy() @ beta, X, y, ties)

    assert_allclose(model.log_likelihood_, likelihood(found["estimate"]))
    assert_allclose(slopes(likelihood, found["estimate"]), 0, atol=1e-5)
    hessian = slopes(lambda b: slopes(likelihood, b, 1e-3), found["estimate"], 1e-3)
    assert_allclose(found["std"] ** 2, np.linalg.inv(-hessian).diagonal(), rtol=1e-3)


@given(st.integers(0, 1000))
def test_concordance_counts_the_pairs_at_risk(seed):
    X, y = cohort(50, seed)
    model, weight = cox().fit(X, y), np.arange(50) % 3
    X = X.round({"a": 0, "b": 0})
    risk, t, e, g = model.predict(X), y.time.to_numpy(), y.event.to_numpy(), X.g.to_numpy()
    outlives = (t > t[:, None]) | ((t == t[:, None]) & ~e)
    pairs = e[:, None] * outlives * (g == g[:, None]) * (X.entry.to_numpy() < t[:, None])
    pairs = pairs * np.outer(weight, weight)
    expected = (pairs * (1 + np.sign(risk[:, None] - risk)) / 2).sum() / pairs.sum()
    assert_allclose(model.score(X, y, weight), expected)


@pytest.mark.integration
def test_it_equals_coxph_with_strata_and_heavy_ties():
    """The numbers are survival 3.5's: coxph, cox.zph, survfit and concordance."""
    X = r_data("survival", "cancer").dropna(subset=["ph.ecog", "wt.loss"])
    y = pd.DataFrame({"time": np.ceil(X.time / 10), "status": X.status - 1})
    model = CoxSplineRegressor(terms="age + ph.ecog + wt.loss", strata="sex").fit(X, y)
    summary = model.summary()
    assert_allclose(summary.coefficients["estimate"], [0.0127113, 0.5196911, -0.00964857], 1e-5)
    assert_allclose(summary.coefficients["std"], [0.00958185, 0.1273973, 0.00670595], 1e-5)
    assert_allclose(
        summary.terms["proportionality_p_value"], [0.550145, 0.181507, 0.859618], 1e-5
    )
    assert_allclose([model.log_likelihood_, model.score(X, y)], [-567.477974, 0.618054], 1e-6)
    curves = [
        [0.908765, 0.612133, 0.308812],
        [0.861388, 0.504534, 0.193787],
        [0.958749, 0.742679, 0.492113],
    ]
    assert_allclose(np.vstack(model.predict_survival(X[:1], [10, 30, 60], 0.95)), curves, 1e-5)
    model.set_params(ties="breslow").fit(X, y)
    assert_allclose(
        model.summary().coefficients["estimate"], [0.0121891, 0.5130216, -0.00942233], 1e-5
    )
    assert_allclose(
        np.ravel(model.predict_survival(X[:1], [60], 0.95)),
        [0.311692, 0.196279, 0.494968],
        1e-5,
    )


@pytest.mark.integration
def test_it_equals_coxph_with_a_covariate_that_changes():
    X = r_data("survival", "heart")
    model = CoxSplineRegressor(terms="age + year + surgery + transplant", entry_feature="start")
    found = model.fit(X, X[["stop", "event"]]).summary().coefficients
    assert_allclose(found["estimate"], [0.0271666, -0.146346, -0.637210, -0.0102508], 1e-4)
    assert_allclose(found["std"], [0.0137141, 0.0704680, 0.367226, 0.313755], 1e-5)
    assert_allclose(
        np.ravel(model.predict_survival(X[3:4], [100], 0.95)),
        [0.225634, 0.100879, 0.504668],
        1e-5,
    )


def test_merged_times_leave_the_errors_as_they_are(monkeypatch):
    X, y = cohort(20_000, digits=6)
    model = CoxSplineRegressor(terms="a + s(b)", entry_feature="entry", lam=1e-5)

    def errors():
        model.fit(X, y)
        return np.r_[
            model.predict(X[:20], True)[1],
            np.diff(model.predict_survival(X[:1], [0.3, 2], 0.9), axis=0).ravel(),
        ]

    merged = errors()
    monkeypatch.setattr(risk_sets, "MERGED_SHARE", 1e-12)
    assert_allclose(merged, errors(), rtol=5e-4)


def test_splitting_a_row_in_two_changes_nothing():
    X, y = cohort(150)
    middle = (X.entry + y.time) / 2
    parts = (
        pd.concat([X, X.assign(entry=middle)]),
        pd.concat([y.assign(time=middle, event=False), y]),
    )
    whole, split = cox("a + s(b)", lam=2e-4).fit(X, y), cox("a + s(b)", lam=1e-4).fit(*parts)
    assert_allclose(
        split.predict_survival(X, [0.5, 1], 0.9),
        whole.predict_survival(X, [0.5, 1], 0.9),
        atol=1e-3,
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lambda_selection": "gcv"},
        {"lambda_selection": "cv"},
        {"lambda_selection": "cv", "cv": 4},
    ],
)
def test_each_criterion_finds_the_curve(options):
    X, y = cohort(600)
    curve = cox("a + s(b)", **options).fit(X, y).predict_terms(X)[:, 1]
    assert np.std(curve - np.sin(4 * X.b)) < 0.15


def test_an_effect_that_fades_fails_the_test_of_proportionality(rng):
    X = pd.DataFrame({"fades": rng.uniform(-1, 1, 800), "steady": rng.uniform(-1, 1, 800)})
    early = rng.exponential(np.exp(-2 * X.fades - X.steady**2))
    time = np.where(early < 0.4, early, 0.4 + rng.exponential(np.exp(-(X.steady**2))))
    p_values = CoxSplineRegressor().fit(X, time).summary().terms["proportionality_p_value"]
    assert p_values[0] < 1e-6 and p_values[1] > 0.01


def test_a_stratum_with_no_events_adds_nothing():
    X, y = cohort(150)
    y.loc[X.g == 2, "event"] = False
    model = cox().fit(X, y)
    expected = cox().fit(X[X.g < 2], y[X.g < 2]).summary().coefficients["estimate"]
    assert_allclose(model.summary().coefficients["estimate"], expected)
    assert_allclose(model.predict_survival(X[X.g == 2], [1], 0.9), 1)
    with pytest.raises(ValueError, match="stratum that the fit lacked"):
        model.predict_survival(X.assign(g=7), [1])


def test_thousands_of_matched_pairs_are_conditional_logistic_regression(rng):
    x = rng.normal(size=(1500, 2))
    case = (rng.logistic(x[:, 1] - x[:, 0]) > 0) * 1
    X = pd.DataFrame({"x": x.ravel(), "pair": [f"p{k // 2}" for k in range(3000)]})
    y = pd.DataFrame({"time": 1.0, "event": np.eye(2)[case].ravel()})
    gaps = (x[:, 1] - x[:, 0]) * (2 * case - 1)
    expected = minimize(lambda b: np.logaddexp(0, -b * gaps).sum(), 0.0).x
    model = CoxSplineRegressor(terms="x", strata="pair").fit(X, y)
    assert_allclose(model.summary().coefficients["estimate"], expected, 1e-4)


def test_a_level_with_no_events_is_shrunk_with_a_warning():
    X, y = cohort(150)
    with pytest.warns(FitWarning, match="no finite fit"):
        model = CoxSplineRegressor(terms="a + factor(g)").fit(
            X, y.assign(event=y.event & (X.g < 2))
        )
    assert abs(model.predict(X)).max() < 10


def test_what_cannot_be_fitted_is_refused_by_name():
    X, y = cohort(60)
    for message, table, times in [
        ("after its exit", X.assign(entry=X.entry + 0.5), y),
        ("no entry time", X.assign(entry=X.entry.where(X.a > 0)), y),
        ("never at risk", X.assign(entry=y.time), y),
        ("no events", X, y.assign(event=False)),
        ("interval-censored", X, np.c_[y.time, y.time + 1]),
        ("term b cannot be estimated", X.assign(b=X.g**2), y),
        ("numbers or durations", X.assign(entry="x"), y),
    ]:
        with pytest.raises(ValueError, match=message):
            cox().fit(table, times)
    with pytest.raises(ValueError, match="all rows at risk"):
        CoxSplineRegressor().fit(da.from_array(X.to_numpy()), y.time)
    with pytest.raises(ValueError, match="follow-up"):
        inspection.suggest_sites(cox().fit(X, y), X, 1)


@pytest.mark.integration
def test_scikit_survivals_scorers_take_it():
    metrics = pytest.importorskip("sksurv.metrics")
    X, y = cohort(300, digits=3)
    y = np.rec.fromarrays([y.event & (y.time < 1.5), y.time.clip(0, 1.5)], names="died,days")
    model = CoxSplineRegressor().fit(X := X[["a", "b"]], y)
    expected = metrics.concordance_index_censored(y.died, y.days, model.predict(X))[0]
    assert_allclose(model.score(X, y), expected)
    for wrapped, least in [
        (metrics.as_concordance_index_ipcw_scorer(model, tau=1.2), 0.6),
        (metrics.as_cumulative_dynamic_auc_scorer(model, [0.5, 1]), 0.6),
        (metrics.as_integrated_brier_score_scorer(model, [0.5, 1]), -0.25),
    ]:
        search = GridSearchCV(wrapped, {"estimator__ties": ["efron", "breslow"]}, cv=3)
        assert search.fit(X, y).best_score_ > least


@pytest.mark.parametrize(
    "estimator", [CoxSplineRegressor(), LocationScaleRegressor(distribution="weibull")]
)
def test_the_display_draws_each_rows_curve(estimator):
    X, y = cohort(200)
    X = X[["a"]].assign(arm=np.where(X.b > 0.5, "$x$", "y"))
    rows = pd.DataFrame({"a": 0.0, "arm": ["$x$", "y"]})
    display = SurvivalDisplay.from_estimator(estimator.fit(X, y), rows)
    assert_allclose(
        display.ax_.lines[1].get_ydata(), estimator.predict_survival(rows, display.times)[1]
    )
    assert (display.limits[0] <= display.survival).all() and (
        display.survival <= display.limits[1]
    ).all()
    texts = display.ax_.get_legend().get_texts()
    assert texts[0].get_text() == "arm = $x$" and not texts[0].get_parse_math()


@pytest.mark.parametrize(
    "change", [{"strata": None}, {"entry_feature": None}, {"ties": "breslow"}]
)
def test_models_with_other_risk_sets_are_not_compared(change):
    X, y = cohort(80)
    with pytest.raises(ValueError, match="same strata, entry_feature and ties"):
        inspection.compare(cox("a").set_params(**change).fit(X, y), cox().fit(X, y))


def test_events_without_times_are_refused():
    X, y = cohort(80)
    with pytest.raises(ValueError, match="only booleans"):
        CoxSplineRegressor(terms="a").fit(X, y.event)


def test_a_hazard_ratio_stays_within_a_stratum():
    X, y = cohort(100)
    model = cox().fit(X, y)
    slope = model.summary().coefficients["estimate"][0]
    assert_allclose(inspection.contrast(model, X.assign(a=X.a + 1), X).estimate, slope)
    with pytest.raises(ValueError, match="Row 0 is in another stratum"):
        inspection.contrast(model, X[:1].assign(g=0), X[:1].assign(g=1))
