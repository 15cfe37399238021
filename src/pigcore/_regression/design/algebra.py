"""Linear algebra on a fit's square matrices. Only a symmetric one's lower triangle is read."""

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression import elementary
from pigcore._kernels.regression.elementary import block_diagonal as block_diagonal
from pigcore._regression.design.columns import MAX_NARROW


def cholesky(matrix: Floats, ridge: float = 0) -> tuple[Floats, Floats] | None:
    """The Cholesky factor L and its inverse, or None unless `matrix` is positive definite.

    ``L @ L.T`` is `matrix` with its diagonal multiplied by ``1 + ridge``.
    """
    if len(matrix) <= MAX_NARROW:
        return elementary.cholesky(np.ascontiguousarray(matrix), ridge)
    from scipy.linalg.lapack import dpotrf, dtrtri

    diagonal, matrix = matrix.diagonal(), matrix.copy()
    np.fill_diagonal(matrix, diagonal * (1 + ridge))
    upper, failed = dpotrf(matrix.T, overwrite_a=True)
    keeps_digits = upper.diagonal() > np.sqrt(4 * np.finfo(float).eps * np.abs(diagonal))
    return (upper.T, dtrtri(upper)[0].T) if not failed and keeps_digits.all() else None


def symmetric(lower: Floats) -> Floats:
    return np.tril(lower) + np.tril(lower, -1).T
