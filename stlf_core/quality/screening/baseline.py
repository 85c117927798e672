"""A reading's expected value, from similar days, and the usual size of the load and of its errors."""

import math
from typing import NamedTuple

import numpy as np

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.screening.hours import EXCLUDED, GAP, NONE, Hours, Limits, is_jump, is_usable, kernel

LONGEST_LAG_HOURS = 96  # an older reading says nothing of today's level
STANDBY_RATIO = 5.0  # standby is below the working level by this factor or more
_SIMILAR_DAYS = 5
_SEARCHED_DAYS = 28
_NOISE_DAYS = 21
_HEAVIEST_TAILS = 3.0  # root mean square over the mean of fourth roots to the fourth: 1.7 for normal errors
_NET_LOAD_TAILS = 1.35  # wind and switching bring rare steps far beyond the usual error
_WARM_UP_HOURS = 2 * DAY_HOURS
_LEVEL_PERSISTENCE = 0.99  # for each hour
_SIZE_STRIDE_HOURS = 5  # a sample is enough, and five reaches every hour of the day
_GROSS_SIZES = 4  # a reading above this many times the mean is left out of it
_NEAR_ZERO_SHARE = 0.1  # of the usual size; a ratio to anything smaller is unstable
_LEAST_STANDBY_SHARE = 0.08  # of the hours: one weekend in three weeks


class Scale(NamedTuple):
    size: float  # the load's usual magnitude; 1 for weather
    is_steady: bool  # it keeps well clear of zero, so that its changes are in proportion to it
    standby: float  # the mean of its idle hours, if it switches between standby and work; otherwise 0
    peak: float  # its greatest magnitude


class Baseline(NamedTuple):
    lag: int  # hours since the last usable reading
    expected: float
    scale: Scale


@kernel
def scale_of(past: Hours, limits: Limits) -> Scale:
    """The load's size and kind, from the weeks that were final at midnight, or on the first day from all there is."""
    if not limits.is_load:
        return Scale(1.0, False, 0.0, 0.0)
    now = len(past) - 1
    last = now - past[now]["hour_of_day"] - SETTLE_HOURS - 1
    if last < DAY_HOURS:
        return _measure_scale(past[:now], np.int64(1))
    if math.isnan(past[last]["size"]):
        scale = _measure_scale(past[max(0, last - 3 * WEEK_HOURS) : last + 1], np.int64(_SIZE_STRIDE_HOURS))
        past[last]["size"], past[last]["is_steady"] = scale.size, scale.is_steady
        past[last]["standby"], past[last]["peak"] = scale.standby, scale.peak
    return Scale(past[last]["size"], past[last]["is_steady"], past[last]["standby"], past[last]["peak"])


@kernel
def _measure_scale(hours: Hours, stride: int) -> Scale:
    """The last week's mean magnitude, taken again without any gross readings that slipped through."""
    size, signed, week = math.inf, 0.0, max(0, len(hours) - WEEK_HOURS)
    for _ in range(2):
        total, signed, count = 0.0, 0.0, 0
        for index in range(week, len(hours), stride):
            value = hours[index]["value"]
            if abs(value) <= _GROSS_SIZES * size:
                total, signed, count = total + abs(value), signed + value, count + 1
        size = total / count
    is_steady = size > 0 and len(hours) > 2
    for index in range(0, len(hours), stride):
        clearance = -math.inf  # the best of three hours, so that one missed zero does not hide later ones
        for near in range(max(0, index - 1), min(len(hours), index + 2)):
            clearance = max(clearance, hours[near]["value"] * math.copysign(1.0, signed))
        is_steady &= hours[index]["value"] * math.copysign(1.0, signed) > -0.05 * size
        is_steady &= clearance > (0.25 * size if index >= week else 0.0)
    standby, peak = _measure_standby(hours, stride if len(hours) > WEEK_HOURS else 1)
    return Scale(size, is_steady and standby == 0, standby, peak)


