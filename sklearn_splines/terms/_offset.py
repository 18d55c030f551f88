"""A known part of the linear predictor."""

from __future__ import annotations

from dataclasses import dataclass

from .._spaces import Effect, Table, Term


@dataclass(frozen=True, repr=False)
class Offset(Term):
    """A column that is added to the linear predictor with a slope of one.

    Parameters
    ----------
    feature : int or str
        The column, or ``"log(name)"`` for the log of an exposure.

    See Also
    --------
    Linear : A column whose slope is estimated.

    Notes
    -----
    Nothing in it is fitted, so it is not among ``term_names_``. It needs a model with one
    linear predictor, and no value may be missing.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 5.

    Examples
    --------
    >>> from sklearn_splines.terms import Offset
    >>> Offset("log(years)")
    Offset('log(years)')
    """

    feature: int | str

    _is_offset = True
    _is_penalized = False

    def _effect(self, table: Table) -> Effect:
        raise TypeError("An offset travels with the rows, and is no effect.")
