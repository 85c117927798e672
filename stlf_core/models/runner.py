"""Runs a model at a forecast origin: learn when due, predict, and fall back on failure.

The flows and backtests both go through here, which is why they give the same numbers.
"""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from stlf_core import fallback_reasons
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.errors import NotEnoughHistory, SettingsError, StlfError
from stlf_core.fallback_reasons import NO_WEATHER_FORECAST
from stlf_core.models.base import LONGEST_HORIZON_HOURS, SOLAR_PART, Forecast, Model, State
from stlf_core.models.fallback import typical_days
from stlf_core.series.levels import Levels, is_superseded
from stlf_core.series.view import SeriesData

# Beyond this, a model would be forecasting from imputed load alone.
LONGEST_SILENCE_HOURS = 14 * DAY_HOURS
# More than a day, a clock change and some late readings: the daily flow must have been missed.
OVERDUE_HOURS = 30

# A published forecast may leave the range of recent load by this many times that range.
_RECENT_HOURS = 4 * WEEK_HOURS
_RANGES_BEYOND_RECENT_LOAD = 4
_LEAST_RANGE_SHARE, _LEAST_RANGE_MW = 0.1, 1e-6  # for flat load; the share is of its highest value


@dataclass(frozen=True)
class FittedState:
    """A model's state, holding every hour before `until_hour`."""

    state: State
    until_hour: int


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
    fitted: FittedState | None
    forecast: Forecast | None
    problem: str | None = None  # why the forecast is missing, or is the fallback's
    is_failure: bool = False  # the model raised an error other than NotEnoughHistory


def issue(model: Model, fitted: FittedState | None, data: SeriesData, origin: Origin, is_published: bool) -> Issued:
    """Learn if due, and predict. If the published model cannot, its forecast is the typical day.

    The model works at the series' original level, and the forecast is at the level of each target hour.
    """
    if fitted and is_superseded(fitted.until_hour, data.level_changes, origin.hour):
        fitted = None
    original, levels = data.at_original_level(origin.hour)
    issued = _issue(model, fitted, original, origin, is_published)
    if levels is None or issued.forecast is None:
        return issued
    targets = levels[origin.hour - data.first_hour :][: origin.horizon_hours]
    return replace(issued, forecast=_at_levels(issued.forecast, targets))


def _at_levels(forecast: Forecast, levels: Levels) -> Forecast:
    """What the levels add is the part `transfer`."""
    mw, quantiles_mw = forecast.mw * levels.scale + levels.add_mw, forecast.quantiles_mw
    if quantiles_mw is not None:
        quantiles_mw = quantiles_mw * levels.scale[:, None] + levels.add_mw[:, None]
    has_moved = forecast.parts_mw and not np.allclose(mw, forecast.mw, rtol=1e-9, atol=0)
    parts_mw = forecast.parts_mw | ({"transfer": mw - forecast.mw} if has_moved else {})
    if has_moved and SOLAR_PART in parts_mw:  # the panels move with the customers
        moved_mw = parts_mw[SOLAR_PART] * (levels.scale - 1)
        parts_mw |= {SOLAR_PART: parts_mw[SOLAR_PART] + moved_mw, "transfer": parts_mw["transfer"] - moved_mw}
    return replace(forecast, mw=mw, quantiles_mw=quantiles_mw, parts_mw=parts_mw)


def _issue(model: Model, fitted: FittedState | None, data: SeriesData, origin: Origin, is_published: bool) -> Issued:
    try:
        if fitted is None or _is_due(model, fitted, data, origin):
            fitted = learn(model, fitted, data, origin.hour)
        forecast = predict(model, fitted, data, origin.hour, origin.horizon_hours)
        _require_finite(forecast)
        if is_published:
            _require_near_recent_load(forecast, data, origin.hour)
        return Issued(fitted, forecast)
    except NotEnoughHistory as shortage:
        problem, is_failure = str(shortage), False
    except Exception as error:  # one broken model must not stop the others
        problem, is_failure = f"the model failed ({type(error).__name__}: {error})", True
    try:
        fallback = typical_days(data, origin.hour, origin.horizon_hours) if is_published else None
    except NotEnoughHistory as shortage:
        return Issued(fitted, None, str(shortage), is_failure)
    return Issued(
        fitted,
        fallback and with_fallback_reason(fallback, fallback_reasons.typical_day(problem, is_failure)),
        problem,
        is_failure,
    )


