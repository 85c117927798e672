"""The verdict on the newest reading, from it and earlier ones alone."""

import math
from typing import NamedTuple

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.screening.copies import copied_hours
from stlf_core.quality.screening.expectation import (
    LONGEST_LAG_HOURS,
    STANDBY_RATIO,
    Scale,
    carried,
    expected_from_last_day,
    has_precedent,
    noise_of,
    same_hour,
    unit_of,
)
from stlf_core.quality.screening.hours import (
    COPIED,
    DEAD,
    DIP,
    EXCLUDED,
    GAP,
    NONE,
    SPIKE,
    STUCK,
    UNIT_SLIP,
    Hours,
    Limits,
    is_jump,
    kernel,
)
from stlf_core.quality.screening.meters import (
    hours_near_zero,
    is_error_code,
    is_near_zero,
    is_usually_off,
    rescaled,
    rescaled_as_before,
    stuck_hours,
    was_rejected_before,
)
from stlf_core.quality.screening.standby import (
    LARGEST_DECIMAL_SLIP,
    converted_in_new_series,
    converted_with_standby,
    differ_by,
    is_in_range,
    is_new_series,
    is_recurring_drop,
    is_smooth,
    is_usual_standby,
    value_range,
)

_UNDECIDED = -1
_DECIMAL_SLIP_SHARE = 0.12
_DEEPEST_STANDBY_RATIO = 5000.0
_LONE_JUMP_NOISES = 7.0
_FOLLOWING_HOURS = 12
_LONGEST_THAW_HOURS = 10  # melting snow holds the air at 0 °C
_WIDENING_PER_HOUR = 0.2  # of the tolerance's square, since the last usable reading


class Outlook(NamedTuple):
    lag: int  # hours since the last usable reading
    expected: float
    scale: Scale


class Verdict(NamedTuple):
    flag: int
    value: float
    earlier_hours: int  # how many hours before this one it now condemns too


@kernel
def judge(past: Hours, outlook: Outlook, limits: Limits) -> Verdict:
    reading = past[-1]["reported"]
    as_reported = Verdict(NONE, reading, 0)
    if not outlook.scale.size > 0:
        return as_reported
    copied = copied_hours(past)
    if copied > 0:
        return Verdict(COPIED, outlook.expected, copied - 1)
    verdict = _judge_switching(past, outlook, limits) if limits.is_load else Verdict(_UNDECIDED, reading, 0)
    if verdict.flag == _UNDECIDED:
        if limits.is_load and is_usually_off(past, outlook.scale, limits):
            return as_reported
        verdict = _meter_fault(past, outlook, limits)
        if verdict.flag == NONE and _has_jumped(past, outlook, limits):
            verdict = _name_jump(past, outlook, limits)
    return (
        as_reported
        if verdict.flag != NONE and _has_outlasted_doubt(past, verdict.flag, outlook.scale, limits)
        else verdict
    )


@kernel
def _judge_switching(past: Hours, outlook: Outlook, limits: Limits) -> Verdict:
    """The verdict on load that has standby, or is too new to tell. _UNDECIDED leaves it to the other checks."""
    reading, scale = past[-1]["reported"], outlook.scale
    if is_new_series(past):
        return _judge_new_series(past, outlook)
    if scale.standby != 0:
        value = converted_with_standby(past, _last_judged(past), outlook.expected, scale)
        if math.isfinite(value):
            return Verdict(UNIT_SLIP, value, 0)
        if is_in_range(reading, scale):
            repeats = stuck_hours(past, limits)
            if repeats and not is_usual_standby(past, scale):
                return Verdict(STUCK, outlook.expected, repeats - 1)
            return Verdict(NONE, reading, 0)
    elif abs(reading) < scale.size / STANDBY_RATIO:
        was_believed = past[-2]["flag"] in (NONE, UNIT_SLIP)
        if was_believed and is_recurring_drop(past):
            return Verdict(NONE, reading, 0)
    return Verdict(_UNDECIDED, reading, 0)


@kernel
def _judge_new_series(past: Hours, outlook: Outlook) -> Verdict:
    reading = past[-1]["reported"]
    last_value = past[max(0, len(past) - 1 - outlook.lag)]["value"]
    if _is_code_on_another_scale(reading, last_value):
        return Verdict(SPIKE if reading > last_value else DIP, outlook.expected, 0)
    if _is_code_on_another_scale(last_value, reading):
        return Verdict(NONE, reading, 0)
    has_wound_down = reading == 0 and outlook.lag == 1 and abs(last_value) < outlook.scale.size / 2
    if has_wound_down and not is_smooth(past):
        return Verdict(NONE, reading, 0)
    if past[-2]["flag"] != DEAD and reading * last_value > 0:
        is_steady = is_smooth(past)
        value = converted_in_new_series(past, last_value)
        if is_steady and math.isfinite(value):
            return Verdict(UNIT_SLIP, value, 0)
        may_be_stuck = reading == past[-2]["reported"] and abs(reading) * STANDBY_RATIO > value_range(past)[1]
        may_be_a_switch = not (is_steady or may_be_stuck) or differ_by(reading, last_value, STANDBY_RATIO)
        if may_be_a_switch and not differ_by(reading, last_value, _DEEPEST_STANDBY_RATIO):
            return Verdict(NONE, reading, 0)
    return Verdict(_UNDECIDED, reading, 0)


