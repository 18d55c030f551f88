"""The changes to a random model and its table that must leave every output as it is."""

import warnings
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier

from sklearn_splines import inspection
from sklearn_splines._losses.irls import solver as irls_solver
from sklearn_splines._pls import BasisSolution, CompactSolution
from sklearn_splines._pls.algebra import diagonal_block
from sklearn_splines._pls.selection import separable
from sklearn_splines._pls.solvers.dual import scan as dual_scan
from sklearn_splines._spaces import tuning as space_tuning
from sklearn_splines.exceptions import ExtrapolationWarning
from sklearn_splines.terms import Offset, _factor
from tests.support import own_families
from tests.support.onnx_runs import onnx_error
from tests.support.random_models import FACTORS, OUTCOMES, PARTS

# Two searches for lambda end a little apart. Predictions and limits may differ by this share
# of an interval's width, edf and AIC by this much, and p-values and variances by this share.
_WIDTHS, _DEGREES, _SHARE = 0.02, 0.2, 0.1


def _with_limits(model, X):
    mean = model.predict_proba(X)[:, -1] if is_classifier(model) else model.predict(X)
    bounds = model.predict_interval(X)
    return np.c_[mean, bounds[..., -1] if bounds.ndim == 3 else bounds]


def outputs(model, X, y, weight):
    """Fit, and return the numbers that users read, by name, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y, sample_weight=weight)
        rows, summary = _with_limits(model, X), model.summary()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtrapolationWarning)
        later = {
            name: X[name] + (X[name].max() - X[name].min()) / 4 for name in ("x", "x_copy")
        }
        forecasts = _with_limits(model, X.assign(**later))
    # Terms are known by themselves, since two of one name are numbered in their order.
    table, terms = summary.terms, [term for term in model.terms_ if type(term) is not Offset]
    terms += getattr(model, "zero_terms_", [])

    def by_term(column):
        return dict(reversed(list(zip(terms, table[column], strict=True))))

    return {
        "rows": rows,
        "forecasts": forecasts,
        "totals": {"edf": model.edf_, "AIC": model.aic_},
        "edf": by_term("edf"),
        "p-value": by_term("p_value"),
        "variance": {
            name: variance
            for name, variance in zip(
                model.penalty_names_, model.variance_components_, strict=True
            )
            if name in ("subject", "g", "subject:h")
        },
        "coefficients": summary.coefficients,
        "warnings": [str(each.message) for each in caught],
    }


CHANGES = "order of terms", "formula", "order of columns", "order of rows", "levels", "units"
CHANGES += ("ample max_time",)
# A user's own class must do as the built-in family of these outcomes does.
OWN_FAMILIES = {
    "poisson": own_families.Poisson(),
    "quasipoisson": own_families.QuasiPoisson(),
    "quasibinomial": own_families.QuasiBinomial(),
    "log-normal mean": own_families.Normal(),
}


def _changed(design, changes):
    """Return the terms, the table, and the order of the rows."""
    rng, X, terms = np.random.default_rng([design.seed, 1]), design.X, design.terms
    order, columns = rng.permutation(len(X)), rng.permutation(X.columns)
    codes = {name: X[name].factorize()[0] for name in FACTORS}
    if "order of terms" in changes:
        design = replace(design, parts=design.parts[::-1])
        terms = terms[::-1]
    if "formula" in changes and design.seed % 2:
        terms = design.formula or terms
    if "levels" in changes and design.seed % 3:
        X = X.assign(**{name: [f"é {-code}" for code in codes[name]] for name in codes})
    elif "levels" in changes:
        X = X.assign(**codes, code=1 - X.code).astype(dict.fromkeys(codes, "category"))
    if "units" in changes:
        X = X.assign(x=X.x * 1e3 + 5, z=X.z * 1e3, w=X.w / 1e3, u=X.u * 7)
    if "redundant term" in changes:
        redundant = [term for name in design.parts for term in PARTS[name].redundant]
        terms = [*terms, redundant[rng.integers(len(redundant))]]
    if "order of rows" not in changes or design.outcome == "autoregressive":
        order = np.arange(len(X))
    return terms, X[columns] if "order of columns" in changes else X, order


def _differences(found, expected, order):
    for kind in "rows", "forecasts":
        is_open = np.isnan(expected[kind][order, 1]) & np.isnan(found[kind][:, 1])
        rows = expected[kind][order][~is_open]
        width = rows[:, 2] - rows[:, 1]
        width = np.minimum(width, np.ptp(rows[:, 0]) + np.median(width))
        limits = np.c_[width, np.maximum(abs(rows[:, 1:] - rows[:, :1]) * 2, width[:, None])]
        if (
            not (
                excess := np.max(abs(found[kind][~is_open] - rows) / (_WIDTHS * limits + 1e-9))
            )
            <= 1
        ):
            yield f"the {kind} or their intervals differ by {excess:.3g} times the tolerance"
    for kind in "totals", "edf", "p-value", "variance":
        for name, value in expected[kind].items():
            other = found[kind].get(name, np.inf)
            if kind == "p-value":  # Far out in the tail, it is the exponent that counts.
                is_near = np.isclose(
                    *np.log([other + 1e-12, value + 1e-12]), 0.02, _SHARE, True
                )
            elif kind == "variance":
                is_near = np.isclose(other, value, _SHARE, 1e-3)
            else:
                is_near = np.isclose(other, value, 0, _DEGREES, True)
            if not is_near:
                yield f"{kind} of {name} is {other:.4g}, not {value:.4g}"


def _not_finite(found, design):
    if not np.isfinite(found["rows"]).all():
        yield "a prediction or an interval is not finite"
    has_likelihood = OUTCOMES[design.outcome].has_likelihood and "quasi" not in design.outcome
    if has_likelihood and not np.isfinite(found["totals"]["AIC"]):
        yield "the AIC is not finite"
    if not np.isfinite([*found["edf"].values(), *found["variance"].values()]).all():
        yield "an edf or a variance is not finite"
    for name, p_value in found["p-value"].items():
        # A term that has no degrees of freedom of its own, or a known part, has no test.
        if not 0 <= p_value <= 1 and found["edf"][name] > 1e-6 and "decay" not in design.parts:
            yield f"{name} has no p-value"
    estimate, std = (found["coefficients"][key] for key in ("estimate", "std"))
    if not np.where(np.isnan(estimate), np.isnan(std), np.isfinite(estimate) & (std > 0)).all():
        yield "a coefficient is neither estimated nor declared not estimable"


def _lost_on_the_way_out(model, X):
    """Yield how its matrices, its average or its graph differ from the fitted model."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        X = X.assign(x=X.x.where(np.arange(len(X)) % 9 > 0), z=1.2 * X.z)
        X = X.assign(
            subject=X.subject.where(np.arange(len(X)) % 7 > 0, X.subject.iloc[0] + "?")
        )
        form, eta = inspection.linear_form(model, X), model._predictor.eta(model._encode(X))
        is_exact = not isinstance(model._model.solution, BasisSolution | CompactSolution)
        readout = model._model.readout
        expected = eta @ readout if readout.ndim == 2 else eta
        gap = abs((form.design @ form.coef).reshape(expected.shape) - expected)
        # An exact fit's basis is close to it among the data, which z has left.
        if not (np.median(gap) < 0.01 if is_exact else gap.max() < 1e-8 * (1 + abs(eta).max())):
            yield f"design @ coef is off by {gap.max():.2g}"
        mean = (model.predict_proba if is_classifier(model) else model.predict)(X).mean(axis=0)
        average = inspection.average_prediction(model, X).estimate
        if not np.allclose(average, mean[1] if np.size(mean) == 2 else mean, 1e-8, 1e-10):
            yield f"the average prediction is {average}, not {mean}"
        try:
            if not (share := onnx_error(model, X)) < 1e-6:
                yield f"ONNX is off by {share:.2g} of the spread"
        except ValueError as error:
            if "has no ONNX form" not in str(error):
                raise


