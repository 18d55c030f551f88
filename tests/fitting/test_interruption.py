"""A fit that is interrupted."""

import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from sklearn_splines._pls import Search
from tests.support.generators import numbers
from tests.support.zoo import every_estimator, output


@pytest.mark.doubtful
@every_estimator
def test_an_interrupted_fit_leaves_nothing_half_done(estimator, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    X, y = numbers(estimator)
    fresh, fitted = estimator(), estimator().fit(X, y)
    expected = output(fitted, X)
    monkeypatch.setattr(Search, "choose", interrupt)
    for model in fresh, fitted:
        with pytest.raises(KeyboardInterrupt):
            model.fit(X[:, :1], y)
    assert vars(fresh) == vars(estimator())
    with pytest.raises(NotFittedError):
        fresh.predict(X)
    assert_allclose(output(fitted, X), expected)
