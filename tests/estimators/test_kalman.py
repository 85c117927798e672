import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.estimators.kalman import joseph_update, kalman_update


def random_prior(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(5, 8))
    return rng.normal(size=5), root @ root.T, rng.normal(size=5) * [1, 0, 1, 1, 1]


@given(st.integers(0, 10_000))
def test_update_is_the_bayesian_posterior(seed):
    mean, covariance, row = random_prior(seed)
    posterior = np.linalg.inv(np.linalg.inv(covariance) + np.outer(row, row) / 0.3)
    expected = posterior @ (np.linalg.solve(covariance, mean) + row * 2.0 / 0.3)
    kalman_update(mean, covariance, row, 2.0, 0.3)
    np.testing.assert_allclose(mean, expected, atol=1e-9)
    np.testing.assert_allclose(covariance, posterior, atol=1e-9)


@given(st.integers(0, 10_000))
def test_joseph_form_holds_for_any_gain(seed):
    gain, covariance, row = random_prior(seed)
    kept = np.eye(5) - np.outer(gain, row)
    expected = kept @ covariance @ kept.T + 0.3 * np.outer(gain, gain)
    joseph_update(covariance, row, gain, 0.3)
    np.testing.assert_allclose(covariance, expected, atol=1e-9)


def test_a_missing_reading_changes_nothing():
    mean, covariance, row = random_prior(0)
    kalman_update(mean, covariance, row, np.nan, 0.3)
    np.testing.assert_equal((mean, covariance, row), random_prior(0))
