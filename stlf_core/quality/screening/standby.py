"""Load that switches between standby and a working level, which must not be mistaken for a change of unit."""

import math

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.screening.baseline import STANDBY_RATIO, Baseline, Scale, last_checked, same_hour
from stlf_core.quality.screening.hours import (
    DEAD,
    DIP,
    NONE,
    SPIKE,
    STUCK,
    UNIT_SLIP,
    Hours,
    Limits,
    Verdict,
    differ_by,
    is_usable,
    kernel,
)
from stlf_core.quality.screening.meters import is_error_code, stuck_hours

_NEW_SERIES_WORKING_HOURS = 2 * DAY_HOURS
_SMOOTH_STEP = 0.15  # an hourly change, as a share of the load
_SMOOTH_SHARE = 0.7  # of the hours
_LEAST_SMOOTH_STEPS = 6
_NEW_SLIP_RATIO = 1.25  # how near a converted reading must come to the last one, in a new series
LARGEST_DECIMAL_SLIP = 300.0  # between a misplaced decimal point (10, 100) and another unit (1000)
_SAME_LEVEL_RATIO = 3.0  # standby and working hours each vary by this much
_LEAST_DAILY_SWING = 1.2  # a day's highest load over its lowest
_DEEPEST_STANDBY_RATIO = 5000.0
UNDECIDED = -1  # in place of a flag


@kernel
def check_standby(past: Hours, baseline: Baseline, limits: Limits) -> Verdict:
    """The verdict on load that has standby, or is too new to tell. UNDECIDED leaves it to the other checks."""
    reading, scale = past[-1]["reported"], baseline.scale
    if is_new_series(past):
        return _check_new_series(past, baseline)
    if scale.standby != 0:
        value = _converted_with_standby(past, last_checked(past), baseline.expected, scale)
        if math.isfinite(value):
            return Verdict(UNIT_SLIP, value, 0)
        if is_in_range(reading, scale):
            repeats = stuck_hours(past, limits)
            if repeats and not _is_usual_standby(past, scale):
                return Verdict(STUCK, baseline.expected, repeats - 1)
            return Verdict(NONE, reading, 0)
    elif (
        abs(reading) < scale.size / STANDBY_RATIO and past[-2]["flag"] in (NONE, UNIT_SLIP) and _is_recurring_drop(past)
    ):
        return Verdict(NONE, reading, 0)
    return Verdict(UNDECIDED, reading, 0)


@kernel
def _check_new_series(past: Hours, baseline: Baseline) -> Verdict:
    """In a new series, a large jump may be the first switch to or from standby, so most are accepted."""
    reading = past[-1]["reported"]
    last_value = past[max(0, len(past) - 1 - baseline.lag)]["value"]
    if _is_code_on_another_scale(reading, last_value):
        return Verdict(SPIKE if reading > last_value else DIP, baseline.expected, 0)
    if _is_code_on_another_scale(last_value, reading):
        return Verdict(NONE, reading, 0)
    has_wound_down = reading == 0 and baseline.lag == 1 and abs(last_value) < baseline.scale.size / 2
    if has_wound_down and not is_smooth(past):
        return Verdict(NONE, reading, 0)
    if past[-2]["flag"] != DEAD and reading * last_value > 0:
        smooth, value = is_smooth(past), _in_nearest_unit(reading, last_value)
        ratio = _SAME_LEVEL_RATIO if past[-2]["flag"] == UNIT_SLIP else _NEW_SLIP_RATIO
        if smooth and value != reading and not differ_by(value, last_value, ratio):
            return Verdict(UNIT_SLIP, value, 0)
        may_be_stuck = reading == past[-2]["reported"] and abs(reading) * STANDBY_RATIO > _value_range(past)[1]
        may_be_a_switch = not (smooth or may_be_stuck) or differ_by(reading, last_value, STANDBY_RATIO)
        if may_be_a_switch and not differ_by(reading, last_value, _DEEPEST_STANDBY_RATIO):
            return Verdict(NONE, reading, 0)
    return Verdict(UNDECIDED, reading, 0)


@kernel
def _is_code_on_another_scale(reading: float, level: float) -> bool:
    return is_error_code(reading) and (reading * level < 0 or differ_by(reading, level, STANDBY_RATIO))


@kernel
def is_new_series(past: Hours) -> bool:
    """Whether the load may yet turn out to have standby: it has shown no daily shape, nor two working days."""
    if len(past) > WEEK_HOURS or _has_daily_shape(past):
        return False
    working_hours = 0
    for index in range(len(past) - 1):
        working_hours += not past[index]["is_day_off"]
    return working_hours < _NEW_SERIES_WORKING_HOURS


