"""A saved model opens whole in every later release."""

import gzip
import io
import pickle
import pickletools
import re

import joblib
import pytest
import skops.io
from numpy.testing import assert_allclose

from sklearn_splines import _state
from tests.saving.make_saved_models import FOLDER, fitted_models, results


@pytest.fixture(scope="module")
def models():
    return list(fitted_models())


def assert_same(model, X, expected):
    for found, wanted in zip(results(model, X), expected, strict=True):
        assert_allclose(found, wanted, rtol=1e-7, atol=1e-9)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(1, _state.FORMAT_VERSION + 1))
def test_models_of_every_format_load_with_equal_results(version):
    with gzip.open(FOLDER / f"format_{version}.pickle.gz") as file:
        cases = pickle.load(file)
    for model, X, expected, summary in cases:
        assert_same(model, X, expected)
        assert str(model.summary()) == summary


def test_the_fixtures_hold_every_saved_class():
    with gzip.open(FOLDER / f"format_{_state.FORMAT_VERSION}.pickle.gz") as file:
        words = {
            argument for _, argument, _ in pickletools.genops(file) if isinstance(argument, str)
        }
    assert set(_state._CLASS_OF_TAG) <= words


def through_joblib(model):
    file = io.BytesIO()
    joblib.dump(model, file)
    file.seek(0)
    return joblib.load(file)


def through_skops(model):
    data = skops.io.dumps(model)
    untrusted = skops.io.get_untrusted_types(data=data)
    assert all(
        re.fullmatch(r"sklearn_splines(\.terms)?\.[A-Z]\w+|numpy\.dtype", name)
        for name in untrusted
    )
    return skops.io.loads(data, trusted=untrusted)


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
        patch.setattr(_state, "FORMAT_VERSION", 99)
        data = pickle.dumps(models[0][0])
    with pytest.raises(ValueError, match=r"saved in format 99.*Upgrade"):
        pickle.loads(data)
