import numpy as np

from stlf_core.quality.cleaned import Cleaned
from stlf_core.series.weather import KnownWeather, Vintages, Weather
from stlf_core.variables import TEMPERATURE

OBSERVED = {TEMPERATURE: Cleaned.as_reported(np.arange(100.0)[None])}
# Forecasts of every hour from 30 on, issued at hours 10 and 50. Each gives its issue time as its value.
TARGET, ISSUED = np.repeat(np.arange(30, 100), 2), np.tile([10.0, 50.0], 70)
LIVE = Weather(("airport",), OBSERVED, {TEMPERATURE: Vintages(np.zeros(140, int), TARGET, ISSUED, ISSUED)})


def test_reaching_further_ahead_uses_only_forecasts_issued_by_the_origin():
    known = KnownWeather(LIVE, 20, 40, 45).extended(30)
    np.testing.assert_array_equal(known.by_station(TEMPERATURE)[0], np.r_[20:40, np.full(35, 10)])


def test_reaching_past_the_data_gives_unknown_hours():
    known = KnownWeather(Weather(("airport",), OBSERVED, observed_stands_in=True), 90, 95, 98).extended(5)
    np.testing.assert_array_equal(known.by_station(TEMPERATURE)[0], np.r_[90:100, np.full(3, np.nan)])


def test_an_earlier_origin_knows_neither_later_readings_nor_later_forecasts():
    known = KnownWeather(LIVE, 20, 60, 70).earlier(5, 20, 40)
    np.testing.assert_array_equal(known.by_station(TEMPERATURE)[0], np.r_[25:40, np.full(20, 10)])


def test_an_earlier_origin_cannot_be_a_later_one():
    known = KnownWeather(LIVE, 20, 40, 70).earlier(0, 45, 50)
    np.testing.assert_array_equal(known.by_station(TEMPERATURE)[0], np.r_[20:40, np.full(30, 10)])
