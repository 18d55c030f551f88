"""The presets beside LightGBM and CatBoost on tables of 5,000 to 100,000 training rows.

Each fit has one thread and a process of its own, and is scored on a held-out third: by R
squared, or for a classifier the negated log loss. Memory is the growth of the peak resident
set, on Linux. A peer that fails or times out is left out of the counts. The tables marked
"unseen" in large_tables.json played no part in any choice.

    python benchmarks/large_tables.py peers [--only weather star] [--jobs 2]
    python benchmarks/large_tables.py time_limits
    python benchmarks/large_tables.py sizes
"""

import argparse
import json
import multiprocessing
import pickle
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from scipy.sparse import csr_array
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import Pipeline
from tables import load, score
from threadpoolctl import threadpool_limits

from sklearn_splines import automl

MOST_ROWS, LONGEST_SECONDS = 150_000, 600
KEYS = "score", "s", "MB", "saved"
SPECS = json.loads(Path(__file__).with_name("large_tables.json").read_text())


def split(X, y):
    n, strata = min(len(y), MOST_ROWS), y if y.dtype == object else None
    sizes = {"train_size": 2 * n // 3, "test_size": n // 3}
    return train_test_split(X, y, **sizes, random_state=0, stratify=strata)


def table(spec):
    return split(*load(spec))


def classes(n_rows, n_columns, n_classes):
    X, y = make_classification(
        3 * n_rows // 2, n_columns, n_informative=12, n_classes=n_classes, random_state=0
    )
    return split(X, y.astype(str).astype(object))


def word_counts(n_rows, n_classes, effect, share, n_words=20_000, n_topics=20):
    """Zipf's law, moved by a document's topic and, for a share of the words, by its class."""
    rng, n = np.random.default_rng(1), 3 * n_rows // 2
    by_topic = rng.normal(0, 0.7, (n_topics, n_words)) - np.log(np.arange(n_words) + 10)
    by_class = rng.normal(0, effect, (n_classes, n_words)) * (rng.random(n_words) < share)
    y, topic = rng.integers(0, n_classes, n), rng.integers(0, n_topics, n)
    document = np.repeat(np.arange(n), 5 + rng.poisson(rng.gamma(3, 33, n)))
    word = np.zeros_like(document)
    for k, j in np.ndindex(n_classes, n_topics):
        own, rates = ((y == k) & (topic == j))[document], np.exp(by_class[k] + by_topic[j])
        word[own] = rng.choice(n_words, own.sum(), p=rates / rates.sum())
    X = csr_array((np.ones(len(word)), (document, word)), shape=(n, n_words))
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    return split(X, y.astype(str).astype(object))


def preset(interactions, max_time, X, is_labels):
    make = automl.make_classifier if is_labels else automl.make_regressor
    return make(interactions, max_time=max_time)


def logistic(X, is_labels):
    return LogisticRegressionCV(Cs=np.logspace(-3, 1, 9), scoring="neg_log_loss", max_iter=500)


def _measure(make, data, pipe):
    warnings.simplefilter("ignore")
    X, new, y, new_y = data()
    with threadpool_limits(1):
        # A first, small fit loads the libraries and the compiled loops.
        for is_labels in False, True:
            rows = np.random.default_rng(0).random((6000, 3))
            preset(None, None, rows, is_labels).fit(
                rows, rows.sum(axis=1) > 1.5 + rows[::-1, 0]
            )
        model = make(X, y.dtype == object)
        Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
        before, start = _resident("VmRSS"), time.perf_counter()
        model.fit(X, y)
        seconds, peak = time.perf_counter() - start, _resident("VmHWM")
        saved = len(pickle.dumps(model[-1] if isinstance(model, Pipeline) else model)) / 1e6
        pipe.send(
            {
                "score": score(model, new, new_y),
                "s": seconds,
                "MB": peak - before,
                "saved": saved,
            }
        )


def _resident(key):
    line = next(row for row in Path("/proc/self/status").read_text().splitlines() if key in row)
    return int(line.split()[1]) / 1000


def measure(make, data):
    """Return the score, the seconds, and the megabytes of memory and pickle; or nothing."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_measure, args=(make, data, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(LONGEST_SECONDS) else {}
    except EOFError:
        return {}
    finally:
        process.kill()


def run(makers, cases, n_jobs):
    def row(case):
        found = {name: measure(make, cases[case]) for name, make in makers.items()}
        print(
            case,
            {k: np.round(list(v.values()), 4).tolist() for k, v in found.items()},
            flush=True,
        )
        return {(key, name): own.get(key) for name, own in found.items() for key in KEYS}

    with ThreadPoolExecutor(n_jobs) as pool:
        rows = [pd.Series(each, dtype=float) for each in pool.map(row, cases)]
    return pd.DataFrame(rows, list(cases))


def beside_peers(tables, n_jobs):
    makers = {name: partial(preset, name, None) for name in ("auto", "all")}
    found = run(
        makers | {"lightgbm": peers.lightgbm, "catboost": peers.catboost}, tables, n_jobs
    )
    for peer in "lightgbm", "catboost":
        scores = found.score[found.score[peer].notna()]
        wins = {name: int((scores[name] > scores[peer]).sum()) for name in makers}
        print(f"Wins over {peer}, of {len(scores)}: {wins}")
    ratios = found.s["all"] / found.s.catboost
    print(f"Time over CatBoost's: median {ratios.median():.2f}, worst {ratios.max():.2f}")
    print(
        "Medians:",
        found.median().round(1).to_dict(),
        "Largest saved:",
        found.saved["all"].max(),
    )


def time_limits(tables, n_jobs):
    limits = {f"{seconds} s": seconds for seconds in (2, 5, 20)}
    makers = {name: partial(preset, "all", seconds) for name, seconds in limits.items()}
    found = run(makers | {"linear": peers.linear}, tables, n_jobs)
    for name in limits:
        is_safe = found.score[name] >= found.score.linear
        print(
            f"{name}: longest {found.s[name].max():.2f} s, as good as linear on {is_safe.sum()}"
        )


def sizes(_, n_jobs):
    shapes = [(100_000, 30, 10), (10_000, 30, 10), (100_000, 15, 10), (100_000, 30, 3)]
    ours = {"auto": partial(preset, "auto", None)}
    run(ours, {str(shape): partial(classes, *shape) for shape in shapes}, n_jobs)
    texts = [
        (4000, 2, 0.15, 1),
        (4000, 2, 1, 0.1),
        (20_000, 2, 0.4, 0.2),
        (10_000, 10, 0.8, 0.2),
    ]
    cases = {f"words {text}": partial(word_counts, *text) for text in texts}
    run(ours | {"logistic": logistic}, cases, n_jobs)


if __name__ == "__main__":
    studies = {"peers": beside_peers, "time_limits": time_limits, "sizes": sizes}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    tables = {spec["name"].split("/")[1]: partial(table, spec) for spec in SPECS}
    studies[options.study]({k: tables[k] for k in options.only or tables}, options.jobs)
