"""Finds and repairs a lone bad or missing quarter or half hour."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.quality.cleaned import Cleaned, Flag

_DAYS, _FEWEST_DAYS = 7, 3  # of history, from which the usual step and the limit on a step are set
LOOKBACK_HOURS = _DAYS * DAY_HOURS + 2
# A step is abnormal if it exceeds both of these multiples: of the typical day's mean step, and of the largest step at
# that time of day. The second lets tariff switching and ripple control pass.
_MEAN_STEPS, _RECURRING_STEPS = 4.0, 2.5
_LEAST_STEP_SHARE = 0.05  # of the load, for series that are nearly flat
_REPAIRABLE = (Flag.NONE, Flag.INCOMPLETE, Flag.SPIKE, Flag.DIP)  # other faults are of the whole hour

Flags = NDArray[np.int8]


@dataclass(frozen=True)
class CleanedIntervals:
    """Arrays are (hour, interval)."""

    reported: Floats
    value: Floats
    flag: Flags


def clean_intervals(reported: Floats, hours: Cleaned, accepted: Bools) -> tuple[CleanedIntervals, Cleaned]:
    """The intervals of `hours`, and those hours again. `reported` also holds LOOKBACK_HOURS before them.

    An hour with one bad interval becomes the mean of its repaired intervals, and is flagged. The verdict on its last
    interval is revised once, when the next hour shows whether the load came back.
    """
    intervals, load = reported.shape[1], reported.ravel()
    steps = load - _earlier(load, 1)
    usual_steps = np.nan_to_num(_median_of_days(steps, intervals, first_lag=DAY_HOURS * intervals))
    limit = np.maximum(_step_limit(np.abs(steps), intervals), _LEAST_STEP_SHARE * np.abs(_earlier(load, 1)))
    after, reported, own = _later(load), reported[LOOKBACK_HOURS:], slice(LOOKBACK_HOURS * intervals, None)

    def verdict(after: Floats, hour_value: Floats, hour_flag: Flags) -> tuple[CleanedIntervals, Floats, Flags]:
        flag, estimate = _faults(load, after, usual_steps, limit)
        found = CleanedIntervals(reported, estimate[own].reshape(-1, intervals), flag[own].reshape(-1, intervals))
        return _repaired(found, hour_value, hour_flag, accepted)

    within_hour = np.where(np.arange(len(load)) % intervals == intervals - 1, np.nan, after)
    _, first_value, first_flag = verdict(within_hour, hours.first_value, hours.first_flag)
    cleaned, value, flag = verdict(after, hours.value, hours.flag)
    is_revised = (flag != first_flag) | ~np.isclose(value, first_value, rtol=0, atol=0, equal_nan=True)
    delay_hours = np.maximum(hours.delay_hours, is_revised)
    return cleaned, Cleaned(hours.reported, value, flag, first_value, first_flag, delay_hours)


def _repaired(
    found: CleanedIntervals, hour_value: Floats, hour_flag: Flags, accepted: Bools
) -> tuple[CleanedIntervals, Floats, Flags]:
    """The intervals, and each hour's value and flag. Where one repair does not do, intervals take the hour's value."""
    is_faulty = found.flag != Flag.NONE
    is_repaired = np.isin(hour_flag, _REPAIRABLE) & ~accepted & (is_faulty.sum(axis=1) == 1)
    is_repaired &= np.isfinite(found.value).all(axis=1)
    is_kept = np.isfinite(found.reported) & np.isin(hour_flag, (Flag.NONE, Flag.INCOMPLETE))[:, None]
    value = np.where(is_kept, found.reported, hour_value[:, None])
    flag = np.where(is_kept, Flag.NONE, np.where(hour_flag == Flag.INCOMPLETE, Flag.GAP, hour_flag)[:, None])
    value[is_repaired], flag[is_repaired] = found.value[is_repaired], found.flag[is_repaired]
    worst = np.where(flag == Flag.GAP, Flag.INCOMPLETE, flag).max(axis=1)
    return (
        CleanedIntervals(found.reported, value, flag.astype(np.int8)),
        np.where(is_repaired, value.mean(axis=1), hour_value),
        np.where(is_repaired, worst, hour_flag).astype(np.int8),
    )


def _faults(load: Floats, after: Floats, usual_steps: Floats, limit: Floats) -> tuple[Flags, Floats]:
    """Each interval's flag, and its reading or an estimate. An outlier jumps away from the neighbours that it has."""
    before = _earlier(load, 1)
    rise, fall = load - before, load - after
    is_outlier = (np.abs(rise) > limit) & (np.isnan(after) | (np.sign(rise) * fall > np.abs(rise) / 2))
    is_outlier[1:] &= ~is_outlier[:-1]  # the return from an outlier is not one
    forwards, backwards = before + usual_steps, after - np.nan_to_num(_later(usual_steps))
    estimate = (np.fmin(forwards, backwards) + np.fmax(forwards, backwards)) / 2
    estimate = np.where(np.fmin(before, after) >= 0, np.maximum(estimate, 0), estimate)
    flag = np.select([np.isnan(load), is_outlier & (rise > 0), is_outlier], [Flag.GAP, Flag.SPIKE, Flag.DIP])
    return flag.astype(np.int8), np.where(flag == Flag.NONE, load, estimate)


def _step_limit(steps: Floats, intervals: int) -> Floats:
    """NaN where there is too little history."""
    day = DAY_HOURS * intervals
    # An hour on either side too, as switching follows the wall clock across a clock change.
    nearby = np.fmax.reduce([_earlier(steps, day + shift) for shift in (-intervals, -1, 0, 1, intervals)])
    recurring = np.fmax.reduce([_earlier(nearby, days * day) for days in range(_DAYS)])
    totals, counts = np.cumsum(np.nan_to_num(steps)), np.cumsum(np.isfinite(steps)).astype(float)
    day_counts = counts - _earlier(counts, day)
    day_means = (totals - _earlier(totals, day)) / np.where(day_counts > day / 2, day_counts, np.nan)
    return np.maximum(_MEAN_STEPS * _median_of_days(day_means, intervals, first_lag=1), _RECURRING_STEPS * recurring)


def _median_of_days(values: Floats, intervals: int, first_lag: int) -> Floats:
    """Of the values `first_lag` earlier, and whole days before that."""
    lags = [first_lag + days * DAY_HOURS * intervals for days in range(_DAYS)]
    by_day = np.sort([_earlier(values, lag) for lag in lags], axis=0)  # NaN sorts last
    known_days = np.isfinite(by_day).sum(axis=0)
    return np.where(known_days >= _FEWEST_DAYS, by_day[known_days // 2, np.arange(len(values))], np.nan)


def _earlier(values: Floats, lag: int) -> Floats:
    return np.concatenate([np.full(lag, np.nan), values])[: len(values)]


def _later(values: Floats) -> Floats:
    return np.append(values[1:], np.nan)
