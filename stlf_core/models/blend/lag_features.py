"""Features from recent load, as linear filters over the last two weeks and the target day. To add one, add a line.

Load is the base regression's fit plus its residual, and each has its own lags. Some lags read *similar days*: weighted
means of the two weeks' days, which come first in the window.
"""

from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.linear_filters import Filters
from stlf_core.models.blend.days import HOURS, DayGrid

LAG_DAYS = 14  # two of each weekday
_LIKE_TARGET, _LAST_LIKE_TARGET, _LIKE_YESTERDAY = _SIMILAR_DAYS = range(3)
_PAST_HOURS = (len(_SIMILAR_DAYS) + LAG_DAYS) * DAY_HOURS
_WINDOW = np.arange(_PAST_HOURS + DAY_HOURS)

# Working days are similar, and so are days off. Among days off, a holiday has the role of a Sunday.
_RECENCY_WEIGHTS = np.array([[0.85], [0.4], [0.85]]) ** np.arange(LAG_DAYS)[::-1]  # (similar day, day)
_SAME_ROLE_BONUS, _SAME_WEEKDAY_BONUS = 1.0, 0.5
_UNLIKE_WEIGHT = 1e-6  # counts only where no day is similar


@dataclass(frozen=True, eq=False)
class Lag:
    name: str
    filter: Floats  # (target hour, hour of the window)
    prior_sd: float  # as for a Feature
    prior_mean: Floats | float = 0.0  # its coefficient before there is any data, by hour
    same_day_prior_mean: float = 0.0  # likewise, for an expert that also has the same-day lags
    same_day: bool = False  # it needs earlier hours of the target day


def _ago(hours: int | np.ndarray, mean_of: int = 1) -> Floats:
    """The value so many hours before the target hour, or the mean of several that end with it."""
    newest = (_PAST_HOURS + HOURS - hours)[:, None]
    return ((newest >= _WINDOW) & (newest - mean_of < _WINDOW)) / mean_of


def _days_ago(*days: int) -> Floats:
    return np.mean([_ago(DAY_HOURS * day) for day in days], axis=0)


def _before_midnight(hours: int, mean_of: int = 1) -> Floats:
    return _ago(HOURS + hours, mean_of)


def _similar(day: int, hour: np.ndarray | int = HOURS) -> Floats:
    return 1.0 * (np.broadcast_to(DAY_HOURS * day + hour, DAY_HOURS)[:, None] == _WINDOW)


_TARGET, _YESTERDAY, _LAST_HOUR = _ago(0), _days_ago(1), _before_midnight(1)
_LEFT = 0.9 ** (HOURS + 1)  # the share of yesterday's last residual that is left at each hour, as in an AR(1)
_LAST_HOURS_DEPARTURE = _LAST_HOUR - _similar(_LIKE_YESTERDAY, hour=23)
# The mean load of similar days, moved by how far yesterday ended from the days like it.
PROFILE_COEFFICIENTS: dict[str, Floats | float] = {
    "similar_days": 1.0,
    "yesterday_at_23_less_similar_days": 0.3 + 0.7 * _LEFT,
}

