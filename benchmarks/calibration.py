"""Check 95% intervals and 5% tests on truths that are drawn from each model's own prior.

The cases are in ``tests/support/prior_draws.py``. With ``--known-lambda``, each model is given
its true lambda, and a correct interval for normal errors then covers exactly its level.

    python benchmarks/calibration.py intervals [--seeds 200] [--cases gamma] [--known-lambda]
    python benchmarks/calibration.py groups [--seeds 1000]
"""

import argparse
import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.prior_draws import CASES, between_groups, coverage

# With lambda chosen, these leave out its uncertainty, so they are not in a case's average.
AT_CHOSEN_LAMBDA = ["draws", "integral"]


def shares(trial, seeds, n_jobs):
    """Return the average over the seeds of each result, in percent."""
    return 100 * pd.DataFrame(Parallel(n_jobs)(map(delayed(trial), seeds))).mean()


def intervals(options, seeds):
    names = [
        name for name in options.cases if CASES[name].dispersion or not options.known_lambda
    ]
    found = {
        name: shares(
            lambda seed, name=name: coverage(name, seed, options.known_lambda),
            seeds,
            options.jobs,
        )
        for name in names
    }
    rows = [(name, *key, value) for name, own in found.items() for key, value in own.items()]
    table = pd.DataFrame(rows, columns=["case", "region", "kind", "share"])
    tests, table = table[table.region == "test"], table[table.region != "test"]
    counted = table if options.known_lambda else table[~table.kind.isin(AT_CHOSEN_LAMBDA)]
    counted = counted.assign(
        form=np.where(counted.kind.str.endswith("band"), "band", "interval")
    )
    for rows, index, columns in (
        (table, ["region", "case"], "kind"),
        (counted, "case", ["form", "region"]),
        (table, "kind", "region"),
        (tests, "case", "kind"),
    ):
        print(rows.pivot_table("share", index, columns, sort=False).round(1).to_string(), "\n")
    print(f"From 93% to 97%: {counted.share.between(93, 97).sum()} of {len(counted)} cells.")


def groups(options, seeds):
    found = {}
    for family, count, is_balanced, spread in itertools.product(
        ["gaussian", "poisson"], [4, 8, 30], [True, False], [0, 0.3, 1]
    ):
        sizes = (
            np.full(count, 12)
            if is_balanced
            else np.geomspace(3, 30, count).round().astype(int)
        )
        found[family, count, "balanced" if is_balanced else "3 to 30 rows", spread] = shares(
            lambda seed, given=(sizes, spread), family=family: between_groups(
                *given, seed, family
            ),
            seeds,
            options.jobs,
        )
    print("True nulls rejected (%), by the groups' standard deviation")
    print(pd.DataFrame(found).T.unstack().round(1).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["intervals", "groups"])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--known-lambda", action="store_true")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    study, count = (intervals, 200) if options.study == "intervals" else (groups, 1000)
    study(options, range(options.first, options.first + (options.seeds or count)))
