"""Every term, and each one with each kind of ``by`` that it can take."""

from dataclasses import dataclass, fields

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from sklearn_splines import SplineANOVARegressor, terms
from sklearn_splines._pls import Need, Span
from sklearn_splines._spaces import Block, BuiltEffect, MainEffect
from sklearn_splines.terms._factor import FactorSpace
from tests.support.contracts import check_term, example, term_data


def waves(values):
    return np.c_[np.sin(values / 3), np.cos(values / 2)]


CLASSES = [getattr(terms, name) for name in [*terms.__all__, "_Functional"]]
# These become no effect of their own.
CLASSES = [cls for cls in CLASSES if not (cls._is_offset or cls._is_automatic)]
CLASSES.remove(terms.Ridge)  # It stands alone, and has no posterior: see data/test_sparse.py.
TERMS = (
    [example(cls) for cls in CLASSES]
    + [
        example(cls, by=2)
        for cls in CLASSES
        if "by" in {f.name for f in fields(cls) if f.default is None}
    ]
    + [
        terms.Spline(0, operator=(0, 0.3, 0, 1)),
        terms.Spline(0, knots=(1, 3, 4, 8)),
        terms.Basis((0, 1), waves, np.diag([1.0, 3.0, 2.0, 1.0])),
        terms.Break(1, 4, 1),
    ]
    + [terms.ThinPlate([0, 1], knots=[(1, 1), (9, 2), (5, 5), (2, 8), (10, 8)])]
    + [terms.RandomEffect(0, slope=1), terms.ThinPlate([0, 1], tension=0.1)]
    + [terms.Discrete(0, edges=[(k, k + 1) for k in range(12)])]
)


@pytest.mark.slow_when(term=terms.ThinPlate([0, 1], tension=0.1))
@pytest.mark.parametrize("term", TERMS, ids=repr)
def test_the_contract(term):
    check_term(term)


@dataclass(frozen=True)
class DifferencesEffect(MainEffect):
    """A factor whose first and second differences each have a lambda."""

    labels = ("first", "second")
    needs = Need.PENALTY_MATRICES
    is_smooth = True

    def build(self, survey, size):
        levels = self.space.indicators()
        # The first level is held at zero, which leaves the constant to the intercept.
        span = Span(levels.functions, levels.transform[:, 1:])
        roots = [csr_array(np.diff(span.transform, k, axis=0)) for k in (1, 2)]
        return BuiltEffect(
            [Block(span, label, root=r) for label, r in zip(self.labels, roots, strict=True)]
        )


@dataclass(frozen=True)
class Differences(terms.Factor):
    def _effect(self, table):
        return DifferencesEffect("levels", FactorSpace((0,), len(table.encoder.levels[0])))


def test_a_term_may_have_penalty_matrices_that_overlap():
    X, y = term_data(200)
    model = SplineANOVARegressor(terms=[Differences(0)], lambda_selection="gml").fit(X, y)
    design = np.eye(12)[X[:, 0].astype(int)]
    roots = [np.diff(np.eye(12), k, axis=0) for k in (1, 2)]
    penalty = sum(200 * lam * r.T @ r for lam, r in zip(model.lambda_, roots, strict=True))
    hat = design @ np.linalg.solve(design.T @ design + penalty, design.T)
    assert_allclose(model.predict(X), hat @ y, atol=1e-7)
    assert_allclose(model.edf_, hat.trace(), rtol=1e-6)
    best = model.criterion_value_
    for factors in [2, 1], [0.5, 1], [1, 2], [1, 0.5]:
        moved = SplineANOVARegressor(**{**model.get_params(), "lam": model.lambda_ * factors})
        assert moved.fit(X, y).criterion_value_ > best * (1 - 1e-7)
