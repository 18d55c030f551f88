"""A fit that is interrupted."""

import signal
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from sklearn_splines import SplineANOVARegressor
from sklearn_splines._pls import Search
from sklearn_splines._support import compiled
from sklearn_splines.terms import Parametric
from tests.support.generators import numbers
from tests.support.zoo import every_estimator, output


@pytest.mark.may_warn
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


def count_runs(runs, n_steps):
    runs[0] += 1
    for step in range(n_steps):
        runs[1] = np.sin(runs[1] + step)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no interval timer.")
@pytest.mark.parametrize("error", [TimeoutError, OSError, EOFError])
def test_an_alarm_in_a_compiled_loop_propagates_and_the_loop_runs_once(error):
    def on_alarm(*_):
        raise error

    loop, runs = compiled(count_runs), np.zeros(2)
    loop(np.zeros(2), 1)
    previous = signal.signal(signal.SIGVTALRM, on_alarm)
    try:
        with pytest.raises(error):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
            loop(runs, 10**7)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert runs[0] == 1


def test_a_timeout_in_a_users_function_stays_a_timeout(rng):
    def slow(values, theta):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        SplineANOVARegressor(terms=[Parametric([0], slow, [1])]).fit(
            rng.random((9, 1)), range(9)
        )
