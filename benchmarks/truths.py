"""Our error beside that of mgcv's bam, for additive truths other than the speed benchmark's.

python benchmarks/truths.py [rows]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from jobs import other_truths
from speed import Contender

if __name__ == "__main__":
    n, rng = int(float(sys.argv[1])) if sys.argv[1:] else 10**6, np.random.default_rng(1)
    X = rng.random((n, 10))
    with tempfile.TemporaryDirectory() as name:
        X.tofile((folder := Path(name)) / "X")
        for title, truth in other_truths(X):
            rng.normal(truth, 2).tofile(folder / "y")
            errors = []
            for each in "ours", "bam_discrete":
                contender = Contender(each, "additive", n, folder)
                contender.time()
                errors.append(contender.finish(truth)[1])
            print(
                f"{title}: {errors[0]:.5f} against {errors[1]:.5f}, "
                f"{errors[0] / errors[1]:.2f} times",
                flush=True,
            )
