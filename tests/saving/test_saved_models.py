"""A saved model opens whole in every later release."""

import gzip
import io
import pickle
import pickletools
import re
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose
from sklearn.base import clone, is_classifier

from sklearn_splines import SmoothingSplineRegressor, SplineANOVARegressor, _saving
from sklearn_splines._losses import FAMILIES, LOSSES
from sklearn_splines._pls import NOISE_MODELS
from sklearn_splines._spaces import FUNCTIONS, GENERATORS
from sklearn_splines.inspection import bootstrap_interval, contrast, influence
from sklearn_splines.noise import Autoregressive, Grouped
from sklearn_splines.plotting import TermDisplay
from sklearn_splines.terms import Break, RandomEffect, Spline
from tests.saving.make_saved_models import FOLDER, fitted_models, results
from tests.support.zoo import output, target


@pytest.fixture(scope="module")
def models():
    return list(fitted_models())


def assert_same(model, X, expected, with_intervals=True):
    pairs = list(zip(results(model, X), expected, strict=True))
    if not with_intervals:
        del pairs[1]
    for found, wanted in pairs:
        assert_allclose(found, wanted, rtol=1e-7, atol=1e-9)


def assert_same_figures(model, summary):
    """The layout of a summary may change, but not its facts, its terms' edf or its notes."""
    facts, terms, *_ = summary.split("\n\n")
    shown = re.sub(" +", " ", str(model.summary()))
    lines = facts.split("\n")[2:] + [
        line for line in summary.split("\n") if line.startswith("Note")
    ]
    lines += re.findall(r"^\S.*? +\d+\.\d\d\b(?![\de])", terms, re.M)
    assert all(re.sub(" +", " ", line) in shown for line in lines)


def fixtures(version):
    with gzip.open(FOLDER / f"format_{version}.pickle.gz") as file:
        return pickle.load(file)


VERSIONS = range(1, _saving.FORMAT_VERSION + 1)
every_format = pytest.mark.parametrize("version", VERSIONS)
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.mark.parametrize("version", [*VERSIONS, *(f"{k}_options" for k in VERSIONS[1:])])
def test_models_of_every_format_load_with_equal_results(version):
    for k, (model, X, expected, summary) in enumerate(fixtures(version)):
        # Format 2 gave this model's two duplicate terms standard errors of over 1,000. What is
        # left of those in an interval depends on the BLAS, in that release too.
        with_intervals = (version, k) != ("2_options", 6)
        assert_same(model, X, expected, with_intervals)
        assert_same_figures(model, summary)
        assert_same(pickle.loads(pickle.dumps(model)), X, expected, with_intervals)


@pytest.mark.slow
@every_format
def test_models_of_every_format_can_be_shown_cloned_and_refitted(version):
    for model, X, *_ in fixtures(version):
        copy = clone(model)
        assert repr(copy) == repr(model) and set(model.get_params()) <= set(vars(model))
        y = target(type(model), np.sin(5 * X[:, 0].astype(float)))
        y = y if is_classifier(model) else y / 30
        y = np.c_[y, -y] if hasattr(model, "predict_vorticity") else y
        assert_allclose(output(model.fit(X, y), X), output(copy.fit(X, y), X))


@pytest.mark.slow
def test_the_terms_of_format_1_are_drawn_as_those_of_a_new_fit():
    # Both sets of fixtures begin with one model for each estimator, and two with all terms.
    # Format 2 has one estimator more.
    for (old, X, *_), (new, *_) in zip(
        fixtures(1)[:10], fixtures(2)[:8] + fixtures(2)[9:], strict=False
    ):
        panels = [TermDisplay.from_estimator(model, X).panels for model in (old, new)]
        shown, expected = ([(type(p), p.x_axis) for p in each] for each in panels)
        assert shown == expected
        plt.close("all")


def test_format_1_shows_what_it_can():
    for model, X, *_ in fixtures(1):
        summary = model.summary()
        assert np.isfinite(summary.coefficients["std"]).all() and np.isnan(model.aic_)
        assert "older version" in repr(summary)
        assert np.isfinite(model.predict_interval(X, kind="simultaneous", term=0)).all()
        assert np.isfinite(contrast(model, X, X[:1]).interval).all()


def test_format_1_keeps_its_noise_model():
    with gzip.open(FOLDER / "format_1_noise.pickle.gz") as file:
        correlated, known, X, expected, summary = pickle.load(file)
    assert correlated.noise is None
    assert correlated.noise_ == Autoregressive(coefficients=[correlated.autocorrelation_])
    assert_same_figures(correlated, summary)
    interval = bootstrap_interval(correlated, X, n_resamples=5, random_state=0)
    assert_allclose(interval, expected, atol=1e-5)
    assert known.noise_ is None and known._model.loss.known_dispersion == known.noise_variance


class Subclass(SmoothingSplineRegressor):
    def __init__(self, order=3):
        super().__init__(order=order)


