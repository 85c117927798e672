"""Short ways to drive a model over synthetic data, by index into the series."""

from functools import cache

import numpy as np

from stlf_core.models import runner
from tests.support.synthetic import synthetic_series


@cache
def ten_years():
    return synthetic_series(days=3660)


def learned_until(model, data, stop, first_fit=None):
    """What the model knows at index `stop`, however much more history that is than a first fit is shown."""
    first = runner.learn(model, None, data, data.first_hour + (first_fit or min(stop, model.history_hours)))
    return runner.learn(model, first, data, data.first_hour + stop)


def forecast_at(model, data, origin, horizon=24):
    return runner.predict(model, learned_until(model, data, origin), data, data.first_hour + origin, horizon)


def mape_of(forecast, data, origin):
    return 100 * np.mean(np.abs(forecast.mw / data.load.value[origin : origin + len(forecast.mw)] - 1))
