"""The likelihoods of class labels, with y as the position of each row's class."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit, log_softmax, logsumexp, softmax

from .._data import Dataset
from .._pls import Fit, Problem, Solver
from .._typing import Array
from .glm.builtin import Bernoulli
from .glm.loss import BinomialLoss
from .glm.predictive import GLMPredictive
from .irls.fit import IterativeFit
from .irls.likelihood import Likelihood
from .irls.separation import EdgeSeparation
from .irls.starts import GuidedSolver
from .link import Link
from .loss import LOSSES
from .predictive import Predictive
from .response import Response
from .separation import Separation
from .tuning import CERTAIN_DEVIANCE, EVENTS_PER_COLUMN, MAX_CLASSES


class ClassSeparation(EdgeSeparation):
    def kinds(self, y: Array) -> Array:
        return y

    def _n_events(self, counts: Array) -> float:
        return float(counts.min())

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        # With one or two columns, the textbook fit is kept for as long as it exists.
        if n_linear > 2:
            (counts,) = data.reduce(lambda rows: (rows.weight @ self.loss.statistics(rows.y),))
            if (
                self._n_events(
                    np.r_[counts, [data.total_weight - counts[0]] * (len(counts) == 1)]
                )
                < EVENTS_PER_COLUMN * n_linear
            ):
                return True
        return self._holds(self._is_nearly_separated, unpenalized())

    def _is_nearly_separated(self, fit: IterativeFit) -> bool:
        # Slopes are pinned down by the rows on the wrong side of the boundary. A small
        # deviance means few of those, which is as bad as having few rows of one class.
        n_slopes = fit.solver.null_dim - self.loss.n_predictors - len(self.loss.hyperparameters)
        return fit.rss < EVENTS_PER_COLUMN * n_slopes or fit.diverges()

    def separates(self, fit: Fit) -> bool:
        return fit.rss < fit.edf

    def separates_a_group(self, fit: Fit) -> bool:
        # That takes three rows. Rows that are certain for another reason have no leverage.
        assert isinstance(fit, IterativeFit)
        (deviances,) = fit.sums_over_rows(
            lambda rows, eta: ([self.loss.deviance(rows.y, eta)],)
        )
        is_certain = np.concatenate(deviances) < CERTAIN_DEVIANCE
        return bool(is_certain.sum() > 2 and (fit.residual_share()[is_certain] < 0.5).sum() > 2)


class _LabelPredictive(Predictive):
    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        raise ValueError(
            'kind="prediction" has no meaning for a label. Use predict_proba, or '
            'kind="confidence" for an interval around the probability.'
        )


class BernoulliLoss(BinomialLoss):
    """Two classes, under any link."""

    _weights_if_known = "counts"

    def log_probabilities(self, eta: Array) -> Array:
        return np.column_stack(self.link.function.log_probabilities(eta[:, 0])[::-1])

    @property
    def separation(self) -> Separation:
        return ClassSeparation(self)

    @property
    def predictive(self) -> Predictive:
        return _TwoClasses(self.family, self.link, self.response)


class _TwoClasses(_LabelPredictive, GLMPredictive):
    @property
    def facts(self) -> dict[str, str]:
        return {**super().facts, "Family": "binomial"}


@LOSSES.named("multinomial")
@dataclass(frozen=True)
class Multinomial(Likelihood):
    """The classes' logits sum to zero, and the predictors are orthonormal contrasts.

    A penalty shared by the contrasts is then the summed roughness of all the logits, so
    no class is a reference and the labels' order cannot matter.
    """

    n_classes: int

    known_dispersion = 1.0
    is_canonical = is_concave = True
    response = Response("counts")

    @property
    def n_predictors(self) -> int:  # type: ignore[override]
        return self.n_classes - 1

    def solver(self, problem: Problem) -> Solver:
        return GuidedSolver(replace(problem, contrasts=self.link.readout), self)

    def log_probabilities(self, eta: Array) -> Array:
        return log_softmax(self.link.readout.T @ eta.T, axis=0).T

    def deviance(self, y: Array, eta: Array) -> Array:
        return -2 * self.log_probabilities(eta)[np.arange(len(y)), y.astype(int)]

    def score(self, y: Array, eta: Array) -> Array:
        contrasts = self.link.readout
        return (contrasts.take(y.astype(int), axis=1) - contrasts @ self.link.mean(eta).T).T

    def information(self, y: Array, eta: Array) -> Array:
        probabilities, contrasts = self.link.mean(eta), self.link.readout
        # Written as a covariance about the mean, it stays semidefinite near certainty.
        centred = contrasts - (probabilities @ contrasts.T)[:, :, None]
        return (centred * probabilities[:, None, :]) @ centred.transpose(0, 2, 1)

    def shared_information(self, y: Array, eta: Array, weight: Array) -> tuple[Array, Array]:
        probabilities, contrasts = self.link.mean(eta), self.link.readout
        together = (probabilities.T * weight) @ probabilities
        np.fill_diagonal(together, 0)
        total = contrasts @ (np.diag(together.sum(axis=0)) - together) @ contrasts.T
        return weight * np.einsum("ik,ik->i", probabilities, 1 - probabilities), total

    def statistics(self, y: Array) -> Array:
        return (y[:, None] == np.arange(self.n_classes)) * 1.0

    def start(self, means: Array) -> Array:
        return self.link.readout @ np.log(np.maximum(means, 1e-10))

    @property
    def separation(self) -> Separation:
        return ClassSeparation(self)

    @cached_property
    def link(self) -> Link:
        return _Softmax(helmert(self.n_classes))

    @property
    def predictive(self) -> Predictive:
        return SeveralClasses(self)


@dataclass(frozen=True)
class _Softmax(Link):
    contrasts: Array  # Shape (predictors, classes).

    is_unbounded = False

    @property
    def readout(self) -> Array:
        return self.contrasts

    def mean(self, eta: Array) -> Array:
        # NumPy's sums along short rows are several times slower than those across long ones.
        return softmax(self.contrasts.T @ eta.T, axis=0).T

    def to_interval_scale(self, eta: Array) -> Array:
        """Return each class's log odds against the rest."""
        logits = eta @ self.contrasts
        rest = [logsumexp(np.delete(logits, k, axis=1), axis=1) for k in range(len(logits.T))]
        return logits - np.column_stack(rest)

    def from_interval_scale(self, values: Array) -> Array:
        return expit(values)


