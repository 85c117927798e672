"""Checks for meter faults: stuck, dead, an error code, or another unit."""

import math

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.screening.baseline import Scale, same_hour
from stlf_core.quality.screening.hours import DEAD, DIP, NONE, SPIKE, STUCK, UNIT_SLIP, Hours, Limits, kernel

_DEAD_SHARE = 0.02
_DEAD_C = 0.15
_REPEAT_HISTORY_HOURS = 5 * WEEK_HOURS
_LOAD_FACTORS = (1e-3, 1e3, 0.1, 10.0, 0.01, 100.0, 1e-6, 1e6)
_ZERO_C_IN_K = 273.15
# What meters write for "no reading": the ends of a 16, 24 or 32-bit register, or a display full of nines or eights.
_REGISTER_LIMITS = (32767.0, 32768.0, 65535.0, 8388607.0, 16777215.0, 2147483647.0, 2147483648.0, 4294967295.0)


@kernel
def is_error_code(reading: float) -> bool:
    """Whether the reading has the digits of a common error code, wherever its unit put the decimal point."""
    if reading == 0 or not math.isfinite(reading):
        return False
    digits = _mantissa(reading)
    for limit in _REGISTER_LIMITS:
        if abs(digits - _mantissa(limit)) < 1e-11:
            return True
    for length in range(3, 11):
        nines = 10 - 10.0 ** float(1 - length)
        if abs(digits - nines) < 1e-11 or (length > 3 and abs(digits - nines * 8 / 9) < 1e-11):
            return True
    return False


@kernel
def _mantissa(number: float) -> float:
    return abs(number) / 10.0 ** float(math.floor(math.log10(abs(number))))


@kernel
def was_rejected_before(past: Hours) -> bool:
    """Whether this very reading was a fault in recent weeks, which marks an error code of the meter's own."""
    for back in range(2, min(_REPEAT_HISTORY_HOURS, len(past)) + 1):
        if past[-back]["reported"] == past[-1]["reported"] and past[-back]["flag"] in (STUCK, SPIKE, DIP):
            return True
    return False


@kernel
def is_near_zero(reading: float, scale: Scale, limits: Limits) -> bool:
    return abs(reading) <= (_DEAD_SHARE * scale.size if limits.is_load else _DEAD_C)


@kernel
def hours_near_zero(past: Hours, scale: Scale, limits: Limits) -> int:
    """How many readings in a row, up to now, are near zero. A day at most."""
    count = 0
    while count < min(len(past), DAY_HOURS) and is_near_zero(past[-1 - count]["reported"], scale, limits):
        count += 1
    return count


@kernel
def is_usually_off(past: Hours, scale: Scale, limits: Limits) -> bool:
    """Whether load is at zero, and had been for about as long on two of the last three days, or of three weeks."""
    hours = hours_near_zero(past, scale, limits)
    if hours == 0 or past[-2]["flag"] in (DEAD, UNIT_SLIP):
        return False
    days_at_zero = 0
    for days_ago in range(1, 8):
        index = same_hour(past, days_ago)
        was_zero = False
        for near in range(max(1, index - 2), index + 3 if index >= 0 else 0):
            was_zero |= past[near]["flag"] == NONE and past[near]["reported"] == 0 == past[near - 1]["reported"]
        days_at_zero += was_zero
    if days_at_zero >= 2 and hours <= DAY_HOURS // 2 and not scale.is_steady:
        return True  # such as the import of a home with solar panels, whose hours at zero vary with the weather
    for period_days in (1, 7):
        votes = 0
        for periods in range(1, 4):
            index = same_hour(past, periods * period_days)
            hours_then = hours_near_zero(past[: index + 1], scale, limits) if index >= 0 else 0
            is_lone = hours_then == 1 and not is_near_zero(past[index + 1]["reported"], scale, limits)
            votes += hours_then > 0 and not is_lone and abs(hours_then - hours) <= 2
        if votes >= 2 and (period_days == 7 or hours < DAY_HOURS):
            return True
    return False


@kernel
def stuck_hours(past: Hours, limits: Limits) -> int:
    """How many hours have repeated a reading, or 0 if a meter of this resolution may well do so."""
    now, repeats = len(past) - 1, 0
    reading = past[now]["reported"]
    while repeats < min(now, limits.surely_stuck_hours + 1) and past[now - repeats - 1]["reported"] == reading:
        repeats += 1
    if repeats and past[now - 1]["flag"] == STUCK:
        return repeats
    has_never_moved = repeats == now or repeats > limits.surely_stuck_hours
    if repeats + 1 < limits.shortest_stuck_hours or has_never_moved:
        return 0
    triples, count = 0.02 * limits.shortest_stuck_hours**2, 1
    for index in range(max(2, now - _REPEAT_HISTORY_HOURS), now - repeats):
        if past[index]["flag"] == NONE:
            count += 1
            triples += past[index]["reported"] == past[index - 1]["reported"] == past[index - 2]["reported"]
    needed = min(limits.surely_stuck_hours, int(2.5 + 60 * math.sqrt(triples / count)))
    return repeats if repeats + 1 >= needed else 0


@kernel
def rescaled(reading: float, expected: float, limits: Limits) -> float:
    """The reading in whichever other unit brings it nearest to what was expected."""
    if not limits.is_load:
        return reading - _ZERO_C_IN_K if reading > _ZERO_C_IN_K - 100 else (reading - 32) / 1.8
    nearest, least = math.nan, math.inf
    for factor in _LOAD_FACTORS:
        distance = abs(math.log(abs(reading * factor / expected)))
        if distance < least:
            nearest, least = reading * factor, distance
    return nearest


@kernel
def rescaled_as_before(past: Hours, lag: int, scale: Scale, limits: Limits) -> float:
    """The reading converted like that of `lag` hours ago, or NaN if it is more believable as it stands."""
    reading, before = past[-1]["reported"], past[-1 - lag]
    if not limits.is_load:
        step = abs(reading - before["reported"])
        goes_on = lag <= limits.longest_fill_hours and step < min(
            abs(reading - before["value"]), 2 * limits.paired_jump
        )
        return rescaled(reading, before["value"], limits) if goes_on else math.nan
    value = reading * (before["value"] / before["reported"])
    return value if abs(math.log(abs(value) / scale.size)) < abs(math.log(abs(reading) / scale.size)) else math.nan
