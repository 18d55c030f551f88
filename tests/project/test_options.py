"""The manual's table of which options go with which estimator."""

import csv
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import sklearn_splines as splines
from sklearn_splines.noise import Autoregressive
from sklearn_splines.terms import Spline
from tests.support.zoo import output, target

PAGE = (Path(__file__).parents[2] / "doc" / "estimators.rst").read_text()
COLUMNS = {
    "Smoothing": splines.SmoothingSplineRegressor,
    "Thin plate": splines.ThinPlateSplineRegressor,
    "Partial": splines.PartialSplineRegressor,
    "ANOVA": splines.SplineANOVARegressor,
    "Functional": splines.FunctionalSplineRegressor,
    "Classifier": splines.PenalizedGLMClassifier,
    "GLM": splines.PenalizedGLMRegressor,
    "Location and scale": splines.LocationScaleRegressor,
    "LMS": splines.LMSQuantileRegressor,
    "Vector": splines.VectorSplineRegressor,
    "Cox": splines.CoxSplineRegressor,
    "Ordinal": splines.OrdinalSplineClassifier,
    "Quantile": splines.QuantileSplineRegressor,
}
# Each changes the fit of any estimator that takes it.
SETTINGS = {
    "terms": {"terms": [Spline(1)]},
    "interactions": {"interactions": [(0, 1)]},
    "order": {"order": 4},
    "period": {"period": 0.7},
    "monotonic_cst": {"monotonic_cst": [-1, 0, 0]},
    "bounds": {"bounds": (None, 0.2)},
    "tension": {"tension": 1e3},
    "window": {"window": [(0, 1), (0, 1)]},
    "warp": {"warp": "auto"},
    "extrapolation": {"extrapolation": "constant"},
    "shrinkage": {"shrinkage": True},
    "categorical_features": {"categorical_features": [2]},
    "noise": {"noise": Autoregressive(coefficients=[0.6])},
    "autocorrelation": {"autocorrelation": 0.6},
    "noise_variance": {"noise_variance": 5.0, "lambda_selection": "ubre"},
    "offset_feature": {"offset_feature": 1},
    "link": {"link": "cloglog"},
    "class_weight": {"class_weight": "balanced"},
    "quantile": {"quantile": 0.9},
}


def table():
    header, body = re.search(r":header: (Option.*)\n.*\n\n((?: .+\n)+)", PAGE).groups()
    lines = csv.reader([header, *body.splitlines()], skipinitialspace=True)
    (_, *names), *rows = lines
    assert names == list(COLUMNS)
    return {row[0].strip("`"): dict(zip(names, row[1:], strict=True)) for row in rows}


def options_of(name):
    return set(inspect.signature(COLUMNS[name]).parameters)


def test_the_table_says_what_the_signatures_say():
    assert list(table()) == list(SETTINGS)
    for option, marks in table().items():
        assert marks == {name: "✓" * (option in options_of(name)) for name in COLUMNS}
    shared = re.search(r"All of them take (.*?)\. ", PAGE, re.DOTALL)[1]
    assert set(re.findall(r"``(\w+)``", shared)) == set.intersection(*map(options_of, COLUMNS))


@pytest.mark.slow
@pytest.mark.may_warn
@pytest.mark.parametrize("name", COLUMNS)
def test_every_marked_option_changes_the_fit(name, rng):
    estimator, X = COLUMNS[name], rng.random((70, 3)) ** [1, 6, 1]
    X[:, 2] = rng.integers(0, 4, 70)
    signal = np.sin(5 * X[:, 0]) * (1 + X[:, 1]) + np.cos(2 * X[:, 2]) / 2
    signal += rng.normal(0, 0.1, 70)
    is_vector = name == "Vector"
    y = np.c_[signal, -signal] if is_vector else target(estimator, signal)

    def fitted(rows, **settings):
        model = estimator(n_knots=8 if rows.shape[1] == 3 else 100, **settings).fit(rows, y)
        return output(model, rows * [1.1, 1.1, 1][: rows.shape[1]])

    for option in (option for option, marks in table().items() if marks[name]):
        rows = X[:, :2] if option in ("tension", "window") else X * (20 if is_vector else 1)
        settings = {"link": "sqrt"} if (option, name) == ("link", "GLM") else SETTINGS[option]
        assert not np.allclose(fitted(rows, **settings), fitted(rows), atol=1e-6), option