@kernel
def _is_code_on_another_scale(reading: float, level: float) -> bool:
    return is_error_code(reading) and (reading * level < 0 or differ_by(reading, level, STANDBY_RATIO))


@kernel
def _may_be_converted(past: Hours, scale: Scale, limits: Limits) -> bool:
    """Whether a unit slip may begin here. New series and load with standby have stricter checks of their own."""
    if not limits.is_load:
        return True
    is_code = is_error_code(past[-1]["reported"]) or was_rejected_before(past)
    return not (is_code or scale.standby != 0 or is_new_series(past))


@kernel
def _tolerance(past: Hours, outlook: Outlook, limits: Limits) -> float:
    jump = max(limits.lone_jump, _LONE_JUMP_NOISES * noise_of(past, outlook.scale, limits))
    return jump * unit_of(outlook.expected, outlook.scale)


@kernel
def _widening(lag: int) -> float:
    return math.sqrt(1 + _WIDENING_PER_HOUR * (lag - 1))


@kernel
def _last_judged(past: Hours) -> int:
    """The newest earlier hour that is neither missing nor excluded, within reach."""
    index = len(past) - 2
    while index > max(0, len(past) - 1 - LONGEST_LAG_HOURS) and past[index]["flag"] in (GAP, EXCLUDED):
        index -= 1
    return index


@kernel
def _meter_fault(past: Hours, outlook: Outlook, limits: Limits) -> Verdict:
    reading, expected, scale = past[-1]["reported"], outlook.expected, outlook.scale
    before = _last_judged(past)
    is_zero = is_near_zero(reading, scale, limits)
    repeats = 0 if limits.is_load and reading == 0 else stuck_hours(past, limits)
    if past[before]["flag"] == UNIT_SLIP and not repeats:
        value = rescaled_as_before(past, len(past) - 1 - before, scale, limits)
        if math.isfinite(value) and abs(value - expected) <= _tolerance(past, outlook, limits) * _widening(outlook.lag):
            return Verdict(UNIT_SLIP, value, 0)
    if past[before]["flag"] == DEAD and is_near_zero(reading / 2, scale, limits):
        if not repeats and _follows_the_load(past, outlook, limits) and _may_be_converted(past, scale, limits):
            return Verdict(UNIT_SLIP, rescaled(reading, expected, limits), 0)
        return Verdict(DEAD, expected, 0)
    if is_zero and _has_died(past, outlook, limits):
        verdict = _name_jump(past, outlook, limits)
        return Verdict(verdict.flag, verdict.value, hours_near_zero(past, scale, limits) - 1)
    if repeats:
        # A run's first reading is real, unless it came with a change of scale: then all are one error code.
        first = len(past) - 1 - repeats
        is_code = past[first]["flag"] == UNIT_SLIP and past[first - 1]["flag"] != UNIT_SLIP
        return Verdict(STUCK, expected, repeats - 1 + is_code)
    return Verdict(NONE, reading, 0)


@kernel
def _follows_the_load(past: Hours, outlook: Outlook, limits: Limits) -> bool:
    """Whether the recent tiny readings are the load in a larger unit, and not a dead meter's jitter."""
    factor = rescaled(past[-1]["reported"], outlook.expected, limits) / past[-1]["reported"]
    follows = limits.is_load and len(past) > _FOLLOWING_HOURS
    for lag in range(min(_FOLLOWING_HOURS, len(past))):
        value = past[-1 - lag]["value"] if lag else outlook.expected
        follows &= abs(past[-1 - lag]["reported"] * factor - value) < 0.25 * abs(value)
    return follows


@kernel
def _has_died(past: Hours, outlook: Outlook, limits: Limits) -> bool:
    """Net load and temperature pass through zero, so only a fall from afar or a long stay there counts."""
    hours = hours_near_zero(past, outlook.scale, limits)
    if not limits.is_load:
        fall_c = abs(past[-1 - min(hours, len(past) - 1)]["value"])
        has_fallen = fall_c > limits.paired_jump * (0.6 if hours >= 3 else _widening(outlook.lag))
        return has_fallen or hours >= _LONGEST_THAW_HOURS
    if not outlook.scale.is_steady and len(past) < 3 * DAY_HOURS:
        return False  # too soon to know its habits
    if hours > 3 and outlook.lag == 1 and abs(outlook.expected) < 0.25 * outlook.scale.size:
        return False  # a little late to start
    return outlook.scale.is_steady or hours >= 3 or past[-1]["reported"] == past[-2]["reported"]


