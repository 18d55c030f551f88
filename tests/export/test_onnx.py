"""Exported models, against the estimators' own predictions. Random models are exported too."""

import subprocess
import sys

import numpy as np
import onnx
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import sklearn_splines as splines
from sklearn_splines import automl, export, noise, terms
from tests.support.onnx_runs import feeds, onnx_error, run

pytestmark = pytest.mark.may_warn


def table(n, seed=0):
    """It has gaps, skew, dates and levels of every kind. Another seed brings new ones."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "a": rng.uniform(-seed, 1 + seed, n),
            "b": rng.random(n),
            "skewed (g)": rng.lognormal(0, 1.5, n),
            "day": pd.Timestamp("2020") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
            "text": rng.choice(["é", "b", None, f"only {seed}"], n),
            "code": pd.Categorical(rng.choice([0.1, 7, np.nan, 9 + seed], n)),
            "flag": rng.random(n) < 0.5,
        }
    )
    signal = 3 * np.tanh(4 * X.a - 2) * np.tanh(4 * X.b - 2) * np.tanh(np.log(X["skewed (g)"]))
    signal += np.sin(5 * X.a) + (X.text == "b") + X.flag * X.b
    return X.assign(b=X.b.where(rng.random(n) > 0.1)), rng.normal(signal, 0.2)


def response(estimator, y, n_classes=2):
    if is_classifier(estimator):
        return np.array(list("qpzab"))[pd.qcut(y, n_classes, labels=False)]
    return np.exp(y / 4) if isinstance(estimator, splines.PenalizedGLMRegressor) else y


@pytest.mark.parametrize("n_classes", [0, 2, 4])
@pytest.mark.parametrize("n", [300, pytest.param(6000, marks=pytest.mark.slow)])
def test_all_that_a_preset_fits(n, n_classes):
    X, y = table(n)
    estimator = (automl.make_classifier if n_classes else automl.make_regressor)("all")
    estimator.fit(X, response(estimator, y, n_classes))
    new = table(200, 1)[0]
    assert onnx_error(estimator, new) < 1e-9
    onnx.checker.check_model(model := export.to_onnx(estimator), full_check=True)
    assert {node.domain for node in model.graph.node} <= {"", "ai.onnx.ml"}
    if n_classes:
        assert_array_equal(run(model, feeds(model, new))[1], estimator.predict(new))
    else:
        assert estimator.term_edf_[-1] > 1 and estimator._model.warp


@pytest.mark.parametrize(
    "estimator",
    [
        splines.SmoothingSplineRegressor(),
        splines.SmoothingSplineRegressor(order=3, extrapolation="constant", bounds=(-1, 1)),
        splines.SmoothingSplineRegressor(period=0.7),
        splines.ThinPlateSplineRegressor(),
        splines.ThinPlateSplineRegressor(n_knots=30),
        splines.PartialSplineRegressor(),
        splines.PartialSplineRegressor(method="speckman"),
        splines.QuantileSplineRegressor(),
        *(splines.PenalizedGLMClassifier(link=link) for link in ("logit", "probit", "cloglog")),
        *(
            splines.PenalizedGLMRegressor(family="gamma", link=link)
            for link in ("log", "identity", "inverse")
        ),
    ],
    ids=str,
)
@pytest.mark.parametrize("columns", [["a"], ["b", "a"], ["a", "b", "text"]], ids=len)
def test_the_default_terms(estimator, columns):
    (X, y), estimator = table(120), clone(estimator)
    X, new = X[columns], table(80, 1)[0][columns]
    if getattr(estimator, "period", None) and len(columns) > 2:
        estimator.set_params(period={"a": 0.7})
    estimator.fit(X.round(2), response(estimator, y))
    assert onnx_error(estimator, new) < 1e-6


def test_arrays_of_numbers_or_text_and_several_targets():
    X, y = table(100)
    for array in X[["a", "b"]].to_numpy(), X[["a", "b", "text"]].dropna().to_numpy():
        both = np.c_[y, y**2][: len(array)]
        assert onnx_error(splines.SmoothingSplineRegressor().fit(array, both), array) < 1e-8


def test_sparse_terms_and_a_ridge():
    rng = np.random.default_rng(0)
    X = np.c_[rng.random(4000), np.arange(4000) % 1500]
    y = rng.normal(np.sin(6 * X[:, 0]) + np.sin(X[:, 1] ** 2))
    mixed = splines.SplineANOVARegressor(terms="s(x0) + (1 + x0 || x1)").fit(X, y)
    assert onnx_error(mixed, np.r_[X[:50], [[0.5, -1], [np.nan, 3]]]) < 1e-9
    wide = sparse.random_array((200, 40), density=0.2, rng=rng)
    ridge = splines.PenalizedGLMClassifier(terms=[terms.Ridge()]).fit(wide, np.arange(200) % 3)
    assert onnx_error(ridge, wide.toarray()) < 1e-9


def test_it_runs_where_this_package_cannot_be_imported(tmp_path):
    X, y = table(100)
    X = X[["a", "b"]].to_numpy()
    estimator = automl.make_regressor().fit(X, y)
    onnx.save(export.to_onnx(estimator), tmp_path / "model.onnx")
    np.save(tmp_path / "X.npy", X)
    program = (
        "import sys; sys.modules['sklearn_splines'] = None; import numpy, onnxruntime;"
        "session = onnxruntime.InferenceSession('model.onnx');"
        "numpy.save('y', session.run(None, {'X': numpy.load('X.npy')})[0])"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert_allclose(np.load(tmp_path / "y.npy"), estimator.predict(X), atol=1e-9)


@pytest.fixture
def skl2onnx():
    import skl2onnx

    export.register_skl2onnx()
    return skl2onnx


def test_a_package_that_does_not_import_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skl2onnx", None)
    with pytest.raises(ImportError, match=r"sklearn_splines\[skl2onnx\]"):
        export.register_skl2onnx()


@pytest.mark.integration
@pytest.mark.parametrize("is_single", [True, False])
@pytest.mark.parametrize("preset", [automl.make_regressor, automl.make_classifier])
def test_a_pipeline_converts(skl2onnx, preset, is_single):
    from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType, StringTensorType

    kind = FloatTensorType if is_single else DoubleTensorType
    X, y = table(200)
    X = X[["a", "b", "text"]].fillna({"text": "none"})
    steps = (StandardScaler(), ["a", "b"]), (OneHotEncoder(sparse_output=False), ["text"])
    pipeline = make_pipeline(make_column_transformer(*steps), last := preset())
    pipeline.fit(X, response(last, y, 3))
    types = [
        ("a", kind([None, 1])),
        ("b", kind([None, 1])),
        ("text", StringTensorType([None, 1])),
    ]
    options = {id(last): {"zipmap": False}} if is_classifier(last) else None
    model = skl2onnx.convert_sklearn(pipeline, initial_types=types, options=options)
    inputs = feeds(model, X)
    if is_single:
        inputs |= {name: inputs[name].astype(np.float32) for name in "ab"}
    found = run(model, inputs)
    expected = pipeline.predict_proba(X) if options else pipeline.predict(X)[:, None]
    assert_allclose(found[-1], expected, atol=1e-5 if is_single else 1e-9)
    if options:
        assert_array_equal(found[0], pipeline.predict(X))


@pytest.mark.parametrize(
    "estimator, name",
    [
        (splines.SplineANOVARegressor(terms=[terms.Sphere(0, 1)]), "x0, x1"),
        (splines.SplineANOVARegressor(terms=[terms.Basis(1, np.cos)]), "'x1'"),
        (
            splines.SmoothingSplineRegressor(noise=noise.Autoregressive(time=0)),
            "Autoregressive",
        ),
        (splines.LocationScaleRegressor(), "LocationScaleRegressor"),
        (splines.OrdinalSplineClassifier(), "OrdinalSplineClassifier"),
        (splines.QuantileSplineRegressor(quantile=[0.2, 0.8]), "list of quantiles"),
        (splines.PenalizedGLMRegressor(zero_terms=[]), "zero_terms"),
        (splines.SplineDensity(), "SplineDensity"),
    ],
)
def test_the_rest_is_refused_by_name(estimator, name):
    rng = np.random.default_rng(0)
    estimator.fit(rng.random((60, 2)) * 40, rng.poisson(1, 60))
    with pytest.raises(ValueError, match=f"{name}.* has no ONNX form"):
        export.to_onnx(estimator)


@pytest.mark.integration
@pytest.mark.parametrize("link, n_classes", [("logit", 2), ("cloglog", 2), ("logit", 3)])
def test_a_calibrator_gets_the_decision_function(skl2onnx, link, n_classes):
    X, y = table(300)
    X, inner = X[["a", "flag"]].to_numpy("float32"), splines.PenalizedGLMClassifier(link=link)
    model = CalibratedClassifierCV(inner, cv=2).fit(X, y := pd.qcut(y, n_classes, labels=False))
    found = run(skl2onnx.to_onnx(model, X[:1], options={"zipmap": False}), {"X": X})
    assert_allclose(found[1], model.predict_proba(X), atol=1e-4)
    labels, _ = run(skl2onnx.to_onnx(inner.fit(X, y), X[:1]), {"X": X})
    assert_array_equal(labels, inner.predict(X))


@pytest.mark.parametrize(
    "family, link", [("poisson", "identity"), ("binomial", "identity"), ("binomial", "log")]
)
def test_a_mean_stays_in_its_familys_range(family, link):
    x = np.arange(1.0, 21)[:, None]
    model = splines.PenalizedGLMRegressor(family=family, link=link, terms="x0")
    model.fit(x, (2 * x[:, 0] + np.tile([1, -1], 10)) / 50)
    assert onnx_error(model, np.array([[-5.0], [10], [40]])) < 1e-9


def test_the_empty_string_is_a_gap_or_a_level_but_not_both():
    X = np.array([[k, "ab"[k % 2]] for k in range(20)], object)
    model = splines.SmoothingSplineRegressor().fit(X, np.sqrt(np.arange(20)))
    (found,) = run(export.to_onnx(model), {"X": [["", "a"], ["3.5", "b"]]})
    assert_allclose(found, model.predict(np.array([[np.nan, "a"], [3.5, "b"]], object)))
    model.fit(pd.DataFrame({"g": ["a", "", None] * 7}), np.arange(21))
    with pytest.raises(ValueError, match="both missing values and empty strings"):
        export.to_onnx(model)
