"""A model's averages, its ONNX form, and the transformer, on one thread.

python benchmarks/taking_out.py coverage   # of average_prediction's intervals
python benchmarks/taking_out.py onnx       # onnxruntime's predictions on all benchmark tables
python benchmarks/taking_out.py smoother   # beside SciPy's make_smoothing_spline
"""

import argparse
import itertools
import json
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from large_tables import split
from scipy.interpolate import make_smoothing_spline
from scipy.special import expit
from tables import load
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))
import sklearn_splines as splines
from sklearn_splines import automl, export
from sklearn_splines.inspection import average_prediction
from tests.support.onnx_runs import feeds

SERVER = """
import pickle, sys
sys.modules["sklearn_splines"] = None
import onnxruntime
model, inputs = pickle.load(open(sys.argv[1], "rb"))
pickle.dump(onnxruntime.InferenceSession(model).run(None, inputs)[0], open(sys.argv[1], "wb"))
"""


def coverage(n_samples=500, n=500):
    outcomes = {
        "normal": (splines.SplineANOVARegressor(), lambda eta: eta, "normal"),
        "labels": (splines.PenalizedGLMClassifier(), expit, "binomial"),
        "counts": (splines.PenalizedGLMRegressor(), np.exp, "poisson"),
    }
    for name, has_random_curves in itertools.product(outcomes, (True, False)):
        seeds = map(np.random.default_rng, range(n_samples))
        covered = [covers(*outcomes[name], rng, n, has_random_curves) for rng in seeds]
        print(f"{name}, {has_random_curves=}:", 100 * np.mean(covered, axis=0), flush=True)


def covers(model, inverse, draw, rng, n, has_random_curves):
    """Tell whether the intervals hold a marginal mean, a difference and an average slope."""
    X = pd.DataFrame({"x": rng.random(n), "z": rng.random(n)})
    X["arm"] = rng.binomial(1, 0.25 + X.x / 2)
    speed, phase = rng.uniform([2, 0], [8, 2 * np.pi]) if has_random_curves else (5, 0)

    def mean(X):
        return inverse(np.sin(speed * X.x + phase) + 2 * (X.z - 0.5) ** 2 + 0.5 * X.arm)

    model.fit(X, getattr(rng, draw)(*[1] * (draw == "binomial"), mean(X)))
    on, off = X.assign(arm=1), X.assign(arm=0)
    slope = (mean(X.assign(x=X.x + 1e-6)) - mean(X)) / 1e-6
    cases = [
        (average_prediction(model, on), mean(on)),
        (average_prediction(model, on, off), mean(on) - mean(off)),
        (average_prediction(model, X, derivative=("x", 1)), slope),
    ]
    return [found.interval[0] < truth.mean() < found.interval[1] for found, truth in cases]


def onnx():
    for kind in "tables", "unseen_tables", "large_tables":
        for spec in json.loads(Path(__file__).with_name(f"{kind}.json").read_text()):
            X, new, y, _ = split(*load(spec))
            make = automl.make_classifier if y.dtype == object else automl.make_regressor
            estimator = make("all").fit(X, y)
            expected = getattr(estimator, "predict_proba", estimator.predict)(new)
            model = export.to_onnx(estimator)
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "job")
                path.write_bytes(pickle.dumps((model.SerializeToString(), feeds(model, new))))
                subprocess.run([sys.executable, "-c", SERVER, path], check=True)
                found = pickle.loads(path.read_bytes())
            error = abs(found - expected).max() / expected.std(axis=0).mean()
            print(f"{spec['name']}: {error:.1e}, {model.ByteSize() / 1e6:.1f} MB", flush=True)


def smoother():
    t = np.linspace(0, 1, 1000)
    X = np.random.default_rng(0).normal(np.sin(9 * t), 0.1, (10_000, 1000))
    ours = splines.SplineSmoother(grid=t)
    lam = 1000 * ours.fit(X[:100]).lambda_
    jobs = {
        "fit, 10,000 rows": lambda: ours.fit(X),
        "transform, 10,000 rows": lambda: ours.transform(X),
        "SciPy, 100 rows, by GCV": lambda: [make_smoothing_spline(t, y)(t) for y in X[:100]],
        "SciPy, 100 rows in turn, at our lambda": lambda: [
            make_smoothing_spline(t, y, lam=lam)(t) for y in X[:100]
        ],
        "SciPy, 10,000 rows at once, at our lambda": lambda: make_smoothing_spline(
            t, X.T, lam=lam
        )(t),
    }
    for name, job in jobs.items():
        start = time.perf_counter()
        job()
        print(f"{name}: {time.perf_counter() - start:.2f} s", flush=True)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (coverage, onnx, smoother)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        studies[parser.parse_args().study]()
