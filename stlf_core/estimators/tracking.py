"""Tracks the drifting coefficients of a regression, one reading at a time (Persaud 1991, chapter IV).

The gain is Kalman's, WLAV or GES. Sage-Husa estimates follow the noises, and a gate keeps bad readings out.
"""

from typing import NamedTuple

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.estimators.gains import wlav_gain
from stlf_core.estimators.kalman import joseph_update, kalman_gain
from stlf_core.jit import compiled

KALMAN, WLAV, GES = range(3)
STARTING_NOISE_SHARE = 0.05  # R, as a share of the first fit's error variance
LEVEL_SHIFT_READINGS = 3  # this many in a row beyond the gate, on one side, are a real change

_RECENT_MEMORY = 168  # readings
_NOISE_MEMORY = 8760
# Sage-Husa estimates can go negative or run away, so they are held to shares of the error variance.
_DRIFT_LATITUDE = 5.0
_LEAST_NOISE_SHARE = 1e-3
_NARROWEST_CLIP = 2.0  # standard deviations; errors clipped closer would drive their own variance to zero
_RESOLUTION = 1e-6  # the least error, against the size of a reading; a constant series has none of its own


class Tracker(NamedTuple):
    """What is learned. Single numbers are arrays of one, so that everything changes in place."""

    mean: Floats  # the first coefficient is the level
    recent_mean: Floats  # its running average, which is steadier
    covariance: Floats
    gain: Floats  # the last one used
    drift_variance: Floats  # the diagonal of Q
    noise_variance: Floats  # R
    error_variance: Floats  # of recent innovations
    noise_readings: Floats  # how many the Sage-Husa estimates average
    gated_run: Floats  # how many readings in a row were beyond the gate, with their sign


class Dynamics(NamedTuple):
    """What is assumed."""

    gain_kind: int
    persistence: Floats  # the diagonal of the transition; 1 is a random walk
    drift_share: Floats  # the usual Q, as a share of the error variance
    gate_deviations: float
    adapts_noise: bool


def start_tracker(
    rows: Floats,
    readings: Floats,
    prior_precision: Floats,
    drift_share: Floats,
    noise_share: float = STARTING_NOISE_SHARE,
) -> Tracker:
    """Start from least squares (eqs. 6.2-6.3). The prior, in readings, settles what these rows leave open."""
    inverse = np.linalg.inv(rows.T @ rows + np.diag(prior_precision))
    level = readings.mean()
    mean = inverse @ ((readings - level) @ rows)
    mean[0] += level
    variance = max(float(np.mean((readings - rows @ mean) ** 2)), _least_variance(level))
    return Tracker(
        mean=mean,
        recent_mean=mean.copy(),
        covariance=variance * (inverse + inverse.T) / 2,
        gain=np.zeros_like(mean),
        drift_variance=variance * drift_share,
        noise_variance=np.array([variance * noise_share]),
        error_variance=np.array([variance]),
        noise_readings=np.array([float(len(readings))]),
        gated_run=np.zeros(1),
    )


@compiled
def track(tracker: Tracker, dynamics: Dynamics, rows: Floats, guides: Floats, readings: Floats) -> None:
    """Take in the readings, in place. NaN is a missing one.

    Each reading has a row of regressors and a guide: its gain under GES, and its vector e under WLAV.
    """
    for hour in range(len(readings)):
        _step_ahead(tracker, dynamics)
        if np.isnan(readings[hour]):
            continue
        innovation = readings[hour]
        for i in range(len(tracker.mean)):
            innovation -= rows[hour, i] * tracker.mean[i]
        weight = _gate(tracker, dynamics.gate_deviations, innovation, readings[hour])
        if abs(tracker.gated_run[0]) < LEVEL_SHIFT_READINGS:
            _correct(tracker, dynamics, rows[hour], guides[hour], innovation, weight)
        else:
            # Through the gain, a step would spread over every coefficient and ring for a week.
            tracker.mean[0] += innovation
            tracker.recent_mean[0] += innovation
            tracker.gated_run[0] = 0


@compiled
def _least_variance(reading: float) -> float:
    return (_RESOLUTION * max(abs(reading), _RESOLUTION)) ** 2


@compiled
def _step_ahead(tracker: Tracker, dynamics: Dynamics) -> None:
    for i, persistence in enumerate(dynamics.persistence):
        if persistence != 1:
            tracker.mean[i] *= persistence
            for j in range(len(tracker.mean)):
                tracker.covariance[i, j] *= persistence
                tracker.covariance[j, i] *= persistence
        if dynamics.gain_kind != GES:
            tracker.covariance[i, i] += tracker.drift_variance[i]


@compiled
def _gate(tracker: Tracker, deviations: float, innovation: float, reading: float) -> float:
    """The share of the gain that a reading gets: all of it inside the gate, and less the further outside it lies."""
    variance, square = tracker.error_variance[0], innovation**2
    limit = deviations**2 * variance
    variance += (min(square, max(deviations, _NARROWEST_CLIP) ** 2 * variance) - variance) / _RECENT_MEMORY
    tracker.error_variance[0] = max(variance, _least_variance(reading - innovation))
    if square <= limit:
        tracker.gated_run[0] = 0
        return 1.0
    if tracker.gated_run[0] * innovation < 0:
        tracker.gated_run[0] = 0
    tracker.gated_run[0] += np.sign(innovation)
    return limit / square


@compiled
def _correct(
    tracker: Tracker, dynamics: Dynamics, row: Floats, guide: Floats, innovation: float, weight: float
) -> None:
    size, noise_variance = len(row), tracker.noise_variance[0]
    gain, expected_square = kalman_gain(tracker.covariance, row, noise_variance)
    if dynamics.gain_kind == WLAV:
        gain = wlav_gain(tracker.covariance, row, guide, noise_variance)
    predicted_variance = np.empty(size)
    for i in range(size):
        tracker.gain[i] = weight * (guide[i] if dynamics.gain_kind == GES else gain[i])
        tracker.mean[i] += tracker.gain[i] * innovation
        tracker.recent_mean[i] += (tracker.mean[i] - tracker.recent_mean[i]) / _RECENT_MEMORY
        predicted_variance[i] = tracker.covariance[i, i]
    if dynamics.gain_kind != GES:
        joseph_update(tracker.covariance, row, tracker.gain, noise_variance)
        if dynamics.adapts_noise and weight == 1:
            _sage_husa(tracker, dynamics.drift_share, innovation**2, expected_square, predicted_variance)


@compiled
def _sage_husa(
    tracker: Tracker, drift_share: Floats, square: float, expected_square: float, predicted_variance: Floats
) -> None:
    """Eq. 4.60, and the diagonal of eq. 4.61, each written as a step from the last estimate."""
    tracker.noise_readings[0] = min(tracker.noise_readings[0] + 1, _NOISE_MEMORY)
    step, error_variance = 1 / tracker.noise_readings[0], tracker.error_variance[0]
    noise = tracker.noise_variance[0] + step * (square - expected_square)
    tracker.noise_variance[0] = min(max(noise, _LEAST_NOISE_SHARE * error_variance), error_variance)
    for i in range(len(drift_share)):
        surprise = square * tracker.gain[i] ** 2 + tracker.covariance[i, i] - predicted_variance[i]
        drift, usual = tracker.drift_variance[i] + step * surprise, drift_share[i] * error_variance
        tracker.drift_variance[i] = min(max(drift, usual / _DRIFT_LATITUDE), usual * _DRIFT_LATITUDE)
