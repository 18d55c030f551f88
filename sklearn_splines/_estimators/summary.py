"""A fit described in tables, as text and as HTML."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._inference import term_p_value
from .._model import Coefficients, FittedModel, coefficients, terms_behind
from .._pls import Need
from .._typing import Array
from .tables import Section, cell, p_cell

# A factor with more levels than this is printed as one line. All are in ``coefficients``.
_MOST_PRINTED_LEVELS = 30
# A dispersion this much larger widens intervals by a twentieth.
_NOTED_EXCESS = 1.1
# Beyond this share of the deviance, a logistic Wald statistic falls as the effect grows.
_NEARLY_SEPARATED = 0.8
# On 98 rows with a correlation of 0.8, a useless curve was rejected 14% of the time at 5%.
_SHORT_SERIES = 300


@dataclass(frozen=True, repr=False)
class Summary:
    """Tables and notes that print in a terminal and in a notebook.

    ``terms`` and ``coefficients`` hold the same figures as columns.
    """

    tables: list[Section]
    notes: list[str]
    terms: dict[str, Any]
    coefficients: dict[str, Any]

    def __repr__(self) -> str:
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return "\n\n".join([table.text() for table in self.tables] + [notes] * bool(notes))

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self.notes)
        return f"<div>{''.join(table.html() for table in self.tables)}{notes}</div>"


def summarize(estimator: Any, title: str | None = None) -> Summary:
    if estimator._model.encoder.is_sparse:  # There is no posterior.
        none = owners = np.zeros(0)
        found: dict[str, Any] = {"name": [], "estimate": none, "std": none, "p_value": none}
        terms = {
            "name": estimator.term_names_,
            "edf": estimator.term_edf_,
            "p_value": np.array([np.nan]),
        }
    else:
        found, owners = _coefficients(estimator)
        terms = _terms(estimator, found["p_value"], owners)
        if estimator._model.is_approximate:
            found["p_value"][:] = terms["p_value"][:] = np.nan
    term_rows = [
        [
            name,
            *(
                p_cell(v) if "p_value" in key else cell(v, ".2f")
                for key, v in zip(list(terms)[1:], values, strict=True)
            ),
        ]
        for name, *values in zip(*terms.values(), strict=True)
    ]
    header = [
        "Term",
        *(key.replace("_value", "-value").replace("_", " ") for key in list(terms)[1:]),
    ]
    tables = [
        Section([title or type(estimator).__name__, ""], _facts(estimator)),
        Section(header, term_rows),
        Section(
            ["Coefficient", "Estimate", "Std. error", "p-value"],
            _coefficient_rows(estimator, found, owners),
        ),
        Section(["Variance component", "Variance", "Std. dev."], _variance_rows(estimator)),
        *_covariance_tables(estimator),
    ]
    return Summary([table for table in tables if table.rows], _notes(estimator), terms, found)


def _facts(estimator: Any) -> list[list[str]]:
    model = estimator._model
    diagnostics = model.diagnostics
    estimates = {
        each.name.capitalize(): each.value for each in model.loss.hyperparameters if each.name
    }
    classes = getattr(estimator, "classes_", [])
    facts = {
        "Response": model.response_name or "",
        **model.loss.predictive.facts,
        "Class modelled": str(classes[estimator._ranks.argmax()]) if len(classes) == 2 else "",
        "Rows": f"{diagnostics.n_given or diagnostics.n_rows:,.0f}",
        "Effective degrees of freedom": f"{estimator.edf_:.2f}",
        f"Criterion ({diagnostics.criterion.upper()})": cell(estimator.criterion_value_, ".6g"),
        _dispersion_name(model): cell(model.dispersion, ".4g"),
        **{name: f"{value:.4g}" for name, value in (model.noise._facts | estimates).items()},
        "Deviance explained": f"{diagnostics.deviance_explained:.1%}",
        "Log likelihood": cell(estimator.log_likelihood_, ".2f"),
        "AIC": cell(estimator.aic_, ".2f"),
    }
    if np.any(tensions := getattr(estimator, "tension_", 0)):
        facts["Tension"] = ", ".join(f"{each:.4g}" for each in np.atleast_1d(tensions))
    return [[name, value] for name, value in facts.items() if value]


def _coefficients(estimator: Any) -> tuple[dict[str, Any], Array]:
    """Return the columns of the table, and the term of each row.

    Those of later predictors follow, and are told apart by multiples of the number of terms.
    """
    model = estimator._model
    found = coefficients(model)
    found[0] = estimator._intercepts(found[0])
    for k, predictor in enumerate(model.loss.predictor_names[1:], start=1):
        found += [
            replace(
                each,
                term=each.term + k * (len(model.terms) + 1),
                names=[f"{predictor}: {name}" for name in each.names],
            )
            for each in coefficients(model.of_predictor(k))
        ]
    is_by_class = found[0].estimate.ndim > 1
    if not (
        found[0].estimate.any() or found[0].std.any()
    ):  # A term has replaced the intercept.
        found[0] = Coefficients(found[0].term, [], *np.zeros((3, 0)))
    labels = [f" ({label})" for label in estimator.classes_] if is_by_class else [""]
    columns = {
        "name": [name + label for each in found for name in each.names for label in labels],
        "estimate": np.concatenate([each.estimate.ravel() for each in found]),
        "std": np.concatenate([each.std.ravel() for each in found]),
        "p_value": np.concatenate([each.p_value.ravel() for each in found]),
    }
    return columns, np.repeat([each.term for each in found], [each.std.size for each in found])


def _terms(estimator: Any, coefficient_p: Array, owners: Array) -> dict[str, Any]:
    model = estimator._model
    p_values = np.array([term_p_value(model.inference, [k]) for k in range(len(model.terms))])
    p_values[[term.has_known_part for term in model.terms]] = np.nan
    for k, term in enumerate(model.terms):
        # A term of one coefficient has one p-value. Speckman's slopes are not the likelihood's,
        # and a model from format 1 has no likelihood, so those keep the coefficient's.
        is_alone = (owners == k).sum() == 1 and len(terms_behind(model, k)) == 1
        if is_alone and not model.loss.predictor_names:
            if np.isnan(p_values[k]) or (
                term.is_line and abs(estimator.term_edf_[k] - 1) < 1e-9
            ):
                p_values[k] = coefficient_p[owners == k][0]
            # The term's test also counts any effect of being missing, which is not the slope's.
            if f"{term.name}: missing" not in estimator.penalty_names_:
                coefficient_p[owners == k] = p_values[k]
    edf = np.maximum(estimator.term_edf_, 0)
    columns = {"name": list(estimator.term_names_), "edf": edf, "p_value": p_values}
    for j, name in enumerate(model.loss.predictor_names):
        columns[f"{name}_edf"] = model.inference.term_edf(j, len(edf))
        columns[f"{name}_p_value"] = np.array(
            [term_p_value(model.inference, [], places=[(j, k)]) for k in range(len(edf))]
        )
    return columns | estimator._term_tests()


def _coefficient_rows(estimator: Any, found: dict[str, Any], owners: Array) -> list[list[str]]:
    rows = []
    for k, (name, estimate, std, p) in enumerate(zip(*found.values(), strict=True)):
        count = int((owners == owners[k]).sum())
        if count <= _MOST_PRINTED_LEVELS:
            shown = cell(estimate, ".4g") or "not estimable"
            rows.append([name, shown, cell(std, ".3g"), p_cell(p)])
        elif owners[k] != owners[k - 1]:
            rows.append(
                [f"{name.rpartition(': ')[0]}: {count} more, in .coefficients", "", "", ""]
            )
    return rows


def _variance_rows(estimator: Any) -> list[list[str]]:
    """List those of the random effects. A curve's is in the unit of a derivative."""
    model = estimator._model
    each = zip(
        estimator.penalty_names_,
        estimator.variance_components_,
        model.diagnostics.penalty_terms,
        strict=True,
    )
    terms = ((name, variance, model.terms[k]) for name, variance, k in each if k is not None)
    return [
        [name, f"{variance:.4g}", f"{variance**0.5:.4g}"]
        for name, variance, term in terms
        if term.is_random and not (term.is_smooth or term.name in estimator.random_covariances_)
    ]


