"""An adaptive filter for the time-varying coefficients of a regression (Persaud 1991, chapter IV).

The gain is Kalman's, weighted least absolute value (WLAV) or general exponential smoothing (GES). The noise variances
adapt by Sage and Husa's equations, and an innovation gate down-weights outliers.
"""

from typing import NamedTuple

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.estimators.kalman import joseph_update, kalman_gain
from stlf_core.jit import compiled

KALMAN, WLAV, GES = range(3)
STARTING_NOISE_SHARE = 0.05  # R, as a share of the first fit's error variance
LEVEL_SHIFT_READINGS = 3  # this many in a row beyond the gate, on one side, are a real change

_RECENT_MEMORY_READINGS = 168  # a week
_NOISE_MEMORY_READINGS = 8760  # a year
# Sage-Husa estimates can go negative or run away, so they are held to shares of the error variance.
_DRIFT_BOUND_FACTOR = 5.0
_LEAST_NOISE_SHARE = 1e-3
_NARROWEST_CLIP = 2.0  # standard deviations; errors clipped closer would drive their own variance to zero
_RESOLUTION = 1e-6  # the least error, against the size of a reading; a constant series has none of its own


class FilterState(NamedTuple):
    """Single numbers are arrays of length one, so that compiled code can change them in place."""

    mean: Floats  # the first coefficient is the level
    recent_mean: Floats  # its running average, which is steadier
    covariance: Floats
    gain: Floats  # the last one used
    drift_variance: Floats  # the diagonal of Q
    noise_variance: Floats  # R
    error_variance: Floats  # of recent innovations
    noise_readings: Floats  # how many the Sage-Husa estimates average
    gated_run: Floats  # how many readings in a row were beyond the gate, with their sign

    def noise_parameters(self) -> dict[str, float]:
        return {
            "measurement_noise_mw": float(np.sqrt(self.noise_variance[0])),
            "base_drift_mw": float(np.sqrt(self.drift_variance[0])),
        }


class FilterSettings(NamedTuple):
    """The filter's fixed settings."""

    gain_kind: int
    persistence: Floats  # the diagonal of the transition; 1 is a random walk
    drift_share: Floats  # the nominal Q, as a share of the error variance
    gate_deviations: float
    adapts_noise: bool


def ges_gain(rows: Floats, discount: float) -> Floats:
    """General exponential smoothing, eq. 4.54: the steady gain at time 0, for terms that repeat with `rows`' period.

    Every earlier period adds the same sum, discounted, so the infinite sum of eq. 4.45 is a geometric series.
    """
    period = len(rows)
    weights = discount ** (-np.arange(period) % period) / (1 - discount**period)
    return np.linalg.solve(rows.T @ (weights[:, None] * rows), rows[0])


@compiled
def wlav_gain(covariance: Floats, row: Floats, ones: Floats, noise_variance: float) -> Floats:
    """Weighted least absolute value, eq. 4.39: the pseudo-inverse of the row R e' inv(P) + H.

    `ones` is the thesis's vector e, in the coordinates of the state.
    """
    combined = noise_variance * (np.linalg.inv(covariance) @ ones) + row  # `solve` takes seconds longer to compile
    return combined / (combined @ combined)


