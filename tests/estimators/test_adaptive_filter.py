import numpy as np
import pytest

from stlf_core.estimators.adaptive_filter import (
    GES,
    KALMAN,
    WLAV,
    FilterSettings,
    ges_gain,
    initial_state,
    run_filter,
    wlav_gain,
)
from stlf_core.estimators.harmonics import fourier_rows, shifted


def tracked(rows, readings, gain_kind=KALMAN, guides=None, drift_share=0.1):
    """Starts on the first 48 readings and tracks the rest."""
    ones = np.ones(rows.shape[1])
    tracker = initial_state(rows[:48], readings[:48], 1e-9 * ones, drift_share * ones)
    settings = FilterSettings(gain_kind, ones, drift_share * ones, 5.0, True)
    run_filter(tracker, settings, rows[48:], (rows if guides is None else guides)[48:], readings[48:])
    return tracker


def test_ges_is_discounted_least_squares():
    table, places = fourier_rows(24, (1, 2, 5)), np.arange(3000) % 24
    rows = table[places]
    readings = rows @ np.arange(7.0) + np.random.default_rng(0).uniform(-1, 1, 3000)
    tracker = tracked(rows, readings, GES, shifted(ges_gain(table, 0.99), rows))
    root_weights = np.sqrt(0.99 ** np.arange(3000)[::-1])
    expected = np.linalg.lstsq(rows * root_weights[:, None], readings * root_weights)[0]
    np.testing.assert_allclose(tracker.mean, expected, atol=1e-8)


def test_wlav_gain_by_hand():
    """Eq. 4.39. inv(P) is [[2, -1], [-1, 3]] / 5, so R e' inv(P) + H is 10 [1, 2] / 5 + [1, 0] = [3, 4]."""
    gain = wlav_gain(np.array([[3.0, 1.0], [1.0, 2.0]]), np.array([1.0, 0.0]), np.ones(2), 10.0)
    np.testing.assert_allclose(gain, [3 / 25, 4 / 25])


def test_the_wlav_filter_follows_the_thesis_equations_step_by_step():
    rows = fourier_rows(24, (1,))[np.arange(80) % 24]
    readings, ones = rows @ [50, 10, -5] + np.random.default_rng(0).normal(size=80), np.ones(3)
    tracker = initial_state(rows[:48], readings[:48], 1e-9 * ones, 0.05 * ones, 1.0)
    x, p, q, r = tracker.mean.copy(), tracker.covariance.copy(), np.diag(tracker.drift_variance), tracker.noise_variance
    for row, reading in zip(rows[48:], readings[48:], strict=True):
        p = p + q
        gain = np.linalg.pinv((r * ones @ np.linalg.inv(p) + row)[None])[:, 0]
        x, kept = x + gain * (reading - row @ x), np.eye(3) - np.outer(gain, row)
        p = kept @ p @ kept.T + r * np.outer(gain, gain)
    run_filter(
        tracker, FilterSettings(WLAV, ones, 0.05 * ones, np.inf, False), rows[48:], np.ones((32, 3)), readings[48:]
    )
    np.testing.assert_allclose(tracker.mean, x)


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
