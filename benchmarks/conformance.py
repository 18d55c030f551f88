"""Search random models for one that breaks an invariance, or is grossly worse than R's fit.

The same formula goes to mgcv, lme4, nlme or survival, and the simulated truth judges both fits.
Each failure is cut down to the smallest model that still fails. A model that R cannot fit in
20 seconds is left out of the count.

    python benchmarks/conformance.py invariances [--first 0] [--count 2000] [--large]
    python benchmarks/conformance.py r [--first 0] [--count 2000]
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.invariances import check, outputs
from tests.support.random_models import OUTCOMES, draw_design, draw_large_design, smallest

# Grossly worse is this many times R's error or its interval score, or this far from its AIC.
ERROR, SCORE, AIC = 1.5, 2, 25
BATCH = 50  # The models that one R process fits.


def fits_in_r(designs):
    """Return a table for each design, or None where R fails."""
    with tempfile.TemporaryDirectory() as folder:
        for k, design in enumerate(designs, start=1):
            y, weight = design.y.reshape(design.n_rows, -1), design.weight
            table = design.X.assign(y=y[:, 0], event=np.isfinite(y[:, -1]) * 1)
            table.assign(weight=1 if weight is None else weight).to_csv(f"{folder}/{k}.csv")
        models = [(design.formula, OUTCOMES[design.outcome].in_r) for design in designs]
        pd.DataFrame(models, columns=["formula", "family"]).to_csv(f"{folder}/models.csv")
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), folder], check=True)
        paths = (Path(folder, f"{k + 1}.out") for k in range(len(designs)))
        return [pd.read_csv(path) if path.exists() else None for path in paths]


def error_and_score(estimate, low, high, truth):
    """The interval score is the width plus 40 times any miss (Gneiting and Raftery 2007)."""
    # Beyond these log odds a probability rounds to one, so both sides' limits stop there.
    low, high = np.clip([low, high], -36, 36)
    score = high - low + 40 * abs(truth - truth.clip(low, high))
    return np.sqrt(np.mean((estimate - truth) ** 2)), np.mean(score)


def against_r(design, theirs):
    """Return the ways in which our fit is grossly worse, and its warnings."""
    ours = outputs(design.estimator(design.formula), design.X, design.y, design.weight)
    outcome, truth = OUTCOMES[design.outcome], design.truth + 1
    eta = theirs.eta.to_numpy() + ("binomial" in outcome.in_r)
    margin = 1.96 * theirs["std"].to_numpy()
    with np.errstate(divide="ignore"):
        rows = outcome.link(ours["rows"])
    error, score = np.divide(
        error_and_score(*rows.T, truth), error_and_score(eta, eta - margin, eta + margin, truth)
    )
    excess = ours["totals"]["AIC"] - theirs.aic[0]
    faults = [f"{error:.3g} times the error"] * (not error <= ERROR)
    faults += [f"{score:.3g} times the interval score"] * (not score <= SCORE)
    # A lower AIC is rightly lower if the fit is also nearer the truth.
    faults += [f"AIC off by {excess:.3g}"] * bool(excess > AIC or (excess < -AIC and error > 1))
    return faults, ours["warnings"]


def judge(designs, with_r):
    """Return each design's peer, faults and warnings. An error is a fault too."""
    results = []
    for design, theirs in zip(designs, fits_in_r(designs) if with_r else designs, strict=True):
        if theirs is None:
            results.append(("none", [], []))
            continue
        try:
            found = against_r(design, theirs) if with_r else check(design)
        except Exception as error:
            found = [f"{type(error).__name__}: {error}"], []
        results.append((theirs.peer[0] if with_r else "itself", *found))
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("test", choices=["invariances", "r"])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--whole", action="store_true", help="do not cut failures down")
    parser.add_argument("--large", action="store_true", help="pooled models of 5,000 rows")
    options = parser.parse_args()
    with_r = options.test == "r"
    draw = draw_large_design if options.large else partial(draw_design, for_r=with_r)
    designs = [draw(options.first + k) for k in range(options.count)]
    batches = (designs[k : k + BATCH] for k in range(0, len(designs), BATCH))
    run = Parallel(n_jobs=-1, return_as="generator")
    results = (
        each for batch in run(delayed(judge)(b, with_r) for b in batches) for each in batch
    )
    peers, causes, n_failed, n_silent = Counter(), Counter(), 0, 0
    for design, (peer, faults, warned) in zip(designs, results, strict=True):
        peers[peer] += 1
        causes.update(message[:45] for message in warned[:1])
        if faults:
            n_failed, n_silent = n_failed + 1, n_silent + (not warned)
            if not options.whole:
                design = smallest(design, lambda each: judge([each], with_r)[0][1])
                ((_, faults, warned),) = judge([design], with_r)
            print(design, *faults[:3], *warned[:1], sep="\n    ", flush=True)
    count = len(designs) - peers.pop("none", 0)
    print(
        f"{count} models, against {dict(peers)}: {n_failed} failed, {n_silent} of them "
        "silently."
    )
    print(f"{causes.total()} fits warned ({causes.total() / count:.1%}):", dict(causes))


if __name__ == "__main__":
    main()