@kernel
def _value_range(past: Hours) -> tuple[float, float]:
    """The least and the greatest magnitude before the newest hour."""
    lowest, highest = math.inf, 0.0
    for index in range(len(past) - 1):
        if math.isfinite(past[index]["value"]):
            lowest, highest = min(lowest, abs(past[index]["value"])), max(highest, abs(past[index]["value"]))
    return lowest, highest


@kernel
def _has_daily_shape(past: Hours) -> bool:
    """Whether a new series has risen and fallen smoothly for a day, which standby does not."""
    lowest, highest = _value_range(past[max(0, len(past) - DAY_HOURS) :])
    return len(past) > DAY_HOURS and highest > _LEAST_DAILY_SWING * lowest and is_smooth(past)


@kernel
def is_smooth(past: Hours) -> bool:
    """Whether the hours before the newest would show a jump: most change a little, and none is a lasting switch."""
    small, steps = 0, 0
    for index in range(1, len(past) - 1):
        value, before = past[index]["value"], past[index - 1]["value"]
        if is_usable(past[index]["flag"]) and value * before > 0:
            small, steps = small + (0 < abs(value / before - 1) < _SMOOTH_STEP), steps + 1
            is_lone = index == 1 or differ_by(past[index - 2]["value"], before, STANDBY_RATIO)
            lasts = not differ_by(value, past[index + 1]["reported"], STANDBY_RATIO)
            if differ_by(value, before, STANDBY_RATIO) and lasts and not is_lone:
                return False
    return steps >= _LEAST_SMOOTH_STEPS and small > _SMOOTH_SHARE * steps


@kernel
def _in_nearest_unit(reading: float, level: float) -> float:
    """The reading times whichever power of 1000 brings it nearest to `level`."""
    return reading * 1000.0 ** float(round(math.log10(abs(level / reading)) / 3))


@kernel
def is_in_range(reading: float, scale: Scale) -> bool:
    """Whether a load with standby may well read this: from a quarter of standby to twice its peak."""
    return scale.standby != 0 and reading / scale.standby >= 0.25 and abs(reading) <= 2 * scale.peak


@kernel
def _converted_with_standby(past: Hours, before: int, expected: float, scale: Scale) -> float:
    """The reading of a load with standby in another unit, or NaN if it is more believable as it stands."""
    reading = past[-1]["reported"]
    if not reading * expected > 0 or is_error_code(reading):
        return math.nan
    if past[before]["flag"] == UNIT_SLIP:
        value = reading * (past[before]["value"] / past[before]["reported"])
        is_nearer = abs(math.log(abs(value / expected))) < abs(math.log(reading / expected))
        is_slip = is_nearer or not is_in_range(reading, scale)
    else:
        value = _in_nearest_unit(reading, expected)
        is_slip = not is_in_range(reading, scale) and not differ_by(value, expected, _SAME_LEVEL_RATIO)
    return value if is_slip and is_in_range(value, scale) else math.nan


@kernel
def _is_usual_standby(past: Hours, scale: Scale) -> bool:
    """Whether this very reading was standby on an earlier occasion, so that its repeating is no stuck meter."""
    reading, has_changed = past[-1]["reported"], False
    if abs(reading) * STANDBY_RATIO > scale.peak:
        return False
    for back in range(2, min(WEEK_HOURS, len(past)) + 1):
        if past[-back]["reported"] != reading:
            has_changed = True
        elif has_changed and past[-back]["flag"] == NONE:
            return True
    return False


@kernel
def _is_recurring_drop(past: Hours) -> bool:
    """Whether the load was as low a day or a week ago, and back at work since. A change of unit keeps no timetable."""
    reading = past[-1]["reported"]
    for days_ago in (1, 7):
        index = same_hour(past, days_ago)
        if index > 0 and past[index]["reported"] * reading > 0:
            if _is_in_another_unit(past, index) or _is_in_another_unit(past, len(past) - 2):
                continue
            if differ_by(past[index]["reported"], reading, _SAME_LEVEL_RATIO) or not _is_run(past, index):
                continue
            for since in range(index + 1, len(past) - 1):
                if past[since]["flag"] == NONE and abs(past[since]["reported"]) > STANDBY_RATIO * abs(reading):
                    return True
    return False


@kernel
def _is_in_another_unit(past: Hours, index: int) -> bool:
    hour = past[index]
    return bool(hour["flag"] == UNIT_SLIP) and differ_by(hour["reported"], hour["value"], LARGEST_DECIMAL_SLIP)


@kernel
def _is_run(past: Hours, index: int) -> bool:
    """Whether the hour's level held for the next two hours, or else for the two before."""
    level, later, earlier = past[index]["reported"], True, index > 1
    for offset in (1, 2):
        later &= 1 / _SAME_LEVEL_RATIO <= past[index + offset]["reported"] / level <= _SAME_LEVEL_RATIO
        earlier &= 1 / _SAME_LEVEL_RATIO <= past[index - offset]["reported"] / level <= _SAME_LEVEL_RATIO
    return later or earlier
