"""Warnings about a result that should not be trusted as it stands."""

__all__ = ["ExtrapolationWarning", "FitWarning"]


class FitWarning(UserWarning):
    """The model does not suit the data. The message names the cause and what mends it.

    The same text stays among the notes of the model's ``summary()``.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_splines.exceptions import FitWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", FitWarning)  # Makes such a fit fail.
    """


class ExtrapolationWarning(UserWarning):
    """Rows beyond the data got predictions far outside all responses seen, or impossible ones.

    It is also raised for rows that the training data leave undetermined, such as an empty cell
    of two unpenalized factors. Their intervals are NaN.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> model = SmoothingSplineRegressor().fit([[0], [1], [2], [3]], [0, 1, 2, 3])
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     prediction = model.predict([[100]])
    >>> caught[0].category.__name__
    'ExtrapolationWarning'
    """
