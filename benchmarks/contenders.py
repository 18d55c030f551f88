"""Each Python contender's fit plus predict.

Run as a script, it times one of them once for each line that it reads, and answers with the
seconds. When its input ends, it writes the fitted values and answers with the megabytes.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

# A shorter job is repeated for this long, and its median time counts.
SHORTEST_SECONDS = 0.3


def ours(job, X, y, **options):
    import sklearn_splines as splines

    if job == "logistic":
        return splines.PenalizedGLMClassifier(**options).fit(X, y).decision_function(X)
    if job == "hourly counts":
        Spline, Factor = splines.terms.Spline, splines.terms.Factor
        terms = [Spline(0), Factor(2), Spline(1, period=24, by=2)]
        model = splines.PenalizedGLMRegressor(terms=terms, **options)
    elif job.endswith("surface"):
        model = splines.ThinPlateSplineRegressor(**options)
    else:
        model = splines.SmoothingSplineRegressor(**options)
    return model.fit(X, y).predict(X)


def ours_threaded(job, X, y):
    return ours(job, X, y, n_jobs=-1)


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


def kilobytes(field):
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((float(line.split()[1]) for line in lines if line.startswith(field)), np.nan)


def serve(name, job, n, folder):
    contender = globals()[name]
    X = np.fromfile(folder / "X").reshape(n, -1)
    y = np.fromfile(folder / "y").reshape(n, -1).squeeze()
    # Imports and compilation are not timed.
    first = slice(300_000 if name.startswith("ours") else 300)
    contender(job, X[first], y[first])
    if sys.platform == "linux":  # Forget the peak of the warm-up.
        Path("/proc/self/clear_refs").write_text("5")
    before, fitted = kilobytes("VmRSS"), None
    print(0, flush=True)
    for _ in sys.stdin:
        times = []
        while sum(times) < SHORTEST_SECONDS:
            fitted = None
            start = time.perf_counter()
            fitted = contender(job, X, y)
            times.append(time.perf_counter() - start)
        print(np.median(times), flush=True)
    np.asarray(fitted, float).tofile(folder / name)
    print((kilobytes("VmHWM") - before) / 1000, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve(sys.argv[1], sys.argv[2], int(sys.argv[3]), Path(sys.argv[4]))