@kernel
def _has_jumped(past: Hours, outlook: Outlook, limits: Limits) -> bool:
    reading, expected, scale = past[-1]["reported"], outlook.expected, outlook.scale
    deviation, least = reading - expected, limits.lone_jump * unit_of(expected, scale)
    if not abs(deviation) > least / 2:
        return False
    before = _last_judged(past)
    if is_jump(past[before]["flag"]) and (deviation > 0) == (past[before]["flag"] == SPIKE):
        return _is_still_away(past, before, outlook, limits)
    if not abs(deviation) > least:
        return False
    tolerance, direction = _tolerance(past, outlook, limits) * _widening(outlook.lag), math.copysign(1.0, deviation)
    if abs(deviation) <= tolerance:
        return False
    # A day that lacks the usual ramp has not jumped, and nor has one that is back from an unnoticed fault.
    if outlook.lag == 1 and (
        direction * (reading - past[-2]["value"]) < 0.4 * tolerance or has_precedent(past, 0.4 * tolerance)
    ):
        return False
    return not direction * (reading - expected_from_last_day(past, scale)) < 0.4 * tolerance


@kernel
def _is_still_away(past: Hours, before: int, outlook: Outlook, limits: Limits) -> bool:
    """A fault goes on until the readings jump back, or drift back, to what is expected."""
    reading, tolerance = past[-1]["reported"], _tolerance(past, outlook, limits)
    deviation = abs(reading - outlook.expected)
    if deviation > 1.5 * tolerance * _widening(outlook.lag):
        return True
    if_unchanged = carried(past, len(past) - 1 - before, past[before]["reported"], outlook.scale)
    step_back = abs(if_unchanged - outlook.expected) - deviation
    return deviation > 0.5 * tolerance * _widening(outlook.lag) and step_back < 0.7 * tolerance


@kernel
def _name_jump(past: Hours, outlook: Outlook, limits: Limits) -> Verdict:
    reading, expected = past[-1]["reported"], outlook.expected
    value = rescaled(reading, unit_of(expected, outlook.scale), limits)
    slack = 0.4 * _tolerance(past, outlook, limits) * _widening(min(outlook.lag, SETTLE_HOURS))
    if outlook.scale.is_steady:
        slack = min(slack, 0.5 * abs(expected))
    is_zero = is_near_zero(reading, outlook.scale, limits)
    if limits.is_load:
        if not differ_by(value, reading, LARGEST_DECIMAL_SLIP):  # real load can change tenfold too
            slack = min(slack, _DECIMAL_SLIP_SHARE * abs(expected))
        may_be_a_slip = outlook.scale.is_steady or is_zero or abs(reading) > 6 * outlook.scale.size
    else:  # a thaw in winter looks like °F, so the slip must be sudden or vast
        is_sudden = outlook.lag <= SETTLE_HOURS and past[-2]["flag"] != SPIKE
        may_be_a_slip = not is_zero and (is_sudden or reading - expected > 2 * limits.lone_jump)
    if may_be_a_slip and abs(value - expected) < slack and _may_be_converted(past, outlook.scale, limits):
        return Verdict(UNIT_SLIP, value, 0)
    return Verdict(DEAD if is_zero else SPIKE if reading > expected else DIP, expected, 0)


@kernel
def _has_outlasted_doubt(past: Hours, flag: int, scale: Scale, limits: Limits) -> bool:
    """A new level is believed after a while. So is a new unit, if it has lasted longer than a young series' old one."""
    if flag in (STUCK, DEAD) or (limits.is_load and is_error_code(past[-1]["reported"])):
        return False
    if is_jump(flag) and is_a_new_habit(past, flag):
        return True
    now, jumps, doubted = len(past) - 1, 0, 0
    while doubted < min(now, WEEK_HOURS) and past[now - 1 - doubted]["flag"] != NONE:
        jumps += is_jump(past[now - 1 - doubted]["flag"])
        doubted += 1
    is_run = is_jump(past[now - 1]["flag"]) or past[now - 1]["flag"] == UNIT_SLIP
    if not limits.is_load and doubted == WEEK_HOURS and past[now]["reported"] < limits.highest:
        return True  # a mild spell that was mistaken for °F must not be converted for ever
    # Net load wanders, so within its usual range a step is believed while it can still be acquitted.
    may_wander = limits.is_load and not scale.is_steady and abs(past[now]["reported"]) < 2.5 * scale.size
    shift_hours = SETTLE_HOURS if may_wander else limits.shift_hours
    return (is_run and 2 * doubted > now) or (is_jump(flag) and jumps >= shift_hours)


@kernel
def is_a_new_habit(past: Hours, flag: int) -> bool:
    """Replacements feed the expected shape, so a new daily load would otherwise be flagged for ever."""
    days = 0
    for days_ago in range(1, 8):
        index = same_hour(past, days_ago)
        days += index >= 0 and past[index]["flag"] == flag
    return days >= 3