@dataclass(frozen=True)
class SeveralClasses(_LabelPredictive):
    loss: Multinomial

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "multinomial", "Link": "logit"}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.zeros(len(y))

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        """Take the classes in their order."""
        chances, classes = self.loss.link.mean(eta), np.arange(self.loss.n_classes)
        below = (chances * (classes < y[:, None])).sum(axis=1)
        return below, (chances * (classes <= y[:, None])).sum(axis=1)

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        logits = eta @ self.loss.link.readout
        return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1) * 1.0

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        """Return one for each class, since the contrasts depend on the classes' order."""
        mean = self.loss.link.mean(eta)
        return (self.loss.statistics(y) - mean) / np.sqrt(mean * (1 - mean))


Labels = BernoulliLoss | Multinomial


def label_loss(n_classes: int, link: str) -> Labels:
    if n_classes == 2:
        return BernoulliLoss(Bernoulli(), link)
    if n_classes > MAX_CLASSES:
        raise ValueError(
            f"y has {n_classes:,} classes, and the limit is {MAX_CLASSES:,}. Merge the rare "
            "ones, or if y is a number use a regressor."
        )
    if link != "logit":
        raise ValueError(
            f"Only binary classification is supported: link={link!r} is for two classes, but y "
            f'has {n_classes}. Use "logit".'
        )
    return Multinomial(n_classes)
