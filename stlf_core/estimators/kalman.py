"""The Kalman filter's measurement update and recursive least squares (RLS), for one scalar reading."""

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.jit import compiled


@compiled
def _cross_covariance(covariance: Floats, row: Floats) -> Floats:
    """P h', passing over the zeros of the row."""
    size = len(row)
    cross = np.zeros(size)
    for j in range(size):
        if row[j] != 0.0:
            for i in range(size):
                cross[i] += covariance[j, i] * row[j]
    return cross


@compiled
def kalman_gain(covariance: Floats, row: Floats, noise_variance: float) -> tuple[Floats, float]:
    """The optimal gain, and the variance of the innovation."""
    gain = _cross_covariance(covariance, row)
    innovation_variance = noise_variance
    for i in range(len(row)):
        innovation_variance += row[i] * gain[i]
    gain /= innovation_variance
    return gain, innovation_variance


@compiled
def joseph_update(covariance: Floats, row: Floats, gain: Floats, noise_variance: float) -> None:
    """P = (I - K h) P (I - K h)' + K R K', in place. It holds for any gain, and keeps P symmetric and positive."""
    size, cross = len(row), _cross_covariance(covariance, row)
    for i in range(size):
        projected = 0.0
        for j in range(size):
            covariance[i, j] -= gain[i] * cross[j]
            projected += covariance[i, j] * row[j]
        correction = gain[i] * noise_variance - projected
        for j in range(size):
            covariance[i, j] += correction * gain[j]
    for i in range(size):
        for j in range(i):
            covariance[i, j] = covariance[j, i] = 0.5 * (covariance[i, j] + covariance[j, i])


@compiled
def kalman_update(
    mean: Floats, covariance: Floats, row: Floats, reading: float, noise_variance: float
) -> tuple[float, Floats]:
    """Correct the mean and covariance in place. Returns the innovation and the gain; a NaN reading changes nothing."""
    gain, _ = kalman_gain(covariance, row, noise_variance)
    innovation = reading
    for i in range(len(row)):
        innovation -= row[i] * mean[i]
    if not np.isnan(innovation):
        for i in range(len(row)):
            mean[i] += gain[i] * innovation
        joseph_update(covariance, row, gain, noise_variance)
    return innovation, gain


@compiled
def kalman_update_each(
    means: Floats, covariances: Floats, rows: Floats, readings: Floats, noise_variance: float
) -> None:
    """`kalman_update` of independent filters, along the first axis."""
    for own in range(len(readings)):
        kalman_update(means[own], covariances[own], rows[own], readings[own], noise_variance)


@compiled
def rls_update(
    coefficients: Floats, covariance: Floats, row: Floats, reading: float, forgetting: float, largest_variance: float
) -> float:
    """RLS with exponential forgetting. Updates the coefficients and covariance in place, and returns the innovation.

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
