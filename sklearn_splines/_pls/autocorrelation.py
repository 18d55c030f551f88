"""AR(1) errors, as a change to the rows that makes their errors independent."""

import numpy as np

from .rows import ArrayDataset, Dataset, Rows


def whiten(data: Dataset, coefficient: float) -> ArrayDataset:
    """Subtract from each row what the one before predicts of its error.

    This is generalized least squares (Green and Silverman 1994, section 6.3). The new
    errors have the variance that a row of weight one had.
    """
    rows = data.rows[data.rows.weight > 0]
    root = np.sqrt(rows.weight)
    mix = np.column_stack([root, -coefficient * np.roll(root, 1)]) / np.sqrt(1 - coefficient**2)
    mix[0] = root[0], 0
    y = mix[:, 0] * rows.y + mix[:, 1] * np.roll(rows.y, 1)
    whitened = Rows(rows.X, y, np.ones(len(y)), None, np.roll(rows.X, 1, axis=0), mix)
    return ArrayDataset(whitened, data.n_jobs)


def log_determinant(n_rows: int, coefficient: float) -> float:
    """Return the log-determinant of the errors' correlation matrix."""
    return (n_rows - 1) * float(np.log1p(-(coefficient**2)))