RESIDUAL_LAGS = (
    Lag("same_hour_yesterday", _YESTERDAY, prior_sd=2, prior_mean=0.2 * (1 - _LEFT), same_day_prior_mean=0.05),
    Lag("same_hour_2_days_ago", _days_ago(2), prior_sd=1.5, prior_mean=0.05 * (1 - _LEFT)),
    Lag("same_hour_3_to_6_days_ago", _days_ago(3, 4, 5, 6), prior_sd=1.5, prior_mean=0.1 * (1 - _LEFT)),
    Lag("same_hour_last_week", _days_ago(7), prior_sd=1.5, prior_mean=0.05 * (1 - _LEFT)),
    Lag("same_hour_2_weeks_ago", _days_ago(14), prior_sd=1),
    Lag("step_to_previous_hour_yesterday", _ago(DAY_HOURS + 1) - _YESTERDAY, prior_sd=3),
    Lag("step_to_next_hour_yesterday", _ago(np.maximum(DAY_HOURS - 1, HOURS + 1)) - _YESTERDAY, prior_sd=3),
    Lag("yesterday_at_23", _LAST_HOUR, prior_sd=4, prior_mean=0.2 + 0.8 * _LEFT),
    Lag("yesterday_at_22_less_23", _before_midnight(2) - _LAST_HOUR, prior_sd=5),
    Lag("yesterday_at_21_less_22", _before_midnight(3) - _before_midnight(2), prior_sd=4),
    Lag("yesterday_19_to_20", _before_midnight(4, mean_of=2), prior_sd=2),
    Lag("yesterday_15_to_18", _before_midnight(6, mean_of=4), prior_sd=2),
    Lag("yesterday_09_to_14", _before_midnight(10, mean_of=6), prior_sd=2),
    Lag("yesterday_05_to_08", _before_midnight(16, mean_of=4), prior_sd=2),
    Lag("2_days_ago_at_23", _before_midnight(DAY_HOURS + 1), prior_sd=2),
    Lag("8_days_ago_at_23", _before_midnight(WEEK_HOURS + 1), prior_sd=1.5),
    Lag("mean_of_yesterday", _before_midnight(1, mean_of=DAY_HOURS), prior_sd=2),
    Lag("mean_of_4_days", _before_midnight(1, mean_of=4 * DAY_HOURS), prior_sd=2),
    Lag("mean_of_2_weeks", _before_midnight(1, mean_of=LAG_DAYS * DAY_HOURS), prior_sd=2),
    Lag("similar_days", _similar(_LIKE_TARGET), prior_sd=2, prior_mean=0.2 * (1 - _LEFT)),
    Lag("last_similar_days", _similar(_LAST_LIKE_TARGET), prior_sd=2),
    Lag("yesterday_at_23_less_similar_days", _LAST_HOURS_DEPARTURE, prior_sd=2),
    Lag("1h_ago", _ago(1), prior_sd=8, same_day_prior_mean=0.85, same_day=True),
    Lag("2h_ago_less_1h", _ago(2) - _ago(1), prior_sd=8, same_day=True),
    Lag("3h_ago_less_2h", _ago(3) - _ago(2), prior_sd=6, same_day=True),
    Lag("4h_to_8h_ago_less_3h", _ago(4, mean_of=5) - _ago(3), prior_sd=3, same_day=True),
    Lag("26h_ago_less_25h", _ago(26) - _ago(25), prior_sd=4, same_day=True),
    Lag("step_to_previous_hour_2_days_ago", _ago(2 * DAY_HOURS + 1) - _days_ago(2), prior_sd=4, same_day=True),
    Lag("step_to_previous_hour_last_week", _ago(WEEK_HOURS + 1) - _days_ago(7), prior_sd=4, same_day=True),
)

FIT_LAGS = (
    Lag("target", _TARGET, prior_sd=2),
    *(Lag(f"same_hour_{days}d_ago_less_target", _days_ago(days) - _TARGET, prior_sd=1.5) for days in (1, 2, 7, 14)),
    Lag("yesterday_at_23_less_target", _LAST_HOUR - _TARGET, prior_sd=3),
    Lag("yesterday_at_22_less_23", _before_midnight(2) - _LAST_HOUR, prior_sd=4),
    Lag("yesterday_19_to_21_less_23", _before_midnight(3, mean_of=3) - _LAST_HOUR, prior_sd=3),
    Lag("yesterday_15_to_18_less_23", _before_midnight(6, mean_of=4) - _LAST_HOUR, prior_sd=2),
    Lag("mean_of_yesterday_less_23", _before_midnight(1, mean_of=DAY_HOURS) - _LAST_HOUR, prior_sd=2),
    Lag("similar_days", _similar(_LIKE_TARGET) - _TARGET, prior_sd=1.5),
    Lag("yesterday_at_23_less_similar_days", _LAST_HOURS_DEPARTURE, prior_sd=1.5),
    Lag("1h_ago_less_target", _ago(1) - _TARGET, prior_sd=8, same_day=True),
    Lag("2h_ago_less_1h", _ago(2) - _ago(1), prior_sd=8, same_day=True),
    Lag("3h_ago_less_2h", _ago(3) - _ago(2), prior_sd=6, same_day=True),
    Lag("step_to_previous_hour_yesterday", _ago(DAY_HOURS + 1) - _YESTERDAY, prior_sd=6, same_day=True),
    Lag("step_to_previous_hour_last_week", _ago(WEEK_HOURS + 1) - _days_ago(7), prior_sd=6, same_day=True),
)

