"""The fallback forecast: the median working day and day off of the newest four weeks that have load."""

from statistics import NormalDist

import numpy as np

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.errors import NotEnoughHistory
from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.series.view import SeriesData

_WINDOW_HOURS = 4 * WEEK_HOURS
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in QUANTILES.values()])
_LEAST_DEVIATION = 0.04  # of the mean load: a few days of history understate how much it can vary
_SEASON_HOURS = 13 * WEEK_HOURS  # the bands widen with the age of the load, to double at this age


def typical_days(data: SeriesData, origin_hour: int, horizon_hours: int) -> Forecast:
    newest_hour = data.reported_until(origin_hour)
    if newest_hour == data.first_hour:
        newest_hour = origin_hour  # a long gap, for which only imputed load is available
    if newest_hour <= data.first_hour:
        raise NotEnoughHistory("there is no load before the origin")
    past = data.view(newest_hour - _WINDOW_HOURS, newest_hour, 0)
    usable = past.trusted if past.trusted.any() else ~past.trusted
    load_mw = past.load_mw[usable]
    hour_of_day, is_day_off = past.calendar.hour_of_day[usable], past.calendar.is_day_off[usable]

    profile_mw = np.full((2, DAY_HOURS), np.median(load_mw))
    for hour in np.unique(hour_of_day):
        profile_mw[:, hour] = np.median(load_mw[hour_of_day == hour])
        for day_off in np.unique(is_day_off[hour_of_day == hour]):
            profile_mw[int(day_off), hour] = np.median(load_mw[(hour_of_day == hour) & (is_day_off == day_off)])

    targets = data.calendar[origin_hour - data.first_hour :][:horizon_hours]
    mw = profile_mw[targets.is_day_off.astype(int), targets.hour_of_day]
    residual_mw = load_mw - profile_mw[is_day_off.astype(int), hour_of_day]
    deviation_mw = np.hypot(np.sqrt(np.mean(residual_mw**2)), _LEAST_DEVIATION * np.abs(load_mw).mean())
    deviation_mw *= 1 + min(1, (origin_hour - newest_hour) / _SEASON_HOURS)
    return Forecast(mw, mw[:, None] + deviation_mw * _NORMAL_SCORES, {"base": mw})
