"""Values from other programs and from published tables.

In reference.json, the Gaussian cases come from a dense eigendecomposition of the
textbook system, "near_ties" from 60-digit arithmetic, and "mortality" from R's mgcv
1.8-41 with a knot at every age. "rows" are the rows at which fits are listed.
"""

import json
from pathlib import Path

import numpy as np

from sklearn_splines import SplineANOVARegressor, datasets
from sklearn_splines.terms import Interaction, ThinPlate

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def lake():
    table = datasets.load_lake_acidity()
    return np.column_stack([np.log(table.data[:, 0]), table.data[:, 3:]]), table.target


def lake_anova(**parameters):
    calcium, place = ThinPlate([0]), ThinPlate([1, 2])
    terms = [calcium, place, Interaction(calcium, place)]
    return SplineANOVARegressor(terms=terms, **parameters).fit(*lake())