def check(design):
    """Return what is wrong with a design's outputs, and the warnings of its fit."""
    y, weight = design.y, design.weight
    expected = outputs(fitted := design.estimator(), design.X, y, weight)

    def faults_under(*changes):
        terms, X, order = _changed(design, changes)
        given = X.iloc[order], y[order], None if weight is None else weight[order]
        model = design.estimator(terms)
        if "ample max_time" in changes and design.seed % 4 == 0:
            model.set_params(max_time=1e6)
        if "own family" in changes:
            model.set_params(family=OWN_FAMILIES[design.outcome])
        found = outputs(model, *given)
        return [
            f"{', '.join(changes)}: {each}" for each in _differences(found, expected, order)
        ]

    # One fit tries all the changes. They are tried singly only to name the one that matters.
    if faults := faults_under(*CHANGES):
        faults = next(filter(None, map(faults_under, CHANGES)), faults)
    if any(PARTS[name].redundant for name in design.parts):
        faults += faults_under("redundant term")
    if design.outcome in OWN_FAMILIES:
        faults += faults_under("own family")
    faults += _lost_on_the_way_out(fitted, design.X)
    return [*_not_finite(expected, design), *faults], expected["warnings"]


def check_short_cuts(design):
    """Return what changes under the methods that only many rows or groups would get."""
    given = design.X, design.y, design.weight
    expected = outputs(design.estimator(), *given)
    with (
        patch.multiple(irls_solver, LONG_ROWS=0, LONG_COEFFICIENTS=0),
        patch.multiple(diagonal_block, DIAGONAL_BLOCK_FROM=2, DIAGONAL_BLOCK_SHARE=0),
        patch.multiple(dual_scan, BAND_REDUCTION_FROM=0),
    ):
        found = outputs(design.estimator(), *given)
    return list(_differences(found, expected, np.arange(design.n_rows)))