def initial_state(
    rows: Floats,
    readings: Floats,
    prior_precision: Floats,
    drift_share: Floats,
    noise_share: float = STARTING_NOISE_SHARE,
) -> FilterState:
    """Start from least squares (eqs. 6.2-6.3). The prior is a ridge penalty, in units of readings."""
    inverse = np.linalg.inv(rows.T @ rows + np.diag(prior_precision))
    level = readings.mean()
    mean = inverse @ ((readings - level) @ rows)
    mean[0] += level
    variance = max(float(np.mean((readings - rows @ mean) ** 2)), _least_variance(level))
    return FilterState(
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
def run_filter(
    state: FilterState, settings: FilterSettings, rows: Floats, gain_inputs: Floats, readings: Floats
) -> None:
    """Update the state in place with each reading. NaN is a missing one.

    `rows` and `gain_inputs` are (reading, coefficient). The latter holds the gain under GES, and the vector e under
    WLAV; the Kalman gain ignores it.
    """
    for hour in range(len(readings)):
        _time_update(state, settings)
        if np.isnan(readings[hour]):
            continue
        innovation = readings[hour]
        for i in range(len(state.mean)):
            innovation -= rows[hour, i] * state.mean[i]
        weight = _gate_weight(state, settings.gate_deviations, innovation, readings[hour])
        if abs(state.gated_run[0]) < LEVEL_SHIFT_READINGS:
            _measurement_update(state, settings, rows[hour], gain_inputs[hour], innovation, weight)
        else:
            # Through the gain, a step would spread over every coefficient and ring for a week.
            state.mean[0] += innovation
            state.recent_mean[0] += innovation
            state.gated_run[0] = 0


@compiled
def _least_variance(reading: float) -> float:
    return (_RESOLUTION * max(abs(reading), _RESOLUTION)) ** 2


@compiled
def _time_update(state: FilterState, settings: FilterSettings) -> None:
    for i, persistence in enumerate(settings.persistence):
        if persistence != 1:
            state.mean[i] *= persistence
            for j in range(len(state.mean)):
                state.covariance[i, j] *= persistence
                state.covariance[j, i] *= persistence
        if settings.gain_kind != GES:
            state.covariance[i, i] += state.drift_variance[i]


@compiled
def _gate_weight(state: FilterState, deviations: float, innovation: float, reading: float) -> float:
    """The share of the gain that a reading gets: all of it inside the gate, and less the further outside it lies."""
    variance, square = state.error_variance[0], innovation**2
    limit = deviations**2 * variance
    variance += (min(square, max(deviations, _NARROWEST_CLIP) ** 2 * variance) - variance) / _RECENT_MEMORY_READINGS
    state.error_variance[0] = max(variance, _least_variance(reading - innovation))
    if square <= limit:
        state.gated_run[0] = 0
        return 1.0
    if state.gated_run[0] * innovation < 0:
        state.gated_run[0] = 0
    state.gated_run[0] += np.sign(innovation)
    return limit / square


@compiled
def _measurement_update(
    state: FilterState, settings: FilterSettings, row: Floats, gain_input: Floats, innovation: float, weight: float
) -> None:
    size, noise_variance = len(row), state.noise_variance[0]
    gain, innovation_variance = kalman_gain(state.covariance, row, noise_variance)
    if settings.gain_kind == WLAV:
        gain = wlav_gain(state.covariance, row, gain_input, noise_variance)
    predicted_variance = np.empty(size)
    for i in range(size):
        state.gain[i] = weight * (gain_input[i] if settings.gain_kind == GES else gain[i])
        state.mean[i] += state.gain[i] * innovation
        state.recent_mean[i] += (state.mean[i] - state.recent_mean[i]) / _RECENT_MEMORY_READINGS
        predicted_variance[i] = state.covariance[i, i]
    if settings.gain_kind != GES:
        joseph_update(state.covariance, row, state.gain, noise_variance)
        if settings.adapts_noise and weight == 1:
            _sage_husa(state, settings.drift_share, innovation**2, innovation_variance, predicted_variance)


@compiled
def _sage_husa(
    state: FilterState, drift_share: Floats, square: float, innovation_variance: float, predicted_variance: Floats
) -> None:
    """Eq. 4.60, and the diagonal of eq. 4.61, each written as a step from the last estimate."""
    state.noise_readings[0] = min(state.noise_readings[0] + 1, _NOISE_MEMORY_READINGS)
    step, error_variance = 1 / state.noise_readings[0], state.error_variance[0]
    noise = state.noise_variance[0] + step * (square - innovation_variance)
    state.noise_variance[0] = min(max(noise, _LEAST_NOISE_SHARE * error_variance), error_variance)
    for i in range(len(drift_share)):
        surprise = square * state.gain[i] ** 2 + state.covariance[i, i] - predicted_variance[i]
        drift, nominal = state.drift_variance[i] + step * surprise, drift_share[i] * error_variance
        state.drift_variance[i] = min(max(drift, nominal / _DRIFT_BOUND_FACTOR), nominal * _DRIFT_BOUND_FACTOR)