@kernel
def _measure_standby(hours: Hours, stride: int) -> tuple[float, float]:
    """The standby level and the peak. Net load, and load that is exactly zero when off, have no standby."""
    total, count, peak = 0.0, 0, 0.0
    for index in range(0, len(hours), stride):
        if is_usable(hours[index]["flag"]):
            total, count, peak = total + hours[index]["value"], count + 1, max(peak, abs(hours[index]["value"]))
    sign, mean = math.copysign(1.0, total), abs(total) / count
    working_total, working_count = 0.0, 0
    for index in range(0, len(hours), stride):
        if is_usable(hours[index]["flag"]) and sign * hours[index]["value"] > mean:
            working_total, working_count = working_total + sign * hours[index]["value"], working_count + 1
    working, idle_total, idle_count, zero_count = working_total / working_count, 0.0, 0, 0
    for index in range(0, len(hours), stride):
        if is_usable(hours[index]["flag"]):
            value = sign * hours[index]["value"]
            if value < -0.02 * working:
                return 0.0, peak
            zero_count += value <= 0
            if 0 < value < working / STANDBY_RATIO:
                idle_total, idle_count = idle_total + value, idle_count + 1
    has_standby = working_count >= 3 and idle_count >= max(3, _LEAST_STANDBY_SHARE * count, zero_count)
    return (sign * idle_total / idle_count if has_standby else 0.0), peak


@kernel
def jump_unit(expected: float, scale: Scale) -> float:
    """What a jump is a share of: the expected load if it is steady, otherwise its usual size."""
    return max(abs(expected), _NEAR_ZERO_SHARE * scale.size) if scale.is_steady else scale.size


@kernel
def hours_since_usable(past: Hours) -> int:
    """More than LONGEST_LAG_HOURS if there is no usable hour in reach."""
    now = len(past) - 1
    for lag in range(1, min(now, LONGEST_LAG_HOURS) + 1):
        if is_usable(past[now - lag]["flag"]):
            return lag
    return LONGEST_LAG_HOURS + 1


@kernel
def last_checked(past: Hours) -> int:
    """The newest earlier hour that is neither missing nor excluded, within reach."""
    index = len(past) - 2
    while index > max(0, len(past) - 1 - LONGEST_LAG_HOURS) and past[index]["flag"] in (GAP, EXCLUDED):
        index -= 1
    return index


@kernel
def same_hour(past: Hours, days_ago: int) -> int:
    """The index of the same wall-clock hour `days_ago`. Negative before the start."""
    now = len(past) - 1
    index = now - DAY_HOURS * days_ago
    if index < 0:
        return -1
    clock_change = (past[now]["hour_of_day"] - past[index]["hour_of_day"] + 12) % DAY_HOURS - 12
    return index + clock_change if abs(clock_change) == 1 else index


@kernel
def projected(past: Hours, lag: int, start_value: float, scale: Scale) -> float:
    """Where `start_value`, `lag` hours ago, would be now had it moved as on similar days (their trimmed mean)."""
    now = len(past) - 1
    has_start = lag <= LONGEST_LAG_HOURS and math.isfinite(start_value) and scale.standby == 0
    weight = 1.0 if lag == 1 else _LEVEL_PERSISTENCE ** float(lag - 1)
    total, lowest, highest, count = 0.0, math.inf, -math.inf, 0
    for any_kind in range(2):
        for days_ago in range(1, _SEARCHED_DAYS + 1):
            index = same_hour(past, days_ago)
            if index < (lag if has_start else 0) or count == _SIMILAR_DAYS:
                break
            if any_kind or past[index]["day_kind"] == past[now]["day_kind"]:
                value = past[index]["value"]
                if has_start:
                    value += weight * _level_change(value, past[index - lag]["value"], start_value, scale)
                if math.isfinite(value):
                    total, lowest, highest, count = total + value, min(lowest, value), max(highest, value), count + 1
        if count:
            return (total - lowest - highest) / (count - 2) if count > 2 else total / count
    return start_value


@kernel
def _level_change(then: float, start_then: float, start_now: float, scale: Scale) -> float:
    if scale.is_steady and abs(start_then) > _NEAR_ZERO_SHARE * scale.size:
        return then * (start_now / start_then - 1)
    return start_now - start_then


