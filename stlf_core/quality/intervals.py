"""Finds and repairs a lone bad quarter or half hour. No verdict uses a reading of a later hour."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.quality.cleaned import Cleaned, Flag

_DAYS, _FEWEST_DAYS = 7, 3  # of history, from which the limit on a step is set
LOOKBACK_HOURS = _DAYS * DAY_HOURS + 2
# A step is abnormal if it exceeds both of these multiples: of the typical day's mean step, and of the largest step at
# that time of day. The second lets tariff switching and ripple control pass.
_MEAN_STEPS, _RECURRING_STEPS = 10.0, 3.0
_LEAST_STEP_SHARE = 0.05  # of the load, for series that are nearly flat


@dataclass(frozen=True)
class CleanedIntervals:
    """Arrays are (hour, interval)."""

    reported: Floats
    value: Floats
    flag: NDArray[np.int8]


def clean_intervals(reported: Floats, hours: Cleaned, accepted: Bools) -> tuple[CleanedIntervals, Cleaned]:
    """The intervals of `hours`, and those hours again. `reported` also holds LOOKBACK_HOURS before them.

    An hour with one bad interval becomes the mean of its repaired intervals, and takes the flag. The intervals of any
    other flagged hour, and those that were not read, take the hour's value.
    """
    is_outlier, estimate = (values[LOOKBACK_HOURS:] for values in _outliers(reported))
    reported = reported[LOOKBACK_HOURS:]
    is_read = np.isfinite(reported)
    may_repair = np.isin(hours.flag, (Flag.NONE, Flag.SPIKE, Flag.DIP)) & ~accepted & is_read.all(axis=1)
    is_repaired = may_repair & (is_outlier.sum(axis=1) == 1)
    is_outlier &= is_repaired[:, None]

    is_kept = is_read & (is_repaired | np.isin(hours.flag, (Flag.NONE, Flag.INCOMPLETE)))[:, None]
    value = np.where(is_outlier, estimate, np.where(is_kept, reported, hours.value[:, None]))
    flag = np.where(is_kept, Flag.NONE, np.where(hours.flag == Flag.INCOMPLETE, Flag.GAP, hours.flag)[:, None])
    flag = np.where(is_outlier, np.where(reported > estimate, Flag.SPIKE, Flag.DIP), flag).astype(np.int8)

    mean, worst = value.mean(axis=1), flag.max(axis=1)
    repaired = replace(
        hours,
        value=np.where(is_repaired, mean, hours.value),
        flag=np.where(is_repaired, worst, hours.flag),
        first_value=np.where(is_repaired, mean, hours.first_value),
        first_flag=np.where(is_repaired, worst, hours.first_flag),
        delay_hours=hours.delay_hours * ~is_repaired,
    )
    return CleanedIntervals(reported, value, flag), repaired


def _outliers(reported: Floats) -> tuple[Bools, Floats]:
    """Which intervals jump away from both neighbours, and the neighbours' mean. An hour's last has only one."""
    intervals, load = reported.shape[1], reported.ravel()
    before, after = _earlier(load, 1), _earlier(load[::-1], 1)[::-1]
    rise, fall = load - before, load - after
    limit = np.maximum(_step_limit(np.abs(rise), intervals), _LEAST_STEP_SHARE * np.abs(before))
    is_last = np.arange(len(load)) % intervals == intervals - 1
    is_outlier = ~is_last & (np.abs(rise) > limit) & (np.sign(rise) * fall > np.abs(rise) / 2)
    is_outlier |= is_last & (np.abs(rise) > limit) & ~np.roll(is_outlier, 1)
    is_outlier[1:] &= ~is_outlier[:-1]  # the return from an outlier is not one
    estimate = np.where(is_last, before, (before + after) / 2)
    return is_outlier.reshape(reported.shape), estimate.reshape(reported.shape)


def _step_limit(steps: Floats, intervals: int) -> Floats:
    """NaN where there is too little history."""
    day = DAY_HOURS * intervals
    # An hour on either side too, as switching follows the wall clock across a clock change.
    nearby = np.fmax.reduce([_earlier(steps, day + shift) for shift in (-intervals, -1, 0, 1, intervals)])
    recurring = np.fmax.reduce([_earlier(nearby, days * day) for days in range(_DAYS)])
    totals, counts = np.cumsum(np.nan_to_num(steps)), np.cumsum(np.isfinite(steps)).astype(float)
    day_counts = counts - _earlier(counts, day)
    day_means = (totals - _earlier(totals, day)) / np.where(day_counts > day / 2, day_counts, np.nan)
    by_day = np.sort([_earlier(day_means, 1 + days * day) for days in range(_DAYS)], axis=0)  # NaN sorts last
    known_days = np.isfinite(by_day).sum(axis=0)
    median = np.where(known_days >= _FEWEST_DAYS, by_day[known_days // 2, np.arange(len(steps))], np.nan)
    return np.maximum(_MEAN_STEPS * median, _RECURRING_STEPS * recurring)


def _earlier(values: Floats, lag: int) -> Floats:
    return np.concatenate([np.full(lag, np.nan), values])[: len(values)]
