"""One model at one origin: learn if it is due, forecast, and fall back if that fails. Flows and backtests share it."""

from dataclasses import dataclass

import numpy as np

from stlf_core.clock import WEEK_HOURS
from stlf_core.errors import NotEnoughHistory, SettingsError, StlfError
from stlf_core.models import driver
from stlf_core.models.base import LONGEST_HORIZON_HOURS, Forecast, Model
from stlf_core.models.driver import Learned
from stlf_core.models.fallback import typical_days
from stlf_core.series.view import SeriesData

# More than a day, a clock change and some late readings: the daily flow must have been missed.
OVERDUE_HOURS = 30
_RECENT_HOURS = 4 * WEEK_HOURS
_RANGES_BEYOND_RECENT_LOAD = 4


class ImplausibleForecast(StlfError):
    """A model gave values that cannot be load."""


@dataclass(frozen=True)
class Origin:
    hour: int
    horizon_hours: int
    is_daily: bool  # the daily flow runs at it

    def __post_init__(self) -> None:
        if not 1 <= self.horizon_hours <= LONGEST_HORIZON_HOURS:
            raise SettingsError(f"The horizon is {self.horizon_hours}. Give 1 to {LONGEST_HORIZON_HOURS} hours.")


@dataclass(frozen=True)
class Issued:
    learned: Learned | None
    forecast: Forecast | None
    problem: str | None = None  # why the forecast is missing, or is the fallback's
    is_failure: bool = False  # the model broke, rather than declined


def issue(model: Model, learned: Learned | None, data: SeriesData, origin: Origin, is_published: bool) -> Issued:
    """The published model always gets a forecast, as long as there is any load at all."""
    try:
        if learned is None or _is_due(model, learned, data, origin):
            learned = driver.learn(model, learned, data, origin.hour)
        forecast = driver.predict(model, learned, data, origin.hour, origin.horizon_hours)
        _require_finite(forecast)
        if is_published:
            _require_near_recent_load(forecast, data, origin.hour)
        return Issued(learned, forecast)
    except NotEnoughHistory as refusal:
        problem, is_failure = str(refusal), False
    except Exception as error:  # one broken model must not stop the others
        problem, is_failure = f"the model failed ({type(error).__name__}: {error})", True
    try:
        fallback = typical_days(data, origin.hour, origin.horizon_hours) if is_published else None
    except NotEnoughHistory as refusal:
        return Issued(learned, None, str(refusal), is_failure)
    return Issued(learned, fallback and driver.labelled(fallback, f"typical day, as {problem}"), problem, is_failure)


def _is_due(model: Model, learned: Learned, data: SeriesData, origin: Origin) -> bool:
    return origin.is_daily or model.learns_hourly or data.settled_hour(origin.hour) - learned.until_hour > OVERDUE_HOURS


def _require_finite(forecast: Forecast) -> None:
    if not np.isfinite(forecast.mw).all() or not (
        forecast.quantiles_mw is None or np.isfinite(forecast.quantiles_mw).all()
    ):
        raise ImplausibleForecast("some values are not finite")


def _require_near_recent_load(forecast: Forecast, data: SeriesData, origin_hour: int) -> None:
    origin = origin_hour - data.first_hour
    recent_mw, _ = data.load.as_known(max(0, origin - _RECENT_HOURS), origin)
    low, high = recent_mw.min(), recent_mw.max()
    room_mw = _RANGES_BEYOND_RECENT_LOAD * max(high - low, abs(high) / 10, 1e-6)
    if forecast.mw.min() < low - room_mw or forecast.mw.max() > high + room_mw:
        raise ImplausibleForecast("some values are far outside the range of recent load")
