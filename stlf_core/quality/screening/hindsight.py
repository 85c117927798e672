"""Second thoughts on the last few hours. An hour is revised once at most, within SETTLE_HOURS."""

import math

import numpy as np

from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.screening.expectation import (
    LONGEST_LAG_HOURS,
    STANDBY_RATIO,
    carried,
    expected_from,
    expected_from_last_day,
    has_precedent,
    hours_since_usable,
    noise_of,
    unit_of,
)
from stlf_core.quality.screening.first_sight import Outlook, is_a_new_habit
from stlf_core.quality.screening.hours import (
    DEAD,
    DIP,
    INCOMPLETE,
    NONE,
    SPIKE,
    STUCK,
    UNIT_SLIP,
    Hours,
    Limits,
    is_jump,
    is_usable,
    kernel,
)
from stlf_core.quality.screening.meters import is_error_code
from stlf_core.quality.screening.standby import differ_by, is_in_range, is_new_series, is_smooth

_PAIRED_JUMP_NOISES = 5.0


@kernel
def replacement(expected: float, lag: int, limits: Limits) -> float:
    if lag > limits.longest_fill_hours or math.isnan(expected):
        return math.nan
    return min(max(expected, limits.lowest), limits.highest)


@kernel
def _revise(past: Hours, delay_hours: int, flag: int, value: float) -> None:
    hour = past[-1 - delay_hours]
    if hour["delay_hours"] == 0 and not (hour["is_accepted"] and math.isfinite(hour["reported"])):
        hour["flag"], hour["value"], hour["delay_hours"] = flag, value, delay_hours


@kernel
def condemn_earlier(past: Hours, hours: int, flag: int, outlook: Outlook, limits: Limits) -> None:
    """Flag the start of a stuck or dead run, which only its length gave away."""
    for delay_hours in range(min(hours, SETTLE_HOURS, len(past) - 2), 0, -1):
        then = past[: len(past) - delay_hours]
        if then[-1]["flag"] in (NONE, INCOMPLETE, SPIKE, DIP) or (then[-1]["flag"] == UNIT_SLIP and flag == STUCK):
            lag = hours_since_usable(then)
            value = replacement(expected_from(then, lag, outlook.scale), lag, limits)
            _revise(past, delay_hours, DEAD if flag == UNIT_SLIP else flag, value)


@kernel
def look_back(past: Hours, outlook: Outlook, limits: Limits) -> None:
    """What a usable reading says of the hours before it."""
    if limits.is_load and _began_with_error_code(past):
        for delay_hours in range(1, len(past)):
            flag = SPIKE if past[0]["reported"] > past[-1]["value"] else DIP
            _revise(past, delay_hours, flag, past[-1]["value"])
    elif outlook.lag == 1:
        if limits.is_judged and past[-1]["flag"] != UNIT_SLIP and outlook.scale.size > 0:
            _find_paired_jump(past, outlook, limits)
    elif is_jump(past[-2]["flag"]) and not _has_stepped_back(past, outlook):
        _acquit(past)
    elif outlook.lag <= min(LONGEST_LAG_HOURS, limits.longest_fill_hours + 1):
        miss = past[-1]["value"] - outlook.expected
        for delay_hours in range(1, min(outlook.lag, SETTLE_HOURS + 1)):
            hour = past[-1 - delay_hours]
            value = hour["value"] + miss * (1 - delay_hours / min(outlook.lag, SETTLE_HOURS + 1))
            if math.isfinite(value):
                _revise(past, delay_hours, np.int64(hour["flag"]), replacement(value, np.int64(1), limits))


@kernel
def _began_with_error_code(past: Hours) -> bool:
    """Whether all earlier readings, still open to revision, are one error code on another scale than this one."""
    first = past[0]["reported"]
    if len(past) > SETTLE_HOURS + 1 or not math.isfinite(first) or not is_error_code(first):
        return False
    is_constant = True
    for index in range(1, len(past) - 1):
        is_constant &= past[index]["reported"] == first
    return is_constant and (first * past[-1]["value"] < 0 or differ_by(first, past[-1]["value"], STANDBY_RATIO))


@kernel
def _has_stepped_back(past: Hours, outlook: Outlook) -> bool:
    if_unchanged = carried(past, np.int64(1), past[-2]["reported"], outlook.scale)
    return not abs(past[-1]["value"] - if_unchanged) < 0.4 * abs(past[-2]["reported"] - past[-2]["value"])


@kernel
def _acquit(past: Hours) -> None:
    """A fault ends as abruptly as it began. What fades away, or stays, was real."""
    for delay_hours in range(1, min(SETTLE_HOURS + 1, len(past))):
        hour = past[-1 - delay_hours]
        if not is_jump(hour["flag"]):
            break
        _revise(past, delay_hours, INCOMPLETE if hour["is_incomplete"] else NONE, hour["reported"])


@kernel
def _find_paired_jump(past: Hours, outlook: Outlook, limits: Limits) -> None:
    """A jump too small to flag alone is a fault after all if an opposite one of like size undoes it."""
    back, unit = past[-1]["value"] - outlook.expected, unit_of(past[-1]["value"], outlook.scale)
    if not abs(back) > limits.paired_jump * unit:
        return
    least = unit * max(limits.paired_jump, _PAIRED_JUMP_NOISES * noise_of(past, outlook.scale, limits))
    if abs(back) <= least or has_precedent(past, least / 2):
        return
    direction = -math.copysign(1.0, back)
    for hours in range(1, min(SETTLE_HOURS + 1, len(past) - 1)):
        onset = past[: len(past) - hours]
        if not is_usable(onset[-1]["flag"]):
            return
        away = direction * (onset[-1]["value"] - expected_from(onset, hours_since_usable(onset), outlook.scale))
        if not away > least or is_in_range(onset[-1]["value"], outlook.scale):
            continue
        miss = past[-1]["value"] - expected_from(past, hours + 1, outlook.scale)
        is_unusual = direction * (onset[-1]["value"] - expected_from_last_day(onset, outlook.scale)) > least / 2
        if is_unusual and abs(miss) < 0.6 * min(away, abs(back)):
            flag = SPIKE if direction > 0 else DIP
            is_vast = differ_by(onset[-1]["value"], past[-1]["value"], STANDBY_RATIO)
            may_be_a_shift = limits.is_load and is_new_series(past) and (hours > 2 or not (is_vast or is_smooth(onset)))
            if not (may_be_a_shift or is_a_new_habit(onset, flag)):
                _bridge(past, hours, flag, miss, outlook, limits)
            return


@kernel
def _bridge(past: Hours, hours: int, flag: int, miss: float, outlook: Outlook, limits: Limits) -> None:
    """Replace the last `hours` before now by the usual shape, tilted to meet the readings on both sides."""
    for lag in range(1, hours + 1):
        delay_hours = hours + 1 - lag
        value = expected_from(past[: len(past) - delay_hours], lag, outlook.scale) + miss * lag / (hours + 1)
        _revise(past, delay_hours, flag, replacement(value, lag, limits))
