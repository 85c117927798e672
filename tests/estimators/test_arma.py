import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import acf

from stlf_core.estimators.arma import arma_predictions, box_pierce, is_stationary, moment_estimates, search_arma


def process(ar, ma, count, seed=1):
    return lfilter([1, *ma], [1, *-np.array(ar)], np.random.default_rng(seed).normal(size=count))


def search(series, highest_order=3):
    return search_arma(series, highest_order, lags=20, significance=0.025)


def test_predictions_and_forecasts_match_statsmodels():
    series = process([1.2, -0.4], [0.3], 200)
    expected = ARIMA(series, order=(2, 0, 1), trend="n").filter([1.2, -0.4, 0.3, 1.0]).predict(0, 223)
    ours = arma_predictions(np.array([1.2, -0.4]), np.array([0.3]), np.r_[series, np.full(24, np.nan)])
    np.testing.assert_allclose(ours[50:], expected[50:], atol=1e-9)  # the two start differently


def test_chi_square_matches_statsmodels():
    series = process([0.3], [], 336)
    assert box_pierce(series, 20) == pytest.approx(acorr_ljungbox(series, [20], boxpierce=True)["bp_stat"].item())


@pytest.mark.parametrize(("ar", "ma"), [([0.8], [0.4]), ([1.2, -0.5], [-0.3]), ([0.9, -0.4], [0.5, 0.3])])
def test_moment_estimates_recover_the_process(ar, ma):
    found_ar, found_ma = moment_estimates(process(ar, ma, 200_000), len(ar), len(ma))
    np.testing.assert_allclose([*found_ar, *found_ma], [*ar, *ma], atol=0.02)


def test_moment_estimates_give_the_sample_autocorrelations_exactly():
    series = process([0.7], [0.3], 336)
    ar, ma = moment_estimates(series, 1, 1)
    np.testing.assert_allclose(arma_acf(np.r_[1, -ar], np.r_[1, ma], 3), acf(series, nlags=2))


def test_the_search_stops_at_the_first_order_that_fits_and_agrees_with_statsmodels():
    series = process([0.8], [0.4], 2000)
    fit = search(series)
    assert fit.is_accepted
    np.testing.assert_allclose(
        [*fit.ar, *fit.ma], ARIMA(series, order=(1, 0, 1), trend="n").fit().params[:2], atol=0.01
    )


def test_the_search_grows_to_the_true_order():
    fit = search(500 * process([1.5, -0.7], [0.4], 3000))
    assert fit.is_accepted
    np.testing.assert_allclose([*fit.ar, *fit.ma], [1.5, -0.7, 0.4], atol=0.04)


def test_says_when_no_order_fits():
    fit = search(process([0] * 11 + [0.8], [], 1000), highest_order=2)
    assert not fit.is_accepted
    assert max(len(fit.ar), len(fit.ma)) <= 2


def test_fits_through_missing_values():
    series = process([0.8], [0.4], 3000)
    series[100:160] = series[::50] = np.nan
    fit = search(series, highest_order=1)
    np.testing.assert_allclose([*fit.ar, *fit.ma], [0.8, 0.4], atol=0.05)


@pytest.mark.parametrize("series", [np.zeros(336), np.ones(336), 1.03 ** np.arange(336), np.eye(336)[200]])
def test_any_series_gives_a_stationary_and_invertible_model(series):
    fit = search(series)
    assert is_stationary(fit.ar)
    assert is_stationary(-fit.ma)
    assert np.isfinite(fit.chi_square)


@given(st.lists(st.floats(-2, 2).map(lambda value: round(value, 3)), min_size=1, max_size=6))
def test_stationarity_agrees_with_the_roots(ar):
    radius = np.abs(np.roots([1, *-np.array(ar)])).max()
    assume(abs(radius - 1) > 1e-4)
    assert is_stationary(np.array(ar)) == (radius < 1)