@pytest.mark.parametrize("estimator", [SplineANOVARegressor(), Subclass()], ids=repr)
def test_a_parameter_added_since_gets_its_default(estimator):
    old = clone(estimator)
    del old.noise, old.n_jobs
    assert vars(pickle.loads(pickle.dumps(old))) == vars(estimator)


@pytest.mark.may_warn
def test_a_field_added_to_a_term_since_gets_its_default():
    old = Spline(0, order=3)
    del vars(old)["period"]
    model = pickle.loads(pickle.dumps(SplineANOVARegressor(terms=[old])))
    assert repr(clone(model).terms) == "[Spline(0, order=3)]"
    assert model.fit(np.c_[:9], np.arange(9) ** 2).predict([[10]]) == pytest.approx(100)


def test_the_fixtures_hold_every_kind_of_record():
    words = set()
    for name in _saving.FORMAT_VERSION, f"{_saving.FORMAT_VERSION}_options":
        with gzip.open(FOLDER / f"format_{name}.pickle.gz") as file:
            words |= {word for _, word, _ in pickletools.genops(file) if isinstance(word, str)}
    folder = Path(_saving.__file__).parent
    readers = (folder / "schema.py").read_text() + (folder / "functions.py").read_text()
    kinds = re.findall(r'case "(\w+)":', readers)
    names = {*kinds, *LOSSES, *FAMILIES, *NOISE_MODELS, *GENERATORS, *FUNCTIONS}
    # Only models from format 1 have the generator named "spherical".
    assert kinds and names - {"spherical"} <= words


def through_joblib(model):
    file = io.BytesIO()
    joblib.dump(model, file)
    file.seek(0)
    return joblib.load(file)


def through_skops(model):
    data = skops.io.dumps(model)
    untrusted = skops.io.get_untrusted_types(data=data)
    assert all(
        re.fullmatch(
            r"sklearn_splines(\.terms|\.noise)?\.[A-Z]\w+|numpy\.(dtype|ufunc)|.*\.matmul|.*\.rbf_kernel",
            name,
        )
        for name in untrusted
    )
    return skops.io.loads(data, trusted=untrusted)


@pytest.mark.slow
@pytest.mark.parametrize(
    "copy", [lambda m: pickle.loads(pickle.dumps(m)), through_joblib, through_skops]
)
def test_round_trips(models, copy):
    for model, X in models:
        again = copy(model)
        assert_same(again, X, results(model, X))
        assert again.get_params() == model.get_params()


def test_a_pickle_names_no_private_class(models):
    for model, _ in models:
        assert b"sklearn_splines._" not in pickle.dumps(model)


def test_a_newer_format_is_refused(models, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_saving, "FORMAT_VERSION", 99)
        data = pickle.dumps(models[0][0])
    with pytest.raises(ValueError, match=r"saved in format 99.*Upgrade"):
        pickle.loads(data)


def test_an_old_negative_binomial_fit_is_inspected_at_its_own_shape():
    """The fixture holds a format-1 model, its data, and the leverages that it gave then."""
    model, X, y, leverage = fixtures("1_negative_binomial")
    assert abs(clone(model).fit(X, y).shape_ / model.shape_ - 1) > 0.02
    assert_allclose(influence(model, X, y).leverage, leverage, rtol=1e-3)


@pytest.mark.parametrize("version", VERSIONS[2:])
def test_densities_and_transformers_open(version):
    with gzip.open(FOLDER / f"without_y_{version}.pickle.gz") as file:
        for model, X, method, expected in pickle.load(file):
            assert_allclose(getattr(model, method)(X), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "at",
    [
        pd.Timestamp("2020-03-01"),
        [pd.Timestamp("2020-03-01", tz="UTC")],
        [np.datetime64("2020-03-01", "ns")],
    ],
)
@pytest.mark.parametrize("levels", [["a", "b", None], [True, False, False]])
def test_skops_keeps_dates_and_keys_that_are_not_text(at, levels):
    X = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=120), "meter": levels * 40})
    y = np.random.default_rng(0).normal(5.0 * (X.day > "2020-03-01"))
    terms = [Spline("day"), Break("day", at=at)]
    model = SplineANOVARegressor(terms=terms, noise=Grouped("meter")).fit(X, y)
    again = through_skops(model)
    assert again.terms == terms and again.noise_.variances == model.noise_.variances
    assert np.diff(again.predict(X)).max() > 4


@pytest.mark.parametrize("key", ["columns", "starts", "gram", "indices", "start"])
def test_a_damaged_index_is_refused(key):
    rng = np.random.default_rng(0)
    model = SplineANOVARegressor(terms=[RandomEffect(0)], lam=1e-3)
    state = model.fit(np.arange(3000)[:, None] % 1100, rng.random(3000)).__getstate__()
    sparse = state["_model"]["model"]["solution"]["sparse"]
    span = sparse["parts"][0]["span"]
    if key == "gram":
        sparse[key] = sparse[key][:-5]
    elif key == "indices":
        span["transform"]["arrays"][1][7] = 10**8
    else:
        (sparse if key in sparse else span["functions"]["axes"][0])[key][7] = 10**8
    with pytest.raises(ValueError, match="damaged"):
        clone(model).__setstate__(state)
