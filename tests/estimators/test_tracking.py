import numpy as np
import pytest

from stlf_core.estimators.gains import ges_gain
from stlf_core.estimators.harmonics import fourier_rows, shifted
from stlf_core.estimators.tracking import GES, KALMAN, Dynamics, start_tracker, track


def tracked(rows, readings, gain_kind=KALMAN, guides=None, drift_share=0.1):
    """Starts on the first 48 readings and tracks the rest."""
    ones = np.ones(rows.shape[1])
    tracker = start_tracker(rows[:48], readings[:48], 1e-9 * ones, drift_share * ones)
    dynamics = Dynamics(gain_kind, ones, drift_share * ones, 5.0, True)
    track(tracker, dynamics, rows[48:], (rows if guides is None else guides)[48:], readings[48:])
    return tracker


def test_ges_is_discounted_least_squares():
    table, places = fourier_rows(24, (1, 2, 5)), np.arange(3000) % 24
    rows = table[places]
    readings = rows @ np.arange(7.0) + np.random.default_rng(0).uniform(-1, 1, 3000)
    tracker = tracked(rows, readings, GES, shifted(ges_gain(table, 0.99), rows))
    root_weights = np.sqrt(0.99 ** np.arange(3000)[::-1])
    expected = np.linalg.lstsq(rows * root_weights[:, None], readings * root_weights)[0]
    np.testing.assert_allclose(tracker.mean, expected, atol=1e-8)


def noisy_walk(drift_variance, noise_variance, hours=20_000):
    rng = np.random.default_rng(0)
    return 500 + rng.normal(0, np.sqrt(drift_variance), hours).cumsum() + rng.normal(0, np.sqrt(noise_variance), hours)


def test_sage_husa_makes_the_expected_error_the_real_one():
    """One error variance cannot tell Q from R, so only what they add up to is recovered."""
    readings = noisy_walk(1, 9)
    readings[:48] = 500 + (readings[:48] - 500) / 3  # so that the first guesses are far too small
    tracker = tracked(np.ones((20_000, 1)), readings, drift_share=0.08)
    expected_square = tracker.covariance[0, 0] + tracker.drift_variance[0] + tracker.noise_variance[0]
    optimal_square = 9 + (1 + np.sqrt(1 + 4 * 9)) / 2  # the steady state of the Riccati equation
    assert expected_square == pytest.approx(optimal_square, rel=0.15)


def test_noise_estimates_stay_positive_when_the_noise_stops():
    readings = np.concatenate([noisy_walk(1, 9, 1000), np.zeros(19_000)])
    tracker = tracked(np.ones((20_000, 1)), readings)
    assert min(tracker.noise_variance[0], tracker.drift_variance[0], tracker.covariance[0, 0]) > 0
    assert tracker.mean[0] == pytest.approx(0, abs=1e-6)


def test_a_series_that_was_flat_is_followed_once_it_moves():
    rows = fourier_rows(24, (1,))[np.arange(1500) % 24]
    readings = np.where(np.arange(1500) < 500, 0, rows @ [50, 10, -5])
    np.testing.assert_allclose(tracked(rows, readings).mean, [50, 10, -5], atol=0.1)
