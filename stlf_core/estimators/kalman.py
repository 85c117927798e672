"""The Kalman filter's measurement update, for one scalar reading. Compiled, so compiled loops can call it."""

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.jit import compiled


@compiled
def _spread(covariance: Floats, row: Floats) -> Floats:
    """P h', passing over the zeros of the row."""
    size = len(row)
    spread = np.zeros(size)
    for j in range(size):
        if row[j] != 0.0:
            for i in range(size):
                spread[i] += covariance[j, i] * row[j]
    return spread


@compiled
def kalman_gain(covariance: Floats, row: Floats, noise_variance: float) -> tuple[Floats, float]:
    """The optimal gain, and the variance of the innovation."""
    gain = _spread(covariance, row)
    innovation_variance = noise_variance
    for i in range(len(row)):
        innovation_variance += row[i] * gain[i]
    gain /= innovation_variance
    return gain, innovation_variance


@compiled
def joseph_update(covariance: Floats, row: Floats, gain: Floats, noise_variance: float) -> None:
    """P = (I - K h) P (I - K h)' + K R K', in place. It holds for any gain, and keeps P symmetric and positive."""
    size, spread = len(row), _spread(covariance, row)
    for i in range(size):
        projected = 0.0
        for j in range(size):
            covariance[i, j] -= gain[i] * spread[j]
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
