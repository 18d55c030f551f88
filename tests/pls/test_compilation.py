"""Numba's compilation and its cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import sklearn_splines


def test_no_cache_folder_is_needed_and_predict_needs_no_numba(tmp_path):
    package = shutil.copytree(
        Path(sklearn_splines.__file__).parent,
        tmp_path / "sklearn_splines",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Permissions do not stop root, but a file where a folder should be stops anyone.
    for blocked in (
        *(p.with_name("__pycache__") for p in package.rglob("loops.py")),
        tmp_path / "home",
    ):
        blocked.touch()
    environment = {
        **os.environ,
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": str(tmp_path / "home"),
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    start = (
        "import pickle, sys, sklearn_splines as s\n"
        "X, y = s.datasets.load_motorcycle(return_X_y=True)\n"
    )
    for script in [
        "pickle.dump(s.SmoothingSplineRegressor().fit(X, y), open('model', 'wb'))",
        "assert pickle.load(open('model', 'rb')).score(X, y) > 0.79\n"
        "assert 'numba' not in sys.modules",
    ]:
        subprocess.run(
            [sys.executable, "-W", "error::UserWarning", "-c", start + script],
            cwd=tmp_path,
            env=environment,
            check=True,
        )
    assert (tmp_path / "model").exists() and not list(tmp_path.rglob("*.nbi"))
