"""A formula that is nonlinear in its parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._pls import Need, Solution, Span
from .._spaces import (
    Block,
    BuiltEffect,
    Effect,
    Estimates,
    Features,
    Linearized,
    NonlinearEffect,
    Size,
    Survey,
    Table,
    Term,
    own_parts,
    variances,
)
from .._support import rules
from .._typing import Array

# The formula has a constant of its own if its slopes leave less than this of one unexplained.
_HAS_CONSTANT = 1e-7
_PROBE_ROWS = 2000


@dataclass(frozen=True, repr=False)
class Parametric(Term):
    """A formula of your own, whose parameters are fitted beside the other terms.

    This is the nonlinear partial spline of Wahba (1990), section 9.1. The estimator's
    ``theta_`` and ``theta_std_`` hold the result. The formula is not centred. The model has
    no intercept of its own if this is its only term, or if a parameter does that work.
    That parameter is then the level where the other terms are at their averages.

    Parameters
    ----------
    features : sequence of int or str
        The columns.
    function : callable
        ``function(values, theta)`` takes an array of shape (n_rows, n_features), with each
        column's mean in place of a missing value, and returns a number for each row. Dates
        come as days since 1970. To save the model, it must be picklable.
    initial : sequence of float
        Where ``theta`` starts. The fit finds the nearest minimum.

    See Also
    --------
    SingleIndex : A curve in a fitted blend of columns.

    Notes
    -----
    It has no penalty. The fit is the minimum nearest to ``initial``. A model may have one
    such term.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 9.1.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SplineANOVARegressor
    >>> from sklearn_splines.terms import Parametric
    >>> def decay(values, theta):
    ...     return theta[0] * np.exp(-theta[1] * values[:, 0])
    >>> t = np.arange(9.0)[:, None]
    >>> model = SplineANOVARegressor(terms=[Parametric([0], decay, [1, 1])])
    >>> model.fit(t, 5 * np.exp(-0.3 * t[:, 0])).theta_.round(3)
    array([5. , 0.3])
    """

    features: Sequence[int | str]
    function: Callable[[Array, Array], ArrayLike]
    initial: Sequence[float]

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "function": rules.FUNCTION,
        "initial": rules.Rule(
            lambda v: rules.sequence_of(rules.FINITE, "").accepts(v) and len(v) > 0,
            "a list of finite numbers",
        ),
    }

    @property
    def _is_penalized(self) -> bool:
        return False

    def _effect(self, table: Table) -> Effect:
        features = table.numeric_features(self.features, self)
        start = np.array(self.initial, float)
        formula, probe = formula_of(
            "The function of Parametric", self.function, None, features, table.survey, start
        )
        return ParametricEffect(table.name(features), formula, probe, point=start, is_held=True)


def formula_of(
    name: str, function: Any, jacobian: Any, features: Features, survey: Survey, start: Array
) -> tuple[Linearized, Array]:
    """Return the checked function at its start, and some rows on which to try it."""
    survey.collect((feature,) for feature in features)
    fill, spread = (
        np.concatenate([getattr(survey[(k,)], key) for k in features])
        for key in ("mean", "std")
    )
    formula = Linearized(
        name,
        function,
        jacobian,
        features,
        fill,
        np.where(spread > 0, spread, 1),
        start,
        np.where(start, abs(start), 1),
    )
    probe = survey.data.sample(_PROBE_ROWS).X
    formula.check_rows_are_apart(probe)
    return formula, probe


@dataclass(frozen=True, eq=False)
class ParametricEffect(NonlinearEffect):
    """The formula at ``point`` is known, and the step from there is unpenalized."""

    formula: Linearized
    probe: Array

    is_centred = is_smooth = False
    labels = ()
    needs = Need.KNOWN_COEFFICIENTS

    @property
    def groups(self) -> list[Features]:
        return [(feature,) for feature in self.formula.features]

    def _linearized(self) -> Linearized:
        # A parameter that passes near zero keeps a step that rounding does not swamp.
        return replace(
            self.formula,
            point=self.point,
            sizes=np.maximum(abs(self.point), self.formula.sizes / 100),
        ).with_steps_for(self.probe)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        functions = (
            replace(self.formula, point=self.point, sizes=np.zeros(0))
            if self.is_held
            else self._linearized()
        )
        known = np.append(1.0, np.full(len(functions.sizes), np.nan))
        block = Block(Span(functions, np.eye(len(known))), known=known)
        return BuiltEffect([block], replaces_intercept=self._has_constant(survey))

    def _has_constant(self, survey: Survey) -> bool:
        """Tell whether its parameters can shift it by a constant."""
        X = survey[self.features].as_rows(self.features)
        slopes = self._linearized().evaluate(X, None)[:, 1:]
        slopes /= np.linalg.norm(slopes, axis=0) + 1e-300
        fitted = slopes @ np.linalg.lstsq(slopes, np.ones(len(X)), rcond=_HAS_CONSTANT)[0]
        return bool(len(X) and abs(fitted - 1).max() < _HAS_CONSTANT)

    def step(self, solution: Solution, term: int) -> Array:
        return own_parts(solution, term, Linearized)[0][1][1:]

    def estimates(self, solution: Solution, term: int, n_features: int) -> Estimates:
        ((_, step, covariance),) = own_parts(solution, term, Linearized)
        spread = variances(np.eye(len(step))[1:], covariance)
        if not spread.all():
            raise ValueError(
                f"The data cannot tell theta[{spread.argmin()}] of Parametric, at "
                f"{self.point}, from its other parameters or from another term. Try another "
                "initial, or remove it."
            )
        names = [f"{self.name}: theta[{k}]" for k in range(len(self.point))]
        return Estimates(names=names, values=(self.point + step[1:])[:, None], variances=spread)
