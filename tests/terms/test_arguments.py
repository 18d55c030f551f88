"""The checking and comparison of terms' arguments."""

import numpy as np
import pytest
from sklearn.base import clone

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.terms import Factor, Interaction, Linear, Sphere, Spline, ThinPlate
from tests.support.generators import frame, numbers


@pytest.mark.parametrize(
    "term, message",
    [
        (Spline("nope"), "'nope', but X has only"),
        (Spline(5), "column 5, but X has 3"),
        (Spline("g"), "'g' is categorical"),
        (Spline("a", order=7), "order of Spline must be an integer from 1 to 4"),
        (Spline("a", by="a"), "another column"),
        (ThinPlate(["a", "a"]), "each only once"),
        (ThinPlate(["a", "b"], scale=[1]), "one divisor for each"),
        (Sphere("a", "b", order=1), "from 2 to 4"),
        (Interaction(Spline("a")), "two or more"),
        (Interaction(Spline("a", lam=1), Factor("g")), "cannot have lam"),
        ("a", "must come from sklearn_splines.terms"),
    ],
    ids=repr,
)
def test_bad_terms_are_named(term, message):
    X, y = numbers(SplineANOVARegressor)
    with pytest.raises(ValueError, match=message):
        SplineANOVARegressor(terms=[term]).fit(frame(X).assign(g="k"), y)


def test_terms_compare_by_value():
    terms = [
        ThinPlate(np.array([0, 1])),
        Interaction(Spline("a", constraint=["convex"]), Linear(2)),
    ]
    same = [ThinPlate([0, 1]), Interaction(Spline("a", constraint=("convex",)), Linear(2))]
    assert clone(SplineANOVARegressor(terms=terms)).terms == same and len({*terms, *same}) == 2
    assert Spline(0) != Spline(0, order=3)
