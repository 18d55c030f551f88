"""The cumulative model for ordered classes (Green and Silverman 1994, section 6.5).

A class is an interval of ``eta`` plus an error, and y is its rank. The first threshold is zero,
since the intercept stands for it. The others are nuisance parameters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data import Rows
from .._pls import Problem, Solver
from .._typing import Array
from .irls.nuisance import NuisanceLikelihood
from .labels import ClassSeparation, SeveralClasses
from .link import Link
from .loss import LOSSES, Hyperparameter
from .predictive import Predictive
from .response import Response
from .separation import Separation
from .standard import Gumbel, Logistic, Normal, Standard
from .tuning import MAX_ORDERED_CLASSES

_ERRORS: dict[str, Standard] = {"logit": Logistic(), "probit": Normal(), "cloglog": Gumbel()}


@LOSSES.named("ordinal")
@dataclass(frozen=True)
class Ordinal(NuisanceLikelihood):
    """A class that is ``absent`` from the rows has no chance, and counts as its neighbour."""

    n_classes: int
    link_name: str = "logit"
    absent: tuple[int, ...] = ()

    # The observed information is never negative, and it serves for the expected one too.
    is_canonical = is_concave = True
    response = Response("counts")

    def __post_init__(self) -> None:
        if self.n_classes > MAX_ORDERED_CLASSES:
            raise ValueError(
                f"y has {self.n_classes:,} classes, and the limit is {MAX_ORDERED_CLASSES}. "
                "Merge some, or use a regressor."
            )
        if len(self.nuisance) != (count := max(self.n_classes - len(self.absent) - 2, 0)):
            object.__setattr__(self, "nuisance", tuple(1.0 + k for k in range(count)))

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        return tuple(Hyperparameter("", each, is_nuisance=True) for each in self.nuisance)

    @cached_property
    def _n_up_to(self) -> Array:
        """How many of the classes up to each one have rows."""
        return np.cumsum(~np.isin(np.arange(self.n_classes), self.absent))

    @property
    def thresholds(self) -> Array:
        """The upper end of each class but the last."""
        return np.r_[-np.inf, 0, self.nuisance, np.inf][self._n_up_to[:-1]]

    @property
    def threshold_slots(self) -> Array:
        """The nuisance parameter that each threshold is, or -1."""
        return self._slots(self._n_up_to[:-1])

    def _slots(self, ends: Array) -> Array:
        return np.where((ends > 1) & (ends - 2 < len(self.nuisance)), ends - 2, -1)

    def _ranks(self, y: Array) -> Array:
        return np.maximum(self._n_up_to - 1, 0)[y.astype(np.intp)]

    def slots(self, y: Array) -> Array:
        return self._slots(np.arange(len(self.nuisance) + 2)[:, None] + [0, 1])[self._ranks(y)]

    def solver(self, problem: Problem) -> Solver:
        def totals(rows: Rows) -> tuple[Array]:
            return (np.bincount(rows.y.astype(np.intp), rows.weight, self.n_classes),)

        absent = tuple(np.flatnonzero(problem.data.reduce(totals)[0] == 0).tolist())
        if self.n_classes - len(absent) < 2:
            raise ValueError("The rows to fit, or a fold of them, have only 1 class.")
        return NuisanceLikelihood.solver(replace(self, absent=absent), problem)

    def _ends(self, y: Array, eta: Array) -> tuple[Array, Array]:
        ranks = self._ranks(y)
        low = np.where(ranks > 0, eta[:, 1] - eta[:, 0], -np.inf)
        return low, np.where(ranks <= len(self.nuisance), eta[:, 2] - eta[:, 0], np.inf)

    def _deviance(self, y: Array, eta: Array) -> Array:
        low, high = self._ends(y, eta)
        return np.where(low < high, -2 * self.link.errors.log_between(low, high), np.inf)

    def _score(self, y: Array, eta: Array) -> Array:
        (low, high), _ = self.link.errors.between_slopes(*self._ends(y, eta))
        return np.column_stack([-low - high, low, high])

    def _information(self, y: Array, eta: Array, is_observed: bool) -> Array:
        (low, high), (on_low, on_high) = self.link.errors.between_slopes(*self._ends(y, eta))
        both = low * high
        first, second = -on_low - both, -on_high - both
        matrix = [
            [-first - second, first, second],
            [first, on_low, both],
            [second, both, on_high],
        ]
        return np.array(matrix).transpose(2, 0, 1)

    def information(self, y: Array, eta: Array) -> Array:
        """With the thresholds held, it is averaged over the classes."""
        if eta.shape[1] > 1:
            return self._information(y, eta, False)
        total = np.zeros((len(eta), 1, 1))
        for k, chances in enumerate(self.link.mean(eta).T):
            total += chances[:, None, None] * self.curvature(np.full(len(eta), k), eta)
        return total

    def statistics(self, y: Array) -> Array:
        return (y[:, None] == np.arange(self.n_classes)) * 1.0

    def start(self, means: Array) -> Array:
        shares = np.delete(means, self.absent).clip(1e-10)
        ends = self.link.errors.quantile(shares.cumsum()[:-1] / shares.sum())
        return np.r_[-ends[0], ends[1:] - ends[0]]

    def log_probabilities(self, eta: Array) -> Array:
        return self.link.log_probabilities(eta)

    @property
    def separation(self) -> Separation:
        return _OrderSeparation(self)

    @cached_property
    def link(self) -> Cumulative:
        return Cumulative(_ERRORS[self.link_name], self.thresholds)

    @property
    def predictive(self) -> Predictive:
        return _OrderedClasses(self)


class _OrderSeparation(ClassSeparation):
    def _n_events(self, counts: Array) -> float:
        """The slopes rest on the most even split of the classes, not on the rarest class."""
        return float(np.minimum(counts.cumsum(), counts.sum() - counts.cumsum()).max())


@dataclass(frozen=True)
class Cumulative(Link):
    """As for other classifiers, two classes have one probability and more have one each."""

    errors: Standard
    thresholds: Array

    is_unbounded, has_thresholds = False, True
    mean_range = 0.0, 1.0

    def _ends(self, eta: Array) -> tuple[Array, Array]:
        ends = np.r_[-np.inf, self.thresholds, np.inf] - eta[:, :1]
        return ends[:, :-1], ends[:, 1:]

    def log_probabilities(self, eta: Array) -> Array:
        low, high = self._ends(eta)
        logs, is_open = np.full(low.shape, -np.inf), low < high
        logs[is_open] = self.errors.log_between(low[is_open], high[is_open])
        return logs

    def mean(self, eta: Array) -> Array:
        return np.exp(self.log_probabilities(eta))

    def log_odds(self, eta: Array) -> tuple[Array, Array]:
        """Return each class's against the rest, and the slopes in its two thresholds."""
        low, high = self._ends(eta)
        own = self.log_probabilities(eta).clip(-1e300)
        rest = np.logaddexp(self.errors.log_cdf(low), self.errors.log_survival(high))
        slopes = []
        for sign, end in (-1, low), (1, high):
            is_finite = np.isfinite(end) & (low < high)
            density = np.where(
                is_finite, -self.errors.rho(np.where(is_finite, end, 0)), -np.inf
            )
            slopes.append(sign * np.exp(density - own - rest))
        return own - rest, np.stack(slopes, axis=-1)

    def to_interval_scale(self, eta: Array) -> Array:
        odds = self.log_odds(eta)[0]
        return odds[:, 1] if len(self.thresholds) == 1 else odds

    def from_interval_scale(self, values: Array) -> Array:
        return np.exp(_ERRORS["logit"].log_cdf(values))


@dataclass(frozen=True)
class _OrderedClasses(SeveralClasses):
    loss: Ordinal  # type: ignore[assignment]

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "ordinal", "Link": self.loss.link_name}

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        latent = eta[:, 0] + self.loss.link.errors.quantile(rng.random(len(eta)))
        return self.loss.thresholds.searchsorted(latent) * 1.0

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta) / np.sqrt(self.loss.information(y, eta)[:, 0] + 1e-300)

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        return self.standardized_scores(y, eta)[:, 0]