@kernel
def expected_from(past: Hours, lag: int, scale: Scale) -> float:
    """The expected value, projected from the value `lag` hours ago."""
    return projected(past, lag, past[max(0, len(past) - 1 - lag)]["value"], scale)


@kernel
def expected_from_last_day(past: Hours, scale: Scale) -> float:
    """The median of three older starting points, which a fault in the newest hours does not reach."""
    now = len(past) - 1
    near = expected_from(past, min(now, SETTLE_HOURS + 1), scale)
    middle = expected_from(past, min(now, 16), scale)
    far = expected_from(past, min(now, DAY_HOURS), scale)
    return max(min(near, middle), min(max(near, middle), far))


@kernel
def is_usual_step(past: Hours, slack: float) -> bool:
    """Whether the newest step was also accepted a day or a week ago. Some timers ignore a clock change."""
    step = past[-1]["reported"] - past[-2]["reported"]
    slack = max(slack, 0.25 * abs(step))
    for ago in (DAY_HOURS, WEEK_HOURS, len(past) - 1 - same_hour(past, np.int64(1))):
        if len(past) > ago + 1:
            then, before = past[-1 - ago], past[-2 - ago]
            if (
                then["flag"] == NONE
                and not is_jump(before["flag"])
                and abs(then["reported"] - before["reported"] - step) < slack
            ):
                return True
    return False


@kernel
def noise_of(past: Hours, scale: Scale, limits: Limits) -> float:
    """The root mean square of hour-ahead errors, in jump units. Net load gets the all-day figure if that is larger."""
    now = len(past) - 1
    if now < _WARM_UP_HOURS:
        return _early_noise(past, scale, limits)
    near, near_count, all_day, all_day_count = 0.0, 0, 0.0, 0
    roots, root_count = 0.0, 0
    for days_ago in range(1, _NOISE_DAYS + 1):
        for offset in (1, 0, -1, -6, -12, -18):
            index = now - DAY_HOURS * days_ago + offset
            if offset < -1 and (scale.is_steady or not limits.is_load):
                break
            if index > 0 and past[index]["flag"] == NONE and past[index - 1]["flag"] == NONE:
                if math.isnan(past[index]["error"]):
                    past[index]["error"] = _hour_ahead_error(past[: index + 1], limits)
                square = past[index]["error"] ** 2
                all_day, all_day_count = all_day + square, all_day_count + 1
                if offset >= -1:
                    near, near_count = near + square, near_count + 1
                if past[index]["value"] != past[index - 1]["value"]:
                    roots, root_count = roots + math.sqrt(math.sqrt(past[index]["error"])), root_count + 1
    if near_count < 5:
        return _early_noise(past, scale, limits)
    noise = math.sqrt(max(near / near_count, all_day / all_day_count) * (1 + 10 / near_count))
    if scale.is_steady and root_count:
        # Missed faults would swell the squares and hide further faults. They hardly move a mean of fourth roots.
        return min(noise, _HEAVIEST_TAILS * (roots / root_count) ** 4)
    return noise * _NET_LOAD_TAILS if limits.is_load else noise


@kernel
def _early_noise(past: Hours, scale: Scale, limits: Limits) -> float:
    """The noise of a new series, from the last day's hourly changes. It is widened while they are few."""
    if not limits.is_load:
        return 0.0
    if len(past) <= 3:
        return 10.0  # a reading or two can expose nothing less than a slip of a hundred times
    roots, count = 0.0, min(DAY_HOURS, len(past) - 2)
    for index in range(len(past) - 1 - count, len(past) - 1):
        step = abs(past[index]["value"] - past[index - 1]["value"]) / scale.size
        roots += math.sqrt(step) if math.isfinite(step) else 0.0
    usual_step = (roots / count) ** 2  # which a missed fault hardly moves
    return usual_step + 0.5 / count if scale.is_steady else 3 * usual_step + 1.5 / math.sqrt(count)


@kernel
def _hour_ahead_error(past: Hours, limits: Limits) -> float:
    scale = scale_of(past, limits)
    expected = expected_from(past, np.int64(1), scale)
    error = abs(past[-1]["value"] - expected) / jump_unit(expected, scale)
    return min(error, 10 * limits.lone_jump) if math.isfinite(error) else 0.0
