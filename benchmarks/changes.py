"""Show what a change to the code does to a broad set of default fits.

Record the fits before the change and after it, and compare the two records. An error is the
root mean square distance from a simulated truth, or a real table's held-out loss. Times are
processor seconds on one thread.

    python benchmarks/changes.py record before.pickle [--only glm table]
    python benchmarks/changes.py compare before.pickle after.pickle
"""

import argparse
import pickle
import time
import warnings
from pathlib import Path

import numpy as np
from cases import CASES
from sklearn.base import is_classifier
from sklearn.metrics import log_loss
from threadpoolctl import threadpool_limits


def run(model, X, y, X_test, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.process_time()
        model.fit(X, y)
        seconds = time.process_time() - start
        if not is_classifier(model):
            predicted = model.predict(X_test)
        else:
            predicted = model.predict_proba(X_test)
    if expected.shape == predicted.shape:
        error = np.sqrt(np.mean((predicted - expected) ** 2))
    else:
        error = log_loss(expected, predicted, labels=model.classes_)
    return {
        "predicted": predicted,
        "edf": np.sum(model.edf_),
        "error": error,
        "seconds": seconds,
        "warnings": sorted({each.category.__name__ for each in caught}),
    }


def record(prefixes):
    # These two compile the loops, which is not to be timed.
    for name in "curve 300 gcv", "glm poisson 500":
        run(*CASES[name]())
    return {name: run(*make()) for name, make in CASES.items() if name.startswith(prefixes)}


def compare(before, after):
    """Print the cases that changed, and geometric means of the ratios over all of them."""
    ratios = []
    for name in filter(after.__contains__, before):
        old, new = before[name], after[name]
        ratios.append([new[key] / old[key] for key in ("error", "seconds")])
        move = np.std(new["predicted"] - old["predicted"]) / np.std(old["predicted"])
        is_retimed = abs(np.log(ratios[-1][1])) > 0.25 and old["seconds"] > 0.05
        if move > 1e-3 or is_retimed or old["warnings"] != new["warnings"]:
            print(
                f"{name:34} moved {move:.0e}, error x {ratios[-1][0]:.3f}, edf "
                f"{old['edf']:.1f} to {new['edf']:.1f}, seconds {old['seconds']:.2f} to "
                f"{new['seconds']:.2f}",
                *(f"lost {each}" for each in set(old["warnings"]) - set(new["warnings"])),
                *(f"new {each}" for each in set(new["warnings"]) - set(old["warnings"])),
            )
    error, seconds = np.exp(np.log(ratios).mean(axis=0))
    print(f"{len(ratios)} cases: error x {error:.4f}, time x {seconds:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="The first words of cases.")
    options = parser.parse_args()
    if options.action == "compare":
        compare(*(pickle.loads(path.read_bytes()) for path in options.files))
    else:
        with threadpool_limits(1):
            options.files[0].write_bytes(pickle.dumps(record(tuple(options.only))))