def first_hour_needed(model: Model, fitted: FittedState | None, origin_hour: int) -> int:
    if fitted is None:
        return origin_hour - model.history_hours
    return fitted.until_hour - model.lookback_hours


def resumable(model: Model, fitted: FittedState | None) -> FittedState | None:
    """The state that `learn` would continue from, or None if it would fit from scratch."""
    return None if fitted is None or model.needs_refit(fitted.state) else fitted


def learn(model: Model, fitted: FittedState | None, data: SeriesData, origin_hour: int) -> FittedState:
    _require_recent_load(data, origin_hour)
    settled_hour = data.settled_hour(origin_hour)
    if fitted is not None and settled_hour <= fitted.until_hour:
        return fitted
    fitted = resumable(model, fitted)
    since_hour = first_hour_needed(model, fitted, origin_hour)
    view = data.view(since_hour, origin_hour, 0, fitted.until_hour if fitted else None)
    if fitted is None and (good_hours := int(view.trusted.sum())) < model.min_history_hours:
        raise NotEnoughHistory(
            f"too little history: it needs {model.min_history_hours} hours of good load and has {good_hours}"
        )
    if fitted is None and model.uses_donors:
        view = replace(view, donors=data.donor_views(origin_hour))
    return FittedState(model.learn(fitted.state if fitted else None, view), settled_hour)


def predict(model: Model, fitted: FittedState, data: SeriesData, origin_hour: int, horizon_hours: int) -> Forecast:
    _require_recent_load(data, origin_hour)
    view = data.view(first_hour_needed(model, fitted, origin_hour), origin_hour, horizon_hours, fitted.until_hour)
    forecast = model.predict(fitted.state, view)
    if model.uses_weather and view.weather.stations:
        return with_fallback_reason(forecast, NO_WEATHER_FORECAST, ~view.weather.has_temperature[view.origin :])
    return forecast


def with_fallback_reason(forecast: Forecast, reason: str, hours: np.ndarray | bool = True) -> Forecast:
    """The forecast with one more fallback reason on some of its hours."""
    if not np.any(hours):
        return forecast
    reasons = list(forecast.fallback_reasons or [None] * len(forecast.mw))
    for hour in np.flatnonzero(np.broadcast_to(hours, forecast.mw.shape)):
        reasons[hour] = fallback_reasons.joined(reasons[hour], reason)
    return replace(forecast, fallback_reasons=reasons)


def _require_recent_load(data: SeriesData, origin_hour: int) -> None:
    reported_until = data.reported_until(origin_hour)
    if reported_until == data.first_hour:
        raise NotEnoughHistory("no recent load before the origin")
    if origin_hour - reported_until > LONGEST_SILENCE_HOURS:
        raise NotEnoughHistory(f"the newest load is {(origin_hour - reported_until) // DAY_HOURS} days old")


def _is_due(model: Model, fitted: FittedState, data: SeriesData, origin: Origin) -> bool:
    return origin.is_daily or model.learns_hourly or data.settled_hour(origin.hour) - fitted.until_hour > OVERDUE_HOURS


def _require_finite(forecast: Forecast) -> None:
    if not np.isfinite(forecast.mw).all() or not (
        forecast.quantiles_mw is None or np.isfinite(forecast.quantiles_mw).all()
    ):
        raise ImplausibleForecast("some values are not finite")


def _require_near_recent_load(forecast: Forecast, data: SeriesData, origin_hour: int) -> None:
    origin = origin_hour - data.first_hour
    recent_mw, _ = data.load.as_known(max(0, origin - _RECENT_HOURS), origin)
    low, high = recent_mw.min(), recent_mw.max()
    room_mw = _RANGES_BEYOND_RECENT_LOAD * max(high - low, _LEAST_RANGE_SHARE * abs(high), _LEAST_RANGE_MW)
    if forecast.mw.min() < low - room_mw or forecast.mw.max() > high + room_mw:
        raise ImplausibleForecast("some values are far outside the range of recent load")


def one_thread() -> threadpool_limits:
    """Limit BLAS to one thread. On small matrices more are slower, and make sums differ between machines."""
    return threadpool_limits(1)
