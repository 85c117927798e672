import numpy as np

from stlf_core.estimators.gaussian import (
    conditional_covariance,
    conditioning_gain,
    running_conditional_means,
    shrunk_covariance,
)

PLACES = np.arange(6)
AUTOREGRESSION = 0.8 ** np.abs(PLACES[:, None] - PLACES)


def test_an_autoregression_is_forecast_from_its_last_value_alone():
    seen, ahead = PLACES < 3, np.arange(1, 4)
    np.testing.assert_allclose(conditioning_gain(AUTOREGRESSION, seen)[3:], np.outer(0.8**ahead, [0, 0, 1]), atol=1e-12)
    np.testing.assert_allclose(conditional_covariance(AUTOREGRESSION, seen).diagonal()[3:], 1 - 0.64**ahead)


def test_running_means_equal_conditioning_on_each_start_in_turn():
    rng = np.random.default_rng(0)
    covariance, values = np.cov(rng.normal(size=(6, 12))), rng.normal(size=6)
    expected = [conditioning_gain(covariance, count > PLACES) @ values[:count] for count in PLACES]
    np.testing.assert_allclose(running_conditional_means(covariance, values), expected, atol=1e-10)


def test_shrinking_keeps_the_variances_and_makes_one_observation_invertible():
    products = np.outer(PLACES + 1, PLACES + 1).astype(float)
    shrunk = shrunk_covariance(products, 1, AUTOREGRESSION, 3)
    np.testing.assert_allclose(shrunk.diagonal(), products.diagonal())
    assert np.linalg.eigvalsh(shrunk).min() > 0
