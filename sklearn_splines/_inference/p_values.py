"""The p-values of whole terms and of single coefficients."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy.special import stdtr

from .._pls import Query, SparseSolution
from .._support import one_blas_thread
from .._typing import Array
from .few_groups import GroupVariance, with_flat_prior
from .inference import Inference
from .lambda_posterior import LambdaDirections
from .sparse_test import sparse_p_value
from .term_test import TermTest, without_added
from .tuning import LEAST_GROUP_SHARE


def term_p_value(
    fit: Inference,
    terms: Collection[int],
    penalties: Collection[int] = (),
    places: Collection[tuple[int, int]] = (),
) -> float:
    """Test that some terms are zero, and all that some penalties act on.

    ``places`` adds terms of single predictors, each as the two numbers. The result is NaN if
    the data cannot tell, or a model from format 1 has not kept them.
    """
    (dispersion, df), basis = fit.noise, fit.basis
    if basis.working is None or not (df > 0 and dispersion > 0):
        return np.nan
    is_tested = np.isin(fit.terms, list(terms)) | np.isin(
        fit.working.penalties, list(penalties)
    )
    for predictor, term in places:
        is_tested |= (fit.predictors == predictor) & (fit.terms == term)
    with one_blas_thread():
        found = [_dense_p_value(fit, is_tested)] if is_tested.any() else []
        if isinstance(basis, SparseSolution):
            parts = np.flatnonzero([part.term in terms for part in basis.sparse.parts])
            if not basis.sparse.is_penalized[parts].all():
                return np.nan
            if len(parts):
                found.append(sparse_p_value(basis, parts, dispersion, fit.student_df))
    # Dense and sparse coefficients are tested apart, and joined by Bonferroni's rule.
    known = [p for p in found if not np.isnan(p)]
    return min(len(known) * min(known), 1.0) if known else np.nan


def _dense_p_value(fit: Inference, is_tested: Array) -> float:
    """Other lambdas add to the contrasts' covariance, but for the one that is averaged over."""
    test = TermTest.of(fit.working, fit.covariance, np.flatnonzero(is_tested))
    if not len(test.z):
        return np.nan
    others = [k for k, each in enumerate(fit.directions) if not is_tested[each.members].any()]
    roots = [fit.roots[k] for k in others]
    owner = np.repeat(others, [root.shape[1] for root in roots])
    errors = test.following(fit.covariance, np.hstack([np.zeros((len(is_tested), 0)), *roots]))
    groups_errors = {k: errors[:, owner == k] for k in _between_groups(fit, others)}
    shares = {k: np.linalg.norm(own, 2) ** 2 for k, own in groups_errors.items() if own.size}
    of_mean = is_tested & ~fit.is_on_spread
    k = max(shares, key=shares.__getitem__, default=-1)
    if of_mean.any() and shares.get(k, 0) > LEAST_GROUP_SHARE:
        factors = np.flatnonzero(of_mean & ~np.isin(fit.terms, list(fit.smooth_terms)))
        groups, covariance = _group_variance(fit, k, factors)
        if groups is not None:
            loadings = test.following(covariance, groups.directions.loadings)
            both = without_added(errors[:, owner != k], np.c_[test.z, loadings])
            z = groups.standardized(both[:, 0], both[:, 1:])
            return test.p_value(z, groups.probabilities, groups.df)
    z = without_added(errors, test.z) / np.sqrt(fit.noise[0])
    return test.p_value(z[None], np.ones(1), fit.student_df)


def sum_p_values(
    fit: Inference,
    term: int,
    sums: tuple[Array, Array, Query],
    readout: Array,
    z: Array,
    std: Array,
) -> Array:
    """Test sums of a term's values. Their errors ``std`` already count the other lambdas."""
    dispersion, df = fit.noise
    p = 2 * stdtr(fit.student_df, -abs(z))
    others = [k for k, each in enumerate(fit.directions) if term not in fit.terms[each.members]]
    if not (_between_groups(fit, others) and df > 0 and dispersion > 0):
        return p
    design = np.einsum("ik,a...->i...ak", fit.basis.combined_design(*sums), readout)
    design = design.reshape(*z.shape, -1)[..., fit.working.kept]
    design *= np.sqrt(dispersion) / np.where(std > 0, std, np.inf)[..., None]
    largest = np.full(z.shape, LEAST_GROUP_SHARE)
    for k in _between_groups(fit, others):
        share = np.square(design @ fit.roots[k]).sum(axis=-1)
        is_own = (largest < share) & (share < 1)
        if is_own.any() and (groups := _group_variance(fit, k, np.zeros(0, int))[0]):
            # The average takes the place of what this lambda added to the error.
            unit = np.sqrt(1 - share[is_own])[:, None]
            loadings = design[is_own] @ groups.directions.loadings / unit
            own = z[is_own][:, None] * np.sqrt(dispersion) / unit
            ratios = groups.standardized(own, loadings[:, None])[..., 0]
            p[is_own] = groups.probabilities @ (2 * stdtr(groups.df, -abs(ratios)))
            largest[is_own] = share[is_own]
    return p


def _between_groups(fit: Inference, positions: list[int]) -> list[int]:
    """Keep the directions whose lambda is the variance between the groups of one term.

    A spread's likelihood is too far from quadratic to follow such a variance to infinity.
    """
    members = {k: fit.directions[k].members for k in positions}
    terms = {
        k: set(fit.terms[m].tolist()) for k, m in members.items() if not fit.is_on_spread[m[0]]
    }
    return [k for k, own in terms.items() if len(own) == 1 and own <= set(fit.group_terms)]


def _group_variance(fit: Inference, k: int, freed: Array) -> tuple[GroupVariance | None, Array]:
    """Return its posterior and the covariance, if some coefficients had no penalty."""
    dispersion, df = fit.noise[0], fit.student_df
    working, covariance, rss, df = with_flat_prior(
        fit.working, fit.covariance, freed, dispersion * df, df
    )
    if fit.has_scale:  # These only say how well the scale is known, and are no residuals'.
        rss, df = dispersion * fit.student_df, fit.student_df
    own = fit.directions[k]
    if working is not fit.working:
        own = LambdaDirections.of(working, covariance, own.members, own.is_smooth)
    return GroupVariance.of(working, own, rss, df), covariance
