"""Drives a model from one origin to the next. Flows and backtests both go through here."""

from dataclasses import dataclass, replace

import numpy as np

from stlf_core.clock import DAY_HOURS
from stlf_core.errors import NotEnoughHistory
from stlf_core.models.base import Forecast, Model, State
from stlf_core.series.view import SeriesData

# Beyond this, a model would be forecasting from the prefilter's guesses alone.
LONGEST_SILENCE_HOURS = 14 * DAY_HOURS
NO_WEATHER_FORECAST = "no weather forecast for this hour"


@dataclass(frozen=True)
class Learned:
    """A model's state, holding every hour before `until_hour`."""

    state: State
    until_hour: int


def first_hour_needed(model: Model, learned: Learned | None, origin_hour: int) -> int:
    if learned is None:
        return origin_hour - model.history_hours
    return learned.until_hour - model.lookback_hours


def resumable(model: Model, learned: Learned | None) -> Learned | None:
    """The state that `learn` would go on from, if any."""
    return None if learned is None or model.is_outgrown(learned.state) else learned


def learn(model: Model, learned: Learned | None, data: SeriesData, origin_hour: int) -> Learned:
    _require_recent_load(data, origin_hour)
    settled_hour = data.settled_hour(origin_hour)
    if learned is not None and settled_hour <= learned.until_hour:
        return learned
    learned = resumable(model, learned)
    since_hour = first_hour_needed(model, learned, origin_hour)
    view = data.view(since_hour, origin_hour, 0, learned.until_hour if learned else None)
    if learned is None and (good_hours := int(view.trusted.sum())) < model.min_history_hours:
        raise NotEnoughHistory(
            f"too little history: it needs {model.min_history_hours} hours of good load and has {good_hours}"
        )
    return Learned(model.learn(learned.state if learned else None, view), settled_hour)


def predict(model: Model, learned: Learned, data: SeriesData, origin_hour: int, horizon_hours: int) -> Forecast:
    _require_recent_load(data, origin_hour)
    view = data.view(first_hour_needed(model, learned, origin_hour), origin_hour, horizon_hours, learned.until_hour)
    forecast = model.predict(learned.state, view)
    if model.uses_weather and view.weather.stations:
        return labelled(forecast, NO_WEATHER_FORECAST, ~view.weather.has_temperature[view.origin :])
    return forecast


def labelled(forecast: Forecast, reason: str, hours: np.ndarray | bool = True) -> Forecast:
    """The forecast with one more fallback reason on some of its hours."""
    if not np.any(hours):
        return forecast
    reasons = list(forecast.fallback_reasons or [None] * len(forecast.mw))
    for hour in np.flatnonzero(np.broadcast_to(hours, forecast.mw.shape)):
        reasons[hour] = f"{reasons[hour]}; {reason}" if reasons[hour] else reason
    return replace(forecast, fallback_reasons=reasons)


def _require_recent_load(data: SeriesData, origin_hour: int) -> None:
    reported_until = data.reported_until(origin_hour)
    if reported_until == data.first_hour:
        raise NotEnoughHistory("no recent load before the origin")
    if origin_hour - reported_until > LONGEST_SILENCE_HOURS:
        raise NotEnoughHistory(f"the newest load is {(origin_hour - reported_until) // DAY_HOURS} days old")
