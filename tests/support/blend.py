"""A synthetic series and one origin in it, shared by the tests of `blend`."""

from datetime import date

import numpy as np

from stlf_core.models import runner
from stlf_core.models.blend import Blend
from tests.support.synthetic import synthetic_series

BLEND = Blend()
# One cold season, so that the history shows every effect that the forecasts need.
DATA = synthetic_series(days=130, start=date(2020, 10, 26), timezone="UTC", holidays=None)
INDEX = 24 * 86  # midnight before a Wednesday
ORIGIN = DATA.first_hour + INDEX
TRUTH_MW = DATA.load.value


def forecast_of(data, origin=ORIGIN, horizon=168, learned=None):
    return runner.predict(BLEND, runner.learn(BLEND, learned, data, origin), data, origin, horizon)


def mape(forecast, origin=ORIGIN):
    return 100 * np.abs(forecast.mw / TRUTH_MW[origin - DATA.first_hour :][: len(forecast.mw)] - 1).mean()


def width_mw(forecast):
    """Of the 80% band."""
    return forecast.quantiles_mw[:, -2] - forecast.quantiles_mw[:, 1]


def hours_labelled(forecast, reason):
    return [hour for hour, reasons in enumerate(forecast.fallback_reasons or []) if reason in (reasons or "")]
