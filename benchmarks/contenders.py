"""Each Python contender's fit plus predict. Run as a script, it times one of them."""

import json
import sys
import time
from pathlib import Path

import numpy as np

BUDGET_SECONDS = 2.0


def ours(job, X, y):
    import sklearn_splines as splines

    threads = {"n_jobs": -1}
    if job == "logistic":
        return splines.PenalizedGLMClassifier(**threads).fit(X, y).decision_function(X)
    if job == "curve":
        model = splines.SmoothingSplineRegressor(**threads)
    elif job == "additive":
        model = splines.SmoothingSplineRegressor(lambda_selection="gml", **threads)
    else:
        n_knots = "all" if job == "exact surface" else "auto"
        model = splines.ThinPlateSplineRegressor(n_knots=n_knots, **threads)
    return model.fit(X, y).predict(X)


def scipy(job, X, y):
    from scipy.interpolate import make_smoothing_spline

    order = np.argsort(X[:, 0])
    return make_smoothing_spline(X[order, 0], y[order])(X[:, 0])


def scatter_smooth(job, X, y):
    from scatter_smooth import SplineSmoother

    smoother = SplineSmoother(X[:, 0])
    smoother.solve_gcv(y)
    return smoother.predict(X[:, 0])


def pygam(job, X, y):
    from pygam import LinearGAM, LogisticGAM

    model = (LogisticGAM if job == "logistic" else LinearGAM)().gridsearch(X, y, progress=False)
    return logit(model.predict_proba(X)) if job == "logistic" else model.predict(X)


def mgcv_rust(job, X, y):
    from mgcv_rust import Gam

    model = Gam(k_default=20, family="binomial" if job == "logistic" else "gaussian").fit(X, y)
    return logit(model.predict(X)) if job == "logistic" else model.predict(X)


def logit(probability):
    return np.log(probability / (1 - probability))


def floor(job, X, y):
    """The least that any method must do: a sort, a factorization, or one cross-product."""
    if job == "curve":
        np.argsort(X[:, 0])
    elif job == "exact surface":
        from scipy.linalg import lapack

        matrix = np.full((len(y), len(y)), 0.5, order="F")
        np.fill_diagonal(matrix, 1)
        lapack.dpotrf(matrix, overwrite_a=True, clean=False)
    else:  # As wide as the peers' bases, and dense.
        block = np.full((min(len(y), 1000), 200), 0.5)
        for _ in range(len(y) // len(block)):
            block.T @ block
    return np.full(len(y), np.nan)


def kilobytes(field):
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((float(line.split()[1]) for line in lines if line.startswith(field)), np.nan)


def measure(name, job, folder):
    contender = globals()[name]
    y = np.fromfile(folder / "y")
    X = np.fromfile(folder / "X").reshape(len(y), -1)
    warm_up = min(len(y), 300 if name != "ours" else 1500)
    contender(job, X[:warm_up], y[:warm_up])  # Imports and compilation are not timed.
    before, times = kilobytes("VmRSS"), []
    while len(times) < 500 and sum(times) < (15 if len(times) < 3 else BUDGET_SECONDS):
        fitted = None
        start = time.perf_counter()
        fitted = contender(job, X, y)
        times.append(time.perf_counter() - start)
    np.asarray(fitted, float).tofile(folder / "fitted")
    megabytes = (kilobytes("VmHWM") - before) / 1000
    print(json.dumps({"seconds": float(np.median(times)), "megabytes": megabytes}))


if __name__ == "__main__":
    measure(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
