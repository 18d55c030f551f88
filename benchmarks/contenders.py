"""Each Python contender's fit plus predict.

Run as a script, it times one of them once for each line that it reads, and answers with the
seconds. When its input ends, it writes the fitted values and answers with the megabytes.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import GridSearchCV

# A shorter job is repeated for this long, and its median time counts.
SHORTEST_SECONDS = 0.3


def ours(job, X, y, **options):
    import sklearn_splines as splines
    from sklearn_splines.terms import Factor, Interaction, RandomEffect, Spline

    if job == "logistic":
        return splines.PenalizedGLMClassifier(**options).fit(X, y).decision_function(X)
    if job == "five classes":
        return splines.PenalizedGLMClassifier(**options).fit(X, y).predict_proba(X)
    if job == "grid search":
        return searched(splines.SmoothingSplineRegressor(**options), "n_knots", X, y)
    if job == "hourly counts":
        terms = [Spline(0), Factor(2), Spline(1, period=24, by=2)]
        model = splines.PenalizedGLMRegressor(terms=terms, **options)
    elif job == "interaction":
        terms = [Spline(0), Spline(1), Interaction(Spline(0), Spline(1))]
        model = splines.SplineANOVARegressor(terms=terms, **options)
    elif job == "mixed":
        model = splines.SplineANOVARegressor(terms=[Spline(0), RandomEffect(1)], **options)
    elif job.endswith("surface"):
        model = splines.ThinPlateSplineRegressor(**options)
    else:
        model = splines.SmoothingSplineRegressor(**options)
    return model.fit(X, y).predict(X)


def searched(model, name, X, y):
    """Choose among four sizes of basis by five folds, and refit."""
    return GridSearchCV(model, {name: [5, 10, 20, 30]}, cv=5).fit(X, y).predict(X)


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


class Gamrs(RegressorMixin, BaseEstimator):
    """Its own class cannot be cloned by a search."""

    def __init__(self, k=10):
        self.k = k

    def fit(self, X, y):
        from gamrs import Gam

        self.gam_ = Gam(k_default=self.k).fit(X, y)
        return self

    def predict(self, X):
        return self.gam_.predict(X)


def gamrs(job, X, y):
    """It has one thread by default. Ten columns get the 20 knots that ``bam`` gets."""
    from gamrs import CrTerm, Gam, ReTerm, TiTerm

    if job == "grid search":
        return searched(Gamrs(), "k", X, y)
    options = {
        "additive": {"k_default": 20},
        "logistic": {"k_default": 20, "family": "binomial"},
        "interaction": {"terms": [CrTerm(0), CrTerm(1), TiTerm((0, 1))]},
        "mixed": {"terms": [CrTerm(0), ReTerm(1)]},
    }
    fitted = Gam(**options.get(job, {})).fit(X, y).predict(X)
    return logit(fitted) if job == "logistic" else fitted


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
