"""A location and a scale, with and without censoring."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_splines import LocationScaleRegressor, datasets
from sklearn_splines._losses import DISTRIBUTIONS, LocationScale
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.inspection import compare, quantile_residuals
from sklearn_splines.plotting import CurveDisplay, TermDisplay
from sklearn_splines.terms import Factor, Linear, Spline
from tests.support.comparisons import inside
from tests.support.contracts import slopes

# From survival 3.5: survreg(Surv(lower, upper, type = "interval2") ~ u + v, dist = ...). Each
# has the coefficients with the log scale, their errors, and the log likelihood.
SURVREG = {
    ("normal", "none"): (
        [1.468484, 2.617345, -0.6050803, 0.9475869],
        [0.7516903, 1.013487, 1.007641, 0.07905694],
        -189.32203,
    ),
    ("normal", "right"): (
        [1.861783, 0.6367601, -0.55826, -0.2902131],
        [0.2897151, 0.3416579, 0.3850002, 0.1190521],
        -67.292958,
    ),
    ("normal", "left"): (
        [0.8746067, 3.550854, -1.663722, 1.160184],
        [0.9646176, 1.331494, 1.320755, 0.09746584],
        -161.23714,
    ),
    ("normal", "interval"): (
        [1.431965, 2.652714, -0.6107553, 0.9460258],
        [0.7514538, 1.013206, 1.007353, 0.07914399],
        -233.60299,
    ),
    ("logistic", "none"): (
        [2.226158, 1.158858, -1.3897, -0.2524126],
        [0.371342, 0.5048985, 0.4989004, 0.09662568],
        -149.76475,
    ),
    ("logistic", "right"): (
        [1.771725, 0.8172808, -0.601896, -0.8110317],
        [0.2849554, 0.358415, 0.4002489, 0.1299831],
        -68.486944,
    ),
    ("logistic", "left"): (
        [2.042281, 1.590206, -1.829914, 0.009630938],
        [0.4851307, 0.687132, 0.6776003, 0.1201786],
        -137.94248,
    ),
    ("logistic", "interval"): (
        [2.198753, 1.201442, -1.416563, -0.2424714],
        [0.3787837, 0.5131155, 0.5114103, 0.09711086],
        -194.90305,
    ),
    ("lognormal", "none"): (
        [0.6372332, 0.6103157, -0.5693214, -0.5611575],
        [0.1662645, 0.2241707, 0.2228777, 0.07905694],
        -120.34989,
    ),
    ("lognormal", "right"): (
        [0.6840038, 0.3943524, -0.5114677, -0.6470494],
        [0.2032165, 0.2390501, 0.2693437, 0.1188213],
        -61.514317,
    ),
    ("lognormal", "left"): (
        [0.5571698, 0.7539507, -0.6275339, -0.4756192],
        [0.1864995, 0.2565963, 0.2551595, 0.1003629],
        -125.5031,
    ),
    ("lognormal", "interval"): (
        [0.5886708, 0.6755418, -0.5706977, -0.5486473],
        [0.1701473, 0.2300836, 0.2283561, 0.08164958],
        -165.03658,
    ),
    ("loglogistic", "none"): (
        [0.6768546, 0.6236378, -0.6873155, -1.203752],
        [0.1499817, 0.2066646, 0.2046228, 0.09360391],
        -116.24526,
    ),
    ("loglogistic", "right"): (
        [0.6040353, 0.540993, -0.5053516, -1.186951],
        [0.1959264, 0.2457275, 0.2764512, 0.1306474],
        -62.225081,
    ),
    ("loglogistic", "left"): (
        [0.6510511, 0.6733201, -0.7133721, -1.122799],
        [0.1635127, 0.2285905, 0.2277676, 0.1145172],
        -122.01124,
    ),
    ("loglogistic", "interval"): (
        [0.6519053, 0.6490406, -0.6936613, -1.18369],
        [0.1563668, 0.2143902, 0.212576, 0.0962064],
        -161.58882,
    ),
    ("weibull", "none"): (
        [0.4780206, 1.161629, -0.1668514, -0.3758689],
        [0.1711008, 0.2470378, 0.2575661, 0.07606553],
        -137.87278,
    ),
    ("weibull", "right"): (
        [0.8099292, 0.4366406, -0.4169924, -0.8841093],
        [0.2146084, 0.2215236, 0.2892922, 0.1322782],
        -64.49437,
    ),
    ("weibull", "left"): (
        [0.4578494, 1.158619, -0.289098, -0.2357315],
        [0.2006602, 0.2859179, 0.3003001, 0.09177968],
        -133.74462,
    ),
    ("weibull", "interval"): (
        [0.4611663, 1.174217, -0.1775691, -0.3614547],
        [0.174367, 0.2513151, 0.2604574, 0.0767723],
        -181.94255,
    ),
}


def censored_sample(censoring):
    i = np.arange(1, 81)
    u, v, e = np.outer([0.7548776662, 0.5698402910, 0.4142135624], i) % 1
    y = np.exp(0.5 + u - 0.7 * v + 0.4 * stats.t.ppf(e, 3))
    limit, step = 1 + 2 * v, np.floor(2 * y) / 2
    grouped = np.where(step > 0, step, -np.inf), step + 0.5
    bounds = {
        "none": (y, y),
        "right": (np.minimum(y, limit), np.where(y > limit, np.inf, y)),
        "left": (np.where(y < 1.3, -np.inf, y), np.maximum(y, 1.3)),
        "interval": np.where(i % 5 == 0, y, grouped),
    }[censoring]
    return np.c_[u, v], np.transpose(bounds)


def lines(distribution):
    return LocationScaleRegressor(
        distribution=distribution, terms=[Linear(0), Linear(1)], scale_terms=[]
    )


@pytest.mark.parametrize("distribution, censoring", SURVREG)
def test_linear_terms_equal_survreg(distribution, censoring):
    X, y = censored_sample(censoring)
    model, (estimate, std, log_likelihood) = (
        lines(distribution).fit(X, y),
        SURVREG[distribution, censoring],
    )
    table = model.summary().coefficients
    assert table["name"] == ["Intercept", "x0", "x1", "scale: Intercept"]
    assert_allclose([table["estimate"], table["std"]], [estimate, std], rtol=5e-5, atol=2e-6)
    assert_allclose([model.log_likelihood_, 80 * model.score(X, y)], log_likelihood, rtol=1e-7)
    assert_allclose(model.aic_, 8 - 2 * log_likelihood, rtol=1e-7)


@pytest.mark.parametrize("censoring", ["none", "right", "left", "interval"])
def test_student_is_the_maximum_of_scipys_likelihood(censoring):
    X, y = censored_sample(censoring)
    model = lines("student_t").fit(X, y)

    def log_likelihood(theta):
        errors = stats.t(model.shape_, theta[0] + X @ theta[1:3], np.exp(theta[3]))
        chance = errors.cdf(y[:, 1]) - errors.cdf(y[:, 0])
        return np.log(np.where(y[:, 0] == y[:, 1], errors.pdf(y[:, 0]), chance)).sum()

    table = model.summary().coefficients
    best = optimize.minimize(lambda theta: -log_likelihood(theta), np.zeros(4)).x
    hessian = slopes(lambda at: slopes(log_likelihood, at, 1e-4), best, 1e-4)
    assert_allclose(
        [table["estimate"], table["std"]],
        [best, np.diag(np.linalg.inv(-hessian)) ** 0.5],
        rtol=2e-4,
    )


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_the_derivatives_of_censored_rows(distribution, rng):
    loss = LocationScale(distribution, has_censored_rows=True)
    bounds = [[2, 2], [0.5, np.inf], [-np.inf, 3], [1, 1.001], [40, 50], [1e-3, 2e-3]]
    y, eta = loss.response.read(np.array(bounds), np.ones(6))[0], rng.normal(0, 0.3, (6, 2))
    assert_allclose(
        loss.score(y, eta),
        slopes(lambda e: loss.deviance(y, e), eta) / -2,
        rtol=1e-5,
        atol=1e-6,
    )
    assert_allclose(
        loss.curvature(y, eta), -slopes(lambda e: loss.score(y, e), eta), rtol=1e-4, atol=1e-5
    )
    assert (np.linalg.eigvalsh(loss.information(y, eta)) > -1e-6).all()


@pytest.mark.slow
def test_held_out_intervals_hold_in_each_phase_of_the_motorcycle():
    (X, y), bounds = datasets.load_motorcycle(return_X_y=True), np.empty((133, 2))
    for train, test in KFold(10, shuffle=True, random_state=0).split(X):
        model = LocationScaleRegressor().fit(X[train], y[train])
        bounds[test] = model.predict_interval(X[test], kind="prediction")
    phase = np.digitize(X[:, 0], [14, 40])
    assert all(inside(bounds, y)[phase == k].mean() >= 0.88 for k in range(3))
    assert np.diff(bounds[phase == 0]).mean() < 15


@pytest.mark.slow_when(distribution="student_t")
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_quantiles_chances_and_residuals_describe_the_data(distribution, rng):
    X = rng.random((1500, 1))
    truth = np.c_[np.sin(5 * X[:, 0]), X[:, 0] - 1.5]
    y = LocationScale(distribution, shape=4).predictive.sample(truth, np.ones(1), rng)
    model = LocationScaleRegressor(distribution=distribution, quantile=0.9).fit(X, y)
    found = model.predict_location_scale(X)
    assert (
        np.std(found[:, 0] - truth[:, 0]) < 0.06
        and np.std(np.log(found[:, 1]) - truth[:, 1]) < 0.06
    )
    assert_allclose(model.predict_quantiles(X, [0.2, 0.9])[:, 1], model.predict(X))
    assert_allclose(model.predict_cdf(X, model.predict(X)), 0.9)
    assert_allclose(
        inside(model.predict_interval(X[:400], 0.8, "prediction"), y[:400]).mean(),
        0.8,
        atol=0.05,
    )
    assert stats.kstest(quantile_residuals(model, X, y), "norm").pvalue > 0.01
    assert distribution != "student_t" or 3 < model.shape_ < 5.5


@pytest.mark.parametrize("size", [1e2, 1e9])
def test_outliers_of_any_size_leave_the_student_fit(size, rng):
    X = rng.random((300, 1))
    y = np.sin(6 * X[:, 0]) + 0.2 * rng.standard_t(4, 300) + size * (np.arange(300) < 3)
    model = LocationScaleRegressor(distribution="student_t").fit(X, y)
    assert np.std(model.predict(X) - np.sin(6 * X[:, 0])) < 0.06


def survival(rng, n=300):
    X = pd.DataFrame({"age": rng.random(n), "arm": rng.choice(["a", "b"], n)})
    time, end = np.exp(np.sin(4 * X.age)) * rng.weibull(2, n), rng.exponential(4, n)
    return X, np.rec.fromarrays([time < end, np.minimum(time, end)], names="event,time")


def test_every_form_of_censored_y_gives_one_fit(rng):
    X, y = survival(rng)
    bounds = np.c_[y.time, np.where(y.event, y.time, np.inf)]
    model = LocationScaleRegressor(distribution="weibull", n_knots=8)
    expected = model.fit(X, y).predict(X)
    for form in bounds, bounds.tolist(), pd.DataFrame(bounds):
        assert_allclose(model.fit(X, form).predict(X), expected)
    rows = X[["age"]].to_numpy()
    lazy = da.from_array(rows, (100, 1)), da.from_array(bounds, (70, 2))
    expected = model.fit(rows, bounds).predict(rows), model.score(rows, bounds)
    assert_allclose(model.fit(*lazy).predict(rows), expected[0], rtol=1e-3)
    assert_allclose(model.score(*lazy), expected[1], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("as_bounds", [False, True])
def test_a_search_finds_the_distribution_of_censored_times(as_bounds, rng):
    X, y = survival(rng, 600)
    y = np.c_[y.time, np.where(y.event, y.time, np.inf)] if as_bounds else y
    grid = {"distribution": ["normal", "lognormal", "weibull"]}
    search = GridSearchCV(LocationScaleRegressor(scale_terms=[]), grid, cv=3).fit(X, y)
    assert search.best_params_ == {"distribution": "weibull"}


def test_each_predictor_has_its_own_terms(rng):
    X = pd.DataFrame({"x": rng.random(400), "lab": rng.choice(["a", "b"], 400)})
    y = rng.normal(np.sin(5 * X.x), np.where(X.lab == "b", 0.9, 0.3))
    model = LocationScaleRegressor(
        terms=[Spline("x")], scale_terms=[Factor("lab", penalized=False)]
    )
    summary = model.fit(X, y).summary()
    assert model.penalty_names_ == ["location: x"] and not model.predict_terms(X)[:, 1].any()
    assert np.isnan([summary.terms["scale_edf"][0], summary.terms["location_p_value"][1]]).all()
    assert summary.coefficients["name"][-1] == "scale: lab: b vs a"
    assert_allclose(summary.coefficients["estimate"][-1], np.log(3), atol=0.2)
    labels = [ax.get_ylabel()[:14] for ax in TermDisplay.from_estimator(model, X, y).axes_]
    assert labels == ["Effect on loca", "Effect on scal"]
    assert len(TermDisplay.from_estimator(model, X, target="scale").axes_) == 1
    constant = LocationScaleRegressor(terms=[Spline("x")], scale_terms=[]).fit(X, y)
    assert compare(constant, model).p_value[1] < 1e-10


def test_a_default_scale_can_vanish_and_is_tested_against_a_constant(rng):
    X = rng.random((400, 1))
    y = np.sin(5 * X[:, 0]) + 0.3 * (-1) ** X[:, 0].argsort().argsort()
    model, constant = (
        LocationScaleRegressor(scale_terms=each).fit(X, y) for each in (None, [])
    )
    assert model.summary().terms["scale_edf"][0] < 0.05
    assert compare(constant, model).p_value[1] > 0.2


def test_censored_rows_are_drawn_as_crosses(rng):
    X, y = survival(rng)
    model = LocationScaleRegressor(distribution="weibull", n_knots=6).fit(X, y)
    panel = CurveDisplay.from_estimator(model, X, y).panel
    assert_allclose(panel.censored[1], y.time[~y.event])
    assert_allclose(panel.residuals, y.time[y.event])


def test_tied_values_hold_the_scale_at_its_limit_and_warn(rng):
    X = rng.integers(0, 2, (200, 1))
    with pytest.warns(FitWarning, match="scale is at its lower limit"):
        model = LocationScaleRegressor().fit(X, X[:, 0] * rng.normal(size=200))
    assert_allclose(model.predict_location_scale([[0], [1]]), [[0, 0], [0, 1]], atol=0.15)


def test_a_group_with_no_events_is_held_finite(rng):
    X, y = survival(rng)
    y.event[X.arm == "b"] = False
    terms = [Linear("age"), Factor("arm", penalized=False)]
    with (
        pytest.warns(FitWarning, match="All rows with arm = b are censored"),
        pytest.warns(FitWarning, match="no finite fit"),
    ):
        model = LocationScaleRegressor(
            distribution="lognormal", terms=terms, scale_terms=[]
        ).fit(X, y)
    assert model.predict(X).max() < 1e4


@pytest.mark.parametrize(
    "y, message",
    [
        ([[2, 1]] * 9, "In row 0, y runs from 2 to 1. The lower bound comes first"),
        ([[1, np.nan]] * 9, "open side as inf"),
        ([[np.inf, np.inf]] * 9, "No value lies there"),
        ([[1, np.inf]] * 9, "All rows are censored on the right"),
        ([[0, 1]] * 9, "All rows are censored on the left"),
        ([[1, 2, 3]] * 9, "a lower and an upper bound"),
        ([1] * 8 + [0], "needs y > 0, but y holds 0 in row 8"),
        (np.rec.fromarrays([np.arange(9.0), np.ones(9, bool)]), "events of y must be 1"),
    ],
)
def test_bad_responses_are_named(y, message):
    with pytest.raises(ValueError, match=message):
        LocationScaleRegressor(distribution="weibull").fit(np.c_[:9], y)


def test_a_level_with_no_event_leaves_the_others_intervals_alone(rng):
    X, y = survival(rng, 300)
    is_apart = ~y.event & (np.arange(300) % 3 == 0)
    whole = LocationScaleRegressor(distribution="weibull", n_knots=6)
    expected = clone(whole).fit(X[~is_apart], y[~is_apart]).predict_interval(X[~is_apart])
    X = X.assign(site=np.where(is_apart, "b", "a"))
    with pytest.warns(FitWarning, match="All rows with site = b are censored"):
        whole.fit(X, y)
    assert_allclose(whole.predict_interval(X[~is_apart]), expected, rtol=0.1)


def test_an_outlier_does_not_blow_up_the_intervals_beside_it(rng):
    x = rng.lognormal(0, 3, (60, 1))
    y = x[:, 0] + rng.normal(size=60) * (1 + x[:, 0]) ** 0.5
    y[np.argsort(x[:, 0])[50]] += 300
    bounds = LocationScaleRegressor().fit(x, y).predict_interval(x, kind="prediction")
    assert np.ptp(bounds[x[:, 0] < 100], axis=1).max() < 2000


def test_bounds_that_differ_by_rounding_are_exact_and_overlapping_ones_are_refused(rng):
    X, y = survival(rng, 100)
    model = LocationScaleRegressor(distribution="weibull", scale_terms=[])
    expected = model.fit(X, y.time).predict(X)
    assert_allclose(model.fit(X, np.c_[y.time, y.time * (1 + 1e-14)]).predict(X), expected)
    with pytest.raises(ValueError, match="All rows' bounds overlap"):
        model.fit(X, np.c_[y.event, y.time + 2])


def test_a_constant_location_with_a_smooth_scale(rng):
    x = rng.random((1000, 1))
    y = rng.normal(3, np.exp(np.sin(5 * x[:, 0])))
    model = LocationScaleRegressor(terms=[], scale_terms=[Spline(0)]).fit(x, y)
    location, scale = model.predict_location_scale(x).T
    assert np.ptp(location) == 0 and "scale: Intercept" in repr(model.summary())
    assert_allclose(np.log(scale), np.sin(5 * x[:, 0]), atol=0.25)
