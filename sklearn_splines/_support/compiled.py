"""How the few loops that NumPy cannot vectorize are compiled."""

import hashlib
import importlib
import shutil
import tempfile
from collections.abc import Callable, Hashable
from functools import cache, partial, wraps
from pathlib import Path
from pickle import UnpicklingError
from types import FunctionType
from typing import Any

import numpy as np

from .._typing import Array
from .threads import waited_for

# Fewer rows are left to NumPy, so that a small fit or prediction needs no compiler.
COMPILED_FROM = 2500

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Python's check for a zero divisor is a branch, which stops vectorization.
    "error_model": "numpy",
    # Only fused multiply-add is allowed. Reordering would undo the formulas that were
    # arranged to avoid cancellation.
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def _sheltered(task: Callable[[], Any]) -> Any:
    """An interrupt within Numba's imports or its compiler would spoil every later fit."""
    return waited_for(task, "compiling, which is needed only once")


@cache
def _numba() -> Any:
    """It is slow to import, and a saved model can predict without it."""
    return _sheltered(partial(importlib.import_module, "numba"))


def vectorized(width: int | None = None, returns: bool = False) -> Callable[..., Any]:
    """Turn a formula into vector instructions, for compiled loops to call. See `simd`."""
    _numba()
    from .simd import as_step

    return lambda formula: as_step(formula, width, returns)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Paste a step into the compiled loop that calls it, so that the loop can be vectorized."""
    return _numba().njit(inline="always", **_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step just once, for all the loops that call it."""
    return _numba().njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that Python calls, and keep the result on disk where that is possible.

    Whatever it calls must be in its own folder, or else a stale cache could be used.
    """
    if _numba().config.DISABLE_JIT:
        return function
    versions: dict[Hashable, Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if (loop := versions.get(kinds := _kinds(arguments))) is None:
            loop = versions[kinds] = _sheltered(partial(_version_for, function, arguments))
        return loop(*arguments)

    return call


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Tell apart whatever Numba's types do, in a small share of their time."""
    kinds: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            kinds += value.dtype, value.ndim, value.flags.num
        else:
            kinds.append(_kinds(value) if type(value) is tuple else type(value))
    return tuple(kinds)


def _version_for(function: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    return _version(function, tuple(map(_numba().typeof, arguments)))


@cache
def _version(function: Any, signature: tuple[Any, ...]) -> Callable[..., Any]:
    """Load or compile a loop for one signature.

    Numba numbers the versions in a function's cache without a lock, so two processes could
    each load the other's. Here every version has a name, and so a cache, of its own.
    """
    folder, numba = Path(function.__code__.co_filename).parent, _numba()
    try:
        machine = importlib.import_module("llvmlite.binding").get_host_cpu_name()
        facts = _sources(folder), numba.__version__, machine, signature, function.__name__
        named = FunctionType(function.__code__, function.__globals__, None, None, None)
        named.__qualname__ += "_" + hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        loop = _with_cache(named, folder / "__pycache__")
        loop.compile(signature)
    except (OSError, EOFError, UnpicklingError):  # The disk is full, or the cache is damaged.
        loop = numba.njit(**_OPTIONS)(function)
        loop.compile(signature)
    return loop


def _with_cache(function: Any, installed: Path) -> Any:
    """Numba reads only a cache that it can write to, so a read-only one is copied there."""
    numba = _numba()
    try:
        loop = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's is writable.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _temporary_folder().name
        try:
            loop = numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = before
    # The code comes before its index, and a file appears whole or not at all.
    for file in sorted(installed.glob(f"*{function.__qualname__}*.nb[ci]")):
        if not (copy := Path(loop.stats.cache_path, file.name)).exists():
            with tempfile.TemporaryDirectory(dir=copy.parent) as beside:
                Path(shutil.copy(file, beside)).replace(copy)
    return loop


@cache
def _temporary_folder() -> Any:
    return tempfile.TemporaryDirectory()


@cache
def _sources(folder: Path) -> str:
    files = [Path(__file__), Path(__file__).with_name("simd.py"), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()


def plain(array: Array) -> Array:
    """Return a contiguous, writable array, so that one compiled version serves all."""
    if array.flags.c_contiguous and array.flags.writeable:
        return array
    return np.array(array, order="C")