def _covariance_tables(estimator: Any) -> Iterator[Section]:
    """Give each set of correlated effects a table, with its correlations."""
    for term in estimator._model.terms:
        if (covariance := estimator.random_covariances_.get(term.name)) is None:
            continue
        names, std = term.by_group["names"], np.sqrt(covariance.diagonal())
        with np.errstate(divide="ignore", invalid="ignore"):
            correlations = covariance / np.outer(std, std)
        correlations[np.triu_indices(len(std))] = np.nan
        rows = [
            [name, f"{own**2:.4g}", f"{own:.4g}", *(cell(each, ".3f") for each in row[:-1])]
            for name, own, row in zip(names, std, correlations, strict=True)
        ]
        header = [term.name, "Variance", "Std. dev.", *(f"Corr. {name}" for name in names[:-1])]
        yield Section(header, rows)


def _notes(estimator: Any) -> list[str]:
    model = estimator._model
    diagnostics, notes = model.diagnostics, list(model.diagnostics.notes)
    if diagnostics.n_given is None:
        notes.append(
            "This model was saved by an older version. Fit it again for all the tests and "
            "the AIC."
        )
    elif diagnostics.n_given > diagnostics.n_rows:
        notes.append(
            "Rows that repeat both X and y were merged into weights, which left "
            f"{diagnostics.n_rows:,.0f}. Such copies say nothing about the noise."
        )
    for null in model.null_functions:
        term = model.terms[null.term]
        if not (term.is_smooth or null.features <= set(term.features)) and (
            null.term not in model.absent_terms
        ):
            notes.append(
                f"{term.name} overlaps with simpler terms, so its coefficients are net of "
                "theirs. For whole differences use inspection.contrast."
            )
    if estimator.df_cost != 1 and diagnostics.criterion not in ("gcv", "ubre"):
        notes.append('df_cost had no effect. It needs lambda_selection="gcv" or "ubre".')
    if estimator.cv is not None and not estimator._has_folds:
        notes.append('cv had no effect. It needs lambda_selection="cv".')
    if model.inference.is_constrained:
        notes.append("The tests are those of the fit without its shape constraints.")
    if is_classifier(estimator) and diagnostics.deviance_explained > _NEARLY_SEPARATED:
        notes.append(
            "The classes are nearly separated, where p-values can be far too large. To test a "
            "term, fit without it and use inspection.compare."
        )
    if model.noise._serial_correlation and diagnostics.n_rows < _SHORT_SERIES:
        notes.append(
            "Tests and intervals take the correlation to be known. If it was estimated from so "
            "short a series, p-values are too small."
        )
    if (dispersion := model.inference.noise[0]) > _NOTED_EXCESS * model.dispersion:
        notes.append(
            f"Intervals and tests take the {_dispersion_name(model).lower()} to be "
            f"{dispersion:.4g}, because a fit this flexible absorbs some of the noise."
        )
    return notes


def _dispersion_name(model: FittedModel) -> str:
    return "Dispersion" if Need.REWEIGHTING in model.loss.needs else "Noise variance"
