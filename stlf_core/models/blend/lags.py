"""The regression's terms from recent days: linear filters over the last two weeks and the day being forecast.

They are applied to the base regression's residual, and to its fit, which together stand for the lagged load.
"""

from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.blend.days import HOURS

LAG_DAYS = 14
PAST_HOURS = LAG_DAYS * DAY_HOURS
_PLACES = np.arange(PAST_HOURS + DAY_HOURS)


def _before(newest: int | np.ndarray, hours: int = 1) -> Floats:
    """(hour, place): the mean of some hours, of which the newest lies that far before the hour being forecast."""
    stop = (PAST_HOURS + HOURS - newest)[:, None]
    return ((stop >= _PLACES) & (stop - hours < _PLACES)) / hours


def _before_midnight(newest: int, hours: int = 1) -> Floats:
    return _before(HOURS + newest, hours)


def _days_before(*days: int) -> Floats:
    return np.mean([_before(DAY_HOURS * day) for day in days], axis=0)


@dataclass(frozen=True)
class Lag:
    filter: Floats
    deviation: float  # of the prior on its coefficient
    daily_prior: Floats | float = 0.0  # the coefficient before there is any evidence
    hourly_prior: float = 0.0
    within_day: bool = False  # it uses hours of the day being forecast


_EVENING = 0.9 ** (HOURS + 1)
_LAST = _before_midnight(1)
_NOW = _before(0)
_YESTERDAY = _days_before(1)

RESIDUAL_LAGS = (
    Lag(_YESTERDAY, 2, 0.2 * (1 - _EVENING), 0.05),
    Lag(_days_before(2), 1.5, 0.05 * (1 - _EVENING)),
    Lag(_days_before(3, 4, 5, 6), 1.5, 0.1 * (1 - _EVENING)),
    Lag(_days_before(7), 1.5, 0.05 * (1 - _EVENING)),
    Lag(_days_before(14), 1),
    Lag(_before(25) - _YESTERDAY, 3),
    Lag(_before(np.maximum(23, HOURS + 1)) - _YESTERDAY, 3),
    Lag(_LAST, 4, 0.2 + 0.8 * _EVENING),
    Lag(_before_midnight(2) - _LAST, 5),
    Lag(_before_midnight(3) - _before_midnight(2), 4),
    Lag(_before_midnight(4, 2), 2),
    Lag(_before_midnight(6, 4), 2),
    Lag(_before_midnight(10, 6), 2),
    Lag(_before_midnight(16, 4), 2),
    Lag(_before_midnight(25), 2),
    Lag(_before_midnight(WEEK_HOURS + 1), 1.5),
    Lag(_before_midnight(1, DAY_HOURS), 2),
    Lag(_before_midnight(1, 4 * DAY_HOURS), 2),
    Lag(_before_midnight(1, PAST_HOURS), 2),
    Lag(_before(1), 8, hourly_prior=0.85, within_day=True),
    Lag(_before(2) - _before(1), 8, within_day=True),
    Lag(_before(3) - _before(2), 6, within_day=True),
    Lag(_before(4, 5) - _before(3), 3, within_day=True),
    Lag(_before(26) - _before(25), 4, within_day=True),
    Lag(_before(49) - _before(48), 4, within_day=True),
    Lag(_before(WEEK_HOURS + 1) - _before(WEEK_HOURS), 4, within_day=True),
)

FIT_LAGS = (
    Lag(_NOW, 2),
    *(Lag(_days_before(day) - _NOW, 1.5) for day in (1, 2, 7, 14)),
    Lag(_LAST - _NOW, 3),
    Lag(_before_midnight(2) - _LAST, 4),
    Lag(_before_midnight(3, 3) - _LAST, 3),
    Lag(_before_midnight(6, 4) - _LAST, 2),
    Lag(_before_midnight(1, DAY_HOURS) - _LAST, 2),
    Lag(_before(1) - _NOW, 8, within_day=True),
    Lag(_before(2) - _before(1), 8, within_day=True),
    Lag(_before(3) - _before(2), 6, within_day=True),
    Lag(_before(25) - _before(24), 6, within_day=True),
    Lag(_before(WEEK_HOURS + 1) - _before(WEEK_HOURS), 6, within_day=True),
)

# Terms that need the day's own hours come last, so that the regression without them is a leading block.
LAGS = sorted(FIT_LAGS + RESIDUAL_LAGS, key=lambda lag: lag.within_day)
IS_RESIDUAL = np.array([any(lag is other for other in RESIDUAL_LAGS) for lag in LAGS])
# (hour, term, place), in single precision for speed
RESIDUAL_FILTERS = np.stack([lag.deviation * lag.filter for lag in RESIDUAL_LAGS], axis=1, dtype=np.float32)
FIT_FILTERS = np.stack([lag.deviation * lag.filter for lag in FIT_LAGS], axis=1, dtype=np.float32)


def apply_filters(filters: np.ndarray, days: Floats) -> Floats:
    """(..., hour, term) from (..., day, hour), whose last day is the one being forecast."""
    flat = days.reshape(-1, len(_PLACES)).astype(np.float32) @ filters.reshape(-1, len(_PLACES)).T
    return flat.reshape(*days.shape[:-2], *filters.shape[:2])


def next_day(days: Floats, newest: Floats) -> Floats:
    """The window of days (..., day, hour), moved on by one."""
    return np.concatenate([days[..., 1:, :], newest[..., None, :]], axis=-2)