# Same-day lags come last, so that the regression without them shares a factorisation with the full one.
LAGS = sorted(FIT_LAGS + RESIDUAL_LAGS, key=lambda lag: lag.same_day)
IS_RESIDUAL = np.array([lag in RESIDUAL_LAGS for lag in LAGS])
_RESIDUAL_WEIGHTS, _FIT_WEIGHTS = (  # (target hour, lag, hour of the window)
    np.stack([lag.prior_sd * lag.filter for lag in LAGS if lag in own], axis=1) for own in (RESIDUAL_LAGS, FIT_LAGS)
)
RESIDUAL_FILTERS, FIT_FILTERS = Filters.of(_RESIDUAL_WEIGHTS), Filters.of(_FIT_WEIGHTS)
_BY_DAY = _RESIDUAL_WEIGHTS.reshape(DAY_HOURS, len(RESIDUAL_LAGS), -1, DAY_HOURS).astype(np.float32)
SAME_DAY_WEIGHTS = _BY_DAY[:, :, -1].copy()  # (target hour, residual lag, hour of the target day)
_YESTERDAY_WEIGHTS = np.moveaxis(_BY_DAY[:, :, [*_SIMILAR_DAYS, -2]], 2, 0).reshape(len(_SIMILAR_DAYS) + 1, -1)


def similar_day_weights(days: DayGrid) -> Floats:
    """(target day, similar day, day of the two weeks). `days` has two weeks, and then the targets."""
    calendar, window = days.calendar, np.arange(len(days) - LAG_DAYS)[:, None, None] + np.arange(LAG_DAYS)
    like = window[..., -1:] + np.array([1, 1, 0])[:, None]
    is_off, weekday = calendar.is_day_off, calendar.weekday
    role = np.where(calendar.is_holiday, DayType.SUNDAY, calendar.day_type)
    is_similar = (is_off[window] == is_off[like]) & days.exists[window, -1] & (window != like)
    likeness = 1 + _SAME_ROLE_BONUS * (is_off[like] & (role[window] == role[like]))
    likeness = likeness + _SAME_WEEKDAY_BONUS * (weekday[window] == weekday[like])
    weights = _RECENCY_WEIGHTS * np.where(is_similar, likeness, _UNLIKE_WEIGHT)
    return weights / weights.sum(axis=-1, keepdims=True)


def as_window(days: Floats, similar: Floats) -> Floats:
    """(..., hour of the window) from (..., day, hour): the two weeks, and perhaps the target day."""
    return np.concatenate([similar.astype(days.dtype, copy=False) @ days[..., :LAG_DAYS, :], days], axis=-2).reshape(
        *days.shape[:-2], -1
    )


def yesterday_weights(similar: Floats) -> np.ndarray:
    """(target hour, residual lag, hour of yesterday), counting yesterday's share in the similar days."""
    return (np.append(similar[:, -1], 1).astype(np.float32) @ _YESTERDAY_WEIGHTS).reshape(SAME_DAY_WEIGHTS.shape)


def roll_window(window: Floats, newest: Floats) -> Floats:
    """The window (..., day, hour), moved on by a day."""
    return np.concatenate([window[..., 1:, :], newest[..., None, :]], axis=-2)
