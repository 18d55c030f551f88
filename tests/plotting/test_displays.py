"""What the displays draw."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import load_iris

from sklearn_splines import (
    LMSQuantileRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
    datasets,
)
from sklearn_splines.inspection import influence
from sklearn_splines.plotting import (
    CriterionDisplay,
    CurveDisplay,
    ResidualDisplay,
    TermDisplay,
)
from sklearn_splines.terms import (
    Factor,
    Functional,
    Interaction,
    Linear,
    RandomEffect,
    Sphere,
    Spline,
    ThinPlate,
)
from tests.support.zoo import every_estimator, target


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_curve_has_its_band_and_partial_residuals():
    X, y = datasets.load_motorcycle(return_X_y=True)
    model = SmoothingSplineRegressor().fit(X, y)
    (ax,) = TermDisplay.from_estimator(model, X, y, level=0.9).axes_
    grid, drawn = ax.lines[0].get_data()
    effect = model.predict_terms(grid[:, None])
    assert_allclose(drawn, effect[:, 0])
    band, points = ax.collections
    assert_allclose(points.get_offsets(), np.c_[X, y - model.intercept_], atol=1e-9)
    assert_allclose(
        band.get_paths()[0].vertices[:, 1].max(),
        model.predict_interval(grid[:, None], 0.9, term=0).max(),
        rtol=1e-6,
    )


@pytest.mark.slow
def test_every_kind_of_term_is_drawn_and_names_stay_text(rng):
    n, hostile = 400, r"cost in $\nonsense{$"
    X = pd.DataFrame(rng.random((n, 3)), columns=[hostile, "v", "w"]).assign(
        day=np.datetime64("2024-01-01") + rng.integers(0, 700, n),
        g=rng.choice([r"$\bad$", "_hidden"], n),
        h=rng.choice(list("xyz"), n),
    )
    X["v"] = X[hostile] + X.v / 5
    terms = [
        Spline("day"),
        Linear(hostile),
        Factor("g"),
        ThinPlate([hostile, "v"]),
        ThinPlate([hostile, "v", "w"]),
        Sphere("v", "w"),
        Spline("w", by=hostile),
        Spline("w", by="g"),
        Interaction(Spline("day"), Spline("w")),
        Interaction(Factor("g"), Factor("h")),
        Interaction(Spline("w"), Factor("g"), Factor("h")),
    ]
    y = rng.normal(size=n)
    display = TermDisplay.from_estimator(
        SplineANOVARegressor(terms=terms, lam=1e-2).fit(X, y), X, y
    )
    display.figure_.draw_without_rendering()  # Would fail on a name read as a formula.
    day, line, factor, _, _, sphere, _, by_level, *_ = display.axes_
    assert "2025" in [label.get_text() for label in day.get_xticklabels()]
    assert (line.get_xlabel(), sphere.get_ylabel()) == (hostile, "v")
    assert [label.get_text() for label in factor.get_xticklabels()] == [r"$\bad$", "_hidden"]
    assert [text.get_text() for text in by_level.get_legend().get_texts()] == [
        r"$\bad$",
        "_hidden",
    ]
    is_far = display.panels[3].is_far  # The data lie along the diagonal.
    assert is_far[0, -1] and not is_far[60, 60]


@every_estimator
def test_every_estimator_is_drawn_into_given_axes(estimator, rng):
    X = rng.random((100, 2))
    y = target(estimator, np.sin(4 * X[:, 0]))
    model = estimator().fit(X, y)
    figure, ax = plt.subplots()
    display = TermDisplay.from_estimator(model, X, y, ax=ax)
    assert display.figure_ is figure and len(display.axes_) == len(model.term_names_)
    assert all(axes.has_data() for axes in display.axes_)


def test_classes_get_a_curve_each():
    X, y = load_iris(return_X_y=True)
    model = PenalizedGLMClassifier().fit(X, y)
    assert (
        len(
            TermDisplay.from_estimator(model, X, terms=["x2"]).axes_[0].get_legend().get_texts()
        )
        == 3
    )
    assert (
        TermDisplay.from_estimator(model, X, terms=[2], target=1)
        .axes_[0]
        .get_ylabel()
        .endswith("on 1")
    )


def test_criterion_and_residual_displays():
    X, y = datasets.load_motorcycle(return_X_y=True)
    model = SmoothingSplineRegressor().fit(X, y)
    lams, values = CriterionDisplay.from_estimator(model, X, y).line_.get_data()
    assert_allclose(
        [lams[values.argmin()], values.min()], [model.lambda_, model.criterion_value_], rtol=0.2
    )
    drawn = ResidualDisplay.from_estimator(model, X, y).axes_[2].collections[0].get_offsets()
    measures = influence(model, X, y)
    assert_allclose(drawn, np.c_[measures.leverage, measures.studentized_residual])


@pytest.mark.parametrize(
    "display", [TermDisplay, CurveDisplay, CriterionDisplay, ResidualDisplay]
)
def test_without_matplotlib_the_error_says_what_to_install(display, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        display.from_estimator(None, None, None)


def test_rare_counts_do_not_flatten_an_effect(rng):
    X = rng.random((3000, 1))
    y = rng.poisson(np.exp(np.sin(6 * X[:, 0]) - 3))
    (ax,) = TermDisplay.from_estimator(PenalizedGLMRegressor().fit(X, y), X, y).axes_
    assert np.ptp(ax.lines[0].get_ydata()) > 0.25 * np.ptp(ax.get_ylim())


def test_a_surface_takes_its_colours_from_the_sites_and_has_a_map_of_errors(rng):
    X = rng.normal(size=(150, 2))
    model = ThinPlateSplineRegressor().fit(X, X[:, 0] ** 3 + rng.normal(size=150))
    display = TermDisplay.from_estimator(model, X)
    levels = display.axes_[0].collections[0].levels
    assert levels[-2] < 1.1 * abs(model.predict_terms(X)).max()
    (panel,), corner = (
        display.panels,
        np.array([[display.panels[0].x[60], display.panels[0].y[70]]]),
    )
    width = np.diff(model.predict_interval(corner, term=0)).item()
    assert len(display.std_axes_) == 1 and 3.9 < width / panel.std[70, 60] < 4.1
    assert not len(TermDisplay.from_estimator(model, X, ax=plt.subplots()[1]).std_axes_)


def test_cycles_binary_columns_and_groups_have_their_own_panels(rng):
    X = pd.DataFrame(
        {
            "day": np.datetime64("1980-01-01") + rng.integers(0, 14_000, 300),
            "treated": rng.integers(0, 2, 300),
            "site": rng.integers(0, 6, 300),
        }
    )
    y = X.treated - X.site % 4 + rng.normal(size=300)
    terms = [Spline("day", period=365.25), Spline("treated"), RandomEffect("site")]
    display = TermDisplay.from_estimator(SplineANOVARegressor(terms=terms).fit(X, y), X, y)
    display.figure_.draw_without_rendering()
    season, treated, sites = (
        [t.get_text() for t in ax.get_xticklabels()] for ax in display.axes_
    )
    assert season[:3] == ["Jan", "Mar", "May"] and len(season) <= 7
    assert treated == ["0", "1"] and sites[:2] == ["3", "2"]


def test_a_legend_hides_no_curve():
    X, y = load_iris(return_X_y=True)
    display = TermDisplay.from_estimator(PenalizedGLMClassifier().fit(X, y), X, terms=[2])
    display.figure_.draw_without_rendering()
    (ax,) = display.axes_
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1


def test_a_curve_for_each_group_is_the_prediction(rng):
    X = pd.DataFrame(
        {"x": rng.random(300), "g": rng.choice(["a", "b"], 300), "z": rng.random(300)}
    )
    y = rng.poisson(np.exp(1 + X.x + (X.g == "b") + X.z))
    model = PenalizedGLMRegressor().fit(X, y)
    display = CurveDisplay.from_estimator(model, X, y, "x", by="g")
    for series, level in zip(display.panel.series, "ab", strict=True):
        rows = pd.DataFrame(
            {"x": series.x, "g": level, "z": np.quantile(X.z, 0.5, method="nearest")}
        )
        assert_allclose(series.effect, model.predict(rows))
        assert_allclose(series.bounds, model.predict_interval(rows))
        assert_allclose(series.points[1], y[X.g == level])


def test_a_centile_chart_has_the_centiles(rng):
    X = rng.random((300, 1))
    model = LMSQuantileRegressor().fit(X, np.exp(X[:, 0] + rng.normal(0, 0.2, 300)))
    lines = CurveDisplay.from_estimator(model, X, quantiles=[0.1, 0.5, 0.97]).ax_.lines[:3]
    expected = model.predict_quantiles(lines[0].get_xdata()[:, None], [0.97, 0.5, 0.1])
    assert_allclose(np.transpose([line.get_ydata() for line in lines]), expected)


@every_estimator
def test_every_estimator_has_a_curve_and_residuals(estimator, rng):
    X = np.column_stack([np.linspace(0, 1, 100), rng.random(100)])
    y = target(estimator, np.sin(4 * X[:, 0]))
    model = estimator().fit(X, y)
    assert CurveDisplay.from_estimator(model, X, y, 1).ax_.get_title() == "at x0 = 0.5051"
    display = ResidualDisplay.from_estimator(model, X, y)
    assert len(display.axes_) == 3 and display.autocorrelation_ax_.has_data()


def test_the_residuals_of_labels_lie_on_the_normal_line(rng):
    X = rng.random((2000, 1))
    y = rng.logistic(3 * X[:, 0] - 4) > 0
    display = ResidualDisplay.from_estimator(PenalizedGLMClassifier().fit(X, y), X, y)
    drawn = display.axes_[1].collections[0].get_offsets()[:, 1]
    assert stats.kstest(drawn, "norm").pvalue > 0.05 and display.autocorrelation_ax_ is None


def test_shares_of_labels_are_weighted():
    X, y, weight = pd.DataFrame({"g": list("aabb")}), [0, 1, 0, 1], [10, 30, 40, 10]
    model = PenalizedGLMClassifier().fit(X, y, sample_weight=weight)
    display = CurveDisplay.from_estimator(model, X, y, sample_weight=weight)
    assert display.panel.residuals.tolist() == [0.75, 0.2]


def test_one_large_count_does_not_flatten_a_panel(rng):
    X = rng.random((300, 1))
    y = rng.poisson(np.exp(np.sin(5 * X[:, 0])))
    model = PenalizedGLMRegressor().fit(X, y)
    y[0] = 500
    (ax,) = TermDisplay.from_estimator(model, X, y).axes_
    assert np.ptp(ax.lines[0].get_ydata()) > 0.1 * np.ptp(ax.get_ylim())
    (arrow,) = (line for line in ax.lines if line.get_marker() == "^")
    assert_allclose(arrow.get_xdata(), X[0], atol=0.01)  # It is the mean of a few rows.


def test_each_functional_names_its_panel(rng):
    X = rng.normal(size=(100, 10))
    model = SplineANOVARegressor(terms=[Functional(range(5)), Functional(range(5, 10))])
    model.fit(X, rng.normal(X.sum(axis=1)))
    titles = [ax.get_title() for ax in TermDisplay.from_estimator(model, X).axes_]
    assert titles == list(model.term_names_) and titles[0] != titles[1]
