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
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    datasets,
)
from sklearn_splines.inspection import influence
from sklearn_splines.plotting import CriterionDisplay, ResidualDisplay, TermDisplay
from sklearn_splines.terms import Factor, Interaction, Linear, Sphere, Spline, ThinPlate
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
    effect, std = model.predict_terms(grid[:, None], return_std=True)
    assert_allclose(drawn, effect[:, 0])
    points, band = ax.collections
    assert_allclose(points.get_offsets(), np.c_[X, y - model.intercept_], atol=1e-9)
    assert_allclose(
        band.get_paths()[0].vertices[:, 1].max(),
        (effect + stats.t.ppf(0.95, 133 - model.edf_) * std).max(),
        rtol=1e-6,
    )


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


@pytest.mark.parametrize("display", [TermDisplay, CriterionDisplay, ResidualDisplay])
def test_without_matplotlib_the_error_says_what_to_install(display, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        display.from_estimator(None, None, None)
