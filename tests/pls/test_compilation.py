"""Numba's compilation and its cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sklearn_splines


@pytest.mark.slow
def test_no_cache_folder_is_needed_and_predict_needs_no_numba(tmp_path):
    package = shutil.copytree(
        Path(sklearn_splines.__file__).parent,
        tmp_path / "sklearn_splines",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Permissions do not stop root, but a file where a folder should be stops anyone.
    for blocked in (
        *(p.with_name("__pycache__") for p in package.rglob("*loops.py")),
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


def run(script, folder, **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **variables}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


GRAM = """
import numpy as np
from sklearn_splines._pls.solvers.basis.loops import add_gram
out = np.zeros((2, 2))
add_gram((0, 0), np.zeros((1, 1), "u4"), np.full((1, 1, 2), 3.0), np.ones(1), out)
print(out[0, 0])
"""


@pytest.fixture
def package(tmp_path):
    source, ignore = (
        Path(sklearn_splines.__file__).parent,
        shutil.ignore_patterns("__pycache__"),
    )
    return shutil.copytree(source, tmp_path / "sklearn_splines", ignore=ignore)


@pytest.mark.slow
def test_a_stale_or_damaged_cache_is_not_used(package, tmp_path):
    assert float(run(GRAM, tmp_path)) == 9
    (cached,) = tmp_path.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:100])
    assert float(run(GRAM, tmp_path)) == 9
    file = package / "_support/simd.py"
    file.write_text(file.read_text().replace("name)(*", 'name.replace("add", "sub"))(*'))
    assert float(run(GRAM, tmp_path)) == -9


READ_ONLY = """
import os, sys
from numba.core import event
def refuse_writes(name, arguments):  # Permissions would not stop root.
    writes = name == "os.mkdir" or name == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes and str(arguments[0]).startswith(os.path.abspath("sklearn_splines")):
        raise PermissionError
sys.addaudithook(refuse_writes)
event.register("numba:compile", compiled := event.RecordingListener())
"""


@pytest.mark.slow
@pytest.mark.parametrize("has_home", [True, False])
def test_a_warm_cache_is_used_where_it_is_read_only(package, tmp_path, has_home):
    home = tmp_path / "home"
    home.mkdir() if has_home else home.touch()
    variables = {"NUMBA_CACHE_DIR": "", "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    run(GRAM, tmp_path, **variables)
    found = run(READ_ONLY + GRAM + "print(len(compiled.buffer))", tmp_path, **variables)
    assert found.split() == ["9.0", "0"]


@pytest.mark.slow
def test_no_two_versions_of_a_loop_share_an_index(package, tmp_path):
    run(GRAM + GRAM.replace('"u4"', '"u2"'), tmp_path)
    assert len(list(tmp_path.rglob("*.nbi"))) == len(list(tmp_path.rglob("*.1.nbc"))) == 2


INTERRUPTED = """
import signal, sys, sklearn_splines as s
class Interrupt:
    left = %d
    def find_spec(self, name, *_):
        self.left -= name.startswith("numba.")
        if self.left == 0:
            self.left = -1
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupt())
for _ in range(2):
    try:
        model = s.SmoothingSplineRegressor().fit(*s.datasets.load_motorcycle(return_X_y=True))
        print(round(model.edf_))
    except KeyboardInterrupt:
        print("interrupted")
"""


@pytest.mark.slow
@pytest.mark.parametrize("module", [40, 150])
def test_a_fit_works_after_an_interrupt_in_the_compilers_imports(tmp_path, module):
    assert run(INTERRUPTED % module, tmp_path).split() == ["interrupted", "12"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size.")
def test_a_full_disk_does_not_fail_a_fit(package, tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert float(run(limit + GRAM, tmp_path, PYTHONDONTWRITEBYTECODE="1")) == 9


@pytest.mark.slow
def test_fits_agree_with_the_compiler_switched_off(package, tmp_path):
    script = """
import numpy as np, sklearn_splines as s
X = np.random.default_rng(0).random((300, 2))
y = np.sin(6 * X[:, 0]) + X[::-1, 1]
for model, rows, target in [
    (s.SmoothingSplineRegressor(), X[:60, :1], y[:60]),
    (s.SmoothingSplineRegressor(n_knots=8), X, y),
    (s.PenalizedGLMRegressor(n_knots=8, lam=1e-3), X, y + 1),
]:
    print(*np.ravel(model.fit(rows, target).predict(rows[:3], return_std=True)))
"""
    off, on = (
        np.array(run(script, tmp_path, NUMBA_DISABLE_JIT=flag).split(), float) for flag in "10"
    )
    assert_allclose(off, on, rtol=1e-6)
