"""Four small published tables that the books and papers use as examples."""

from __future__ import annotations

from importlib import resources
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._typing import Array

__all__ = [
    "load_cobar_mine",
    "load_lake_acidity",
    "load_mortality",
    "load_motorcycle",
    "load_sunflower",
]

_SHARED_DOC = """
    Parameters
    ----------
    return_X_y : bool, default=False
        Whether to return only ``(data, target)``.
    as_frame : bool, default=False
        Whether to return pandas objects, which needs pandas.

    Returns
    -------
    table : sklearn.utils.Bunch
        With ``data``, ``target``, ``feature_names``, ``target_names``, ``DESCR`` and
        ``frame``, which holds every column if ``as_frame`` is true. Or the pair.
"""


def _documented(loader: Any) -> Any:
    if loader.__doc__:
        indent = "    " * ("\n    Examples" in loader.__doc__)
        shared = _SHARED_DOC.replace("\n    ", "\n" + indent)
        loader.__doc__ = loader.__doc__.replace(
            f"\n{indent}Examples", f"{shared}\n{indent}Examples"
        )
    return loader


def _read(name: str) -> dict[str, Array]:
    header, *lines = (
        resources.files(__name__).joinpath(f"data/{name}.csv").read_text().splitlines()
    )
    return dict(zip(header.split(","), np.loadtxt(lines, delimiter=",").T, strict=True))


def _bundle(
    columns: dict[str, Array], features: list[str], target: str, loader: Any, *options: bool
) -> Any:
    return_X_y, as_frame = options
    table: Any = columns
    data, frame = np.column_stack([columns[name] for name in features]), None
    if as_frame:
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("as_frame=True needs pandas: pip install pandas") from error
        table = frame = pd.DataFrame(columns)
        data = frame[features]
    if return_X_y:
        return data, table[target]
    others = {name: table[name] for name in columns if name not in (*features, target)}
    return Bunch(
        data=data,
        target=table[target],
        frame=frame,
        feature_names=features,
        target_names=[target],
        DESCR=(loader.__doc__ or "").split("Parameters")[0].replace("\n    ", "\n").strip(),
        **others,
    )


@_documented
def load_motorcycle(
    *, return_X_y: bool = False, as_frame: bool = False
) -> Bunch | tuple[Array, Array]:
    """Load 133 readings of head acceleration (g) against time (ms) in a simulated crash.

    From Silverman (1985), Journal of the Royal Statistical Society B 47, 1-52, as
    distributed in R's MASS.

    Examples
    --------
    >>> from sklearn_splines.datasets import load_motorcycle
    >>> load_motorcycle().data.shape
    (133, 1)
    """
    return _bundle(
        _read("motorcycle"), ["times"], "accel", load_motorcycle, return_X_y, as_frame
    )


@_documented
def load_cobar_mine(
    *, return_X_y: bool = False, as_frame: bool = False
) -> Bunch | tuple[Array, Array]:
    """Load the width of an ore-bearing layer at 38 sites of a mine in Cobar, Australia.

    From O'Connor and Leach (1979), as printed in Green and Silverman (1994), Table 7.1.

    Examples
    --------
    >>> from sklearn_splines.datasets import load_cobar_mine
    >>> load_cobar_mine().feature_names
    ['east', 'north']
    """
    features = ["east", "north"]
    return _bundle(
        _read("cobar_mine"), features, "width", load_cobar_mine, return_X_y, as_frame
    )


@_documented
def load_mortality(
    *, return_X_y: bool = False, as_frame: bool = False
) -> Bunch | tuple[Array, Array]:
    """Load the death rate at each age from 55 to 104.

    The target is ``deaths / population``. Both are in the result too, and
    ``population`` is the weight for a binomial fit. From London (1985), as printed in
    Green and Silverman (1994), Table 5.1.

    Examples
    --------
    >>> from sklearn_splines.datasets import load_mortality
    >>> load_mortality().population[:2]
    array([ 84., 418.])
    """
    columns = _read("mortality")
    columns["rate"] = columns["deaths"] / columns["population"]
    return _bundle(columns, ["age"], "rate", load_mortality, return_X_y, as_frame)


@_documented
def load_lake_acidity(
    *, return_X_y: bool = False, as_frame: bool = False
) -> Bunch | tuple[Array, Array]:
    """Load the pH of 112 lakes in the Blue Ridge, with their calcium (mg/L) and place.

    ``east`` and ``north`` are distances from a local centre. From the US EPA's Eastern
    Lake Survey of 1984, derived by Douglas and Delampady (1990), as distributed in R's
    gss.

    Examples
    --------
    >>> from sklearn_splines.datasets import load_lake_acidity
    >>> load_lake_acidity().feature_names
    ['calcium', 'latitude', 'longitude', 'east', 'north']
    """
    features = ["calcium", "latitude", "longitude", "east", "north"]
    return _bundle(
        _read("lake_acidity"), features, "ph", load_lake_acidity, return_X_y, as_frame
    )


@_documented
def load_sunflower(
    *, return_X_y: bool = False, as_frame: bool = False
) -> Bunch | tuple[Array, Array]:
    """Load 23 readings of the nitrogen in sunflowers (g per plant), by day and treatment.

    Branch 0 had no fertilizer, and branches 1 to 4 had it on days 38, 56, 63 and 70. From
    Silverman and Wood (1987), as printed in Green and Silverman (1994), Table 6.1.

    Examples
    --------
    >>> from sklearn_splines.datasets import load_sunflower
    >>> load_sunflower().feature_names
    ['day', 'branch']
    """
    return _bundle(
        _read("sunflower"), ["day", "branch"], "nitrogen", load_sunflower, return_X_y, as_frame
    )
