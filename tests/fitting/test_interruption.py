"""A fit that is interrupted."""

import io
import signal
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from sklearn_splines import SplineANOVARegressor
from sklearn_splines._pls import Search
from sklearn_splines._pls.algebra.sparse import pattern
from sklearn_splines._support import compiled, status
from sklearn_splines.noise import Autoregressive
from sklearn_splines.terms import Parametric, RandomEffect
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


def test_a_sparse_factor_is_the_same_in_short_runs(rng, monkeypatch):
    X = rng.integers(0, [1100, 150], (4000, 2))
    y = rng.normal(np.sin(X).sum(axis=1))
    model = SplineANOVARegressor(terms=[RandomEffect(0), RandomEffect(1)], lam=1e-3)
    expected = model.fit(X, y).predict(X[:9], return_std=True)
    monkeypatch.setattr(pattern, "UNBROKEN_WORK", 1000)
    assert_allclose(model.fit(X, y).predict(X[:9], return_std=True), expected, rtol=1e-10)


@pytest.mark.parametrize("is_terminal, verbose", [(True, 0), (True, -1), (False, 0)])
def test_a_long_fit_shows_a_passing_line_to_a_person(is_terminal, verbose, rng, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(status, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(status.threading, "main_thread", status.threading.current_thread)
    SplineANOVARegressor(verbose=verbose).fit(rng.random((50, 2)), rng.random(50))
    if is_terminal and not verbose:
        assert "[SplineANOVARegressor] 0 s: fitting" in stream.getvalue()
        assert stream.getvalue().split("\r")[-2].isspace()
    else:
        assert not stream.getvalue()


def test_a_model_too_large_for_memory_names_its_arguments(rng, monkeypatch):
    X, y = rng.random((100_000, 1)), rng.random(100_000)
    with pytest.raises(ValueError, match="Lower its order"):
        SplineANOVARegressor(noise=Autoregressive(order=5000)).fit(X, y)
    monkeypatch.setattr(Search, "choose", lambda *_: np.empty(2**58))
    with pytest.raises(MemoryError, match=r"SplineANOVARegressor\(n_knots=9\)"):
        SplineANOVARegressor(n_knots=9).fit(X[:50], y[:50])
