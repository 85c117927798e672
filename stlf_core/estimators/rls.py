"""Recursive least squares with exponential forgetting."""

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.estimators.kalman import kalman_update
from stlf_core.jit import compiled


@compiled
def rls_update(
    coefficients: Floats, covariance: Floats, row: Floats, reading: float, forgetting: float, largest_variance: float
) -> float:
    """Correct the coefficients and covariance in place, and return the error of the prediction made beforehand.

    Forgetting inflates the variance of a coefficient whose input stays at zero, without bound. Each variance is
    therefore held at `largest_variance`, by scaling its row and column, which keeps the covariance positive.
    """
    error, _ = kalman_update(coefficients, covariance, row, reading, forgetting)
    if not np.isnan(error):
        size = len(row)
        scale = np.empty(size)
        for i in range(size):
            scale[i] = np.sqrt(min(1.0 / forgetting, largest_variance / covariance[i, i]))
        for i in range(size):
            for j in range(size):
                covariance[i, j] *= scale[i] * scale[j]
    return error