@patch.multiple(_factor, MAX_DENSE_LEVELS=10)
@patch.multiple(space_tuning, SPARSE_LEVELS_FROM=10)
def check_separable_guess(design):
    """Return what that guess changes, with the subjects held sparse as thousands would be."""
    given = design.X, design.y, design.weight
    with patch.multiple(separable, SEPARABLE_FROM=np.inf):
        expected = outputs(design.estimator(), *given)
    with patch.multiple(separable, SEPARABLE_FROM=0):
        found = outputs(design.estimator(), *given)
    return list(_differences(found, expected, np.arange(design.n_rows)))


def check_sparse(design):
    """Return what changes with a sparse matrix's form, its units and its order."""
    rng, X, weight = np.random.default_rng([design.seed, 1]), design.X.toarray(), design.weight
    rows, columns = rng.permutation(len(X)), rng.permutation(X.shape[1])
    if design.outcome == "autoregressive":
        rows = np.sort(rows)
    other = X[:, columns] * 10.0 ** rng.integers(-3, 4, len(columns))
    other = sparse.coo_array(other).asformat(rng.choice(["csr", "csc", "coo", "lil"]))

    def fitted(X, rows):
        model = design.estimator()
        given = sparse.csr_array(X)[rows].asformat(X.format) if sparse.issparse(X) else X[rows]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model.fit(given, design.y[rows], None if weight is None else weight[rows])
            return model.predict_proba(X)[:, -1] if is_classifier(model) else model.predict(X)

    expected, found = fitted(X, np.sort(rows)), fitted(other, rows)
    if not (share := np.std(found - expected) / (expected.std() + 1e-3)) < 0.01:
        return [f"the predictions differ by {share:.2g} of their spread"]
    return []
